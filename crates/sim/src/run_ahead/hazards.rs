//! The stalls of many basic blocks, packed so that adding a block's takes two additions.

use std::ops::AddAssign;

use simsoc_base::stats::Stall;
use simsoc_base::units::Cycle;

use crate::tile::pipeline::Pipeline;

const BITS: u32 = 21;
/// The most cycles over which a sum is safe.
pub(super) const MOST_CYCLES: u64 = (1 << BITS) - 1;

/// The common causes share the first word.
const CAUSES: [&[Stall]; 2] =
    [&[Stall::LoadUse, Stall::Branch], &[Stall::Multiply, Stall::Divide, Stall::FloatingPoint]];

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hazards([u64; 2]);

impl AddAssign for Hazards {
    #[inline(always)]
    fn add_assign(&mut self, other: Hazards) {
        self.0 = [self.0[0] + other.0[0], self.0[1] + other.0[1]];
    }
}

impl Hazards {
    pub fn of(pipeline: &Pipeline) -> Hazards {
        let pack = |word, &cause| word << BITS | pipeline.stalls[cause];
        Hazards(CAUSES.map(|causes| causes.iter().rev().fold(0, pack)))
    }

    #[inline]
    pub fn times(self, times: u64) -> Hazards {
        Hazards(self.0.map(|word| word * times))
    }

    /// Moves `pipeline` on to `until`, through these stalls `times` over. Its other cycles are
    /// instructions.
    #[inline(always)]
    pub fn charge(self, times: u64, pipeline: &mut Pipeline, until: Cycle) {
        let mut instructions = until - pipeline.accounted;
        for (mut word, causes) in self.0.into_iter().zip(CAUSES) {
            if word != 0 {
                for &cause in causes {
                    pipeline.stalls[cause] += (word & MOST_CYCLES) * times;
                    instructions -= (word & MOST_CYCLES) * times;
                    word >>= BITS;
                }
            }
        }
        pipeline.instructions += instructions;
        (pipeline.accounted, pipeline.ready_at) = (until, until);
    }
}
