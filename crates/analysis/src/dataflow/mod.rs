//! What the code does with the value that one load finds, by symbolic execution of the paths that
//! follow it. Values are followed through registers, memory and calls.
//!
//! Events carry no registers, so this is how the analyses tell a spin loop from a computation, and
//! a write-back from a fresh store. Every search is bounded, and gives "no" when it runs out.

mod paths;
mod returns;
mod spin;
mod symbolic;
mod uses;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::Image;

pub(crate) use returns::ReturnLoop;
use spin::SpinLoop;
pub(crate) use uses::{Feed, Uses};

/// How many instructions from a load its test may be, and from an access a loop on the same word.
const NEARBY: usize = 48;

#[derive(Clone)]
pub(crate) struct Dataflow {
    image: Arc<Image>,
    /// Each call's target and return address, sorted. Made when first needed.
    calls: Option<Vec<(u32, u32)>>,
    spin_loops: FxHashMap<u32, Option<SpinLoop>>,
}

impl Dataflow {
    pub fn new(image: Arc<Image>) -> Dataflow {
        Dataflow { image, calls: None, spin_loops: FxHashMap::default() }
    }

    /// The address of the access at `pc`, if the instructions just before it fix that.
    pub fn constant_address(&self, pc: u32) -> Option<u32> {
        self.state_at(pc).address(self.instruction(pc)?).constant()
    }
}
