//! Finding out that a machine will never get anywhere, though its cores still run.
//!
//! At fixed cycles, each thread is followed down every path that it could take, without timing.
//! Registers and words hold sets of values: a word holds its present value and all that any thread
//! could store there, and a counter, a random number or the time is "any value". If no path leaves
//! its loop, ends, faults, or uses a device or the operating system, then no real run does either.

mod memory;
mod step;
mod system;
mod value;
mod walk;

use crate::access::Access;
use crate::core::cop0::Line;
use crate::core::decode::DecodeCache;
use crate::core::{Cpu, Status};
use crate::machine::Machine;
use crate::machine::threads::{Activity, ThreadState};
use crate::units::{Addr, CoreId, Cycle};
use memory::{Caches, Memory};
use value::Values;
use walk::{Loop, Walk};

const FIRST_LOOK: u64 = 4096;
const USUAL_GAP: u64 = 1 << 20;
/// What the analysis may spend, in instructions followed: a start, and a share of the machine's
/// own work that keeps it to about a hundredth of the run.
const FIRST_ALLOWANCE: u64 = 2000;
const ALLOWANCE_A_CORE: u64 = 60;
const INSTRUCTIONS_A_STEP: u64 = 32_768;
const TRANSACTIONS_A_STEP: u64 = 512;
const RESERVE: u64 = 40_000;
/// Bytes of code that count as one place.
const NEARBY: u32 = 64;

/// A core or thread that will never go on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stuck {
    /// `None` for a Linux thread that has no core to itself.
    pub core: Option<CoreId>,
    pub thread: Option<u32>,
    /// The instruction that reads the word it waits on, or else the one that it stands at.
    pub pc: Addr,
    pub how: Waiting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Waiting {
    /// For this word to change.
    Spinning(Addr),
    /// In a loop that no word of memory could end.
    Looping,
    /// In `wait`, or in a system call that only a signal would end.
    Asleep,
    Futex(Addr),
}

/// Why the machine was not found stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Doubt {
    MayGoOn,
    OutOfBudget,
}

/// A flow of control that will run again.
struct Thread {
    core: Option<CoreId>,
    id: Option<u32>,
    cpu: Cpu,
    /// Status, Cause and EPC.
    control: [u32; 3],
    has_timer: bool,
    linked: bool,
    /// It is in a system call whose result is not known yet.
    awaits_reply: bool,
    buffered: Vec<Access>,
}

/// When to look next, and what looking has cost. It depends on nothing but the run.
#[derive(Clone, Debug)]
pub(crate) struct Watchdog {
    pub next_look: Cycle,
    /// A schedule has led to a state that never finishes, so an endless computation counts too.
    pub expects_no_end: bool,
    spent: u64,
    reserve: Reserve,
    /// The least budget that is worth another try.
    needed: u64,
    /// The thread that had a way out last time, and most likely has one again.
    suspect: usize,
    spinning: Vec<Stuck>,
}

impl Default for Watchdog {
    fn default() -> Self {
        let next_look = Cycle(FIRST_LOOK);
        let reserve = Reserve { left: RESERVE, places: Vec::new(), looks_there: 0, patience: 1 };
        let (expects_no_end, spent, needed, suspect, spinning) = Default::default();
        Watchdog { next_look, expects_no_end, spent, reserve, needed, suspect, spinning }
    }
}

/// A further budget, for when the cores keep standing at the same places.
#[derive(Clone, Debug)]
struct Reserve {
    left: u64,
    places: Vec<u32>,
    looks_there: u32,
    /// Doubles with each offer, since a long computation stays in one place too.
    patience: u32,
}

impl Reserve {
    fn offer(&mut self, places: Vec<u32>) -> u64 {
        let before = std::mem::replace(&mut self.places, places);
        let has_stayed = |(now, then): (&u32, &u32)| now.abs_diff(*then) <= NEARBY;
        let all_have = !before.is_empty() && self.places.iter().zip(&before).all(has_stayed);
        self.looks_there = if all_have { self.looks_there + 1 } else { 0 };
        if self.looks_there < self.patience {
            return 0;
        }
        self.patience = self.patience.saturating_mul(2);
        self.left
    }
}

