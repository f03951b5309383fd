//! Who waits for what in a machine that can never go on.

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_sim::{Addr, CoreId, Machine, Stuck, Waiting};

use crate::names::address_name;
use crate::{BarrierReport, LockReport, Party, Spot};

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
    pub kind: WaitKind,
    /// The lock, barrier or word.
    pub on: Option<String>,
    /// Who holds the lock, and where it took it.
    pub holder: Option<Party>,
    pub holder_has_ended: bool,
    /// The cores or threads that are not at the barrier.
    pub missing: Vec<String>,
    pub at: Spot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WaitKind {
    Lock,
    Barrier,
    /// A word that is no lock, in a spin loop.
    Word,
    Futex,
    Interrupt,
    /// An endless loop that waits for nothing.
    Nothing,
}

impl Wait {
    /// All that is known without the figures of the locks and barriers.
    pub fn new(image: &Image, stuck: &Stuck) -> Wait {
        let core = stuck.core.unwrap_or_default();
        Wait {
            who: stuck.thread.map_or(format!("core {core}"), |id| format!("thread {id}")),
            kind: match stuck.how {
                Waiting::Spinning(_) => WaitKind::Word,
                Waiting::Futex(_) => WaitKind::Futex,
                Waiting::Asleep => WaitKind::Interrupt,
                _ => WaitKind::Nothing,
            },
            on: word_of(stuck).map(|addr| address_name(image, addr)),
            holder: None,
            holder_has_ended: false,
            missing: Vec::new(),
            at: Spot::new(image, core, stuck.pc),
        }
    }

    fn for_lock(self, lock: &LockReport, live: &[String]) -> Wait {
        let holder = lock.holders.first().cloned();
        let has_ended =
            |holder: &Party| !holder.who.starts_with("task") && !live.contains(&holder.who);
        let holder_has_ended = holder.as_ref().is_some_and(has_ended);
        Wait { kind: WaitKind::Lock, on: Some(lock.name.clone()), holder, holder_has_ended, ..self }
    }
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
        image: &Image,
        cores: usize,
        locks: &[LockReport],
        barriers: &[BarrierReport],
    ) -> Deadlock {
        let stuck = machine.stuck();
        let plain: Vec<_> = stuck.iter().map(|stuck| Wait::new(image, stuck)).collect();
        let mut live: Vec<_> = plain.iter().map(|wait| wait.who.clone()).collect();
        let everyone = match machine.threads().is_empty() {
            true => (0..cores).map(|core| format!("core {core}")).collect(),
            false => live.clone(),
        };
        live.push("the hardware task".into());

        let explain = |(wait, stuck): (Wait, &Stuck)| {
            let is_among =
                |parties: &[Party], who: &str| parties.iter().any(|party| party.who == who);
            let word = word_of(stuck).map(|addr| addr.0);
            let by_word = locks.iter().find(|lock| word.is_some() && lock.address == word);
            let by_annotation =
                || locks.iter().find(|l| l.marked && is_among(&l.waiters, &wait.who));
            if let Some(lock) = by_word.or_else(by_annotation) {
                return wait.for_lock(lock, &live);
            }
            let Some(barrier) = barriers.iter().find(|b| is_among(&b.waiters, &wait.who)) else {
                return wait;
            };
            let missing = everyone.iter().filter(|who| !is_among(&barrier.waiters, who));
            let (on, missing) = (Some(barrier.name.clone()), missing.cloned().collect());
            Wait { kind: WaitKind::Barrier, on, missing, ..wait }
        };
        let mut waits: Vec<_> = plain.into_iter().zip(&stuck).map(explain).collect();

        // A kernel's tasks wait whether or not they are on a core.
        for lock in locks {
            for Party { who, since } in lock.waiters.iter().filter(|w| w.who.starts_with("task")) {
                let is_its_core = |wait: &Wait| {
                    wait.who == format!("core {}", since.core)
                        && wait.on.as_ref() == Some(&lock.name)
                };
                let spinning = waits.iter().position(is_its_core).map(|at| waits.remove(at).at);
                let at = spinning
                    .unwrap_or_else(|| Spot::new(image, CoreId(since.core), Addr(since.pc)));
                let (on, holder, holder_has_ended, missing) = Default::default();
                let (who, kind) = (who.clone(), WaitKind::Lock);
                let wait = Wait { who, kind, on, holder, holder_has_ended, missing, at };
                waits.push(wait.for_lock(lock, &live));
            }
        }
        Deadlock { cycle: first_cycle(&waits), waits }
    }
}

fn first_cycle(waits: &[Wait]) -> Vec<usize> {
    let next = |&index: &usize| {
        let holder = waits[index].holder.as_ref()?;
        waits.iter().position(|wait| wait.who == holder.who)
    };
    let from = |start| {
        let mut path: Vec<_> =
            std::iter::successors(Some(start), next).take(waits.len() + 1).collect();
        path.truncate(path[1..].iter().position(|&index| index == start)? + 1);
        Some(path)
    };
    (0..waits.len()).find_map(from).unwrap_or_default()
}
