//! The order that the thread library makes, in a program with symbols. Its routines order accesses
//! as their standards say, and the atomics inside it order nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::{AnnotationKind, Image};
use simsoc_sim::{Addr, CoreId, CoreState, Event, Holder, Probe, SyncObject};

use super::Races;
use super::clock::VectorClock;
use super::openmp::{Activity, OpenMp};
use super::shadow::AccessRecord;
use super::stacks::{Behalf, Frames, Stacks};
use crate::names::Moment;
use crate::origins::Block;
use crate::owner::Owner;
use crate::routines::{Call, Calls, Library, LockKind, Routine, Step, THREAD_POINTER_BIAS, Walker};

/// How much of a block `free` counts as writing.
const FREED_BYTES: u32 = 1024;
/// The most that a stack grows between two accesses.
const LARGEST_FRAME: u32 = 256 << 10;
/// The size of a thread's descriptor, at most.
const DESCRIPTOR_BYTES: u32 = 2048;

#[derive(Clone)]
pub(super) struct Followed {
    pub calls: Calls,
    walker: Walker,
    pub stacks: Stacks,
    /// By their ids.
    pub threads: Vec<LinuxThread>,
    /// For each lock, semaphore or `once` in each OpenMP contention group: the clock of its
    /// releases, and that of its readers' releases.
    objects: FxHashMap<(Addr, u32), [VectorClock; 2]>,
    /// The clocks of the threads that have ended, by the word of their descriptor that this clears.
    ended: BTreeMap<u32, VectorClock>,
    pub openmp: OpenMp,
}

#[derive(Clone, Default)]
pub(super) struct LinuxThread {
    frames: Frames,
    /// Whether the library is at work for a routine that is followed.
    in_routine: bool,
    /// The lowest address of its stack that may have a history, or 0 before its first access.
    pub stack_low: u32,
    stack_top: u32,
    pub thread_pointer: u32,
    pub activities: Vec<Activity>,
}

impl Followed {
    pub fn new(image: &Arc<Image>) -> Option<Followed> {
        let library = Library::of(image)?;
        let (threads, objects, ended, openmp) = Default::default();
        let (calls, walker, stacks) =
            (Calls::new(library), Walker::new(image.clone(), library), Stacks::new(image, library));
        Some(Followed { calls, walker, stacks, threads, objects, ended, openmp })
    }

    pub fn thread(&mut self, id: u32) -> &mut LinuxThread {
        if self.threads.len() <= id as usize {
            self.threads.resize_with(id as usize + 1, LinuxThread::default);
        }
        &mut self.threads[id as usize]
    }
}

impl Races {
    pub(super) fn is_librarys(&self, pc: Addr) -> bool {
        self.followed.as_ref().is_some_and(|followed| followed.calls.library.has(pc.0))
    }

    /// Notes the stack of an access in `running`. Gives `None` if it is to be left out, and else
    /// whether it is in the library's code.
    #[inline]
    pub(super) fn place_access(&mut self, core: CoreId, pc: Addr, addr: Addr) -> Option<bool> {
        let Some(followed) = &mut self.followed else { return Some(false) };
        let running = &mut self.running[core.index()];
        let thread = followed.threads.get_mut(running.linux_thread as usize)?;
        if thread.stack_low.wrapping_sub(addr.0) < LARGEST_FRAME {
            thread.stack_low = addr.0;
        } else if thread.stack_low == 0 && addr.0 >= 1 << 30 {
            (thread.stack_low, thread.stack_top) = (addr.0, addr.0);
        }
        let on_behalf;
        (running.stack, on_behalf) = followed.stacks.follow(&mut thread.frames, pc.0, addr.0);
        running.is_private = on_behalf != Behalf::Program;
        let is_librarys = followed.calls.library.has(pc.0);
        (!is_librarys || !thread.in_routine && on_behalf != Behalf::Runtime).then_some(is_librarys)
    }

