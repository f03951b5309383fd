//! Which locks a search has put to the test.

use std::collections::{BTreeMap, BTreeSet};

use simsoc_arch::sync::{Owner, SyncObject};

use super::transition::Interpreter;

/// A lock that some interleaving takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LockCoverage {
    pub name: String,
    pub exclusion: Exclusion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exclusion {
    Checked,
    /// Only one core or task ever takes it, so it could not have failed.
    OneUser,
    /// It has no annotations, and a core can free it for another: see `word_locks`.
    PassedOn,
}

#[derive(Default)]
pub(super) struct Coverage {
    /// Each lock's first holder, and whether it has had another.
    holders: BTreeMap<SyncObject, (Owner, bool)>,
    pub passed_on: BTreeSet<SyncObject>,
}

impl Coverage {
    pub fn note_holder(&mut self, lock: SyncObject, owner: Owner) {
        let (first, has_others) = self.holders.entry(lock).or_insert((owner, false));
        *has_others |= *first != owner;
    }
}

impl Interpreter<'_> {
    pub(super) fn lock_coverage(&self) -> Vec<LockCoverage> {
        let describe = |(&lock, &(_, has_others)): (&SyncObject, &(Owner, bool))| LockCoverage {
            name: self.name(lock),
            exclusion: match has_others {
                _ if self.coverage.passed_on.contains(&lock) => Exclusion::PassedOn,
                true => Exclusion::Checked,
                false => Exclusion::OneUser,
            },
        };
        self.coverage.holders.iter().map(describe).collect()
    }
}
