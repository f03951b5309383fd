//! The races of a run, in the terms of its source.

use std::collections::BTreeMap;

use serde::Serialize;

use simsoc_sim::{Addr, CoreId, Owner};

use super::lockset::{KnownLocks, LockWarning};
use super::shadow::{AccessRecord, MOST_BYTES};
use super::{Conflict, MOST_CONFLICTS, Races, sites};
use crate::{LockReport, Party, Spot};

/// Two accesses to one byte, at least one a write, with nothing to order them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Race {
    pub symbol: String,
    pub address: u32,
    /// The one that came first in this run, and then the other.
    pub accesses: [RacingAccess; 2],
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RacingAccess {
    /// Such as `core 2` or `thread 3`.
    pub who: String,
    #[serde(skip)]
    pub owner: Owner,
    pub write: bool,
    pub locks: Vec<String>,
    #[serde(flatten)]
    pub at: Spot,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RaceFindings {
    /// One for each pair of source lines.
    pub races: Vec<Race>,
    pub lock_warnings: Vec<LockWarning>,
    /// Sentences that say where the check ran out of room.
    pub notes: Vec<String>,
}

impl Races {
    /// `locks` are those that [`Analyses`](crate::Analyses) found in the same run.
    pub fn findings(&self, locks: &[LockReport]) -> RaceFindings {
        let (image, known) = (&*self.names.image, KnownLocks::new(locks, &self.names));
        let line = |pc| image.line_at(pc).map_or((u32::MAX, pc), |span| (span.file, span.line));
        let mut by_lines: BTreeMap<_, &Conflict> = BTreeMap::new();
        for conflict in self.conflicts.values().filter(|conflict| self.is_race(conflict)) {
            let [a, b] = conflict.accesses.map(|(record, _)| line(record.pc));
            let shown = by_lines.entry((a.min(b), a.max(b))).or_insert(conflict);
            *shown = conflict.min(shown);
        }
        let access = |(record, write): (AccessRecord, bool)| RacingAccess {
            who: self.names.owner(self.threads[record.thread as usize].owner),
            owner: self.threads[record.thread as usize].owner,
            write,
            locks: self.locksets.names_in(record.locks, &known),
            at: Spot::new(image, CoreId(record.core), Addr(record.pc)),
        };
        let race = |conflict: &Conflict| Race {
            symbol: self.names.address(conflict.addr),
            address: conflict.addr.0,
            accesses: conflict.accesses.map(access),
        };
        let mut lock_warnings = self.locksets.warnings(&known, &self.names);
        lock_warnings.retain(|warning| !self.is_library_internal(warning));
        let gibibytes = MOST_BYTES >> 30;
        let notes = [
            self.shadow.is_full().then(|| {
                format!("The race check stopped when its tables reached {gibibytes} GiB.")
            }),
            (0..).zip(&self.threads).any(|(number, own)| own.clock.of(number) == u32::MAX).then(
                || {
                    "The race check may have missed races after a thread's 4 billionth store."
                        .into()
                },
            ),
            (self.conflicts.len() >= MOST_CONFLICTS)
                .then(|| "There were too many races to keep them all.".into()),
        ];
        RaceFindings {
            races: by_lines.into_values().map(race).collect(),
            lock_warnings,
            notes: notes.into_iter().flatten().collect(),
        }
    }

    /// The words inside a readers-writer lock or a condition pass from thread to thread.
    fn is_library_internal(&self, warning: &LockWarning) -> bool {
        let LockWarning::ForeignRelease { by: Party { since, .. }, .. } = warning else {
            return false;
        };
        let is_an_unlock =
            ["mutex_unlock", "spin_unlock"].iter().any(|name| since.symbol.contains(name));
        !is_an_unlock && self.library.is_private_code(&self.names.image, since.pc)
    }

    /// A word may turn out to be synchronisation only after its first accesses.
    fn is_race(&self, conflict: &Conflict) -> bool {
        let word = self.words.get(&conflict.addr.word());
        let is_excused =
            word.is_some_and(
                |word| if conflict.loses_update { word.is_declared } else { word.is_sync },
            );
        let image = &self.names.image;
        let is_unasked =
            |(record, _): &(AccessRecord, bool)| sites::is_speculative(image, record.pc);
        !is_excused
            && !conflict.accesses.iter().any(is_unasked)
            && !conflict
                .accesses
                .iter()
                .all(|(record, _)| self.library.is_private_code(image, record.pc))
    }
}
