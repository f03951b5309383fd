//! System instructions, exceptions and the operating system, in the untimed machine.

use std::cell::Cell;
use std::ops::Range;

use simsoc_isa::Op;

use super::state::System;
use super::step::{Action, End, Stepper};
use super::trace::Deed;
use super::{Failure, Shortfall};
use crate::access::merge;
use crate::core::Cpu;
use crate::core::cop0::Exception;
use crate::core::decode::Instruction;
use crate::core::execute::Flow;
use crate::event::ThreadEvent;
use crate::guest::{Guest, Resume};
use crate::host::{FileError, FileId, Host, OpenMode, Stream};
use crate::memory::map::{AddressMap, HANDLER, Region};
use crate::stop::{FaultKind, Stop};
use crate::units::{Addr, CoreId, Cycle};

const HALT: u32 = 10;
const COUNT: u8 = 9;
const COMPARE: u8 = 11;

impl Stepper<'_> {
    /// Ends this path at something that only the timed machine can do.
    pub(super) fn give_up(&mut self, what: &str) -> Action {
        self.show()?;
        self.end_unknown(what, self.core.cpu.pc);
        Ok(())
    }

    fn end_unknown(&mut self, what: &str, pc: u32) {
        let at = Some((self.id, Addr(pc)));
        self.end = Some(End::Unknown(Shortfall::Unmodelled { what: what.into(), at }));
    }

    /// A fault is a step of its own, so that the other cores can act before it.
    pub(super) fn raise(&mut self, kind: FaultKind) -> Action {
        self.show()?;
        self.take_fault(kind);
        Ok(())
    }

    fn take_fault(&mut self, kind: FaultKind) {
        let core = &mut self.core;
        let pc = core.cpu.pc;
        let op = self.code.at(pc).decoded.map(|decoded| decoded.instruction.op);
        let is_handled = self.machine.program.has_handler() && !core.cop0.in_handler();
        if let Some(exception) = Exception::of(&kind, op).filter(|_| is_handled) {
            if let FaultKind::FloatingPoint { fcsr, .. } = kind {
                core.cpu.fpu.fcsr = fcsr;
            }
            core.cop0.enter(exception, pc, core.cpu.after_slot.take().is_some());
            (core.cpu.pc, core.annotations_fired, core.second_word) = (HANDLER, 0, false);
        } else {
            self.record(Deed::Fault(kind.clone()));
            self.end = Some(End::Failed(Failure::Fault { core: self.id, pc: Addr(pc), kind }));
        }
    }

    pub(super) fn execute_system(&mut self, instruction: Instruction) -> Action {
        let Instruction { op, rd, rt, imm: word, .. } = instruction;
        if matches!(op, Op::Sync | Op::Syscall | Op::Wait) {
            self.await_drain()?;
        }
        let register = if word & 7 == 0 { rd } else { 0 };
        let (cpu, mut cop0) = (&mut self.core.cpu, self.core.cop0.clone());
        let mut result = None;
        match (op, register) {
            (Op::Syscall, _) => return self.syscall(),
            (Op::Rdhwr, _) | (Op::Mfc0, COUNT) => return self.give_up("the cycle counter"),
            (Op::Mtc0, COUNT | COMPARE) => return self.give_up("the timer"),
            (Op::Mfc0, _) => result = Some(cop0.read_selected(word, self.id, Cycle(0))),
            (Op::Mtc0, _) => cop0.write(register, cpu.get(rt), Cycle(0)),
            (Op::Di | Op::Ei, _) => result = Some(cop0.enable_interrupts(op == Op::Ei)),
            _ => {}
        }
        if cop0.has_pending() {
            return self.give_up("interrupts");
        }
        result.into_iter().for_each(|value| cpu.set(rt, value));
        self.core.cop0 = cop0;
        if op == Op::Wait {
            self.core.is_asleep = true;
            return Ok(());
        }
        self.advance(Flow::Next);
        if op == Op::Eret {
            (self.core.cpu.pc, self.core.cpu.after_slot) = (self.core.cop0.leave(), None);
            self.close_own_reservation();
        }
        Ok(())
    }

    fn syscall(&mut self) -> Action {
        if self.core.cpu.gpr[2] == HALT {
            return self.halt();
        }
        self.code.note_syscall(&self.core.cpu);
        self.show()?;
        let (pc, after_slot) = (self.core.cpu.pc, self.core.cpu.after_slot);
        self.advance(Flow::Next);
        let System { mut os, map, bytes_read } = self.tables.systems[self.shared.system].clone();
        let (output, unmodelled, asked_the_time) = Default::default();
        let mut view = View { stepper: self, map, bytes_read, output, unmodelled, asked_the_time };
        let outcome = os.syscall(&mut view);
        let View { map, bytes_read, output, mut unmodelled, asked_the_time, .. } = view;
        // A sleep asks only to know when it ends, and any step may take as long as it likes.
        if asked_the_time.get() && outcome != Ok(Resume::Idle) {
            unmodelled = Some("the clock");
        }
        self.shared.system = self.tables.systems.intern(&System { os, map, bytes_read }, 512);

        let next = (self.core.cpu.pc, self.core.cpu.after_slot);
        (self.core.cpu.pc, self.core.cpu.after_slot) = (pc, after_slot);
        if !output.is_empty() {
            self.print(&output);
        }
        match (unmodelled, outcome) {
            (Some(what), _) => self.end_unknown(what, pc),
            (_, Ok(Resume::Run | Resume::Idle)) => {
                (self.core.cpu.pc, self.core.cpu.after_slot) = next
            }
            (_, Ok(Resume::Halt)) => return self.halt(),
            (_, Ok(Resume::Stop(Stop::Exited(status)))) => {
                self.record(Deed::Exit { status });
                let failure = Failure::Exit { core: self.id, pc: Addr(pc), status };
                self.end = Some(if status == 0 { End::Finished } else { End::Failed(failure) });
            }
            (_, Ok(Resume::Stop(_))) => self.end_unknown("a heap that is full", pc),
            (_, Err(fault)) => self.take_fault(fault),
        }
        Ok(())
    }

    pub(super) fn print(&mut self, bytes: &[u8]) {
        let output = [&self.tables.outputs[self.shared.output][..], bytes].concat();
        self.shared.output = self.tables.outputs.intern(&output, 16 + output.len());
        self.record_with(|_| Deed::Print(bytes.into()));
    }
}

