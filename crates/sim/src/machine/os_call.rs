//! Calling the operating system, and giving it its view of the machine.

use std::ops::Range;

use super::{Io, Machine};
use crate::core::annotations::LastAnnotation;
use crate::core::decode::Decoded;
use crate::core::execute::Flow;
use crate::core::{Cpu, Status};
use crate::event::{EventKind, ThreadEvent};
use crate::guest::{Guest, Resume};
use crate::host::Host;
use crate::memory::map::Region;
use crate::os::Os;
use crate::stop::FaultKind;
use crate::units::{Addr, CoreId, Cycle};

type Outcome = Result<Resume, FaultKind>;

impl Machine {
    pub(super) fn boot(&mut self, id: CoreId, io: &mut Io<'_>) -> Result<(), FaultKind> {
        let image = self.program.image.clone();
        let resume = self.call_os(id, io, |os, guest| os.boot(&image, guest))?;
        let core = &mut self.cores[id.index()];
        (core.state.jumped_from, core.blamed) = (core.state.cpu.pc, core.state.cpu.pc);
        self.resume(id, resume, io);
        Ok(())
    }

    pub(super) fn syscall(&mut self, id: CoreId, decoded: &Decoded, io: &mut Io<'_>) {
        let state = &mut self.cores[id.index()].state;
        let place = (state.cpu.pc, state.cpu.after_slot);
        state.spend_cycle(decoded, &self.latencies);
        state.advance(Flow::Next, &self.latencies);
        // An earlier core has ended the run in this very cycle.
        if self.stop.is_some() {
            return;
        }
        match self.call_os(id, io, |os, guest| os.syscall(guest)) {
            Ok(resume) => _ = self.resume(id, resume, io),
            Err(fault) => {
                let cpu = &mut self.cores[id.index()].state.cpu;
                (cpu.pc, cpu.after_slot) = place;
                self.take_fault(id, fault, io);
            }
        }
    }

    /// Gives whether the core may run in this cycle.
    pub(super) fn ring_alarm(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        self.cores[id.index()].alarm_at = Cycle::NEVER;
        match self.call_os(id, io, |os, guest| os.alarm(guest)) {
            Ok(resume) => self.resume(id, resume, io),
            Err(fault) => {
                self.raise(id, fault, io);
                false
            }
        }
    }

    fn call_os(
        &mut self,
        id: CoreId,
        io: &mut Io<'_>,
        call: impl FnOnce(&mut Os, &mut dyn Guest) -> Outcome,
    ) -> Outcome {
        let mut os = self.os.take().expect("the operating system does not call itself");
        let left_at = self.cpu(id).pc;
        let outcome = call(&mut os, &mut View { machine: self, io, id });
        // If a signal's handler or another thread leads nowhere, no earlier branch is to blame.
        if self.cpu(id).pc != left_at {
            self.cores[id.index()].state.jumped_from = left_at;
        }
        self.os = Some(os);
        self.account_for_output(io);
        outcome
    }

    fn resume(&mut self, id: CoreId, resume: Resume, io: &mut Io<'_>) -> bool {
        let runs = resume == Resume::Run;
        match resume {
            Resume::Run => self.update_attention(id),
            Resume::Idle => self.sleep(id, Status::Idle),
            Resume::Halt => self.halt(id, io),
            Resume::Stop(stop) => {
                self.cores[id.index()].state.pipeline.ready_at = Cycle::NEVER;
                self.finish(stop);
            }
        }
        runs
    }
}

struct View<'a, 'io> {
    machine: &'a mut Machine,
    io: &'a mut Io<'io>,
    id: CoreId,
}

impl View<'_, '_> {
    fn check(&self, addr: Addr, write: bool) -> Result<Region, FaultKind> {
        match self.machine.program.check(&self.machine.map, addr, write)? {
            Region::Device => Err(FaultKind::Device { addr, reason: "a syscall cannot use it" }),
            region => Ok(region),
        }
    }
}

impl Guest for View<'_, '_> {
    fn now(&self) -> Cycle {
        self.machine.now
    }

    fn core(&self) -> CoreId {
        self.id
    }

    fn cpu(&mut self) -> &mut Cpu {
        &mut self.machine.cores[self.id.index()].state.cpu
    }

    fn host(&mut self) -> &mut dyn Host {
        &mut self.io.host
    }

    fn read_word(&mut self, addr: Addr) -> Result<u32, FaultKind> {
        self.check(addr, false)?;
        self.machine.catch_up_snoopers(addr, &[], &mut self.io.out);
        Ok(self.machine.caches.peek(self.id, addr.word()))
    }

    fn write_word(&mut self, addr: Addr, value: u32, mask: u32) -> Result<(), FaultKind> {
        let changes_text = self.check(addr, true)? == Region::Text;
        let (machine, addr) = (&mut *self.machine, addr.word());
        if changes_text {
            machine.catch_up_all(&mut self.io.out);
        }
        machine.catch_up_users(addr, &mut self.io.out);
        machine.caches.poke(self.id, addr, value, mask);
        if changes_text {
            machine.refresh_text(addr);
        }
        machine.close_reservations(
            machine.reservations.holders(addr).without(self.id),
            addr,
            self.io,
        );
        Ok(())
    }

    fn region(&self, addr: Addr) -> Region {
        self.machine.map.region(addr)
    }

    fn map(&mut self, range: Range<u32>, region: Region) {
        // A core that runs ahead has only used what was allowed, so allowing more is no news to it.
        if region != Region::Data {
            self.machine.catch_up_all(&mut self.io.out);
        }
        self.machine.map.set(range, region);
    }

    fn zero_pages(&mut self, range: Range<u32>) {
        self.machine.catch_up_all(&mut self.io.out);
        self.machine.caches.zero_pages(&range);
        self.announce(ThreadEvent::Discard { start: Addr(range.start), end: Addr(range.end) });
    }

    fn set_alarm(&mut self, core: CoreId, at: Cycle) {
        self.machine.catch_up(core, &mut self.io.out);
        self.machine.cores[core.index()].alarm_at = at.min(Cycle::NEVER);
        self.machine.update_attention(core);
    }

    fn drop_reservation(&mut self) {
        self.machine.reservations.close(self.id);
        self.machine.cores[self.id.index()].state.last_annotation = LastAnnotation::default();
    }

    fn announce(&mut self, event: ThreadEvent) {
        self.io.out.send(self.machine.origin(self.id), EventKind::Thread(event));
    }
}
