//! The machine's side of the devices: their transactions, and their interrupt lines.

use super::grant::{Granted, Served};
use super::{Io, Machine};
use crate::access::{Access, AccessOp};
use crate::announcer::Origin;
use crate::coherence::{Step, WORD_BYTES};
use crate::core::annotations::LastAnnotation;
use crate::core::cop0::Line;
use crate::devices::{Register, console, lock_word_after};
use crate::event::{EventKind, Supplier, SyncOp};
use crate::memory::map::Region;
use crate::stats::{BusKind, Stall};
use crate::stop::{Fault, FaultKind, Stop};
use crate::units::{CoreId, Cycle};

impl Machine {
    pub(super) fn serve_device(&mut self, granted: Granted, io: &mut Io<'_>) -> Served {
        let Granted { origin, access, issued, requested } = granted;
        let register = Register::at(access.addr).expect("the route was checked at issue");
        let kind = match (register, access.op) {
            (Register::Lock(_), AccessOp::Store) => BusKind::LockMemoryWrite,
            (Register::Lock(_), _) => BusKind::LockMemoryRead,
            (_, AccessOp::Store) => BusKind::DeviceWrite,
            _ => BusKind::DeviceRead,
        };
        let mut step = Step::new(kind, access.addr);
        step.latency = self.device_latency;
        step.bytes = WORD_BYTES * if access.is_plain() { 1 } else { 2 };
        if access.op != AccessOp::Store {
            step.supplier = Supplier::Device;
        }
        let mut tenure = self.bus.open(self.now);
        tenure.steps.push(step);
        let done = self.carry(origin, &tenure, requested, io);

        let answer = match register {
            Register::Lock(index) => self.use_lock_memory(index, origin, &access, issued, io),
            _ => self.use_register(register, origin.core, &access, done, io),
        };
        Served { answer, done, cause: Stall::Uncached }
    }

    fn use_lock_memory(
        &mut self,
        index: usize,
        origin: Origin,
        access: &Access,
        issued: Cycle,
        io: &mut Io<'_>,
    ) -> u32 {
        let old = self.lock_memory[index];
        let new = lock_word_after(access, old);
        self.lock_memory[index] = new;
        let op = if access.op == AccessOp::Load { SyncOp::TestLock } else { access.sync_op(old) };
        let (addr, returns_to) = (access.addr, self.returns_to(origin.core, access, old != new));
        io.out.send(origin, EventKind::Sync { addr, op, old, new, issued, returns_to });
        self.cores[origin.core.index()].state.last_annotation = LastAnnotation::default();
        old
    }

    fn use_register(
        &mut self,
        register: Register,
        id: CoreId,
        access: &Access,
        done: Cycle,
        io: &mut Io<'_>,
    ) -> u32 {
        // A byte access finds the register's low byte whichever byte it names.
        let shift = access.mask.trailing_zeros();
        let written = access.writes().then_some((access.value & access.mask) >> shift);
        let mut answer = 0;
        match (register, written) {
            (Register::Console(register), _) => {
                answer = self.use_console(register, id, written, io)
            }
            (Register::InterruptSend, Some(target)) if (target as usize) < self.cores.len() => {
                self.set_line(CoreId(target as u8), Line::InterCore, true, io)
            }
            (Register::InterruptSend, Some(_)) => {
                let kind = FaultKind::Device { addr: access.addr, reason: "there is no such core" };
                let Origin { cycle, core, pc } = self.origin(id);
                self.finish(Stop::Fault(Fault { core, cycle, pc, kind }));
            }
            (Register::InterruptAcknowledge, Some(_)) => {
                self.set_line(id, Line::InterCore, false, io)
            }
            (Register::InterruptAcknowledge, None) => {
                answer = self.cores[id.index()].cop0.is_raised(Line::InterCore).into()
            }
            (Register::HardwareTask(register), None) => answer = self.hardware_task.read(register),
            (Register::HardwareTask(register), Some(value)) => {
                let was_running = self.hardware_task.requested.is_some();
                self.hardware_task.write(register, value, done);
                if let (false, Some(from)) = (was_running, self.hardware_task.requested) {
                    let master = CoreId(self.cores.len() as u8);
                    self.hardware_task.starter = self.origin(id);
                    self.bus.admit(master);
                    self.bus.request(master, from);
                }
            }
            (Register::InterruptSend | Register::Lock(_), _) => {}
        }
        answer << shift
    }

    fn use_console(
        &mut self,
        register: console::Register,
        id: CoreId,
        written: Option<u32>,
        io: &mut Io<'_>,
    ) -> u32 {
        self.with_console(io, |console, now, io| match written {
            Some(value) => {
                console.write(register, value, id, now, &mut io.host);
                0
            }
            None => console.read(register, now, &mut io.host),
        })
    }

    pub(super) fn deliver_key(&mut self, io: &mut Io<'_>) {
        self.with_console(io, |console, _, io| console.take_key(&mut io.host));
        self.check_for_deadlock();
    }

    /// Runs `action`, and moves the console's interrupt lines to match.
    fn with_console<T>(
        &mut self,
        io: &mut Io<'_>,
        action: impl FnOnce(&mut console::Console, Cycle, &mut Io<'_>) -> T,
    ) -> T {
        let lines = |console: &console::Console| {
            [
                (Line::Keyboard, console.keyboard_interrupts()),
                (Line::Display, console.display_listener),
            ]
        };
        let before = lines(&self.console);
        let result = action(&mut self.console, self.now, io);
        self.account_for_output(io);
        for ((line, old), (_, new)) in before.into_iter().zip(lines(&self.console)) {
            if old != new {
                for (core, raised) in [(old, false), (new, true)] {
                    if let Some(core) = core {
                        self.set_line(core, line, raised, io);
                    }
                }
            }
        }
        result
    }

    fn set_line(&mut self, id: CoreId, line: Line, raised: bool, io: &mut Io<'_>) {
        self.catch_up(id, &mut io.out);
        self.cores[id.index()].cop0.set_line(line, raised);
        self.update_attention(id);
    }

    pub(super) fn grant_hardware_task(&mut self, master: CoreId, io: &mut Io<'_>) {
        let Some(requested) = self.hardware_task.requested else { return };
        let (addr, access) = self.hardware_task.next_access();
        let Origin { core, pc, .. } = self.hardware_task.starter;
        if addr != access.addr || self.map.region(addr) != Region::Data {
            let reason = "the hardware task found no FIFO there";
            let kind = FaultKind::Device { addr, reason };
            return self.finish(Stop::Fault(Fault { core, cycle: self.now, pc, kind }));
        }
        if self.bus.park(master, addr, self.now) {
            return;
        }
        if !access.is_plain() {
            self.watch(addr, io);
        }
        let origin = Origin { cycle: self.now, core: master, pc };
        let served =
            self.serve_at_controller(Granted { origin, access, issued: requested, requested }, io);
        io.out.access(origin, &access);
        self.hardware_task.advance(served.answer, served.done);
        if let Some(from) = self.hardware_task.requested {
            self.bus.request(master, from);
        }
    }
}
