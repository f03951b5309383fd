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
    changed: Vec<(Slot, LineInfo)>,
    /// The data of those lines, one after the other, and then room for more.
    words: Vec<u32>,
    /// For each slot, its place in `changed` when it was last saved.
    places: Vec<u32>,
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
        let (place, span) = (self.changed.len(), cache.array.span(self.changed.len()));
        if slot >= self.places.len() || span.end > self.words.len() {
            self.grow(slot, span.end);
        }
        if self.changed.get(self.places[slot] as usize).is_none_or(|saved| saved.0 != slot) {
            self.places[slot] = place as u32;
            self.changed.push((slot, cache.info[slot]));
            copy_line(&mut self.words[span], cache.array.data(slot));
        }
    }

    #[cold]
    fn grow(&mut self, slot: Slot, words: usize) {
        self.places.resize(self.places.len().max(slot + 1), 0);
        self.words.resize(self.words.len().max(words), 0);
    }

    pub fn restore(&mut self, cache: &mut DataCache) {
        (cache.stats.reads, cache.stats.writes) = (self.reads, self.writes);
        for &(slot, used) in &self.used {
            cache.array.used[slot] = used;
        }
        for (place, &(slot, info)) in self.changed.iter().enumerate() {
            cache.info[slot] = info;
            let span = cache.array.span(place);
            copy_line(cache.array.data_mut(slot), &self.words[span]);
        }
        self.begin(cache);
    }
}
