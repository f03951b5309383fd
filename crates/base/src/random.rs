//! The machine's random choices. Each part draws from its own stream, so that a change in one
//! leaves the others' choices as they were.

use rand::SeedableRng;
use rand_pcg::Pcg32;

use crate::units::CoreId;

#[derive(Clone, Copy, Debug)]
pub enum Chooser {
    Arbiter,
    L2,
    StoreBuffers,
    Backoff,
    L1Instructions(CoreId),
    L1Data(CoreId),
}

pub fn stream(seed: u64, chooser: Chooser) -> Pcg32 {
    let number: u64 = match chooser {
        Chooser::Arbiter => 0,
        Chooser::L2 => 1,
        Chooser::StoreBuffers => 2,
        Chooser::Backoff => 3,
        Chooser::L1Instructions(core) => 0x100 + u64::from(core.0),
        Chooser::L1Data(core) => 0x200 + u64::from(core.0),
    };
    Pcg32::seed_from_u64(seed ^ number << 48)
}