    pub(super) fn probe(&mut self, seen: (&Event<'_>, Probe, &CoreState<'_>)) {
        let (event, _, state) = seen;
        let Some(mut followed) = self.followed.take() else { return };
        let (core, Followed { calls, walker, .. }) = (event.core, &mut *followed);
        let id = self.running[core.index()].linux_thread;
        let site = |routine| if routine == Routine::Body { 0 } else { walker.site(state, |_| {}) };
        for step in calls.follow(&self.names.image, id, seen, site) {
            let at = |call: &Call| Moment { pc: Addr(call.site), ..Moment::of(event) };
            match step {
                Step::Enter(call) => self.enter_routine(&mut followed, core, &call, state),
                Step::Return(call, result) => {
                    self.leave_routine(&mut followed, core, (&call, result), state)
                }
                Step::Acquire { lock, kind, call } => {
                    let [written, read] = followed.lock_clocks(id, lock, kind);
                    self.acquire(core, written);
                    if kind != LockKind::Read {
                        self.acquire(core, read);
                    }
                    self.note_lock(
                        AnnotationKind::LockAcquired,
                        lock,
                        at(&call),
                        call.blocks() && kind != LockKind::Read,
                    );
                }
                Step::Release { lock, kind, call } => {
                    self.release_to(
                        core,
                        &mut followed.lock_clocks(id, lock, kind)
                            [usize::from(kind == LockKind::Read)],
                    );
                    self.note_lock(AnnotationKind::LockRelease, lock, at(&call), false);
                }
            }
        }
        let runs_program =
            |call: &Call| matches!(call.routine, Routine::Body | Routine::TaskCopy | Routine::Once);
        let in_routine = followed.calls.innermost(id).is_some_and(|call| !runs_program(call));
        let thread = followed.thread(id);
        (thread.in_routine, thread.thread_pointer) = (in_routine, state.thread_pointer);
        self.followed = Some(followed);
    }

    fn note_lock(&mut self, kind: AnnotationKind, lock: Addr, at: Moment, blocks: bool) {
        let owner = self.owners.on(at.core);
        let by = Holder { lock: SyncObject::At(lock), owner, core: at.core, since: at };
        self.locksets.apply(kind, by, self.locksets.set_of(owner), || blocks);
        self.refresh(at.core);
    }

    fn enter_routine(
        &mut self,
        followed: &mut Followed,
        core: CoreId,
        call: &Call,
        state: &CoreState<'_>,
    ) {
        let first = Addr(call.arguments[0]);
        match call.routine {
            Routine::SemaphorePost => {
                self.release_to(core, &mut followed.objects.entry((first, 0)).or_default()[0])
            }
            Routine::BarrierWait => self.arrive_at_barrier(core, SyncObject::At(first)),
            Routine::SemaphoreInit => _ = followed.objects.remove(&(first, 0)),
            // The program's own code looks at the guard first, with an acquiring load.
            Routine::GuardRelease => {
                if let Some(place) = self.sync_word(first.word(), 0xf) {
                    self.release(place, 0xf, self.record(core, Addr(call.site)));
                }
            }
            Routine::Free => self.free(followed, core, call),
            Routine::Create => self.names.origins.note_frames(&mut followed.walker, state),
            Routine::Parallel | Routine::Task if followed.openmp.is_young() => {
                self.names.origins.note_frames(&mut followed.walker, state)
            }
            _ => {}
        }
        self.enter_openmp(followed, core, call, state);
    }

    fn leave_routine(
        &mut self,
        followed: &mut Followed,
        core: CoreId,
        (call, result): (&Call, u32),
        state: &CoreState<'_>,
    ) {
        let first = Addr(call.arguments[0]);
        match call.routine {
            Routine::SemaphoreWait if result == 0 => {
                self.acquire(core, &followed.objects.entry((first, 0)).or_default()[0])
            }
            Routine::BarrierWait => self.leave_barrier(core, SyncObject::At(first)),
            Routine::Join if result == 0 => {
                // A library that clears some other word leaves it open which thread this was.
                let own =
                    followed.ended.range(first.0..first.0.saturating_add(DESCRIPTOR_BYTES)).next();
                match own {
                    Some((_, clock)) => self.acquire(core, clock),
                    None => followed.ended.values().for_each(|clock| self.acquire(core, clock)),
                }
            }
            Routine::Once if !followed.objects.contains_key(&(first, 0)) => {
                // The first to return need not be the thread that ran the function.
                let inside = followed.calls.under_way().filter(|(_, other)| {
                    other.routine == Routine::Once && other.arguments[0] == first.0
                });
                for (other, _) in inside {
                    let clock = self.threads[self.linux_threads[&other] as usize].clock.clone();
                    self.acquire(core, &clock);
                }
                self.release_to(core, &mut followed.objects.entry((first, 0)).or_default()[0]);
            }
            Routine::Once => self.acquire(core, &followed.objects[&(first, 0)][0]),
            Routine::GuardAcquire => {
                if let Some(&place) = self.word_places.get(&first.word()) {
                    self.words[place].acquire(
                        0xf,
                        &mut self.threads[self.running[core.index()].thread as usize].clock,
                    );
                }
            }
            Routine::Allocate(_) => {
                if let Some(block) = Block::allocated(call, result, state) {
                    self.shadow.forget(block.start, block.end);
                    self.names.origins.allocate(block, true);
                    self.allocate_task(followed, core, call, block);
                }
            }
            _ => {}
        }
        self.leave_openmp(followed, core, call, result);
    }