impl Machine {
    /// Who waits for what, once the machine has stopped with [`Stop::Deadlock`](crate::Stop).
    pub fn stuck(&self) -> Vec<Stuck> {
        let asleep = self.all_cores().iter().filter(|&core| self.sleeps_for_good(core));
        let asleep = asleep.map(|core| Stuck {
            core: Some(core),
            thread: None,
            pc: Addr(self.cores[core.index()].blamed),
            how: Waiting::Asleep,
        });
        let blocked = self.threads().into_iter().filter(|thread| !will_run(thread));
        let blocked = blocked.map(|thread| Stuck {
            core: None,
            thread: Some(thread.id),
            pc: Addr(thread.cpu.pc.wrapping_sub(4)),
            how: match thread.activity {
                Activity::Blocked(futex) => Waiting::Futex(futex),
                _ => Waiting::Asleep,
            },
        });
        let spinning = self.watchdog.spinning.iter().cloned();
        let mut all: Vec<_> = spinning.chain(asleep).chain(blocked).collect();
        all.sort_by_key(|stuck| (stuck.thread, stuck.core));
        all
    }

    fn sleeps_for_good(&self, core: CoreId) -> bool {
        let core = &self.cores[core.index()];
        core.status == Status::Waiting && core.state.pipeline.ready_at >= Cycle::NEVER
    }

    /// Gives whether nothing can ever make progress. Every core must stand exactly at `now`.
    pub(crate) fn look_for_livelock(&mut self) -> bool {
        let now = self.now.0;
        let gap = (now / 2).min(USUAL_GAP.max(now / 32));
        let instructions: u64 = self.cores.iter().map(|c| c.state.pipeline.instructions).sum();
        let earned = FIRST_ALLOWANCE
            + ALLOWANCE_A_CORE * self.cores.len() as u64
            + instructions / INSTRUCTIONS_A_STEP
            + self.bus.stats(self.now).by_kind.total() / TRANSACTIONS_A_STEP;
        let mut watchdog = Watchdog { next_look: self.now + gap, ..self.watchdog.clone() };
        let own = earned.saturating_sub(watchdog.spent);
        let places = self.cores.iter().map(|core| core.state.cpu.pc).collect();
        let granted = own + watchdog.reserve.offer(places);
        if granted > watchdog.needed && self.scheduled_move().is_none() {
            let mut decodings = std::mem::take(&mut self.scratch.decodings);
            let mut search = Search { budget: granted, suspect: watchdog.suspect };
            match search.prove_stuck(self, &mut decodings) {
                Ok(spinning) => watchdog.spinning = spinning,
                Err(Doubt::OutOfBudget) => {
                    watchdog.needed = 2 * granted.min(own.max(watchdog.needed))
                }
                Err(Doubt::MayGoOn) => watchdog.needed /= 2,
            }
            let used = granted - search.budget;
            watchdog.spent += used.min(own);
            watchdog.reserve.left -= used.saturating_sub(own);
            watchdog.suspect = search.suspect;
            self.scratch.decodings = decodings;
        }
        self.watchdog = watchdog;
        !self.watchdog.spinning.is_empty()
    }

    fn runnable_threads(&self) -> Result<Vec<Thread>, Doubt> {
        let threads = self.threads();
        if self.console.next_key_at != Cycle::NEVER || threads.iter().any(|thread| thread.signalled)
        {
            return Err(Doubt::MayGoOn);
        }
        if threads.is_empty() {
            let runs = |&id: &CoreId| {
                self.cores[id.index()].status != Status::Halted && !self.sleeps_for_good(id)
            };
            return Ok(self.all_cores().iter().filter(runs).map(|id| self.thread_on(id)).collect());
        }
        let has_spare_threads =
            threads.iter().any(|t| t.activity != Activity::Running && will_run(t));
        let runnable = threads.iter().filter(|thread| will_run(thread)).map(|thread| {
            let on_core = self.thread_on(thread.core);
            let is_parked = thread.activity != Activity::Running;
            Thread {
                core: on_core.core.filter(|_| !has_spare_threads),
                id: Some(thread.id),
                cpu: thread.cpu.clone(),
                awaits_reply: is_parked && thread.has_deadline,
                buffered: if is_parked { Vec::new() } else { on_core.buffered },
                ..on_core
            }
        });
        Ok(runnable.collect())
    }

