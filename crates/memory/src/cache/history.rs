//! Telling cold, capacity and conflict misses apart.
//!
//! A miss is a conflict miss if a fully associative LRU cache of the same size would have hit.
//! That shadow cache holds just the lines used most recently, so it need not follow every hit: each
//! line waits under an old date, which is brought up to date only when it is about to drop out.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashMap;
use simsoc_base::stats::MissClass;
use simsoc_base::units::LineAddr;

use super::array::{CacheArray, Slot};

/// Neighbouring lines get their cells together, which saves most look-ups.
const GROUP: u32 = 16;
/// What a cell holds for a line that is not in the shadow. Otherwise it has the line's entry.
const NEVER_HELD: u32 = u32::MAX;
const DROPPED: u32 = u32::MAX - 1;

/// A line in the shadow.
#[derive(Clone, Copy, Debug)]
struct Entry {
    cell: u32,
    /// Where the real cache has it, and its date.
    slot: Option<u32>,
    /// Its last use, once the real cache has lost it.
    date: u64,
}

#[derive(Clone, Debug)]
pub struct History {
    capacity: usize,
    /// The first cell of each group, and the group that was looked up last.
    groups: FxHashMap<u32, u32>,
    latest_group: (u32, u32),
    cells: Vec<u32>,
    /// The cell of the line in each slot.
    cell_of_slot: Vec<u32>,
    /// At least the `capacity` lines used last, and gaps that `free` lists.
    entries: Vec<Entry>,
    free: Vec<u32>,
    /// Each entry is in one of these, by a date no later than its last use. A line that is used
    /// only just after its fill never needs the heap.
    by_fill: VecDeque<(u64, u32)>,
    by_age: BinaryHeap<Reverse<(u64, u32)>>,
}

impl History {
    pub fn new(capacity: usize) -> History {
        let (groups, cells, entries, free, by_fill, by_age) = Default::default();
        let (latest_group, cell_of_slot) = ((u32::MAX, 0), vec![0; capacity]);
        History {
            capacity,
            groups,
            latest_group,
            cells,
            cell_of_slot,
            entries,
            free,
            by_fill,
            by_age,
        }
    }

    pub fn host_bytes(&self) -> usize {
        size_of_val(&*self.cells) + 2 * size_of_val(&*self.entries)
    }

    /// The class of a miss on `line` that no other core caused.
    #[inline]
    pub fn classify(&mut self, line: LineAddr, array: &CacheArray) -> MissClass {
        let cell = self.cell(line, array);
        if self.is_over_full() {
            self.trim_apart(array);
        }
        match self.cells[cell as usize] {
            NEVER_HELD => MissClass::Cold,
            DROPPED => MissClass::Capacity,
            _ => MissClass::Conflict,
        }
    }

    #[inline]
    pub fn note_fill(&mut self, slot: Slot, line: LineAddr, array: &CacheArray) {
        let cell = self.cell(line, array);
        self.cell_of_slot[slot] = cell;
        if let Some(entry) = self.entries.get_mut(self.cells[cell as usize] as usize) {
            entry.slot = Some(slot as u32);
            return;
        }
        let entry = self.add(slot);
        self.by_fill.push_back((array.used[slot], entry));
        self.trim(array);
    }

    /// Harmless if the use is undone later: the line keeps its old date, and drops out again.
    #[inline]
    pub fn note_use(&mut self, slot: Slot, array: &CacheArray) {
        if self.cells[self.cell_of_slot[slot] as usize] == DROPPED {
            self.readmit(slot, array);
        }
    }

    #[cold]
    fn readmit(&mut self, slot: Slot, array: &CacheArray) {
        let entry = self.add(slot);
        self.by_age.push(Reverse((array.used[slot], entry)));
    }

    #[inline]
    pub fn note_departure(&mut self, slot: Slot, array: &CacheArray) {
        let entry = self.cells[self.cell_of_slot[slot] as usize];
        if let Some(entry) = self.entries.get_mut(entry as usize) {
            (entry.slot, entry.date) = (None, array.used[slot]);
        }
    }

    #[inline]
    fn cell(&mut self, line: LineAddr, array: &CacheArray) -> u32 {
        let number = line.0 >> array.line_shift();
        if self.latest_group.0 != number / GROUP {
            self.look_up(number / GROUP);
        }
        self.latest_group.1 + number % GROUP
    }

    fn look_up(&mut self, group: u32) {
        let first = self.groups.entry(group).or_insert_with(|| {
            self.cells.extend([NEVER_HELD; GROUP as usize]);
            self.cells.len() as u32 - GROUP
        });
        self.latest_group = (group, *first);
    }

    #[inline]
    fn add(&mut self, slot: Slot) -> u32 {
        let new = Entry { cell: self.cell_of_slot[slot], slot: Some(slot as u32), date: 0 };
        let entry = self.free.pop().unwrap_or_else(|| {
            self.entries.push(new);
            self.entries.len() as u32 - 1
        });
        (self.entries[entry as usize], self.cells[new.cell as usize]) = (new, entry);
        entry
    }

    #[inline]
    fn is_over_full(&self) -> bool {
        self.entries.len() - self.free.len() > self.capacity
    }

    #[cold]
    fn trim_apart(&mut self, array: &CacheArray) {
        self.trim(array);
    }

    #[inline(always)]
    fn trim(&mut self, array: &CacheArray) {
        while self.is_over_full() {
            self.examine_oldest(array);
        }
    }

    /// Drops the entry with the earliest date, unless it has been used since some other.
    #[inline(always)]
    fn examine_oldest(&mut self, array: &CacheArray) {
        let dates = |this: &History| {
            let filled = this.by_fill.front().map_or(u64::MAX, |oldest| oldest.0);
            (filled, this.by_age.peek().map_or(u64::MAX, |oldest| oldest.0.0))
        };
        let oldest = match dates(self) {
            (filled, aged) if filled <= aged => self.by_fill.pop_front(),
            _ => self.by_age.pop().map(|oldest| oldest.0),
        };
        let (_, index) = oldest.expect("every entry waits in a queue");
        let entry = self.entries[index as usize];
        let last_use = entry.slot.map_or(entry.date, |slot| array.used[slot as usize]);
        let (filled, aged) = dates(self);
        if last_use > filled.min(aged) {
            return self.by_age.push(Reverse((last_use, index)));
        }
        self.cells[entry.cell as usize] = DROPPED;
        self.free.push(index);
    }
}
