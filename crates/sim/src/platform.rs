//! What all cores see alike, and no cached access changes.

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::map::{AddressMap, Region};
use simsoc_arch::program::Program;
use simsoc_base::config::{AtomicsConfig, LlscPlace, RmwPlace};
use simsoc_base::units::Addr;
use simsoc_memory::coherence::Rules;
use simsoc_memory::controller::words::Words;

#[derive(Clone)]
pub struct Platform {
    pub program: Program,
    pub map: AddressMap,
    pub atomics: AtomicsConfig,
    pub(crate) rules: Rules,
    /// The text as memory has it. Code can then be read while the memory system is busy.
    pub(crate) text: Words,
}

/// Where an access takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Cache,
    Controller,
    Device,
}

impl Platform {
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
