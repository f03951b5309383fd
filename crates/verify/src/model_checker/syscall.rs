//! System instructions, exceptions and the operating system, in the untimed machine.

use std::cell::Cell;
use std::ops::Range;

use simsoc_arch::Cpu;
use simsoc_arch::access::Access;
use simsoc_arch::cpu::decode::Instruction;
use simsoc_arch::cpu::execute::Flow;
use simsoc_arch::htm::{self, Outcome};
use simsoc_arch::map::{AddressMap, Region};
use simsoc_arch::system::{self, SystemInstruction};
use simsoc_base::event::{Abort, ThreadEvent};
use simsoc_base::host::{FileError, FileId, Host, OpenMode, Stream};
use simsoc_base::stop::{FaultKind, Stop};
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_os::V0;
use simsoc_os::guest::{Guest, Resume};
use simsoc_os::mars_calls::HALT;

use super::state::System;
use super::trace::Action;
use super::transition::{Attempt, End, Interpreter};
use super::{Failure, Shortfall};

impl Interpreter<'_> {
    /// Ends this path at something that only the timed machine can do.
    pub(super) fn give_up(&mut self, what: &str) -> Attempt {
        self.claim_visible()?;
        self.end_unknown(what, self.core.cpu.pc);
        Ok(())
    }

    fn end_unknown(&mut self, what: &str, pc: u32) {
        let at = Some((self.id, Addr(pc)));
        self.end = Some(End::Unknown(Shortfall::Unmodelled { what: what.into(), at }));
    }

    /// A fault is visible, so that the other cores can act before it.
    pub(super) fn raise(&mut self, kind: FaultKind) -> Attempt {
        if self.in_transaction() && htm::swallows(&kind) {
            self.abort(Abort::Illegal);
            return Ok(());
        }
        self.claim_visible()?;
        self.take_fault(kind);
        Ok(())
    }

    fn take_fault(&mut self, kind: FaultKind) {
        let core = &mut self.core;
        let pc = Addr(core.cpu.pc);
        let op = self.liveness.op_at(pc.0);
        if system::take_fault(self.program, &mut core.cpu, &mut core.cop0, &kind, op).is_some() {
            (core.annotations_fired, core.second_word) = (0, false);
        } else {
            self.record(Action::Fault(kind.clone()));
            self.end = Some(End::Failed(Failure::Fault { core: self.id, pc, kind }));
        }
    }

    pub(super) fn execute_system(&mut self, instruction: Instruction) -> Attempt {
        let instruction = SystemInstruction::of(instruction);
        if instruction.is_fence() {
            self.await_drain()?;
        }
        let (pc, refusal) = (Addr(self.core.cpu.pc), self.machine.platform().htm_refusal);
        let outcome = match htm::outcome(instruction, self.core.checkpoint.as_deref_mut(), refusal)
        {
            Ok(Outcome::Aborts(cause)) => {
                self.abort(cause);
                return Ok(());
            }
            Ok(outcome) => outcome,
            Err(fault) => return self.raise(fault),
        };
        match instruction {
            SystemInstruction::Syscall => return self.syscall(),
            _ if instruction.reads_the_time() && self.clock_started.is_none() => {
                return self.give_up("the cycle counter");
            }
            _ if instruction.sets_the_timer() => return self.give_up("the timer"),
            _ => {}
        }
        let (mut cpu, mut cop0) = (self.core.cpu.clone(), self.core.cop0.clone());
        let actions = self.total_actions + u64::from(self.actions);
        let now = Cycle(self.clock_started.map_or(0, |start| actions - start));
        instruction.execute(&mut cpu, &mut cop0, &mut self.shared.monitor, self.id, now);
        if cop0.has_pending() {
            return self.give_up("interrupts");
        }
        // Nothing can wake it, so it stays at the `wait`, where a deadlock is shown.
        self.core.is_asleep = instruction == SystemInstruction::Wait;
        if !self.core.is_asleep {
            (self.core.cpu, self.core.cop0, self.core.annotations_fired) = (cpu, cop0, 0);
        }
        match outcome {
            Outcome::Begins { rd } => self.begin_transaction(pc, rd),
            Outcome::Commits => self.commit_transaction(pc),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn start_clock(&mut self) {
        self.clock_started = self.clock_started.and(Some(self.total_actions));
    }

    fn syscall(&mut self) -> Attempt {
        self.liveness.note_syscall(&self.core.cpu);
        if !self.allows_syscall() {
            return Ok(());
        } else if self.core.cpu.gpr[V0] == HALT {
            return self.halt();
        }
        self.claim_visible()?;
        let (pc, after_slot) = (self.core.cpu.pc, self.core.cpu.after_slot);
        self.advance(Flow::Next);
        let System { mut os, map, bytes_read } = self.tables.systems[self.shared.system].clone();
        let (output, unmodelled, asked_the_time) = Default::default();
        let mut view =
            View { interpreter: self, map, bytes_read, output, unmodelled, asked_the_time };
        let outcome = os.syscall(&mut view);
        let View { map, bytes_read, output, mut unmodelled, asked_the_time, .. } = view;
        // A sleep asks only to know when it ends, and any transition may take as long as it likes.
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
                self.record(Action::Exit { status });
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
        self.record_with(|_| Action::Print(bytes.into()));
    }
}

/// The operating system's view of the untimed machine, and of the world outside it.
struct View<'s, 'a> {
    interpreter: &'s mut Interpreter<'a>,
    map: AddressMap,
    bytes_read: usize,
    output: Vec<u8>,
    unmodelled: Option<&'static str>,
    asked_the_time: Cell<bool>,
}

impl View<'_, '_> {
    fn check(&mut self, addr: Addr, write: bool) -> Result<(), FaultKind> {
        let program = self.interpreter.program;
        if program.is_code(program.check_for_os(&self.map, addr, write)?, addr) && write {
            self.unmodelled = Some("code that changes itself")
        }
        self.interpreter.sharing.note(self.interpreter.id, addr.word(), write);
        Ok(())
    }
}

impl Guest for View<'_, '_> {
    fn now(&self) -> Cycle {
        self.asked_the_time.set(true);
        Cycle(0)
    }

    fn core(&self) -> CoreId {
        self.interpreter.id
    }

    fn cpu(&mut self) -> &mut Cpu {
        &mut self.interpreter.core.cpu
    }

    fn host(&mut self) -> &mut dyn Host {
        self
    }

    fn read_word(&mut self, addr: Addr) -> Result<u32, FaultKind> {
        self.check(addr, false)?;
        self.interpreter.detect_conflicts(addr, false);
        Ok(self.interpreter.word(addr.word(), false))
    }

    fn write_word(&mut self, addr: Addr, value: u32, mask: u32) -> Result<(), FaultKind> {
        self.check(addr, true)?;
        self.interpreter.perform(&Access::store(addr, value, mask));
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
        self.interpreter.shared.monitor.close(self.interpreter.id);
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
        let Interpreter { input, host, .. } = self.interpreter;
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
