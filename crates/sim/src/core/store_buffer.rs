//! The stores that a core has issued under `tso` or `pso`, and that others cannot see yet.

use std::collections::VecDeque;

use crate::access::{Access, merge};
use crate::config::{CoreConfig, MemoryModel};
use crate::units::{Addr, Cycle};

#[derive(Clone, Copy, Debug)]
pub(crate) struct BufferedStore {
    pub access: Access,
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
pub(crate) struct StoreBuffer {
    model: MemoryModel,
    depth: usize,
    delay: u64,
    /// Oldest first.
    entries: VecDeque<BufferedStore>,
    /// When the latest store's transaction ends.
    pub free_at: Cycle,
    /// The next cycle in which a store might leave.
    pub next_try: Cycle,
    pub awaited: Option<Awaited>,
}

impl StoreBuffer {
    pub fn new(config: &CoreConfig) -> StoreBuffer {
        StoreBuffer {
            model: config.memory_model,
            depth: config.store_buffer as usize,
            delay: config.store_delay.into(),
            entries: VecDeque::new(),
            free_at: Cycle(0),
            next_try: Cycle::NEVER,
            awaited: None,
        }
    }

    pub fn is_used(&self) -> bool {
        self.model != MemoryModel::Sc
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() >= self.depth
    }

    pub fn is_drained(&self, now: Cycle) -> bool {
        self.is_empty() && self.free_at <= now
    }

    pub fn push(&mut self, access: Access, pc: Addr, now: Cycle) {
        self.entries.push_back(BufferedStore { access, pc, issued: now, requested: None });
        self.next_try = self.next_try.min(now + self.delay);
    }

    pub fn addresses(&self) -> impl Iterator<Item = Addr> {
        self.entries.iter().map(|store| store.access.addr)
    }

    /// The buffered bits of the word at `addr`, and the mask that says which they are.
    pub fn forward(&self, addr: Addr) -> (u32, u32) {
        let same_word = self.entries.iter().map(|store| store.access).filter(|a| a.addr == addr);
        same_word.fold((0, 0), |(value, mask), a| (merge(value, a.value, a.mask), mask | a.mask))
    }

    /// `word`, read at `addr`, as the core's own buffered stores leave it.
    #[inline]
    pub fn overlay(&self, addr: Addr, word: u32) -> u32 {
        let (value, mask) = self.forward(addr);
        merge(word, value, mask)
    }

    /// The positions of the stores that the memory model lets leave next.
    pub fn unblocked(&self) -> impl Iterator<Item = usize> {
        let reach = if self.model == MemoryModel::Pso { self.depth } else { 1 };
        (0..self.entries.len().min(reach)).filter(|&at| {
            let store = &self.entries[at];
            store.requested.is_none()
                && self.entries.range(..at).all(|older| older.access.addr != store.access.addr)
        })
    }

    /// When the store at `position` has rested long enough. A waiting pipeline ends the rest.
    pub fn ripe_at(&self, position: usize) -> Cycle {
        self.entries[position].issued + if self.awaited.is_some() { 1 } else { self.delay }
    }

    pub fn get(&self, position: usize) -> &BufferedStore {
        &self.entries[position]
    }

    pub fn send_to_bus(&mut self, position: usize, requested: Cycle) {
        self.entries[position].requested = Some(requested);
    }

    /// The position of the store that has asked for the bus, and when it did.
    pub fn on_bus(&self) -> Option<(usize, Cycle)> {
        self.entries.iter().enumerate().find_map(|(at, store)| Some((at, store.requested?)))
    }

    pub fn remove(&mut self, position: usize) -> BufferedStore {
        self.entries.remove(position).expect("positions come from this buffer")
    }
}