    fn thread_on(&self, id: CoreId) -> Thread {
        let core = &self.cores[id.index()];
        let mut stores = core.stores.clone();
        Thread {
            core: Some(id),
            id: None,
            cpu: core.state.cpu.clone(),
            control: [12, 13, 14].map(|register| core.cop0.read(register, self.now)),
            has_timer: core.cop0.timer_at() != Cycle::NEVER || core.cop0.is_raised(Line::Timer),
            linked: self.reservations.of(id).is_some(),
            awaits_reply: false,
            buffered: std::iter::from_fn(|| (!stores.is_empty()).then(|| stores.remove(0).access))
                .collect(),
        }
    }
}

fn will_run(thread: &ThreadState<'_>) -> bool {
    matches!(thread.activity, Activity::Running | Activity::Ready) || thread.has_deadline
}

struct Search {
    budget: u64,
    suspect: usize,
}

impl Search {
    fn prove_stuck(
        &mut self,
        machine: &Machine,
        decodings: &mut DecodeCache,
    ) -> Result<Vec<Stuck>, Doubt> {
        let threads = machine.runnable_threads()?;
        let mut memory = Memory::new(machine, Caches::Moving);
        let mut loops = self.loops(&threads, &mut memory, decodings);
        let is_writing_back = machine.caches.l1d.iter().any(|cache| cache.buffered().is_some());
        if loops.is_err() && memory.copies_differ && !is_writing_back {
            loops = self.loops(&threads, &mut Memory::new(machine, Caches::Still), decodings);
        }
        let loops = loops?;
        // A loop that waits for nothing and changes something is a computation, even if endless.
        let someone_waits = loops.iter().any(|found| found.waits_on.is_some());
        let is_at_work = |found: &Loop| {
            found.waits_on.is_none() && (found.changes_memory || found.varies && !someone_waits)
        };
        if loops.iter().any(is_at_work) && !machine.watchdog.expects_no_end {
            return Err(Doubt::MayGoOn);
        }
        let stuck = |(thread, found): (&Thread, &Loop)| Stuck {
            core: thread.core,
            thread: thread.id,
            pc: found.waits_on.map_or(Addr(thread.cpu.pc), |(_, reader)| reader),
            how: found.waits_on.map_or(Waiting::Looping, |(word, _)| Waiting::Spinning(word)),
        };
        Ok(threads.iter().zip(&loops).map(stuck).collect())
    }

    /// Walks the threads again and again, until none finds anything new to store.
    fn loops(
        &mut self,
        threads: &[Thread],
        memory: &mut Memory<'_>,
        decodings: &mut DecodeCache,
    ) -> Result<Vec<Loop>, Doubt> {
        let first = if self.suspect < threads.len() { self.suspect } else { 0 };
        loop {
            memory.has_grown = false;
            let mut loops = Vec::new();
            for number in (first..threads.len()).chain(0..first) {
                self.suspect = number;
                loops.push(
                    Walk::new(memory, decodings, &threads[number], number).run(&mut self.budget)?,
                );
            }
            if !memory.has_grown {
                check_hardware_task(memory)?;
                loops.rotate_right(first);
                return Ok(loops);
            }
        }
    }
}

/// The hardware task is stuck if it only looks at words that stay as they are.
fn check_hardware_task(memory: &mut Memory<'_>) -> Result<(), Doubt> {
    /// More accesses than it makes in a visit to a FIFO.
    const ACCESSES: usize = 80;
    let mut task = memory.machine.hardware_task.clone();
    for _ in 0..if task.requested.is_some() { ACCESSES } else { 0 } {
        let (addr, access) = task.next_access();
        let is_mapped = addr == access.addr && memory.machine.route_of(&access).is_ok();
        let present = if is_mapped { memory.present(None, &access) } else { Values::Any };
        let Values::One(word) = present else { return Err(Doubt::MayGoOn) };
        let stays = memory.stored.get(&addr).is_none_or(|stored| stored.values == present);
        task.advance(word, Cycle(0));
        if !stays || access.apply(word) != word || task.requested.is_none() {
            return Err(Doubt::MayGoOn);
        }
    }
    Ok(())
}
