//! How far a runner goes: ahead until something needs the machine, or to an exact cycle. It skips
//! the turns of a spin loop.

use simsoc_base::units::Cycle;

use super::runner::Runner;

/// The range of cycles between two looks for a spin loop.
const SHORTEST_STRIDE: u64 = 64;
const LONGEST_STRIDE: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub(super) enum Plan {
    /// Run until about `budget_end`, and never from `limit` on.
    Ahead { budget_end: Cycle, limit: Cycle },
    /// Run every cycle before `horizon`, all of which are known to need nothing of the machine.
    Replay { horizon: Cycle, period: Option<u64> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Halt {
    /// Nothing is in the way.
    Free,
    Blocked,
    Spinning {
        period: u64,
    },
}

impl<const RECORD: bool> Runner<'_, RECORD> {
    pub fn follow(mut self, plan: Plan) -> Halt {
        let halt = match plan {
            Plan::Ahead { budget_end, limit } => self.run_ahead(budget_end, limit),
            Plan::Replay { horizon, period } => {
                if let Some(period) = period {
                    self.skip_turns(period, horizon);
                }
                if self.run_to(horizon) { Halt::Free } else { Halt::Blocked }
            }
        };
        self.count();
        halt
    }

    fn run_ahead(&mut self, budget_end: Cycle, limit: Cycle) -> Halt {
        let mut stride = SHORTEST_STRIDE;
        loop {
            let halt = self.look_for_spin(SHORTEST_STRIDE / 2 + stride / 64, limit);
            if halt != Halt::Free {
                return halt;
            }
            let stride_end = budget_end.min(self.time() + stride);
            let is_free =
                if stride_end == limit { self.run_to(limit) } else { self.run_towards(stride_end) };
            if !is_free || stride_end == budget_end {
                return if is_free { Halt::Free } else { Halt::Blocked };
            }
            stride = (stride * 2).min(LONGEST_STRIDE);
        }
    }

    /// Runs for about `cycles`, watching for the core to come back to a state that it was in.
    fn look_for_spin(&mut self, cycles: u64, limit: Cycle) -> Halt {
        // Start between two blocks, since that is where the states are compared.
        if self.time() < limit && !self.run_one(limit) {
            return Halt::Blocked;
        }
        let (anchor, start) = (self.core.moment(), self.time());
        self.port.changes = 0;
        while self.time() < limit.min(start + cycles) && self.port.changes == 0 {
            if !self.run_one(limit) {
                return Halt::Blocked;
            }
            if self.port.changes == 0 && self.core.is_at(&anchor) {
                return Halt::Spinning { period: self.time() - start };
            }
        }
        Halt::Free
    }

    /// Runs one turn of a spin loop, and counts it for all the whole turns before `horizon`.
    fn skip_turns(&mut self, period: u64, horizon: Cycle) {
        let start = self.time();
        let turns = (horizon - start) / period;
        if turns < 2 {
            return;
        }
        self.core.pipeline.settle(start);
        let before = self.core.pipeline.clone();
        self.run_to(start + period);
        self.port.count(turns);
        self.count();
        self.core.pipeline.settle(start + period);
        self.core.pipeline.repeat_since(&before, turns - 1);
    }
}
