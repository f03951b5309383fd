//! Telling cold, capacity and conflict misses apart.
//!
//! A miss is a conflict miss if a fully associative LRU cache of the same size would have hit.
//! That shadow cache holds just the lines used most recently, so it need not follow every hit: it
//! is a heap whose dates are brought up to date only when a line is about to drop out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use rustc_hash::FxHashMap;
use simsoc_base::stats::MissClass;
use simsoc_base::units::LineAddr;

use super::array::{CacheArray, Slot};

/// Where to find the date of a shadowed line's last use.
#[derive(Clone, Copy, Debug)]
enum LastUse {
    InSlot(u32),
    At(u64),
}

#[derive(Clone, Debug)]
pub struct History {
    capacity: usize,
    /// A bit for each line that the cache has ever held.
    seen: FxHashMap<u32, u64>,
    /// At least the `capacity` lines used last.
    shadow: FxHashMap<LineAddr, LastUse>,
    /// The lines of `shadow`, each by a date no later than its last use.
    by_age: BinaryHeap<Reverse<(u64, LineAddr)>>,
    /// For each slot, whether its line is in `shadow`.
    shadowed: Vec<bool>,
}

impl History {
    pub fn new(capacity: usize) -> History {
        History {
            capacity,
            seen: FxHashMap::default(),
            shadow: FxHashMap::default(),
            by_age: BinaryHeap::new(),
            shadowed: vec![false; capacity],
        }
    }

    /// The class of a miss on `line` that no other core caused.
    pub fn classify(&mut self, line: LineAddr, array: &CacheArray) -> MissClass {
        let (group, bit) = seen_bit(line, array);
        if self.seen.get(&group).is_none_or(|bits| bits & bit == 0) {
            return MissClass::Cold;
        }
        self.trim(array);
        if self.shadow.contains_key(&line) { MissClass::Conflict } else { MissClass::Capacity }
    }

    pub fn note_fill(&mut self, slot: Slot, array: &CacheArray) {
        if self.shadow_line(slot, array) {
            self.trim(array);
        }
    }

    /// Harmless if the use is undone later: the line keeps its old date, and drops out again.
    #[inline]
    pub fn note_use(&mut self, slot: Slot, array: &CacheArray) {
        if !self.shadowed[slot] {
            self.shadow_line(slot, array);
        }
    }

    pub fn note_departure(&mut self, slot: Slot, array: &CacheArray) {
        if let (true, Some(line)) = (std::mem::take(&mut self.shadowed[slot]), array.line_in(slot))
        {
            self.shadow.insert(line, LastUse::At(array.used[slot]));
        }
    }

    /// Gives whether the shadow grew.
    fn shadow_line(&mut self, slot: Slot, array: &CacheArray) -> bool {
        let Some(line) = array.line_in(slot) else { return false };
        self.shadowed[slot] = true;
        let is_new = self.shadow.insert(line, LastUse::InSlot(slot as u32)).is_none();
        if is_new {
            self.by_age.push(Reverse((array.used[slot], line)));
            let (group, bit) = seen_bit(line, array);
            *self.seen.entry(group).or_default() |= bit;
        }
        is_new
    }

    fn trim(&mut self, array: &CacheArray) {
        while self.shadow.len() > self.capacity {
            let Some(mut oldest) = self.by_age.peek_mut() else { return };
            let Reverse((date, line)) = *oldest;
            let last_use = self.shadow[&line];
            let true_date = match last_use {
                LastUse::InSlot(slot) => array.used[slot as usize],
                LastUse::At(date) => date,
            };
            if true_date > date {
                *oldest = Reverse((true_date, line));
                continue;
            }
            PeekMut::pop(oldest);
            self.shadow.remove(&line);
            if let LastUse::InSlot(slot) = last_use {
                self.shadowed[slot as usize] = false;
            }
        }
    }
}

fn seen_bit(line: LineAddr, array: &CacheArray) -> (u32, u64) {
    let number = line.0 >> array.line_shift();
    (number / 64, 1 << (number % 64))
}