    /// To free a block is to write it, so that a race shows a use that could come after. The
    /// library's own uses do not count.
    fn free(&mut self, followed: &mut Followed, core: CoreId, call: &Call) {
        let start = call.arguments[0];
        followed.openmp.forget_block(start);
        let block = self
            .names
            .origins
            .present(Addr(start))
            .filter(|block| block.start == start && !followed.calls.library.has(call.ra));
        let Some(block) = block else { return };
        let id = self.running[core.index()].linux_thread as usize;
        let (stack, _) = followed.stacks.follow(&mut followed.threads[id].frames, call.site, 0);
        for addr in (start..block.end.min(start.saturating_add(FREED_BYTES))).step_by(4).map(Addr) {
            if !self.word_places.contains_key(&addr) {
                let record =
                    AccessRecord { stack, is_private: true, ..self.record(core, Addr(call.site)) };
                self.plain_access(record, addr, 0xf, true);
            }
        }
    }

    /// The stack of a thread that ends may go to another, with nothing but the library between them.
    pub(super) fn end_followed_thread(&mut self, core: CoreId, id: u32, cleared: Option<Addr>) {
        let Some(mut followed) = self.followed.take() else { return };
        let mut clock = VectorClock::default();
        self.release_to(core, &mut clock);
        followed.ended.entry(cleared.unwrap_or_default().0).or_default().join(&clock);
        followed.calls.end_thread(id);
        let LinuxThread { stack_low, stack_top, .. } = std::mem::take(followed.thread(id));
        // Its descriptor and its thread-local variables lie above the stack.
        if let Some(cleared) = cleared.filter(|word| word.0.wrapping_sub(stack_top) < LARGEST_FRAME)
        {
            self.shadow.forget(stack_low, (cleared.0 + DESCRIPTOR_BYTES).next_multiple_of(4096));
        }
        self.followed = Some(followed);
    }

    /// Whether two OpenMP tasks on one thread have met in that thread's own variables, or in what it
    /// has allocated for its share of a parallel region.
    pub(super) fn is_thread_local(&self, addr: Addr, accesses: [AccessRecord; 2]) -> bool {
        let [a, b] = accesses.map(|access| self.threads[access.thread as usize].owner);
        let (Owner::Thread(id), Some(followed)) = (a, &self.followed) else { return false };
        let start = followed
            .threads
            .get(id as usize)
            .map_or(0, |thread| thread.thread_pointer.wrapping_sub(THREAD_POINTER_BIAS));
        let is_threads_own = || {
            self.names
                .origins
                .of(addr)
                .is_some_and(|block| followed.openmp.private_sites.contains(&block.site))
        };
        a == b
            && (is_threads_own()
                || accesses.iter().any(|access| access.is_private)
                || addr.0.wrapping_sub(start) < LARGEST_FRAME
                    && self.names.origins.of(addr).is_none())
    }
}

impl Followed {
    fn lock_clocks(&mut self, thread: u32, lock: Addr, kind: LockKind) -> &mut [VectorClock; 2] {
        // OpenMP's locks do not hold between the teams of a league.
        let is_openmps =
            matches!(kind, LockKind::OmpLock | LockKind::Critical | LockKind::NamedCritical);
        let group = self
            .thread(thread)
            .activities
            .last()
            .filter(|_| is_openmps)
            .map_or(0, |activity| activity.contention_group);
        self.objects.entry((lock, group)).or_default()
    }
}
