//! The timing of a store buffer: when each store may leave, and what waits for that.

use simsoc_arch::access::Access;
use simsoc_arch::store_buffer::StoreBuffer;
use simsoc_base::config::CoreConfig;
use simsoc_base::units::{Addr, Cycle};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Queued {
    pub pc: Addr,
    pub issued: Cycle,
    /// Set once it has asked for the bus.
    pub requested: Option<Cycle>,
}

/// Why the pipeline is waiting for the buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Awaited {
    Room,
    Drained,
}

#[derive(Clone, Debug)]
pub(crate) struct StoreQueue {
    pub buffer: StoreBuffer<Queued>,
    delay: u64,
    /// When the latest store's transaction ends.
    pub free_at: Cycle,
    /// The next cycle in which a store might leave.
    pub next_try: Cycle,
    pub awaited: Option<Awaited>,
}

impl StoreQueue {
    pub fn new(config: &CoreConfig) -> StoreQueue {
        StoreQueue {
            buffer: StoreBuffer::new(config),
            delay: config.store_delay.into(),
            free_at: Cycle(0),
            next_try: Cycle::NEVER,
            awaited: None,
        }
    }

    #[inline]
    pub fn is_drained(&self, now: Cycle) -> bool {
        self.buffer.is_empty() && self.free_at <= now
    }

    pub fn push(&mut self, access: Access, pc: Addr, now: Cycle) {
        self.buffer.entries.push((access, Queued { pc, issued: now, requested: None }));
        self.next_try = self.next_try.min(now + self.delay);
    }

    pub fn get(&self, position: usize) -> (Access, Queued) {
        self.buffer.entries[position]
    }

    /// The positions of the stores that may leave next, and have not asked for the bus.
    pub fn candidates(&self) -> impl Iterator<Item = usize> {
        self.buffer.may_leave().filter(|&position| self.get(position).1.requested.is_none())
    }

    /// When the store at `position` has rested long enough. A waiting pipeline ends the rest.
    pub fn ripe_at(&self, position: usize) -> Cycle {
        self.get(position).1.issued + if self.awaited.is_some() { 1 } else { self.delay }
    }

    pub fn send_to_bus(&mut self, position: usize, requested: Cycle) {
        self.buffer.entries[position].1.requested = Some(requested);
    }

    /// The position of the store that has asked for the bus, and when it did.
    #[inline]
    pub fn on_bus(&self) -> Option<(usize, Cycle)> {
        let mut entries = self.buffer.entries.iter().enumerate();
        entries.find_map(|(position, (_, store))| Some((position, store.requested?)))
    }
}
