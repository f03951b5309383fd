//! A full-map directory at the memory controller: the messages of a transaction, and their time.

use simsoc_base::config::Config;
use simsoc_base::event::{Supplier, Transaction};
use simsoc_base::stats::{BusKind, BusStats, Counts, Message};
use simsoc_base::units::Cycle;

use super::Interconnect;
use super::atomic_bus::beats;
use super::reservation_table::ReservationTable;
use crate::coherence::Tenure;

#[derive(Clone, Debug)]
pub(super) struct Directory {
    hop: u64,
    latency: u64,
    width: u32,
    home: ReservationTable,
    messages: Counts<Message>,
}

impl Interconnect for Directory {
    fn request_cycles(&self) -> u64 {
        self.hop + self.latency
    }

    fn overlaps(&self) -> bool {
        true
    }

    fn carry(&mut self, tenure: &mut Tenure, now: Cycle) {
        let (is_locked, mut done) = (tenure.is_locked(), now);
        for transaction in tenure.transactions_mut() {
            let (at_home, total) = self.serve(transaction);
            let busy = if is_locked { total } else { at_home };
            done = self.home.book(done, busy) + (total - busy);
            (transaction.done, transaction.busy) = (done, busy as u32);
        }
        self.messages[Message::EvictNotice] += u64::from(tenure.grant.evicted_clean);
    }

    fn earliest_grant(&mut self, now: Cycle) -> Cycle {
        self.home.forget_before(now);
        self.home.first_gap(now, 1)
    }

    fn count(&self, end: Cycle, stats: &mut BusStats) {
        (stats.busy_cycles, stats.messages) = (self.home.busy_before(end), Some(self.messages));
    }
}

impl Directory {
    pub fn new(config: &Config) -> Directory {
        Directory {
            hop: config.directory.hop.into(),
            latency: config.directory.latency.into(),
            width: config.bus.width,
            home: ReservationTable::default(),
            messages: Counts::default(),
        }
    }

    /// Counts the messages of `transaction`. Gives the cycles that it keeps the home busy, and the
    /// cycles until the requester has every answer.
    fn serve(&mut self, transaction: &Transaction) -> (u64, u64) {
        let (beats, messages) = (beats(transaction, self.width), &mut self.messages);
        let owner = match transaction.supplier {
            Supplier::Cache(owner) => Some(owner),
            _ => None,
        };
        // An owner that supplies the line gives it up, if it must, on the same message.
        let invalidated =
            owner.map_or(transaction.invalidated, |owner| transaction.invalidated.without(owner));
        let (invalidated, updated) = (invalidated.len() as u64, transaction.updated.len() as u64);
        let asked =
            owner.map_or(transaction.consulted, |owner| transaction.consulted.without(owner));
        let asked = asked.difference(transaction.updated).len() as u64;

        let is_write_back = transaction.kind == BusKind::WriteBack;
        messages[if is_write_back { Message::WriteBack } else { Message::Request }] += 1;
        messages[Message::Forward] += asked + u64::from(owner.is_some());
        messages[Message::Ack] += asked;
        messages[Message::Invalidate] += invalidated;
        messages[Message::InvalidateAck] += invalidated;
        messages[Message::Update] += updated;
        messages[Message::UpdateAck] += updated;
        messages[Message::WriteBack] += transaction.flushed.len() as u64;
        let has_data = transaction.supplier != Supplier::Nobody;
        messages[if has_data { Message::Data } else { Message::Ack }] += 1;

        // The home sends one message a cycle, and the receivers answer the requester directly.
        let sent = invalidated + updated + asked;
        let acknowledged = if sent > 0 { sent + 2 * self.hop } else { 0 };
        let detour = match owner {
            Some(_) => self.hop,
            None if transaction.flushed.is_empty() => 0,
            None => 2 * self.hop,
        };
        let answered = detour + transaction.latency + self.hop + beats;
        (self.latency + sent, self.request_cycles() + answered.max(acknowledged))
    }
}
