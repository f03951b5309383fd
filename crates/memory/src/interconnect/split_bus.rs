//! A bus that is free for others while a supplier gets ready.

use simsoc_base::config::Config;
use simsoc_base::stats::BusStats;
use simsoc_base::units::Cycle;

use super::Interconnect;
use super::atomic_bus::{ADDRESS_CYCLES, beats, cycles_alone};
use super::reservation_table::ReservationTable;
use crate::coherence::Tenure;

#[derive(Clone, Debug)]
pub(super) struct SplitBus {
    width: u32,
    most_outstanding: usize,
    /// When each tenure under way ends.
    outstanding: Vec<Cycle>,
    wires: ReservationTable,
}

impl SplitBus {
    pub fn new(config: &Config) -> SplitBus {
        SplitBus {
            width: config.bus.width,
            most_outstanding: config.bus.outstanding as usize,
            outstanding: Vec::new(),
            wires: ReservationTable::default(),
        }
    }
}

impl Interconnect for SplitBus {
    fn request_cycles(&self) -> u64 {
        ADDRESS_CYCLES
    }

    fn overlaps(&self) -> bool {
        true
    }

    fn carry(&mut self, tenure: &mut Tenure, now: Cycle) {
        let (is_locked, mut done) = (tenure.is_locked(), now);
        if is_locked {
            let whole = tenure.transactions().iter().map(|each| cycles_alone(each, self.width));
            done = self.wires.first_gap(now, whole.sum());
        }
        for transaction in tenure.transactions_mut() {
            let busy;
            if is_locked {
                busy = cycles_alone(transaction, self.width);
                done = self.wires.book(done, busy);
            } else {
                let beats = beats(transaction, self.width);
                let addressed = self.wires.book(done, ADDRESS_CYCLES);
                done = self.wires.book(addressed + transaction.latency, beats);
                busy = ADDRESS_CYCLES + beats;
            }
            (transaction.done, transaction.busy) = (done, busy as u32);
        }
        self.outstanding.push(done);
    }

    fn earliest_grant(&mut self, now: Cycle) -> Cycle {
        self.wires.forget_before(now);
        self.outstanding.retain(|&end| end > now);
        let is_full = self.outstanding.len() >= self.most_outstanding;
        let room_at = self.outstanding.iter().copied().min().filter(|_| is_full);
        self.wires.first_gap(room_at.unwrap_or(now), ADDRESS_CYCLES)
    }

    fn count(&self, end: Cycle, stats: &mut BusStats) {
        stats.busy_cycles = self.wires.busy_before(end);
    }
}
