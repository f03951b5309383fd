//! A data access from its issue to its answer: where it goes, and what it does to reservations.

use super::{Io, Machine};
use crate::access::{Access, AccessOp};
use crate::addresses::DEVICE_BASE;
use crate::announcer::Origin;
use crate::cache::data::Performed;
use crate::config::{ClosedBy, LlscPlace, RmwPlace};
use crate::core::annotations::LastAnnotation;
use crate::core::decode::{Decoded, Instruction};
use crate::core::store_buffer::Awaited;
use crate::core::{Demand, Route, Want};
use crate::devices::Register;
use crate::event::{EventKind, SyncOp};
use crate::memory::map::Region;
use crate::stats::Stall;
use crate::stop::FaultKind;
use crate::units::{Addr, CoreId, CoreSet, Cycle};

impl Machine {
    pub(super) fn start_access(
        &mut self,
        id: CoreId,
        decoded: &Decoded,
        access: Access,
        io: &mut Io<'_>,
    ) {
        let route = match self.route_of(&access) {
            Ok(route) => route,
            Err(fault) => return self.raise(id, fault, io),
        };
        let stores = &self.cores[id.index()].stores;
        let uses_buffer = stores.is_used() && access.is_plain() && route == Route::Cache;
        if uses_buffer && access.writes() && stores.is_full() {
            return self.await_stores(id, Awaited::Room);
        }
        if !uses_buffer && !self.await_drain(id) {
            return;
        }

        let origin = self.origin(id);
        let core = &mut self.cores[id.index()];
        core.state.spend_cycle(decoded, &self.latencies);
        core.sc_attempts += u64::from(access.op == AccessOp::StoreConditional);
        if core.state.is_first_word(decoded) {
            self.announce_lost_cycle(id, Stall::FloatingPoint, io);
        }
        if !access.is_plain() && route != Route::Device {
            self.watch(access.addr, io);
        }

        let answer = match route {
            Route::Cache if uses_buffer => self.try_buffer(origin, &access, io),
            Route::Cache => self.try_cache(origin, &access, io),
            _ => None,
        };
        let instruction = decoded.instruction;
        match answer {
            Some(answer) => self.complete(id, instruction, &access, answer, io),
            None => self.demand(id, Want::Data { instruction, access, route }),
        }
    }

    /// Where `access` would take effect, or the fault that it would cause.
    pub(crate) fn route_of(&self, access: &Access) -> Result<Route, FaultKind> {
        let addr = access.first_byte(self.program.wiring(CoreId(0)).byte_order);
        Ok(match (self.program.check(&self.map, addr, access.writes())?, access.op) {
            (Region::Device, _) => {
                let register = Register::at(access.addr);
                match register.map_or(Some("no device has it"), |register| register.refusal(access))
                {
                    Some(reason) => return Err(FaultKind::Device { addr, reason }),
                    None => Route::Device,
                }
            }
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
        })
    }

    /// Makes `addr` a synchronisation word, whose accesses no core keeps to itself.
    pub(super) fn watch(&mut self, addr: Addr, io: &mut Io<'_>) {
        if !self.caches.is_watched(addr) {
            self.catch_up_users(addr, &mut io.out);
            self.caches.watch(addr);
        }
    }

    fn try_buffer(&mut self, origin: Origin, access: &Access, io: &mut Io<'_>) -> Option<u32> {
        let stores = &mut self.cores[origin.core.index()].stores;
        if access.writes() {
            stores.push(*access, origin.pc, self.now);
            return Some(0);
        }
        let (value, mask) = stores.forward(access.addr);
        if access.mask & !mask != 0 {
            return self.try_cache(origin, access, io);
        }
        self.caches.l1d[origin.core.index()].stats.reads += 1;
        Some(value)
    }

    /// The answer to `access`, if the cache can give it without the bus.
    pub(super) fn try_cache(
        &mut self,
        origin: Origin,
        access: &Access,
        io: &mut Io<'_>,
    ) -> Option<u32> {
        if self.is_doomed(origin.core, access) {
            return Some(self.fail_sc(origin, access, self.now, io));
        }
        let performed = self.caches.try_hit(origin.core, access)?;
        io.out.transitions(origin, &mut self.caches);
        Some(self.took_effect(origin, access, performed, self.now, io))
    }

