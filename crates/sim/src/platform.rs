//! What all cores see alike, and no cached access changes.

use std::ops::Range;

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::map::{AddressMap, Region};
use simsoc_arch::program::Program;
use simsoc_base::config::{AtomicsConfig, Config, LlscPlace, RmwPlace};
use simsoc_base::units::Addr;
use simsoc_memory::coherence::Rules;
use simsoc_memory::controller::words::Words;

const KNOWN_DATA: usize = 256;

#[derive(Clone)]
pub struct Platform {
    pub program: Program,
    pub map: AddressMap,
    pub atomics: AtomicsConfig,
    has_data_caches: bool,
    /// Why `tstart` is a fault here, if it is.
    pub htm_refusal: Option<&'static str>,
    pub(crate) rules: Rules,
    /// The text as memory has it. Code can then be read while the memory system is busy.
    pub(crate) text: Words,
    /// Stretches of the map that are known to be data, as start and length, by some bits of an
    /// address in them.
    known_data: [(u32, u32); KNOWN_DATA],
}

/// Where an access takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Cache,
    Controller,
    Device,
}

impl Platform {
    pub(crate) fn new(program: Program, config: &Config, rules: Rules, text: Words) -> Platform {
        let (map, known_data) = (program.address_map(), [(0, 0); KNOWN_DATA]);
        let (atomics, has_data_caches) = (config.atomics.clone(), config.l1d.size > 0);
        let htm_refusal = match has_data_caches {
            true => rules.htm_refusal(),
            false => Some("tstart needs a data cache to hold the transaction, and l1d.size is 0"),
        };
        Platform { program, map, atomics, has_data_caches, htm_refusal, rules, text, known_data }
    }

    /// The same as asking the map, and mostly quicker.
    #[inline(always)]
    pub(crate) fn region(&self, addr: Addr) -> Region {
        if self.is_known_data(addr) { Region::Data } else { self.map.span(addr).0 }
    }

    #[inline(always)]
    pub(crate) fn is_known_data(&self, addr: Addr) -> bool {
        let (start, length) = self.known_data[(addr.0 >> 20) as usize % KNOWN_DATA];
        addr.0.wrapping_sub(start) < length
    }

    pub(crate) fn remember_region(&mut self, addr: Addr) {
        if let (Region::Data, span) = self.map.span(addr) {
            self.known_data[(addr.0 >> 20) as usize % KNOWN_DATA] =
                (span.start, span.end - span.start);
        }
    }

    pub(crate) fn remap(&mut self, range: Range<u32>, region: Region) {
        if region != Region::Data {
            self.known_data.fill((0, 0));
        }
        self.map.set(range, region);
    }

    /// The word at `pc`, if that lies in the text.
    #[inline]
    pub fn instruction(&self, pc: u32) -> Option<u32> {
        self.program.has_instruction(pc).then(|| self.text.word(Addr(pc)))
    }

    /// The route of `access`, which goes to `region`.
    #[inline]
    pub fn route(&self, access: &Access, region: Region) -> Route {
        match (region, access.op) {
            (Region::Device, _) => Route::Device,
            _ if !self.has_data_caches => Route::Controller,
            (_, AccessOp::Load) => Route::Cache,
            // The text is never dirty in a data cache, so a fetch need not snoop.
            (Region::Text, _) => Route::Controller,
            (_, AccessOp::Store) => Route::Cache,
            (_, AccessOp::LoadLinked | AccessOp::StoreConditional) => match self.atomics.llsc {
                LlscPlace::Cache => Route::Cache,
                LlscPlace::Controller => Route::Controller,
            },
            _ if self.atomics.rmw == RmwPlace::Cache => Route::Cache,
            _ => Route::Controller,
        }
    }
}
