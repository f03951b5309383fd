//! Who holds and awaits each lock, semaphore and barrier.
//!
//! The report and the explanation of a deadlock ask for [`Tracker::reports`]; the timeline
//! subscribes to the changes. A new kind of object needs a [`SyncKind`](crate::sync_event::SyncKind)
//! and a module like `barriers`.

use std::sync::Arc;

use simsoc_asm::{Abi, AnnotationKind, Image};
use simsoc_sim::config::Config;
use simsoc_sim::{BusKind, CoreId, CoreSet, Cycle, Event, EventKind, ThreadEvent, Transaction};

use crate::barriers::{BarrierReport, Barriers};
use crate::locks::{Access, LockReport, Locks};
use crate::names::{Moment, Names};
use crate::owner::{Owner, Owners};
use crate::semaphores::{SemaphoreReport, Semaphores};
use crate::sync_event::Notify;

#[derive(Clone)]
pub(crate) struct Tracker {
    pub names: Names,
    owners: Owners,
    locks: Locks,
    semaphores: Semaphores,
    barriers: Barriers,
    halted: CoreSet,
}

impl Tracker {
    pub fn new(image: Arc<Image>, config: &Config) -> Tracker {
        Tracker {
            owners: Owners::default(),
            locks: Locks::new(&image, config),
            semaphores: Semaphores::new(&image),
            barriers: Barriers::default(),
            halted: CoreSet::EMPTY,
            names: Names::new(image, config.cores),
        }
    }

    /// The figures, holders and waiters of each object at cycle `now`.
    pub fn reports(
        &self,
        now: Cycle,
    ) -> (Vec<LockReport>, Vec<SemaphoreReport>, Vec<BarrierReport>) {
        let Tracker { names, owners, .. } = self;
        let mut locks = self.locks.reports(now, owners, names);
        let is_claimed = |addr| self.locks.is_claimed(addr);
        let semaphores = self.semaphores.reports(&mut locks, is_claimed, owners, names);
        (locks, semaphores, self.barriers.reports(owners, names))
    }

    /// Says where it ran out of room, if it did.
    pub fn note(&self) -> Option<String> {
        self.locks.note()
    }

    pub fn has_halted(&self, core: CoreId) -> bool {
        let is_idle =
            self.names.image.abi != Abi::Mars && self.owners.on(core) == Owner::Core(core);
        self.halted.contains(core) || is_idle
    }

    /// Calls `notify` with each change that `event` makes.
    #[inline]
    pub fn event(&mut self, event: &Event<'_>, mut notify: impl Notify) {
        let (at, owner) = (Moment::of(event), self.owners.on(event.core));
        match event.kind {
            EventKind::Bus(ref transaction) if transaction.kind != BusKind::Fetch => {
                self.transaction(event.core, transaction)
            }
            EventKind::Sync { addr, op, old, new, issued, returns_to } => {
                let access = Access { addr, op, old, new, issued, returns_to, owner, at };
                self.locks.access(&access, &mut notify);
                self.semaphores.access(&access);
            }
            EventKind::Annotation { index, value } => {
                self.annotation(index, value, at, &mut notify)
            }
            EventKind::Thread(ThreadEvent::Switch { to }) => {
                self.owners.switch(event.core, to.map_or(Owner::Core(event.core), Owner::Thread));
            }
            EventKind::Thread(ThreadEvent::Wait { addr }) => self.locks.sleep(addr, owner, at),
            EventKind::Thread(ThreadEvent::Wake { addr, .. }) => self.locks.wake(addr),
            EventKind::Thread(ThreadEvent::Exit { .. }) => self.owners.end(owner),
            EventKind::Halt => {
                self.owners.end(owner);
                self.halted.insert(event.core);
            }
            _ => {}
        }
    }

    /// For one that is no instruction fetch.
    #[inline(always)]
    pub fn transaction(&mut self, core: CoreId, transaction: &Transaction) {
        let owner = self.owners.on(core);
        self.locks.transaction(transaction, owner, core);
        self.barriers.transaction(owner);
    }

    fn annotation(&mut self, index: u32, value: u32, at: Moment, notify: &mut impl Notify) {
        use AnnotationKind::*;
        let Some((kind, object)) = self.names.annotation(index, value) else { return };
        let (at, owner) = (Moment { annotation: Some(index), ..at }, self.owners.on(at.core));
        match kind {
            LockRequest | LockAcquired | LockRelease => {
                self.locks.annotation(kind, object, owner, at, notify);
            }
            BarrierArrive => self.barriers.arrive(object, owner, at, notify),
            BarrierLeave => self.barriers.leave(object, owner, at, notify),
            TaskSwitch => self.owners.switch(at.core, Owner::Task(object)),
            Assert(..) => {}
        }
    }
}
