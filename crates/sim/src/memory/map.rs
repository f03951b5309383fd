//! Which addresses exist, and what a program may do there.

use std::ops::Range;

use crate::units::Addr;

/// Regions grow to multiples of the longest cache line, so that a line is all of one kind.
const GRAIN: u64 = 256;

/// A core that jumps here halts, so it is the `$ra` that an entry point starts with.
pub(crate) const RETURN_TO_HALT: u32 = 0x003f_fffc;
pub(crate) const HANDLER: u32 = 0x8000_0180;
/// Device registers and lock memory lie from here up.
pub(crate) const DEVICE_BASE: u32 = 0xffff_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Region {
    Unmapped,
    /// Unmapped, and just below a stack.
    Guard,
    ReadOnly,
    Text,
    Data,
    Device,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AddressMap {
    /// Each region's first address, in order; it lasts until the next one's.
    starts: Vec<(u32, Region)>,
}

impl Default for AddressMap {
    fn default() -> Self {
        AddressMap { starts: vec![(0, Region::Unmapped), (DEVICE_BASE, Region::Device)] }
    }
}

impl AddressMap {
    pub fn region(&self, addr: Addr) -> Region {
        self.starts[self.starts.partition_point(|&(start, _)| start <= addr.0) - 1].1
    }

    /// Makes `range` a `region`, whatever was there. The device addresses never change.
    pub fn set(&mut self, range: Range<u32>, region: Region) {
        let start = range.start & !(GRAIN as u32 - 1);
        let end = u64::from(range.end).next_multiple_of(GRAIN).min(DEVICE_BASE.into()) as u32;
        if range.is_empty() || start >= end {
            return;
        }
        let after = self.region(Addr(end));
        let first = self.starts.partition_point(|&(at, _)| at < start);
        let last = self.starts.partition_point(|&(at, _)| at <= end);
        self.starts.splice(first..last, [(start, region), (end, after)]);
        self.starts.dedup_by_key(|&mut (_, region)| region);
    }
}
