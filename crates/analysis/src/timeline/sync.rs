//! Each wait for a lock, each hold, and each stay in a barrier.
//!
//! They are read off a second copy of the analyses, so that an ordinary run pays nothing for them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::{AnnotationKind, Image};
use simsoc_sim::config::Config;
use simsoc_sim::{CoreId, Cycle, Event, EventKind, Observer, SyncObject};

use super::Span;
use crate::names::Moment;
use crate::owner::Owner;
use crate::{Analyses, BarrierReport, Findings, LockReport, Party};

/// Locks and barriers that are first used after this many others have no spans.
const MOST_GUARDS: usize = 1024;

/// A barrier, an annotated lock, or a word that may turn out to be a lock.
#[derive(Clone, Debug)]
pub struct Guard {
    kind: Kind,
    object: SyncObject,
    pub name: String,
    /// A histogram with four bins for each doubling: 0 to 7 singly, then 8-9, 10-11 and so on.
    pub waits: Vec<u64>,
    /// How often the second master acquired the lock next after the first.
    pub successions: BTreeMap<(u8, u8), u64>,
    last_master: Option<CoreId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    Found,
    Annotated,
    Barrier,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyncState {
    /// For a lock, or in a barrier.
    Waiting,
    Holding,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyncSpan {
    /// An index into [`SyncSpans::guards`].
    pub guard: usize,
    pub state: SyncState,
    pub core: CoreId,
    pub cycles: Range<u64>,
}

impl SyncSpan {
    /// Twice the guard, and one more for a hold.
    pub fn category(&self) -> usize {
        2 * self.guard + self.state as usize
    }

    pub fn span(&self) -> Span {
        Span::new(self.category(), self.cycles.clone())
    }
}

impl Guard {
    pub fn is_lock(&self, lock: &LockReport) -> bool {
        self.kind == if lock.marked { Kind::Annotated } else { Kind::Found }
            && match self.object {
                SyncObject::At(addr) => lock.address == Some(addr.0),
                SyncObject::Named(_) => lock.address.is_none() && lock.name == self.name,
            }
    }

    pub fn is_barrier(&self, barrier: &BarrierReport) -> bool {
        self.kind == Kind::Barrier && barrier.name == self.name
    }

    fn count_wait(&mut self, cycles: u64) {
        let shift = (cycles | 4).ilog2() - 2;
        let bin = 4 * shift as usize + (cycles >> shift) as usize;
        self.waits.resize(self.waits.len().max(bin + 1), 0);
        self.waits[bin] += 1;
    }
}

#[derive(Clone)]
pub struct SyncSpans {
    analyses: Analyses,
    guards: Vec<Guard>,
    indices: FxHashMap<(Kind, SyncObject), usize>,
    arrivals: FxHashMap<(Owner, usize), Moment>,
}

impl SyncSpans {
    pub fn new(image: Arc<Image>, config: &Config) -> SyncSpans {
        let analyses = Analyses::new(image, config);
        SyncSpans {
            analyses,
            guards: Vec::new(),
            indices: <_>::default(),
            arrivals: <_>::default(),
        }
    }

    /// Only the findings say which of these are locks.
    pub fn guards(&self) -> &[Guard] {
        &self.guards
    }

    pub fn findings(&self, now: Cycle) -> Findings {
        self.analyses.findings(now)
    }

    /// Calls `ended` with each span that `event` ends.
    pub fn event(&mut self, event: &Event<'_>, mut ended: impl FnMut(SyncSpan)) {
        let concerned = match event.kind {
            EventKind::Sync { addr, old, new, .. } if old != new => {
                Some((Kind::Found, SyncObject::At(addr)))
            }
            EventKind::Annotation { index, value } => {
                match self.analyses.names.annotation(index, value) {
                    Some((AnnotationKind::LockAcquired | AnnotationKind::LockRelease, lock)) => {
                        Some((Kind::Annotated, lock))
                    }
                    Some((
                        annotation @ (AnnotationKind::BarrierArrive | AnnotationKind::BarrierLeave),
                        barrier,
                    )) => {
                        self.pass_barrier(event, annotation, barrier)
                            .into_iter()
                            .for_each(&mut ended);
                        None
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let Some((kind, object)) = concerned else { return self.analyses.event(event) };
        let state = |analyses: &Analyses| analyses.locks.state(object, kind == Kind::Annotated);
        let (held_before, waited_before) = state(&self.analyses);
        self.analyses.event(event);
        let (held, waited) = state(&self.analyses);
        if held == held_before {
            return;
        }
        let Some(guard) = self.index(kind, object) else { return };
        let now = event.cycle.0;
        for (_, since) in held_before.iter().filter(|holder| !held.contains(holder)) {
            let cycles = since.cycle.0..now;
            ended(SyncSpan { guard, state: SyncState::Holding, core: since.core, cycles });
        }
        if held.iter().any(|holder| !held_before.contains(holder)) {
            let (wait, lock) = (waited.saturating_sub(waited_before), &mut self.guards[guard]);
            lock.count_wait(wait);
            if let Some(previous) = lock.last_master.replace(event.core) {
                *lock.successions.entry((previous.0, event.core.0)).or_default() += 1;
            }
            let cycles = now.saturating_sub(wait)..now;
            ended(SyncSpan { guard, state: SyncState::Waiting, core: event.core, cycles });
        }
    }

    fn pass_barrier(
        &mut self,
        event: &Event<'_>,
        annotation: AnnotationKind,
        name: SyncObject,
    ) -> Option<SyncSpan> {
        const MOST_ARRIVALS: usize = 1 << 16;
        let guard = self.index(Kind::Barrier, name)?;
        let visit = (self.analyses.owners.on(event.core), guard);
        if annotation == AnnotationKind::BarrierArrive {
            if self.arrivals.len() < MOST_ARRIVALS {
                let at = Moment::of(event);
                self.arrivals.entry(visit).or_insert(at);
            }
            return None;
        }
        let arrived = self.arrivals.remove(&visit)?;
        self.guards[guard].count_wait(event.cycle - arrived.cycle);
        let cycles = arrived.cycle.0..event.cycle.0;
        Some(SyncSpan { guard, state: SyncState::Waiting, core: arrived.core, cycles })
    }

    fn index(&mut self, kind: Kind, object: SyncObject) -> Option<usize> {
        if self.guards.len() == MOST_GUARDS {
            return self.indices.get(&(kind, object)).copied();
        }
        Some(*self.indices.entry((kind, object)).or_insert_with(|| {
            let name = self.analyses.names.object(object);
            let (waits, successions) = <_>::default();
            self.guards.push(Guard { kind, object, name, waits, successions, last_master: None });
            self.guards.len() - 1
        }))
    }

    /// The spans that were still open at `end`. After an exit, whoever is noted as a lock's waiter
    /// has most likely given up.
    pub fn unfinished(&self, end: Cycle, has_exited: bool) -> Vec<SyncSpan> {
        let findings = self.findings(end);
        let mut spans = Vec::new();
        for (guard, known) in self.guards.iter().enumerate() {
            let mut add = |state, parties: &[Party]| {
                spans.extend(parties.iter().map(|Party { since, .. }| SyncSpan {
                    guard,
                    state,
                    core: CoreId(since.core),
                    cycles: since.cycle..end.0,
                }));
            };
            if let Some(lock) = findings.locks.iter().find(|lock| known.is_lock(lock)) {
                add(SyncState::Holding, &lock.holders);
                add(SyncState::Waiting, if has_exited { &[] } else { &lock.waiters });
            } else if let Some(barrier) = findings.barriers.iter().find(|b| known.is_barrier(b)) {
                add(SyncState::Waiting, &barrier.waiters);
            }
        }
        spans
    }
}
