//! The reservation table of a resource that serves one user at a time.

use std::ops::Range;

use simsoc_base::units::Cycle;

#[derive(Clone, Debug, Default)]
pub(super) struct ReservationTable {
    /// Bookings that are not over yet, in order.
    booked: Vec<Range<Cycle>>,
    total: u64,
}

impl ReservationTable {
    #[inline]
    pub fn forget_before(&mut self, now: Cycle) {
        if self.booked.first().is_some_and(|span| span.end <= now) {
            self.booked.retain(|span| span.end > now);
        }
    }

    /// The first cycle from `from` on that starts `cycles` free ones.
    #[inline]
    pub fn first_gap(&self, from: Cycle, cycles: u64) -> Cycle {
        let mut start = from;
        for span in &self.booked {
            if start + cycles <= span.start {
                break;
            }
            start = start.max(span.end);
        }
        start
    }

    /// Takes the first gap of `cycles` from `from` on, and gives its end.
    #[inline]
    pub fn book(&mut self, from: Cycle, cycles: u64) -> Cycle {
        if cycles == 0 {
            return from;
        }
        let start = self.first_gap(from, cycles);
        let position = self.booked.partition_point(|span| span.start < start);
        self.booked.insert(position, start..start + cycles);
        self.total += cycles;
        start + cycles
    }

    pub fn busy_before(&self, end: Cycle) -> u64 {
        let later = self.booked.iter().map(|span| span.end.max(end) - span.start.max(end));
        self.total - later.sum::<u64>()
    }
}
