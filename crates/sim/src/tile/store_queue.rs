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

    #[inline]
    pub fn push(&mut self, access: Access, pc: Addr, now: Cycle) {
        self.buffer.entries.push_back((access, Queued { pc, issued: now, requested: None }));
        self.next_try = self.next_try.min(now + self.delay);
    }

    #[inline]
    pub fn get(&self, position: usize) -> (Access, Queued) {
        self.buffer.entries[position]
    }

    /// The positions of the stores that may leave next, and have not asked for the bus.
    pub fn candidates(&self) -> impl Iterator<Item = usize> {
        self.buffer.may_leave().filter(|&position| self.get(position).1.requested.is_none())
    }

    /// When the store at `position` has rested long enough. A waiting pipeline ends the rest.
    #[inline]
    pub fn ripe_at(&self, position: usize) -> Cycle {
        self.get(position).1.issued + if self.awaited.is_some() { 1 } else { self.delay }
    }

    /// Takes out a store that has taken effect in cycle `now`, and whose transaction, if any, ends
    /// at `done`.
    #[inline]
    pub fn retire(&mut self, position: usize, now: Cycle, done: Cycle) {
        match position {
            0 => self.buffer.entries.pop_front(),
            _ => self.buffer.entries.remove(position),
        };
        self.free_at = done;
        self.next_try = if self.buffer.is_empty() { Cycle::NEVER } else { done.max(now + 1) };
    }

    /// Puts `next_try` off to the first cycle in which the oldest store can leave.
    #[inline]
    pub fn skip_idle_tries(&mut self) {
        if !self.buffer.is_empty() {
            self.next_try = self.next_try.max(self.free_at).max(self.ripe_at(0));
        }
    }

    /// Like `clone_from`, with no allocation.
    pub fn copy_from(&mut self, other: &StoreQueue) {
        self.buffer.entries.clone_from(&other.buffer.entries);
        (self.free_at, self.next_try, self.awaited) =
            (other.free_at, other.next_try, other.awaited);
    }

    pub fn send_to_bus(&mut self, position: usize, requested: Cycle) {
        self.buffer.entries[position].1.requested = Some(requested);
    }

    /// The position of the store that has asked for the bus, and when it did.
    #[inline]
    pub fn on_bus(&self) -> Option<(usize, Cycle)> {
        if self.buffer.is_empty() {
            return None;
        }
        let mut entries = self.buffer.entries.iter().enumerate();
        entries.find_map(|(position, (_, store))| Some((position, store.requested?)))
    }
}
