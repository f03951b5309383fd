//! Observers of a simsoc machine's event stream: locks, barriers and the hottest cache lines.
//!
//! They run beside every machine, so each event costs a few table look-ups at most, and memory
//! does not grow with the length of a run.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

mod barriers;
mod code;
mod conventions;
mod deadlock;
mod durations;
mod fault;
mod lines;
mod locks;
mod names;
mod owner;
mod profile;
mod races;
mod spot;
mod threads;
mod timeline;

use std::sync::Arc;

use serde::Serialize;
use simsoc_asm::{Abi, AnnotationKind, Image};
use simsoc_sim::config::Config;
use simsoc_sim::{BusKind, CoreId, CoreSet, Cycle, Event, EventKind, Observer, ThreadEvent};

pub use barriers::BarrierReport;
pub use conventions::{Conventions, Slip, Warning};
pub use deadlock::{Deadlock, Wait, WaitKind};
pub use durations::Durations;
pub use fault::{FaultContext, RegisterValue, StackFrame};
pub use lines::LineReport;
pub use locks::{LockReport, Party, Violation};
pub use names::{Place, address_name, portable_path};
pub use profile::{AccessFinder, Cost, DataAccess, LineUse, Profile, WordUses};
pub use races::{LockWarning, Nesting, Race, RaceFindings, Races, RacingAccess};
pub use spot::Spot;
pub use threads::ThreadReport;
pub use timeline::{
    BusClock, BusTimes, Guard, Layer, Span, StallTally, SyncSpan, SyncSpans, SyncState, Timeline,
};

use barriers::Barriers;
use lines::Lines;
use locks::Locks;
use names::{Moment, Names};
use owner::{Owner, Owners};

/// The analyses of every run.
#[derive(Clone)]
pub struct Analyses {
    names: Names,
    owners: Owners,
    locks: Locks,
    barriers: Barriers,
    lines: Lines,
    halted: CoreSet,
}

/// What the analyses found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The most waited for first.
    pub locks: Vec<LockReport>,
    pub barriers: Vec<BarrierReport>,
    /// The lines with the most transactions.
    pub lines: Vec<LineReport>,
    /// Sentences that say where an analysis ran out of room.
    pub notes: Vec<String>,
}

impl Analyses {
    /// A trace has no program: pass `Arc::default()`.
    pub fn new(image: Arc<Image>, config: &Config) -> Analyses {
        Analyses {
            owners: Owners::default(),
            locks: Locks::new(&image, config),
            barriers: Barriers::default(),
            lines: Lines::new(config.l1d.line),
            halted: CoreSet::EMPTY,
            names: Names::new(image, config.cores),
        }
    }

    /// The findings so far, for a run that has lasted until `now`.
    pub fn findings(&self, now: Cycle) -> Findings {
        Findings {
            locks: self.locks.reports(now, &self.owners, &self.names),
            barriers: self.barriers.reports(&self.owners, &self.names),
            lines: self.lines.hottest(&self.names),
            notes: self.locks.note().into_iter().chain(self.lines.note()).collect(),
        }
    }

    /// Whether `core` has halted or, in a Linux program, has no thread to run.
    pub fn has_halted(&self, core: CoreId) -> bool {
        let is_idle =
            self.names.image.abi != Abi::Mars && self.owners.on(core) == Owner::Core(core);
        self.halted.contains(core) || is_idle
    }

    fn annotation(&mut self, index: u32, value: u32, owner: Owner, at: Moment) {
        let Some((kind, object)) = self.names.annotation(index, value) else { return };
        let at = Moment { annotation: Some(index), ..at };
        match kind {
            AnnotationKind::LockRequest => self.locks.request(object, owner, at),
            AnnotationKind::LockAcquired => self.locks.acquired(object, owner, at),
            AnnotationKind::LockRelease => self.locks.release(object, owner, at),
            AnnotationKind::BarrierArrive => self.barriers.arrive(object, owner, at),
            AnnotationKind::BarrierLeave => self.barriers.leave(object, owner, at),
            AnnotationKind::TaskSwitch => self.owners.switch(at.core, Owner::Task(object)),
            AnnotationKind::Assert(..) => {}
        }
    }
}

impl Observer for Analyses {
    fn event(&mut self, event: &Event<'_>) {
        let at = Moment::of(event);
        let owner = self.owners.on(event.core);
        match event.kind {
            EventKind::Bus(ref transaction) if transaction.kind != BusKind::Fetch => {
                self.lines.transaction(event.core, transaction);
                self.locks.transaction(transaction, owner, event.core);
                self.barriers.transaction(owner);
            }
            EventKind::Miss { addr, class, .. } => self.lines.miss(addr, class),
            EventKind::Sync { addr, op, old, new, issued, returns_to } => {
                self.locks.access(&locks::Access {
                    addr,
                    op,
                    old,
                    new,
                    issued,
                    returns_to,
                    owner,
                    at,
                });
            }
            EventKind::Annotation { index, value } => self.annotation(index, value, owner, at),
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
}
