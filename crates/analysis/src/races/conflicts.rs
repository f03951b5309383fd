//! Pairs of accesses that may be races. Which of them are is known only when the run is over.

use rustc_hash::FxHashMap;
use serde::Serialize;
use simsoc_sim::Addr;

use super::shadow::AccessRecord;

/// Pairs of instructions and words that are kept.
const MOST_CONFLICTS: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RaceKind {
    /// Two accesses to data, with nothing to order them.
    Unordered,
    /// A write to a synchronisation word can fall between a load and the store of its result.
    LostUpdate,
    /// Two threads can both pass a test of the word before either stores to it.
    TestThenSet,
    /// A plain store can undo an atomic addition.
    Overwrite,
}

/// The least for a pair of instructions is shown, so that the engines agree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Conflict {
    pub kind: RaceKind,
    pub addr: Addr,
    /// The earlier first, each with whether it wrote.
    pub accesses: [(AccessRecord, bool); 2],
    /// The bytes of the word's value that both use.
    pub bytes: u8,
    /// The load that the second access relies on.
    pub load: Option<u32>,
}

impl Conflict {
    pub fn of_writes(
        kind: RaceKind,
        addr: Addr,
        first: AccessRecord,
        second: AccessRecord,
    ) -> Conflict {
        Conflict { kind, addr, accesses: [(first, true), (second, true)], bytes: 0xf, load: None }
    }
}

#[derive(Clone, Default)]
pub(super) struct Conflicts(FxHashMap<(u32, u32, Addr, RaceKind), Conflict>);

impl Conflicts {
    #[cold]
    pub fn note(&mut self, mut conflict: Conflict) {
        conflict.accesses.iter_mut().for_each(|(record, _)| record.epoch = 0);
        let [a, b] = conflict.accesses.map(|(record, _)| record.pc);
        // Once half full, a pair of instructions gets one more entry and no longer one for each word.
        let word = if self.0.len() < MOST_CONFLICTS / 2 { conflict.addr } else { Addr(0) };
        let (key, has_room) = ((a, b, word, conflict.kind), !self.is_full());
        match self.0.get_mut(&key) {
            Some(known) if conflict < *known => *known = conflict,
            None if has_room => _ = self.0.insert(key, conflict),
            _ => {}
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MOST_CONFLICTS
    }

    pub fn iter(&self) -> impl Iterator<Item = &Conflict> {
        self.0.values()
    }
}
