//! An index for a cache whose sets are too large to search way by way.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Range;

use rustc_hash::FxHashMap;
use simsoc_base::units::LineAddr;

use super::array::Slot;

/// Up to this many ways, a search of the set is as quick.
pub(super) const MOST_SEARCHED_WAYS: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct WideIndex {
    slots: FxHashMap<LineAddr, Slot>,
    vacant: BTreeSet<Slot>,
    /// The slots of each set, each by a date no later than its true one. So a hit need not tell it.
    by_age: Vec<BinaryHeap<Reverse<(u64, Slot)>>>,
}

impl WideIndex {
    pub fn new(sets: usize, ways: usize) -> WideIndex {
        let unused = |set| (set * ways..(set + 1) * ways).map(|slot| Reverse((0, slot))).collect();
        WideIndex {
            slots: FxHashMap::default(),
            vacant: (0..sets * ways).collect(),
            by_age: (0..sets).map(unused).collect(),
        }
    }

    #[inline(never)]
    pub fn find(&self, line: LineAddr) -> Option<Slot> {
        self.slots.get(&line).copied()
    }

    pub fn first_vacant(&self, set: Range<Slot>) -> Option<Slot> {
        self.vacant.range(set).next().copied()
    }

    /// The first slot of `set` with the earliest of `dates`, which never go back between calls.
    pub fn oldest(&mut self, set: Range<Slot>, dates: &[u64]) -> Option<Slot> {
        let by_age = &mut self.by_age[set.start / set.len()];
        loop {
            let mut oldest = by_age.peek_mut()?;
            let Reverse((date, slot)) = *oldest;
            if dates[slot] == date {
                return Some(slot);
            }
            *oldest = Reverse((dates[slot], slot));
        }
    }

    /// Notes that `slot` held `old` and now holds `new`.
    pub fn replace(&mut self, slot: Slot, old: Option<LineAddr>, new: Option<LineAddr>) {
        match old {
            Some(line) => _ = self.slots.remove(&line),
            None => _ = self.vacant.remove(&slot),
        }
        match new {
            Some(line) => _ = self.slots.insert(line, slot),
            None => _ = self.vacant.insert(slot),
        }
    }
}
