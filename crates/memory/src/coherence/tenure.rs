//! The record of what one grant did, from which the interconnect works out its cost.

use simsoc_arch::access::Access;
use simsoc_base::event::Transaction;
use simsoc_base::stats::{BusKind, MissClass};
use simsoc_base::units::{CoreSet, Cycle};
use smallvec::SmallVec;

#[derive(Clone, Debug)]
pub struct Tenure {
    /// When the first request reaches the memory controller.
    pub arrival: Cycle,
    pub transactions: SmallVec<[Transaction; 2]>,
    /// The access that missed, if one did.
    pub miss: Option<(MissClass, Access)>,
    /// A clean line made room for the new one.
    pub evicted_clean: bool,
    /// The cores whose waiting write-back a snoop made needless.
    pub relieved: CoreSet,
}

impl Tenure {
    #[inline]
    pub fn new(arrival: Cycle) -> Tenure {
        Tenure {
            arrival,
            transactions: SmallVec::new(),
            miss: None,
            evicted_clean: false,
            relieved: CoreSet::EMPTY,
        }
    }

    /// Whether it is a read and a write between which nobody else may come.
    #[inline]
    pub fn is_locked(&self) -> bool {
        self.transactions.first().is_some_and(|first| first.kind == BusKind::LockedRead)
    }
}
