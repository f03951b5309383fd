//! The record of what one grant did, from which the interconnect works out its cost.

use smallvec::SmallVec;

use crate::access::Access;
use crate::event::Supplier;
use crate::stats::{BusKind, MissClass};
use crate::units::{Addr, CoreSet, Cycle};

pub(crate) const WORD_BYTES: u32 = 4;

#[derive(Clone, Debug)]
pub(crate) struct Tenure {
    /// When the first request reaches the memory controller.
    pub arrival: Cycle,
    pub steps: SmallVec<[Step; 2]>,
    /// The access that missed, if one did.
    pub miss: Option<(MissClass, Access)>,
    /// A clean line made room for the new one.
    pub evicted_clean: bool,
    /// The cores whose waiting write-back a snoop made needless.
    pub relieved: CoreSet,
}

/// One transaction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub kind: BusKind,
    pub addr: Addr,
    pub supplier: Supplier,
    /// Cycles between the request and its data.
    pub latency: u64,
    pub bytes: u32,
    pub invalidated: CoreSet,
    pub updated: CoreSet,
    /// The caches that kept the line but had to change its state or give its data.
    pub consulted: CoreSet,
    /// The caches that wrote the line to memory.
    pub flushed: CoreSet,
}

impl Tenure {
    pub fn new(arrival: Cycle) -> Tenure {
        Tenure {
            arrival,
            steps: SmallVec::new(),
            miss: None,
            evicted_clean: false,
            relieved: CoreSet::EMPTY,
        }
    }
}

impl Step {
    pub fn new(kind: BusKind, addr: Addr) -> Step {
        Step {
            kind,
            addr,
            supplier: Supplier::Nobody,
            latency: 0,
            bytes: 0,
            invalidated: CoreSet::EMPTY,
            updated: CoreSet::EMPTY,
            consulted: CoreSet::EMPTY,
            flushed: CoreSet::EMPTY,
        }
    }

    /// Whoever is slowest sets the latency.
    pub fn wait_for(&mut self, cycles: u64) {
        self.latency = self.latency.max(cycles);
    }

    pub fn supplied(&mut self, (supplier, latency): (Supplier, u64)) {
        self.supplier = supplier;
        self.wait_for(latency);
    }
}
