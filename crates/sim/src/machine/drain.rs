//! Emptying the store buffer, and waiting for that.

use rand::Rng;
use simsoc_base::stats::Stall;
use simsoc_base::units::{CoreId, Cycle};
use simsoc_memory::sink::Origin;
use smallvec::SmallVec;

use super::{Io, Machine};
use crate::tile::store_queue::Awaited;

impl Machine {
    /// Lets at most one store leave: the oldest that hits, or else one through the bus.
    pub(super) fn drain(&mut self, id: CoreId, io: &mut Io<'_>) {
        let stores = &mut self.tiles[id].stores;
        if self.clock.now < stores.free_at {
            stores.next_try = stores.free_at;
            return;
        }
        let candidates: SmallVec<[usize; 8]> = stores.candidates().collect();
        let ripe =
            candidates.partition_point(|&position| stores.ripe_at(position) <= self.clock.now);
        stores.next_try = candidates.get(ripe).map_or(Cycle::NEVER, |&next| stores.ripe_at(next));

        if candidates[..ripe].iter().any(|&position| self.retire_if_it_hits(id, position, io)) {
            return;
        }
        let stores = &mut self.tiles[id].stores;
        if ripe > 0 && stores.on_bus().is_none() {
            // Under `pso` any of them may go first, and taking the oldest would never show it.
            let choice = match candidates.len() as u32 {
                1 => 0,
                choices => self.drain_order.random_range(0..choices) as usize,
            };
            stores.send_to_bus(candidates[choice], self.clock.now + 1);
            self.update_request(id);
        }
    }

    /// Gives whether the store at `position` could take effect without the bus.
    pub(super) fn retire_if_it_hits(
        &mut self,
        id: CoreId,
        position: usize,
        io: &mut Io<'_>,
    ) -> bool {
        let (access, store) = self.tiles[id].stores.get(position);
        let Some(performed) = self.memory.try_hit(&mut self.tiles[id].l1d, id, &access) else {
            return false;
        };
        let origin = Origin { cycle: self.clock.now, core: id, pc: store.pc };
        io.out.transitions(origin, &mut self.memory);
        self.took_effect(origin, &access, performed, store.issued, io);
        self.retire_store(id, position, self.clock.now);
        true
    }

    /// Takes out a store that has taken effect, and whose transaction, if any, ends at `done`.
    pub(super) fn retire_store(&mut self, id: CoreId, position: usize, done: Cycle) {
        let tile = &mut self.tiles[id];
        let stores = &mut tile.stores;
        stores.retire(position, self.clock.now, done);
        let resumes = match stores.awaited {
            Some(Awaited::Room) => self.clock.now,
            Some(Awaited::Drained) if stores.buffer.is_empty() => done,
            _ => return,
        };
        stores.awaited = None;
        tile.core.pipeline.ready_at = resumes;
    }

    /// Gives whether every store of the core has taken effect, and stalls it until then if not.
    #[inline]
    pub(super) fn await_drain(&mut self, id: CoreId) -> bool {
        let is_drained = self.tiles[id].stores.is_drained(self.clock.now);
        if !is_drained {
            self.await_stores(id, Awaited::Drained);
        }
        is_drained
    }

    pub(super) fn await_stores(&mut self, id: CoreId, awaited: Awaited) {
        let tile = &mut self.tiles[id];
        let cause = if awaited == Awaited::Room { Stall::StoreBufferFull } else { Stall::Fence };
        if tile.stores.buffer.is_empty() {
            return tile.core.pipeline.freeze(cause, tile.stores.free_at);
        }
        tile.core.pipeline.freeze(cause, Cycle::NEVER);
        tile.stores.awaited = Some(awaited);
        tile.stores.next_try = self.clock.now + 1;
    }
}
