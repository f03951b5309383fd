//! The figures of POSIX semaphores.

use rustc_hash::FxHashMap;
use simsoc_sim::{Addr, Cycle};

use crate::durations::Durations;
use crate::locks::MOST_LOCKS;
use crate::names::{Moment, Names};
use crate::owner::Owner;
use crate::{Party, SemaphoreReport};

#[derive(Clone, Default)]
pub(super) struct LibrarySemaphores(FxHashMap<Addr, Semaphore>);

#[derive(Clone, Default)]
struct Semaphore {
    value: i32,
    highest: i32,
    /// Those inside `sem_wait`, and whether each found no unit left for it.
    takers: Vec<(Owner, Moment, bool)>,
    waits: Durations,
    contended: u64,
}

impl LibrarySemaphores {
    /// Gives it the value that `change` makes of its present one.
    pub fn change(&mut self, addr: Addr, change: impl FnOnce(i32) -> i32) {
        if self.0.len() < MOST_LOCKS || self.0.contains_key(&addr) {
            let semaphore = self.0.entry(addr).or_default();
            semaphore.value = change(semaphore.value);
            semaphore.highest = semaphore.highest.max(semaphore.value);
        }
    }

    /// Gives whether it will have to wait.
    pub fn request(&mut self, addr: Addr, owner: Owner, at: Moment) -> bool {
        self.change(addr, |value| value);
        let Some(Semaphore { value, takers, .. }) = self.0.get_mut(&addr) else { return false };
        let is_empty = *value <= takers.len() as i32;
        takers.retain(|taker| taker.0 != owner);
        takers.push((owner, at, is_empty));
        is_empty
    }

    pub fn finish(&mut self, addr: Addr, owner: Owner, now: Cycle, has_taken: bool) {
        let Some(semaphore) = self.0.get_mut(&addr) else { return };
        let Some(place) = semaphore.takers.iter().position(|taker| taker.0 == owner) else {
            return;
        };
        let (_, since, was_empty) = semaphore.takers.remove(place);
        if has_taken {
            semaphore.value = (semaphore.value - 1).max(0);
            semaphore.contended += u64::from(was_empty);
            semaphore.waits.add(if was_empty { now - since.cycle } else { 0 });
        }
    }

    pub fn reports(&self, names: &Names) -> Vec<SemaphoreReport> {
        let report = |(&addr, semaphore): (&Addr, &Semaphore)| SemaphoreReport {
            name: names.address(addr),
            address: addr.0,
            acquisitions: semaphore.waits.count,
            contended: semaphore.contended,
            wait_cycles: semaphore.waits,
            value: semaphore.value,
            highest: semaphore.highest,
            waiters: semaphore
                .takers
                .iter()
                .map(|&(owner, at, _)| Party::new(names, owner, at))
                .collect(),
        };
        self.0.iter().map(report).collect()
    }
}
