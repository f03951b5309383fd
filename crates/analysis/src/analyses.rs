//! The analyses that watch every run.

use std::sync::Arc;

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_sim::config::Config;
use simsoc_sim::{BusKind, CoreId, Cycle, Event, EventKind, Miss, Observer, Origin, Transaction};

use crate::htm::{Htm, HtmReport};
use crate::lines::Lines;
use crate::tracker::Tracker;
use crate::{BarrierReport, LineReport, LockReport, SemaphoreReport};

/// Locks, barriers and the hottest cache lines.
#[derive(Clone)]
pub struct Analyses {
    tracker: Tracker,
    lines: Lines,
    htm: Htm,
}

/// What the analyses found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The most waited for first.
    pub locks: Vec<LockReport>,
    pub semaphores: Vec<SemaphoreReport>,
    pub barriers: Vec<BarrierReport>,
    /// The lines with the most transactions.
    pub lines: Vec<LineReport>,
    pub htm: Option<HtmReport>,
    /// Sentences that say where an analysis ran out of room.
    pub notes: Vec<String>,
}

impl Analyses {
    /// A trace has no program: pass `Arc::default()`.
    pub fn new(image: Arc<Image>, config: &Config) -> Analyses {
        Analyses {
            tracker: Tracker::new(image, config),
            lines: Lines::new(config.l1d.line),
            htm: Htm::default(),
        }
    }

    /// The findings so far, for a run that has lasted until `now`.
    pub fn findings(&self, now: Cycle) -> Findings {
        let (locks, semaphores, barriers) = self.tracker.reports(now);
        let notes = self.tracker.note().into_iter().chain(self.lines.note()).collect();
        Findings {
            locks,
            semaphores,
            barriers,
            lines: self.lines.hottest(&self.tracker.names),
            htm: self.htm.report(&self.tracker.names),
            notes,
        }
    }

    #[inline(always)]
    fn transaction(&mut self, origin: Origin, transaction: &Transaction) {
        let core = origin.core;
        if transaction.kind != BusKind::Fetch {
            self.htm.transaction(origin, transaction, self.lines.line_bytes);
            self.lines.transaction(core, transaction);
            self.tracker.transaction(core, transaction);
        }
    }

    /// Whether `core` has halted or, in a Linux program, has no thread to run.
    pub fn has_halted(&self, core: CoreId) -> bool {
        self.tracker.has_halted(core)
    }
}

impl Observer for Analyses {
    fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Bus(ref transaction) => self.transaction(event.origin(), transaction),
            EventKind::Htm(what) => self.htm.event(event.origin(), what),
            EventKind::Miss { addr, class, .. } => self.lines.miss(addr, class),
            _ => self.tracker.event(event, |_| {}),
        }
    }

    fn grant(&mut self, origin: Origin, miss: Option<Miss>, transactions: &[Transaction]) {
        if let Some(Miss { addr, class, .. }) = miss {
            self.lines.miss(addr, class);
        }
        transactions.iter().for_each(|transaction| self.transaction(origin, transaction));
    }
}
