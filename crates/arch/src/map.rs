//! Which addresses exist, and what a program may do there.

use std::ops::Range;

use simsoc_base::units::Addr;

use crate::addresses::DEVICE_BASE;

/// Regions grow to multiples of the longest cache line, so that a line is all of one kind.
const GRAIN: u64 = 256;

/// A core that jumps here halts, so it is the `$ra` that an entry point starts with.
pub const RETURN_TO_HALT: u32 = 0x003f_fffc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    Unmapped,
    /// Unmapped, and just below a stack.
    Guard,
    ReadOnly,
    Text,
    Data,
    Device,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AddressMap {
    /// Each region's first address, in order; it lasts until the next one's, which differs.
    starts: Vec<(u32, Region)>,
}

impl Default for AddressMap {
    fn default() -> Self {
        AddressMap { starts: vec![(0, Region::Unmapped), (DEVICE_BASE, Region::Device)] }
    }
}

impl AddressMap {
    #[inline]
    pub fn region(&self, addr: Addr) -> Region {
        self.starts[self.starts.partition_point(|&(start, _)| start <= addr.0) - 1].1
    }

    /// The region of `addr`, and the addresses around it that share it.
    pub fn span(&self, addr: Addr) -> (Region, Range<u32>) {
        let next = self.starts.partition_point(|&(start, _)| start <= addr.0);
        let (start, region) = self.starts[next - 1];
        (region, start..self.starts.get(next).map_or(u32::MAX, |&(end, _)| end))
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
        let joins_before = first > 0 && self.starts[first - 1].1 == region;
        let edges =
            [(!joins_before).then_some((start, region)), (after != region).then_some((end, after))];
        self.starts.splice(first..last, edges.into_iter().flatten());
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg32;

    use super::*;

    #[test]
    fn the_map_agrees_with_a_list_of_every_grain() {
        let mut random = Pcg32::seed_from_u64(1);
        let (mut map, mut grains) = (AddressMap::default(), [Region::Unmapped; 13]);
        for _ in 0..2000 {
            let first = random.random_range(0..12u32);
            let end = random.random_range(first + 1..=12);
            let region = [Region::Unmapped, Region::Text, Region::Data][random.random_range(0..3)];
            map.set(first * 256 + 9..end * 256 - 9, region);
            grains[first as usize..end as usize].fill(region);
            assert_eq!(std::array::from_fn(|at| map.region(Addr(at as u32 * 256))), grains);
            assert_eq!(map.starts.len(), grains.chunk_by(|a, b| a == b).count() + 1);
        }
    }
}
