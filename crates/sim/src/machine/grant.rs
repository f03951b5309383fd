//! A master's way to the bus: asking for it, and using it.
//!
//! A core has one request at a time. A write-back goes first, which keeps a one-line buffer
//! enough; after that, whichever of the pipeline and the store buffer asked first.

use super::{Io, Machine};
use crate::access::{Access, AccessOp};
use crate::announcer::Origin;
use crate::cache::array::MAX_LINE_WORDS;
use crate::cache::data::Performed;
use crate::coherence::{Step, Tenure, WORD_BYTES};
use crate::config::RmwPlace;
use crate::core::{Demand, Route, Want};
use crate::memory::map::Region;
use crate::stats::{BusKind, Stall};
use crate::units::{Addr, CoreId, Cycle};

#[derive(Clone, Copy, Debug)]
pub(super) enum Job {
    WriteBack,
    Demand(Want),
    /// The store at this position in the store buffer.
    Drain(usize),
}

/// An access that has won the bus.
#[derive(Clone, Copy, Debug)]
pub(super) struct Granted {
    pub origin: Origin,
    pub access: Access,
    pub issued: Cycle,
    pub requested: Cycle,
}

/// What came of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Served {
    pub answer: u32,
    pub done: Cycle,
    pub cause: Stall,
}

impl Machine {
    /// Freezes the pipeline until the bus has served `want`.
    pub(super) fn demand(&mut self, id: CoreId, want: Want) {
        let core = &mut self.cores[id.index()];
        core.demand = Some(Demand { requested: self.now + 1, want });
        core.state.pipeline.freeze(Stall::BusWait, Cycle::NEVER);
        self.update_request(id);
    }

    /// The core's next use of the bus, its address, and the cycle from which it has wanted it.
    #[inline]
    pub(super) fn next_job(&self, id: CoreId) -> Option<(Job, Addr, Cycle)> {
        let core = &self.cores[id.index()];
        if let Some(line) = self.caches.l1d[id.index()].buffered() {
            return Some((Job::WriteBack, line.start(), core.port_free_at));
        }
        let store = core.stores.on_bus();
        let demand =
            core.demand.filter(|demand| store.is_none_or(|(_, at)| demand.requested <= at));
        if let Some(Demand { requested, want }) = demand {
            let addr = match want {
                Want::Instructions => Addr(core.state.cpu.pc),
                Want::Data { access, .. } => access.addr,
            };
            return Some((Job::Demand(want), addr, requested));
        }
        store
            .map(|(position, at)| (Job::Drain(position), core.stores.get(position).access.addr, at))
    }

    pub(super) fn update_request(&mut self, id: CoreId) {
        let job = self.next_job(id);
        let core = &mut self.cores[id.index()];
        match (std::mem::replace(&mut core.requesting, job.is_some()), job) {
            (false, Some((_, _, from))) => self.bus.request(id, from.max(core.port_free_at)),
            (true, None) => self.bus.withdraw(id),
            _ => {}
        }
    }

    pub(super) fn grant(&mut self, id: CoreId, io: &mut Io<'_>) {
        if id.index() == self.cores.len() {
            return self.grant_hardware_task(id, io);
        }
        let Some((job, addr, requested)) = self.next_job(id) else { return };
        if self.bus.park(id, addr, self.now) {
            return;
        }
        let done = match job {
            Job::WriteBack => self.write_back(id, requested, io),
            Job::Demand(want) => self.serve_demand(id, want, requested, io),
            Job::Drain(position) => {
                self.catch_up(id, &mut io.out);
                let store = *self.cores[id.index()].stores.get(position);
                let origin = Origin { cycle: self.now, core: id, pc: store.pc };
                let granted =
                    Granted { origin, access: store.access, issued: store.issued, requested };
                let done = self.serve_in_cache(granted, io).done;
                self.retire_store(id, position, done);
                self.rescheduled.insert(id);
                done
            }
        };
        let core = &mut self.cores[id.index()];
        (core.requesting, core.port_free_at) = (false, done);
        self.update_request(id);
    }

    fn write_back(&mut self, id: CoreId, requested: Cycle, io: &mut Io<'_>) -> Cycle {
        let mut tenure = self.bus.open(self.now);
        self.caches.write_back(id, &mut tenure);
        let origin = Origin { cycle: self.now, core: id, pc: self.cores[id.index()].evictor };
        self.carry(origin, &tenure, requested, io)
    }

    fn serve_demand(&mut self, id: CoreId, want: Want, requested: Cycle, io: &mut Io<'_>) -> Cycle {
        let origin = self.origin(id);
        self.settle(id, io);
        let core = &mut self.cores[id.index()];
        core.demand = None;
        let Served { done, cause, .. } = match want {
            Want::Instructions => {
                core.fetch_misses += 1;
                self.fetch_line(origin, requested, io)
            }
            Want::Data { instruction, access, route } => {
                let granted = Granted { origin, access, issued: Cycle(requested.0 - 1), requested };
                let served = match route {
                    Route::Cache => self.serve_in_cache(granted, io),
                    Route::Controller => self.serve_at_controller(granted, io),
                    Route::Device => self.serve_device(granted, io),
                };
                self.complete(id, instruction, &access, served.answer, io);
                served
            }
        };
        self.cores[id.index()].state.pipeline.freeze(cause, done);
        self.rescheduled.insert(id);
        done
    }

