//! Which core read and wrote which word of the busiest lines.

use rustc_hash::FxHashMap;
use simsoc_sim::{Addr, BusKind, CoreId, LineAddr, Transaction};

use super::DataAccess;

/// When this many lines and counts are kept, the half with fewer transactions is forgotten.
const MOST_ENTRIES: usize = 1 << 19;

#[derive(Clone)]
pub struct WordUses {
    line_bytes: u32,
    lines: FxHashMap<LineAddr, LineUse>,
    entries: usize,
}

#[derive(Clone, Default)]
pub struct LineUse {
    /// Fewer than the line really had, if it was forgotten for a while.
    pub transactions: u64,
    /// The reads and the writes of each word by each core.
    pub counts: FxHashMap<(Addr, CoreId), [u64; 2]>,
}

impl WordUses {
    pub(super) fn new(line_bytes: u32) -> WordUses {
        WordUses { line_bytes, lines: FxHashMap::default(), entries: 0 }
    }

    pub fn line(&self, start: Addr) -> Option<&LineUse> {
        self.lines.get(&LineAddr(start.0))
    }

    pub(super) fn transaction(&mut self, transaction: &Transaction) {
        if transaction.kind != BusKind::Fetch {
            self.line_of(transaction.addr).transactions += 1;
        }
    }

    #[inline]
    pub(super) fn access(&mut self, core: CoreId, DataAccess { addr, write }: DataAccess) {
        let counts = self.line_of(addr).counts.entry((addr, core)).or_default();
        let is_new = *counts == [0, 0];
        counts[usize::from(write)] += 1;
        self.entries += usize::from(is_new);
    }

    #[inline]
    fn line_of(&mut self, addr: Addr) -> &mut LineUse {
        if self.entries + self.lines.len() >= MOST_ENTRIES {
            self.forget_colder_half();
        }
        let bytes = if DataAccess::is_to_device(addr) { 4 } else { self.line_bytes };
        self.lines.entry(LineAddr::of(addr, bytes)).or_default()
    }

    #[cold]
    fn forget_colder_half(&mut self) {
        let rank = |line: &LineAddr, used: &LineUse| (std::cmp::Reverse(used.transactions), *line);
        let mut ranks: Vec<_> = self.lines.iter().map(|(line, used)| rank(line, used)).collect();
        let (_, &mut median, _) = ranks.select_nth_unstable(self.lines.len() / 2);
        self.lines.retain(|line, used| rank(line, used) < median);
        self.entries = self.lines.values().map(|used| used.counts.len()).sum();
    }
}
