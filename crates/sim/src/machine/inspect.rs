//! Read-only views of a machine between two cycles. Looking changes nothing.

use super::Machine;
use crate::coherence::State;
use crate::stats::Stall;
use crate::units::{Addr, CoreId, Cycle, LineAddr};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoreView {
    /// The stall that has not been announced yet, and its first cycle.
    pub stall: Option<(Stall, Cycle)>,
    /// The address for which the core wants the bus, and from when.
    pub request: Option<(Addr, Cycle)>,
    /// The word that its `ll` has reserved.
    pub reservation: Option<Addr>,
    /// The stores that no other core sees yet, oldest first: each one's word, as it will leave it.
    pub stores: Vec<(Addr, u32)>,
}

/// A line in a data cache.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CachedLine<'a> {
    pub line: LineAddr,
    pub state: State,
    pub words: &'a [u32],
    /// Its set times the number of ways, plus its way. `None` in the write-back buffer.
    pub slot: Option<usize>,
    /// Higher for a line that its core used later.
    pub last_use: u64,
}

impl Machine {
    pub fn core_view(&self, id: CoreId) -> CoreView {
        let core = &self.cores[id.index()];
        let pipeline = &core.state.pipeline;
        let is_stalled =
            !self.has_halted(id) && pipeline.accounted < self.now.max(pipeline.ready_at);
        let mut stores: Vec<(Addr, u32)> = Vec::new();
        for (position, addr) in core.stores.addresses().enumerate() {
            let earlier = stores.iter().rfind(|store| store.0 == addr).map(|store| store.1);
            let before = earlier.unwrap_or_else(|| self.caches.peek(id, addr));
            stores.push((addr, core.stores.get(position).access.apply(before)));
        }
        CoreView {
            stall: is_stalled.then_some((pipeline.cause, pipeline.accounted)),
            request: self.next_job(id).map(|(_, addr, from)| (addr, from.max(core.port_free_at))),
            reservation: self.reservations.of(id),
            stores,
        }
    }

    /// The valid lines of a core's data cache, by slot.
    pub fn cached_lines(&self, id: CoreId) -> impl Iterator<Item = CachedLine<'_>> {
        (0..self.caches.l1d[id.index()].array.slots()).filter_map(move |at| self.line_in(id, at))
    }

    pub fn cached_line(&self, id: CoreId, line: LineAddr) -> Option<CachedLine<'_>> {
        self.line_in(id, self.caches.l1d[id.index()].locate(line)?)
    }

    fn line_in(&self, id: CoreId, slot: usize) -> Option<CachedLine<'_>> {
        let cache = &self.caches.l1d[id.index()];
        Some(CachedLine {
            line: cache.array.line_in(slot)?,
            state: cache.info[slot].state,
            words: cache.array.data(slot),
            slot: (slot != cache.buffer_slot()).then_some(slot),
            last_use: cache.array.used[slot],
        })
    }

    /// The word that the L2 and the memory have at `addr`, whatever the data caches hold.
    pub fn memory_word(&self, addr: Addr) -> u32 {
        self.caches.controller.peek(addr.word())
    }
}