    fn fetch_line(&mut self, origin: Origin, requested: Cycle, io: &mut Io<'_>) -> Served {
        let l1i = &mut self.l1i[origin.core.index()];
        let line = l1i.line_of(origin.pc);
        let mut tenure = self.bus.open(self.now);
        let mut step = Step::new(BusKind::Fetch, origin.pc);
        let mut buffer = [0; MAX_LINE_WORDS];
        let data = &mut buffer[..l1i.line_bytes() as usize / 4];
        step.supplied(self.caches.controller.read(line.start(), data, tenure.arrival));
        step.bytes = l1i.line_bytes();
        let slot = l1i.victim(line);
        l1i.claim(slot, line, self.now.0 + 1);
        l1i.data_mut(slot).copy_from_slice(data);
        tenure.steps.push(step);
        Served {
            answer: 0,
            done: self.carry(origin, &tenure, requested, io),
            cause: Stall::FetchMiss,
        }
    }

    fn serve_in_cache(&mut self, granted: Granted, io: &mut Io<'_>) -> Served {
        let Granted { origin, access, .. } = granted;
        let id = origin.core;
        let kinds =
            self.caches.transactions_for(id, self.caches.line_of(access.addr), access.writes());
        self.catch_up_snoopers(access.addr, &kinds, &mut io.out);
        // The controller raises the shared signal for a reserved line. So no cache gets it in E,
        // and every store to it shows on the bus.
        let is_reserved = !self.reservations.holders(access.addr).without(id).is_empty();
        let mut tenure = self.bus.open(self.now);
        let performed = self.caches.serve(id, &access, is_reserved, &mut tenure);
        self.cores[id.index()].evictor = origin.pc;
        let cause = if tenure.miss.is_some() { Stall::DataMiss } else { Stall::Upgrade };
        self.conclude(granted, &tenure, performed, cause, io)
    }

    pub(super) fn serve_at_controller(&mut self, granted: Granted, io: &mut Io<'_>) -> Served {
        let Granted { origin, access, issued, requested } = granted;
        let kind = match access.op {
            AccessOp::Load => BusKind::UncachedRead,
            AccessOp::Store => BusKind::UncachedWrite,
            AccessOp::LoadLinked => BusKind::LoadLinked,
            AccessOp::StoreConditional => BusKind::StoreConditional,
            _ if self.atomics.rmw == RmwPlace::BusLock => BusKind::LockedRead,
            _ => BusKind::Rmw,
        };
        let cause = if access.is_plain() { Stall::Uncached } else { Stall::Atomic };
        let mut tenure = self.bus.open(self.now);
        if self.is_doomed(origin.core, &access) {
            let (latency, bytes) = (self.device_latency, WORD_BYTES);
            tenure.steps.push(Step { latency, bytes, ..Step::new(kind, access.addr) });
            let done = self.carry(origin, &tenure, requested, io);
            return Served { answer: self.fail_sc(origin, &access, issued, io), done, cause };
        }

        let changes_text = access.writes() && self.map.region(access.addr) == Region::Text;
        if changes_text {
            self.catch_up_all(&mut io.out);
        } else if access.writes() {
            self.catch_up_users(access.addr, &mut io.out);
        } else {
            self.catch_up_snoopers(access.addr, &[Some(BusKind::BusRd)], &mut io.out);
        }
        let performed = self.caches.serve_at_controller(origin.core, &access, kind, &mut tenure);
        if kind == BusKind::StoreConditional {
            tenure.steps[0].wait_for(self.device_latency);
        }
        if changes_text {
            self.refresh_text(access.addr);
        }
        self.conclude(granted, &tenure, performed, cause, io)
    }

    /// Brings every instruction cache's copy of a word of the text up to date.
    pub(super) fn refresh_text(&mut self, addr: Addr) {
        let word = self.caches.controller.peek(addr);
        for copy in self.l1i.iter_mut().filter_map(|l1i| l1i.word_mut(addr)) {
            *copy = word;
        }
        if !self.program.is_data_in_text(addr) {
            self.scratch.forget_code();
        }
    }

    fn conclude(
        &mut self,
        Granted { origin, access, issued, requested }: Granted,
        tenure: &Tenure,
        performed: Performed,
        cause: Stall,
        io: &mut Io<'_>,
    ) -> Served {
        let done = self.carry(origin, tenure, requested, io);
        let answer = self.took_effect(origin, &access, performed, issued, io);
        if !tenure.steps.is_empty() {
            self.pass_reservations(origin.core, &access, io);
        }
        Served { answer, done, cause }
    }

    #[inline]
    pub(super) fn carry(
        &mut self,
        origin: Origin,
        tenure: &Tenure,
        requested: Cycle,
        io: &mut Io<'_>,
    ) -> Cycle {
        for relieved in tenure.relieved.iter() {
            self.update_request(relieved);
        }
        io.out.tenure(origin, tenure, requested, &mut self.bus, &mut self.caches)
    }
}