    pub(super) fn is_doomed(&self, id: CoreId, access: &Access) -> bool {
        access.op == AccessOp::StoreConditional && self.reservations.of(id) != Some(access.addr)
    }

    /// Gives the answer of a failed `sc`.
    pub(super) fn fail_sc(
        &mut self,
        origin: Origin,
        access: &Access,
        issued: Cycle,
        io: &mut Io<'_>,
    ) -> u32 {
        self.cores[origin.core.index()].sc_failures += 1;
        self.reservations.close(origin.core);
        let op = SyncOp::StoreConditional { success: false };
        let (addr, returns_to) = (access.addr, Addr(0));
        io.out.send(origin, EventKind::Sync { addr, op, old: 0, new: 0, issued, returns_to });
        0
    }

    /// Draws the consequences of an access to memory that has just taken effect, and gives its answer.
    pub(super) fn took_effect(
        &mut self,
        origin: Origin,
        access: &Access,
        Performed { old, new, mut is_news }: Performed,
        issued: Cycle,
        io: &mut Io<'_>,
    ) -> u32 {
        let (id, addr) = (origin.core, access.addr);
        match access.op {
            AccessOp::LoadLinked if self.reservations.of(id) != Some(addr) => {
                self.reservations.open(id, addr);
                is_news = true;
            }
            AccessOp::StoreConditional => self.reservations.close(id),
            _ => {}
        }
        if is_news {
            let (op, returns_to) = (access.sync_op(old), self.returns_to(id, access, old != new));
            io.out.send(origin, EventKind::Sync { addr, op, old, new, issued, returns_to });
        }
        if access.writes() {
            self.close_reservations(self.reservations.holders(addr).without(id), addr, io);
            if let Some(core) = self.cores.get_mut(id.index()).filter(|_| is_news) {
                core.state.last_annotation = LastAnnotation::default();
            }
        }
        access.answer(old)
    }

    /// The field of [`EventKind::Sync`].
    pub(super) fn returns_to(&self, id: CoreId, access: &Access, has_changed: bool) -> Addr {
        let core = self.cores.get(id.index()).filter(|_| has_changed && !access.is_plain());
        Addr(core.map_or(0, |core| core.state.cpu.get(31)))
    }

    /// Applies `atomics.closed_by = "access"` to an access that has used the bus.
    pub(super) fn pass_reservations(&mut self, id: CoreId, access: &Access, io: &mut Io<'_>) {
        if self.atomics.closed_by == ClosedBy::Access && access.op != AccessOp::LoadLinked {
            let holders = self.reservations.holders(access.addr);
            // A link register sees only what others put on the bus.
            let snoops = self.atomics.llsc == LlscPlace::Cache;
            self.close_reservations(
                if snoops { holders.without(id) } else { holders },
                access.addr,
                io,
            );
        }
    }

    /// An `sc` that waits for the bus on behalf of its cache gives up when its reservation closes.
    #[inline]
    pub(super) fn close_reservations(&mut self, cores: CoreSet, addr: Addr, io: &mut Io<'_>) {
        for id in cores.iter() {
            self.catch_up_if_using(id, addr, &mut io.out);
            self.reservations.close(id);
            let core = &mut self.cores[id.index()];
            let Some(Demand {
                requested,
                want: Want::Data { instruction, access, route: Route::Cache },
            }) = core.demand
            else {
                continue;
            };
            if access.op == AccessOp::StoreConditional {
                core.demand = None;
                core.state.pipeline.ready_at = self.now + 1;
                let answer = self.fail_sc(self.origin(id), &access, Cycle(requested.0 - 1), io);
                self.complete(id, instruction, &access, answer, io);
                self.update_request(id);
                self.rescheduled.insert(id);
            }
        }
    }

    /// Lets the instruction that made `access` finish with this answer.
    pub(super) fn complete(
        &mut self,
        id: CoreId,
        instruction: Instruction,
        access: &Access,
        answer: u32,
        io: &mut Io<'_>,
    ) {
        if access.addr.0 < DEVICE_BASE {
            io.out.access(self.origin(id), access);
        }
        let answer = self.cores[id.index()].stores.overlay(access.addr, answer);
        let mut port = self.step_port(id, Some(answer));
        let state = &mut self.cores[id.index()].state;
        let flow = port.execute(instruction, &mut state.cpu);
        state.advance(flow, &self.latencies);
    }
}
