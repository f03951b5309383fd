//! A bus that a transaction holds from its address to its last word.

use simsoc_base::config::Config;
use simsoc_base::event::Transaction;
use simsoc_base::stats::BusStats;
use simsoc_base::units::Cycle;

use super::Interconnect;
use crate::coherence::Tenure;

/// One cycle to show the address, and one for the caches to answer.
pub const ADDRESS_CYCLES: u64 = 2;

/// The cycles that the data of `transaction` takes on wires of `width` bytes.
pub(super) fn beats(transaction: &Transaction, width: u32) -> u64 {
    transaction.bytes.div_ceil(width).into()
}

pub(super) fn cycles_alone(transaction: &Transaction, width: u32) -> u64 {
    ADDRESS_CYCLES + transaction.latency + beats(transaction, width)
}

#[derive(Clone, Debug)]
pub(super) struct AtomicBus {
    width: u32,
    free_at: Cycle,
    busy_cycles: u64,
}

impl AtomicBus {
    pub fn new(config: &Config) -> AtomicBus {
        AtomicBus { width: config.bus.width, free_at: Cycle(0), busy_cycles: 0 }
    }
}

impl Interconnect for AtomicBus {
    fn request_cycles(&self) -> u64 {
        ADDRESS_CYCLES
    }

    fn overlaps(&self) -> bool {
        false
    }

    fn carry(&mut self, tenure: &mut Tenure, now: Cycle) {
        self.free_at = now;
        for transaction in tenure.transactions_mut() {
            let cycles = cycles_alone(transaction, self.width);
            self.free_at += cycles;
            self.busy_cycles += cycles;
            (transaction.done, transaction.busy) = (self.free_at, cycles as u32);
        }
    }

    fn earliest_grant(&mut self, now: Cycle) -> Cycle {
        now.max(self.free_at)
    }

    fn count(&self, end: Cycle, stats: &mut BusStats) {
        stats.busy_cycles = self.busy_cycles - (self.free_at.max(end) - end);
    }
}
