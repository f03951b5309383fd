//! The snoop filter: one record for each line, which says who holds it and who has lost it.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use simsoc_base::units::{CoreSet, LineAddr};

use crate::cache::sharing::InvalidatedSharers;
use crate::pool::Handle;

/// Records that say nothing are kept until there are this many, since most lines come back.
const FIRST_SWEEP: usize = 1 << 13;

#[derive(Clone, Debug, Default)]
pub(crate) struct LineRecord {
    /// The caches that hold the line, in a set or in their write-back buffer.
    pub holders: CoreSet,
    /// The holders that are known to be in a state which a BusRd leaves alone.
    pub quiet: CoreSet,
    /// A bit for each word on which an atomic has ever acted.
    pub watched: u64,
    pub lost_by: InvalidatedSharers,
    /// On a tiled machine: the place of its home's entry, while it has one.
    pub home: Option<Handle>,
    /// There too: its latest data, which may be on its way between two nodes.
    pub latest: Option<Handle>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SnoopFilter {
    places: FxHashMap<LineAddr, u32>,
    records: Vec<LineRecord>,
    free: Vec<u32>,
    kept_by_sweep: usize,
    /// The answer of the last `resolve`.
    latest: Option<(LineAddr, u32)>,
}

impl SnoopFilter {
    #[inline]
    pub fn get(&self, line: LineAddr) -> Option<&LineRecord> {
        self.places.get(&line).map(|&place| &self[place])
    }

    /// The place of the line's record. It lasts while the record says anything, and at least until
    /// the next call.
    #[inline(always)]
    pub fn resolve(&mut self, line: LineAddr) -> u32 {
        let place = match self.latest {
            Some((latest, place)) if latest == line => return place,
            _ => self.look_up(line),
        };
        self.latest = Some((line, place));
        place
    }

    #[inline]
    fn look_up(&mut self, line: LineAddr) -> u32 {
        self.places.get(&line).copied().unwrap_or_else(|| self.add(line))
    }

    fn add(&mut self, line: LineAddr) -> u32 {
        if self.places.len() >= FIRST_SWEEP.max(2 * self.kept_by_sweep) {
            self.sweep();
        }
        let place = self.free.pop().unwrap_or_else(|| {
            self.records.push(LineRecord::default());
            self.records.len() as u32 - 1
        });
        self.places.insert(line, place);
        place
    }

    #[cold]
    fn sweep(&mut self) {
        let mut kept = Vec::new();
        // Emptied and filled again, since removing most keys would leave the table slow.
        for (line, place) in self.places.drain() {
            let record = &self.records[place as usize];
            let is_cached = !record.holders.is_empty() || record.home.is_some();
            if !is_cached && record.watched == 0 && record.lost_by.is_empty() {
                self.free.push(place);
            } else {
                kept.push((line, place));
            }
        }
        self.kept_by_sweep = kept.len();
        self.places.extend(kept);
    }

    pub fn host_bytes(&self) -> usize {
        size_of_val(&*self.records) + 16 * self.places.len()
    }
}

impl Index<u32> for SnoopFilter {
    type Output = LineRecord;

    #[inline]
    fn index(&self, place: u32) -> &LineRecord {
        &self.records[place as usize]
    }
}

impl IndexMut<u32> for SnoopFilter {
    #[inline]
    fn index_mut(&mut self, place: u32) -> &mut LineRecord {
        &mut self.records[place as usize]
    }
}
