//! Finds the stall that a core was in when the run ended. Only finished stalls send events.

use std::ops::Range;

use simsoc_sim::{Category, CoreId, Counts, Event, Stall};

/// The sums of the finished stalls.
#[derive(Clone)]
pub struct StallTally(Vec<Counts<Stall>>);

impl StallTally {
    pub fn new(cores: usize) -> StallTally {
        StallTally(vec![Counts::default(); cores])
    }

    /// Returns the stall's cycles.
    #[inline]
    pub fn add(&mut self, event: &Event<'_>, cause: Stall, cycles: u64) -> Range<u64> {
        self.0[event.core.index()][cause] += cycles;
        event.cycle.0..event.cycle.0 + cycles
    }

    /// The stall that is in the `totals` of a core that ran until `end`, but sent no event.
    pub fn unfinished(
        &self,
        core: CoreId,
        end: u64,
        totals: impl Fn(Stall) -> u64,
    ) -> Option<(Stall, Range<u64>)> {
        let lack =
            |&cause: &Stall| (cause, totals(cause).saturating_sub(self.0[core.index()][cause]));
        let (cause, cycles) = Stall::ALL.iter().map(lack).find(|&(_, cycles)| cycles > 0)?;
        Some((cause, end.saturating_sub(cycles)..end))
    }
}
