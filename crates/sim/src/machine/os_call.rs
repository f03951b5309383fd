//! Calling the operating system, and giving it its view of the machine.

use std::ops::Range;

use simsoc_arch::Cpu;
use simsoc_arch::access::Access;
use simsoc_arch::annotations::LastAnnotation;
use simsoc_arch::cpu::cop0::Cop0;
use simsoc_arch::map::Region;
use simsoc_base::event::{Abort, EventKind, ThreadEvent};
use simsoc_base::host::Host;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_os::Os;
use simsoc_os::guest::{Guest, Resume};

use super::{Io, Machine};
use crate::run_ahead::Concern;
use crate::tile::Status;

type Outcome = Result<Resume, FaultKind>;

impl Machine {
    pub(super) fn boot(&mut self, id: CoreId, io: &mut Io<'_>) -> Result<(), FaultKind> {
        let image = self.platform.program.image.clone();
        let resume = self.call_os(id, io, |os, guest| os.boot(&image, guest))?;
        let tile = &mut self.tiles[id];
        tile.cop0 = Cop0::new(&image);
        (tile.core.jumped_from, tile.blamed) = (tile.core.cpu.pc, tile.core.cpu.pc);
        self.resume(id, resume, io);
        Ok(())
    }

    /// `place` is the `pc` and `after_slot` of the `syscall`, which the core has passed.
    pub(super) fn syscall(&mut self, id: CoreId, place: (u32, Option<u32>), io: &mut Io<'_>) {
        // An earlier core has ended the run in this very cycle.
        if self.ending.stop.is_some() {
            return;
        }
        match self.call_os(id, io, |os, guest| os.syscall(guest)) {
            Ok(resume) => _ = self.resume(id, resume, io),
            Err(fault) => {
                let cpu = &mut self.tiles[id].core.cpu;
                (cpu.pc, cpu.after_slot) = place;
                self.take_fault(id, fault, io);
            }
        }
    }

    /// Gives whether the core may run in this cycle.
    pub(super) fn ring_alarm(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        self.tiles[id].alarm_at = Cycle::NEVER;
        match self.call_os(id, io, |os, guest| os.alarm(guest)) {
            Ok(resume) => self.resume(id, resume, io),
            Err(fault) => {
                self.raise(id, fault, io);
                false
            }
        }
    }

    /// Changes a word in memory and in every copy that `core` can reach, moving no line.
    pub(super) fn write_untimed(
        &mut self,
        core: CoreId,
        addr: Addr,
        value: u32,
        mask: u32,
        io: &mut Io<'_>,
    ) {
        if let Some(untimed) = &mut self.untimed {
            untimed.flat.poke(&self.memory.controller, addr, value, mask);
            if self.platform.region(addr) != Region::Text {
                return;
            }
            untimed.code.stop_at(addr.0);
        }
        let (memory, mut tiles) = self.split(io);
        memory.poke(&mut tiles, core, addr, value, mask);
        self.refresh_text(addr, io);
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
            self.tiles[id].core.jumped_from = left_at;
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
                self.tiles[id].core.pipeline.ready_at = Cycle::NEVER;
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
        let platform = &self.machine.platform;
        platform.program.check_for_os(&platform.map, addr, write)
    }
}

impl Guest for View<'_, '_> {
    fn now(&self) -> Cycle {
        self.machine.clock.now
    }

    fn core(&self) -> CoreId {
        self.id
    }

    fn cpu(&mut self) -> &mut Cpu {
        &mut self.machine.tiles[self.id].core.cpu
    }

    fn host(&mut self) -> &mut dyn Host {
        &mut self.io.host
    }

    fn read_word(&mut self, addr: Addr) -> Result<u32, FaultKind> {
        self.check(addr, false)?;
        if let Some(word) = self.machine.untimed_word(addr) {
            return Ok(word);
        }
        let (memory, mut tiles) = self.machine.split(self.io);
        Ok(memory.look(&mut tiles, self.id, addr.word()))
    }

    fn write_word(&mut self, addr: Addr, value: u32, mask: u32) -> Result<(), FaultKind> {
        self.check(addr, true)?;
        let (machine, addr) = (&mut *self.machine, addr.word());
        machine.write_untimed(self.id, addr, value, mask, self.io);
        let closed = machine.monitor.observe(self.id, &Access::store(addr, value, mask));
        machine.lose_reservations(closed, addr, self.io);
        Ok(())
    }

    fn region(&self, addr: Addr) -> Region {
        self.machine.platform.map.region(addr)
    }

    fn map(&mut self, range: Range<u32>, region: Region) {
        // Allowing more concerns no access that has succeeded.
        if region != Region::Data {
            self.machine.tiles(self.io).reach_all();
        }
        self.machine.platform.remap(range, region);
        self.machine.untimed.iter_mut().for_each(|untimed| untimed.flat.forget_access_rights());
    }

    fn zero_pages(&mut self, range: Range<u32>) {
        self.machine.tiles(self.io).reach_all();
        self.machine.memory.zero_pages(&range);
        self.machine.untimed.iter_mut().for_each(|untimed| untimed.flat.zero_pages(&range));
        for id in self.machine.all_cores().iter() {
            self.machine.tiles[id].doom(Abort::Interrupt);
            self.machine.tiles[id].l1d.array.zero_lines(&range);
        }
        self.announce(ThreadEvent::Discard { start: Addr(range.start), end: Addr(range.end) });
    }

    fn set_alarm(&mut self, core: CoreId, at: Cycle) {
        self.machine.tiles(self.io).reach(core, Concern::Whole).alarm_at = at.min(Cycle::NEVER);
        self.machine.update_attention(core);
    }

    fn drop_reservation(&mut self) {
        self.machine.monitor.close(self.id);
        self.machine.tiles[self.id].core.last_annotation = LastAnnotation::default();
    }

    fn announce(&mut self, event: ThreadEvent) {
        self.machine.region_thread_event(self.id, event);
        self.io.out.send(self.machine.origin(self.id), EventKind::Thread(event));
    }
}
