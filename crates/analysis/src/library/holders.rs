//! What a search of schedules must know of the library: where to switch, and who would only block.

use std::sync::Arc;

use simsoc_asm::Image;
use simsoc_sim::{Addr, Event, EventKind, Observer, ThreadEvent, ThreadState};

use crate::code::{A0, RA, call_length};
use crate::routines::{Attempt, Calls, Library, LockKind, Routine};

/// Follows a run in which one thread moves at a time. It is cheap to clone.
#[derive(Clone)]
pub struct LockHolders {
    image: Arc<Image>,
    entries: Arc<[(u32, u8, Routine)]>,
    calls: Calls,
    running: u32,
}

impl LockHolders {
    /// `None` if the program is no Linux one, or has no symbols.
    pub fn new(image: &Arc<Image>) -> Option<LockHolders> {
        let library = Library::of(image)?;
        Some(LockHolders {
            image: image.clone(),
            entries: library.entries(image).into(),
            calls: Calls::new(library),
            running: 1,
        })
    }

    /// The entries of the routines before which it matters who goes first.
    pub fn switch_points(&self) -> Vec<u32> {
        // Only a try can tell that a lock is still held, rather than wait for it.
        let tries = self.entries.iter().any(|(.., routine)| {
            matches!(routine, Routine::Lock(_, Attempt::Tries | Attempt::Timed))
        });
        let matters = |routine: Routine| {
            routine.is_switch_point() || tries && matches!(routine, Routine::Unlock(_))
        };
        self.entries
            .iter()
            .filter(|&&(.., routine)| matters(routine))
            .map(|&(addr, ..)| addr)
            .collect()
    }

    /// Where a thread that has stopped at a switch point stands in the program's own code.
    pub fn place_of(&self, thread: &ThreadState<'_>) -> u32 {
        let call = thread.cpu.gpr[RA].wrapping_sub(call_length(&self.image));
        if self.calls.library.has(thread.cpu.pc) { call } else { thread.cpu.pc }
    }

    /// Whether the next thing that `thread` does is to wait for a lock that another holds.
    pub fn would_block(&self, thread: &ThreadState<'_>) -> bool {
        let entry = self.entries.binary_search_by_key(&thread.cpu.pc, |&(addr, ..)| addr);
        let wanted =
            match (entry.map(|place| self.entries[place].2), self.calls.innermost(thread.id)) {
                (Ok(Routine::Lock(kind, Attempt::Blocks)), _) => {
                    (self.calls.library.lock(kind, thread.cpu.gpr[A0]), kind)
                }
                (_, Some(call)) if call.routine == Routine::ConditionWait => {
                    (Addr(call.arguments[1]), LockKind::Mutex)
                }
                _ => return false,
            };
        self.calls.is_taken(wanted.0, wanted.1, thread.id)
    }
}

impl Observer for LockHolders {
    fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Probe { probe, state } => {
                _ = self.calls.follow(&self.image, self.running, (event, probe, state), |_| 0)
            }
            EventKind::Thread(ThreadEvent::Switch { to: Some(thread) }) => self.running = thread,
            EventKind::Thread(ThreadEvent::Exit { thread, .. }) => self.calls.end_thread(thread),
            _ => {}
        }
    }
}
