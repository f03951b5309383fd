//! Newtypes that keep addresses, times and core numbers apart.

mod core_set;

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

pub use core_set::CoreSet;

/// The most cores that a machine can have.
pub const MAX_CORES: usize = 256;

/// Room for the number of any core, or of the hardware task.
const CORE_BITS: u32 = MAX_CORES.ilog2() + 1;

pub const WORD_BYTES: u32 = 4;

/// A byte address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Addr(pub u32);

impl Addr {
    /// The aligned word that holds this byte.
    #[inline]
    pub fn word(self) -> Addr {
        Addr(self.0 & !3)
    }
}

impl fmt::Display for Addr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.0)
    }
}

/// The address of a cache line's first byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LineAddr(pub u32);

impl LineAddr {
    /// The line of `line_bytes` bytes (a power of two) that holds `addr`.
    #[inline]
    pub fn of(addr: Addr, line_bytes: u32) -> LineAddr {
        LineAddr(addr.0 & !(line_bytes - 1))
    }

    #[inline]
    pub fn start(self) -> Addr {
        Addr(self.0)
    }
}

/// A point in simulated time, counted from 0. Durations are plain `u64`s.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cycle(pub u64);

impl Cycle {
    /// Later than any run lasts, and small enough to add a latency to or pack with a core number.
    pub const NEVER: Cycle = Cycle((1 << (64 - CORE_BITS)) - 1);

    /// One number that sorts by cycle, and then by core.
    #[inline(always)]
    pub fn pack(self, core: CoreId) -> u64 {
        self.0 << CORE_BITS | u64::from(core.0)
    }

    #[inline(always)]
    pub fn unpack(key: u64) -> (Cycle, CoreId) {
        (Cycle(key >> CORE_BITS), CoreId((key % (1 << CORE_BITS)) as u16))
    }
}

impl Add<u64> for Cycle {
    type Output = Cycle;
    #[inline]
    fn add(self, cycles: u64) -> Cycle {
        Cycle(self.0 + cycles)
    }
}

impl AddAssign<u64> for Cycle {
    #[inline]
    fn add_assign(&mut self, cycles: u64) {
        self.0 += cycles;
    }
}

impl Sub for Cycle {
    type Output = u64;
    #[inline]
    fn sub(self, earlier: Cycle) -> u64 {
        self.0 - earlier.0
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A bus master, counted from 0. The number after the last core's is the hardware task.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CoreId(pub u16);

impl CoreId {
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

impl fmt::Display for CoreId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
