//! The cycles in which a transaction occupies the bus, as docs/timing.md lays them out.

use std::ops::Range;

use simsoc_sim::coherence::Reach;
use simsoc_sim::config::Config;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{ADDRESS_CYCLES, BusKind, CoreId, Cycle, Event, Transaction};

#[derive(Clone)]
pub struct BusClock {
    medium: Medium,
    /// The master, grant and end of the transaction before. One grant may make several.
    latest: Option<(CoreId, Cycle, Cycle)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Medium {
    Atomic,
    Split,
    Directory,
    /// Nothing is held, so a transaction counts for as long as its master waits.
    Network,
}

pub struct BusTimes {
    /// From its start until its master has the answer.
    pub whole: Range<u64>,
    /// The second part is empty but for the data of a split bus.
    pub busy: [Range<u64>; 2],
}

impl BusClock {
    pub fn new(config: &Config, protocol: &Protocol) -> BusClock {
        let medium = match protocol.rules().reach {
            Reach::Directory => Medium::Directory,
            Reach::Network => Medium::Network,
            _ if config.bus.split => Medium::Split,
            _ => Medium::Atomic,
        };
        BusClock { medium, latest: None }
    }

    /// Whether several transactions can be under way at once.
    pub fn overlaps(&self) -> bool {
        self.medium != Medium::Atomic
    }

    /// Must see every transaction.
    pub fn times(&mut self, event: &Event<'_>, transaction: &Transaction) -> BusTimes {
        if self.medium == Medium::Network {
            let Transaction { requested: Cycle(start), done: Cycle(done), .. } = *transaction;
            return BusTimes { whole: start..done, busy: [start..done, done..done] };
        }
        let start = match self.latest.replace((event.core, event.cycle, transaction.done)) {
            Some((core, granted, done)) if (core, granted) == (event.core, event.cycle) => done.0,
            _ => event.cycle.0,
        };
        let (done, busy) = (transaction.done.0, u64::from(transaction.busy));
        let is_locked = matches!(transaction.kind, BusKind::LockedRead | BusKind::LockedWrite);
        let busy = match self.medium {
            Medium::Split if !is_locked => {
                [start..start + ADDRESS_CYCLES, done + ADDRESS_CYCLES - busy..done]
            }
            Medium::Directory if !is_locked => [start..start + busy, done..done],
            _ => [done - busy..done, done..done],
        };
        BusTimes { whole: start..done, busy }
    }
}
