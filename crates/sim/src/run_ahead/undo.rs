//! What it takes to put a data cache back as it was at a checkpoint.

use simsoc_memory::cache::array::{Slot, copy_line};
use simsoc_memory::cache::data::{DataCache, LineInfo};

#[derive(Debug, Default)]
pub(super) struct Undo {
    /// The cache's clock when the log began: a slot used later has been used since.
    since: u64,
    /// Set while nothing can make the core roll back.
    pub is_off: bool,
    reads: u64,
    writes: u64,
    used: Vec<(Slot, u64)>,
    changed: Vec<Slot>,
    /// For each slot, the `since` of the log that last saved it, and what it saved.
    saved: Vec<(u64, LineInfo)>,
    words: Vec<u32>,
}

impl Undo {
    #[inline(always)]
    pub fn begin(&mut self, cache: &mut DataCache) {
        cache.clock += 1;
        (self.since, self.reads, self.writes) =
            (cache.clock, cache.stats.reads, cache.stats.writes);
        self.used.clear();
        self.changed.clear();
    }

    #[inline]
    pub fn has_used(&self, cache: &DataCache, slot: Slot) -> bool {
        cache.array.used[slot] > self.since
    }

    #[inline(always)]
    pub fn before_use(&mut self, cache: &mut DataCache, slot: Slot) {
        if !self.has_used(cache, slot) {
            if !self.is_off {
                self.used.push((slot, cache.array.used[slot]));
            }
            cache.history.note_use(slot, &cache.array);
        }
    }

    #[inline(always)]
    pub fn before_change(&mut self, cache: &DataCache, slot: Slot) {
        if self.is_off {
            return;
        }
        if slot >= self.saved.len() {
            self.grow(cache, slot);
        }
        if self.saved[slot].0 != self.since {
            self.saved[slot] = (self.since, cache.info[slot]);
            self.changed.push(slot);
            copy_line(&mut self.words[cache.array.span(slot)], cache.array.data(slot));
        }
    }

    #[cold]
    fn grow(&mut self, cache: &DataCache, slot: Slot) {
        self.saved.resize(slot + 1, Default::default());
        self.words.resize(cache.array.span(slot).end, 0);
    }

    pub fn restore(&mut self, cache: &mut DataCache) {
        (cache.stats.reads, cache.stats.writes) = (self.reads, self.writes);
        for &(slot, used) in &self.used {
            cache.array.used[slot] = used;
        }
        for &slot in &self.changed {
            cache.info[slot] = self.saved[slot].1;
            let span = cache.array.span(slot);
            copy_line(cache.array.data_mut(slot), &self.words[span]);
        }
        self.begin(cache);
    }
}
