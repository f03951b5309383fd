//! Who waits for what in a machine that can never go on.

use std::sync::Arc;

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_sim::{Addr, CoreId, Machine, Owner, Stuck, Waiting};

use crate::dataflow::Dataflow;
use crate::names::address_name;
use crate::{BarrierReport, Cause, LockReport, Party, SemaphoreReport, Spot};

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Deadlock {
    pub waits: Vec<Wait>,
    /// Indices into `waits`: each waits for a lock that the next holds, and the last for the first.
    pub cycle: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Wait {
    /// Such as `core 2`, `task worker` or `thread 3`.
    pub who: String,
    #[serde(skip)]
    pub owner: Owner,
    pub kind: WaitKind,
    /// The lock, semaphore, barrier or word.
    pub on: Option<String>,
    /// Who holds the lock, and where it took it.
    pub holder: Option<Party>,
    pub holder_has_ended: bool,
    /// The locks that it holds while it waits.
    pub holds: Vec<String>,
    /// The cores or threads that are not at the barrier.
    pub missing: Vec<String>,
    pub at: Spot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WaitKind {
    Lock,
    Semaphore,
    Barrier,
    /// A word that is no lock, in a spin loop.
    Word,
    Futex,
    Condition,
    /// For another thread or task to end.
    Join,
    Interrupt,
    /// An endless loop that waits for nothing.
    Nothing,
}

/// A thread that is waiting in the library.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blocked {
    pub owner: Owner,
    pub cause: Cause,
    pub on: Option<String>,
    /// The call in the program's own code.
    pub at: Option<Spot>,
}

impl Wait {
    /// All that is known without the figures of the locks and barriers.
    pub fn new(image: &Arc<Image>, stuck: &Stuck) -> Wait {
        let core = stuck.core.unwrap_or_default();
        Wait {
            who: stuck.thread.map_or(format!("core {core}"), |id| format!("thread {id}")),
            owner: stuck.thread.map_or(Owner::Core(core), Owner::Thread),
            kind: match stuck.how {
                Waiting::Spinning(_)
                    if Dataflow::new(image.clone()).is_semaphore_wait(stuck.pc.0) =>
                {
                    WaitKind::Semaphore
                }
                Waiting::Spinning(_) => WaitKind::Word,
                Waiting::Futex(_) => WaitKind::Futex,
                Waiting::Asleep => WaitKind::Interrupt,
                _ => WaitKind::Nothing,
            },
            on: word_of(stuck).map(|addr| address_name(image, addr)),
            holder: None,
            holder_has_ended: false,
            holds: Vec::new(),
            missing: Vec::new(),
            at: Spot::new(image, core, stuck.pc),
        }
    }

    fn for_lock(self, lock: &LockReport, live: &[Owner]) -> Wait {
        let holder = lock.holders.first().cloned();
        let has_ended = |holder: &Party| !is_task(holder) && !live.contains(&holder.owner);
        let holder_has_ended = holder.as_ref().is_some_and(has_ended);
        Wait { kind: WaitKind::Lock, on: Some(lock.name.clone()), holder, holder_has_ended, ..self }
    }
}

fn is_task(party: &Party) -> bool {
    matches!(party.owner, Owner::Task(_))
}

fn word_of(stuck: &Stuck) -> Option<Addr> {
    match stuck.how {
        Waiting::Spinning(addr) | Waiting::Futex(addr) => Some(addr),
        _ => None,
    }
}

impl Deadlock {
    /// `machine` has `cores` cores, and has stopped with a deadlock.
    pub fn new(
        machine: &Machine,
        image: &Arc<Image>,
        cores: usize,
        locks: &[LockReport],
        semaphores: &[SemaphoreReport],
        barriers: &[BarrierReport],
        blocked: &[Blocked],
    ) -> Deadlock {
        let stuck = machine.stuck();
        let plain: Vec<_> = stuck.iter().map(|stuck| Wait::new(image, stuck)).collect();
        let core = |number: usize| Owner::Core(CoreId(number as u16));
        let hardware_task = core(cores);
        let live: Vec<_> = plain.iter().map(|wait| wait.owner).chain([hardware_task]).collect();
        let everyone: Vec<_> = match machine.threads().is_empty() {
            true => (0..cores).map(|number| (core(number), format!("core {number}"))).collect(),
            false => plain.iter().map(|wait| (wait.owner, wait.who.clone())).collect(),
        };

        let explain = |(mut wait, stuck): (Wait, &Stuck)| {
            if let Some(call) = blocked.iter().find(|call| call.owner == wait.owner) {
                let core = CoreId(wait.at.place().core);
                wait.at = call.at.clone().map_or(wait.at, |at| at.on(core));
                wait.on.clone_from(&call.on);
                wait.kind = match call.cause {
                    Cause::Lock => WaitKind::Lock,
                    Cause::Barrier => WaitKind::Barrier,
                    Cause::Condition => WaitKind::Condition,
                    Cause::Semaphore => WaitKind::Semaphore,
                    Cause::Join => WaitKind::Join,
                    Cause::Spin => WaitKind::Word,
                };
            }
            let is_among = |parties: &[Party], who| parties.iter().any(|party| party.owner == who);
            let word = word_of(stuck).map(|addr| addr.0);
            let by_word = locks.iter().find(|lock| word.is_some() && lock.address == word);
            let by_annotation =
                || locks.iter().find(|l| l.kind != "found" && is_among(&l.waiters, wait.owner));
            if let Some(lock) = by_word.or_else(by_annotation) {
                // A thread that a condition has woken waits for its mutex again.
                return wait.for_lock(lock, &live);
            }
            if semaphores.iter().any(|semaphore| Some(semaphore.address) == word) {
                return Wait { kind: WaitKind::Semaphore, ..wait };
            }
            let Some(barrier) = barriers.iter().find(|b| is_among(&b.waiters, wait.owner)) else {
                return wait;
            };
            let missing = everyone.iter().filter(|(who, _)| !is_among(&barrier.waiters, *who));
            let missing = missing.map(|(_, name)| name.clone()).collect();
            Wait { kind: WaitKind::Barrier, on: Some(barrier.name.clone()), missing, ..wait }
        };
        let mut waits: Vec<_> = plain.into_iter().zip(&stuck).map(explain).collect();

        // A kernel's tasks wait whether or not they are on a core.
        for lock in locks {
            for Party { who, owner, since } in lock.waiters.iter().filter(|party| is_task(party)) {
                let is_its_core = |wait: &Wait| {
                    wait.owner == core(since.core.into()) && wait.on.as_ref() == Some(&lock.name)
                };
                let spinning = waits.iter().position(is_its_core).map(|at| waits.remove(at).at);
                let at = spinning
                    .unwrap_or_else(|| Spot::new(image, CoreId(since.core), Addr(since.pc)));
                let (on, holder, holder_has_ended, holds, missing) = Default::default();
                let (who, owner, kind) = (who.clone(), *owner, WaitKind::Lock);
                let wait =
                    Wait { who, owner, kind, on, holder, holder_has_ended, holds, missing, at };
                waits.push(wait.for_lock(lock, &live));
            }
        }
        for wait in &mut waits {
            let held = locks.iter().filter(|l| l.holders.iter().any(|by| by.owner == wait.owner));
            wait.holds = held.map(|lock| lock.name.clone()).collect();
        }
        Deadlock { cycle: first_cycle(&waits), waits }
    }
}

fn first_cycle(waits: &[Wait]) -> Vec<usize> {
    let next = |&index: &usize| {
        let holder = waits[index].holder.as_ref()?;
        waits.iter().position(|wait| wait.owner == holder.owner)
    };
    let from = |start| {
        let mut path: Vec<_> =
            std::iter::successors(Some(start), next).take(waits.len() + 1).collect();
        path.truncate(path[1..].iter().position(|&index| index == start)? + 1);
        Some(path)
    };
    (0..waits.len()).find_map(from).unwrap_or_default()
}