/// The operating system's view of the untimed machine, and of the world outside it.
struct View<'s, 'a> {
    stepper: &'s mut Stepper<'a>,
    map: AddressMap,
    bytes_read: usize,
    output: Vec<u8>,
    unmodelled: Option<&'static str>,
    asked_the_time: Cell<bool>,
}

impl View<'_, '_> {
    fn check(&mut self, addr: Addr, write: bool) -> Result<(), FaultKind> {
        let program = &self.stepper.machine.program;
        match program.check(&self.map, addr, write)? {
            Region::Device => {
                return Err(FaultKind::Device { addr, reason: "a syscall cannot use it" });
            }
            Region::Text if write && !program.is_data_in_text(addr) => {
                self.unmodelled = Some("code that changes itself")
            }
            _ => {}
        }
        self.stepper.facts.note(self.stepper.id, addr.word(), write);
        Ok(())
    }
}

impl Guest for View<'_, '_> {
    fn now(&self) -> Cycle {
        self.asked_the_time.set(true);
        Cycle(0)
    }

    fn core(&self) -> CoreId {
        self.stepper.id
    }

    fn cpu(&mut self) -> &mut Cpu {
        &mut self.stepper.core.cpu
    }

    fn host(&mut self) -> &mut dyn Host {
        self
    }

    fn read_word(&mut self, addr: Addr) -> Result<u32, FaultKind> {
        self.check(addr, false)?;
        Ok(self.stepper.word(addr.word(), false))
    }

    fn write_word(&mut self, addr: Addr, value: u32, mask: u32) -> Result<(), FaultKind> {
        self.check(addr, true)?;
        let old = self.stepper.word(addr.word(), mask == u32::MAX);
        self.stepper.write(addr.word(), merge(old, value, mask));
        Ok(())
    }

    fn region(&self, addr: Addr) -> Region {
        self.map.region(addr)
    }

    fn map(&mut self, range: Range<u32>, region: Region) {
        if region != Region::Data {
            self.unmodelled = Some("memory that is unmapped or protected");
        }
        self.map.set(range, region);
    }

    fn zero_pages(&mut self, _: Range<u32>) {
        self.unmodelled = Some("memory that is unmapped or protected");
    }

    fn set_alarm(&mut self, _: CoreId, _: Cycle) {}

    fn drop_reservation(&mut self) {
        self.stepper.close_own_reservation();
    }

    fn announce(&mut self, _: ThreadEvent) {}
}

impl Host for View<'_, '_> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        if stream == Stream::Output {
            self.output.extend(bytes);
        }
    }

    fn read_byte(&mut self) -> Option<u8> {
        let Stepper { input, host, .. } = self.stepper;
        if self.bytes_read == input.len() {
            input.push(host.read_byte());
        }
        let byte = input[self.bytes_read];
        self.bytes_read += usize::from(byte.is_some());
        byte
    }

    fn open(&mut self, _: &[u8], _: OpenMode) -> Result<FileId, FileError> {
        self.unmodelled = Some("files");
        Err(FileError::Denied)
    }
}
