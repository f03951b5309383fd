//! Telling true sharing from false.
//!
//! A miss on a line that the cache lost to a snoop is true sharing if another master has since
//! written any byte that the access wants, counting the write that took the line away.

use rustc_hash::FxHashMap;
use simsoc_arch::access::bytes_of;
use simsoc_base::stats::MissClass;
use simsoc_base::units::{CoreId, CoreSet, LineAddr};
use smallvec::SmallVec;

use super::array::MAX_LINE_WORDS;

/// A bit for each byte of a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bytes([u64; MAX_LINE_WORDS / 16]);

impl Bytes {
    pub fn of_word(word: usize, mask: u32) -> Bytes {
        let mut bytes = Bytes::default();
        bytes.add_word(word, mask);
        bytes
    }

    fn add_word(&mut self, word: usize, mask: u32) {
        self.0[word / 16] |= u64::from(bytes_of(mask)) << (word % 16 * 4);
    }

    fn union(self, other: Bytes) -> Bytes {
        Bytes(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }

    fn overlaps(self, other: Bytes) -> bool {
        self.0.iter().zip(other.0).any(|(mine, theirs)| mine & theirs != 0)
    }
}

/// Cores that have lost a line and missed the same writes. Grouping them keeps the cost of a
/// write independent of the number of cores.
#[derive(Clone, Copy, Debug)]
struct InvalidatedSharers {
    cores: CoreSet,
    missed: Bytes,
}

#[derive(Clone, Debug, Default)]
pub struct SharingRecord {
    lines: FxHashMap<LineAddr, SmallVec<[InvalidatedSharers; 2]>>,
}

impl SharingRecord {
    pub fn note_loss(&mut self, line: LineAddr, cores: CoreSet) {
        if !cores.is_empty() {
            join(
                self.lines.entry(line).or_default(),
                InvalidatedSharers { cores, missed: Bytes::default() },
            );
        }
    }

    /// `masks` has the written bits of each word of the line.
    pub fn note_writes(&mut self, line: LineAddr, writer: CoreId, masks: &[u32]) {
        let mut written = Bytes::default();
        for (word, &mask) in masks.iter().enumerate().filter(|&(_, &mask)| mask != 0) {
            written.add_word(word, mask);
        }
        self.note_write(line, writer, written);
    }

    pub fn note_write(&mut self, line: LineAddr, writer: CoreId, written: Bytes) {
        let Some(groups) = self.lines.get_mut(&line) else { return };
        for InvalidatedSharers { cores, missed } in std::mem::take(groups) {
            if cores.contains(writer) {
                join(groups, InvalidatedSharers { cores: CoreSet::only(writer), missed });
            }
            join(
                groups,
                InvalidatedSharers { cores: cores.without(writer), missed: missed.union(written) },
            );
        }
    }

    /// The class of a miss by `core` that wants `wanted`, if it lost the line to a snoop.
    /// With `returns`, the line is on its way back to that cache.
    pub fn classify(
        &mut self,
        line: LineAddr,
        core: CoreId,
        wanted: Bytes,
        returns: bool,
    ) -> Option<MissClass> {
        let groups = self.lines.get_mut(&line)?;
        let at = groups.iter().position(|group| group.cores.contains(core))?;
        let is_true = groups[at].missed.overlaps(wanted);
        if returns {
            groups[at].cores.remove(core);
            groups.retain(|group| !group.cores.is_empty());
            if groups.is_empty() {
                self.lines.remove(&line);
            }
        }
        Some(if is_true { MissClass::TrueSharing } else { MissClass::FalseSharing })
    }
}

fn join(groups: &mut SmallVec<[InvalidatedSharers; 2]>, new: InvalidatedSharers) {
    match groups.iter_mut().find(|group| group.missed == new.missed) {
        Some(group) => group.cores = group.cores.union(new.cores),
        None if new.cores.is_empty() => {}
        None => groups.push(new),
    }
}
