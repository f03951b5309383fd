//! Fits a trace's 64-bit addresses into the machine's 32 bits, as a page table would.

use rustc_hash::FxHashMap;
use simsoc_sim::Addr;
use simsoc_sim::addresses::DEVICE_BASE;
use simsoc_sim::config::{Config, format_size};

const SMALLEST_REGION: u32 = 4096;

/// Gives each region a frame of its own. A region spans a way of every cache, so sets stay the same.
pub struct AddressSpace {
    shift: u32,
    /// For each frame, one more than its region's number, or 0.
    owners: Vec<u64>,
    /// The regions that could not have the frame which their low bits name.
    displaced: FxHashMap<u64, u32>,
    /// No frame below this is free.
    lowest_free: usize,
}

impl AddressSpace {
    pub fn new(config: &Config) -> AddressSpace {
        let ways = [config.l1d.size / config.l1d.ways, config.l2.size / config.l2.ways];
        let shift = ways.into_iter().fold(SMALLEST_REGION, u32::max).next_power_of_two().ilog2();
        let owners = vec![0; 1 << (32 - shift)];
        AddressSpace { shift, owners, displaced: FxHashMap::default(), lowest_free: 0 }
    }

    /// `None` if every frame is taken. A trace of 32-bit addresses keeps them all.
    #[inline]
    pub fn place(&mut self, addr: u64) -> Option<Addr> {
        let low = addr as u32;
        if self.owners[(low >> self.shift) as usize] == (addr >> self.shift) + 1 {
            return Some(Addr(low));
        }
        Some(Addr(self.frame(addr)? << self.shift | low & ((1 << self.shift) - 1)))
    }

    fn frame(&mut self, addr: u64) -> Option<u32> {
        let (region, mut frame) = (addr >> self.shift, (addr as u32 >> self.shift) as usize);
        if let Some(&frame) = self.displaced.get(&region) {
            return Some(frame);
        }
        // The report would take a line up there for a device's.
        let devices = (DEVICE_BASE >> self.shift) as usize;
        if self.owners[frame] != 0 || addr >> 32 != 0 && frame >= devices {
            frame = (self.lowest_free..devices).find(|&frame| self.owners[frame] == 0)?;
            self.lowest_free = frame + 1;
            self.displaced.insert(region, frame as u32);
        }
        self.owners[frame] = region + 1;
        Some(frame as u32)
    }

    /// The address in the trace that was placed at `addr`.
    pub fn original(&self, addr: u32) -> u64 {
        let region = self.owners[(addr >> self.shift) as usize].saturating_sub(1);
        region << self.shift | u64::from(addr & ((1 << self.shift) - 1))
    }

    pub fn why_full(&self) -> String {
        format!(
            "the trace touches more than 4 GiB, counted in regions of {}, which is one way of the \
             largest cache",
            format_size(1 << self.shift)
        )
    }
}
