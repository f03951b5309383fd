//! Newtypes that keep addresses, times and core numbers apart.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

/// The most cores that a machine can have.
pub const MAX_CORES: usize = 64;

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
    pub const NEVER: Cycle = Cycle((1 << 56) - 1);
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
pub struct CoreId(pub u8);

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

/// A set of cores. It iterates in number order, and the hardware task of a full machine is
/// never a member.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CoreSet(u64);

impl CoreSet {
    pub const EMPTY: CoreSet = CoreSet(0);

    /// Cores 0 to `count - 1`.
    #[inline]
    pub fn first(count: usize) -> CoreSet {
        CoreSet(u64::MAX.checked_shr(64 - count as u32).unwrap_or(0))
    }

    #[inline]
    pub fn only(core: CoreId) -> CoreSet {
        CoreSet(1u64.checked_shl(core.0.into()).unwrap_or(0))
    }

    #[inline]
    pub fn contains(self, core: CoreId) -> bool {
        self.0 & Self::only(core).0 != 0
    }

    #[inline]
    pub fn insert(&mut self, core: CoreId) {
        self.0 |= Self::only(core).0;
    }

    #[inline]
    pub fn remove(&mut self, core: CoreId) {
        *self = self.without(core);
    }

    #[inline]
    pub fn without(self, core: CoreId) -> CoreSet {
        CoreSet(self.0 & !Self::only(core).0)
    }

    #[inline]
    pub fn union(self, other: CoreSet) -> CoreSet {
        CoreSet(self.0 | other.0)
    }

    #[inline]
    pub fn intersection(self, other: CoreSet) -> CoreSet {
        CoreSet(self.0 & other.0)
    }

    #[inline]
    pub fn difference(self, other: CoreSet) -> CoreSet {
        CoreSet(self.0 & !other.0)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Takes out the lowest member.
    #[inline]
    pub fn pop(&mut self) -> Option<CoreId> {
        let lowest = std::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(CoreId(lowest as u8))
    }

    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = CoreId> {
        std::iter::from_fn(move || self.pop())
    }
}
