//! What takes a core off its straight path: system instructions, exceptions, interrupts,
//! sleeping and halting.

use simsoc_isa::Op;

use super::{Io, Machine};
use crate::core::annotations::LastAnnotation;
use crate::core::cop0::Exception;
use crate::core::decode::{Decoded, Instruction};
use crate::core::execute::Flow;
use crate::core::pipeline::FILL_CYCLES;
use crate::core::{Core, Status};
use crate::event::EventKind;
use crate::memory::map::HANDLER;
use crate::stats::Stall;
use crate::stop::{Fault, FaultKind, Stop};
use crate::units::{Addr, CoreId, Cycle};

impl Machine {
    /// Carries out an instruction that `execute` leaves to the machine.
    pub(super) fn execute_system(&mut self, id: CoreId, decoded: &Decoded, io: &mut Io<'_>) {
        let Instruction { op, rd, rt, imm: word, .. } = decoded.instruction;
        if matches!(op, Op::Sync | Op::Syscall | Op::Wait) && !self.await_drain(id) {
            return;
        }
        if op == Op::Syscall {
            return self.syscall(id, decoded, io);
        }
        let core = &mut self.cores[id.index()];
        let (cpu, cop0) = (&mut core.state.cpu, &mut core.cop0);
        cop0.run_timer(self.now);
        let selects_first = word & 7 == 0;
        match op {
            Op::Rdhwr => cpu.set(rt, self.now.0 as u32),
            Op::Mfc0 => cpu.set(rt, cop0.read_selected(word, id, self.now)),
            Op::Mtc0 if selects_first => cop0.write(rd, cpu.get(rt), self.now),
            Op::Di | Op::Ei => cpu.set(rt, cop0.enable_interrupts(op == Op::Ei)),
            _ => {}
        }
        core.state.spend_cycle(decoded, &self.latencies);
        core.state.advance(Flow::Next, &self.latencies);
        if op == Op::Eret {
            core.state.jumped_from = core.blamed;
            (core.state.cpu.pc, core.state.cpu.after_slot) = (core.cop0.leave(), None);
            core.state.pipeline.redirect_at_once(&self.latencies);
            self.reservations.close(id);
        }
        if op == Op::Wait { self.sleep(id, Status::Waiting) } else { self.update_attention(id) }
    }

    /// The instruction at `pc` has faulted, and has used up this cycle.
    pub(super) fn raise(&mut self, id: CoreId, kind: FaultKind, io: &mut Io<'_>) {
        self.cores[id.index()].state.pipeline.count_instruction();
        self.take_fault(id, kind, io);
    }

    /// Sends a fault to the program's handler, or ends the run with it. A fault in the handler
    /// ends the run too, since it would otherwise come round again for ever.
    pub(super) fn take_fault(&mut self, id: CoreId, kind: FaultKind, io: &mut Io<'_>) {
        let core = &self.cores[id.index()];
        let pc = core.state.cpu.pc;
        let word = self.program.has_instruction(pc).then(|| self.caches.controller.peek(Addr(pc)));
        let exception = Exception::of(&kind, word.and_then(simsoc_isa::decode));
        match exception.filter(|_| self.program.has_handler() && !core.cop0.in_handler()) {
            Some(exception) => {
                if let FaultKind::FloatingPoint { fcsr, .. } = kind {
                    self.cores[id.index()].state.cpu.fpu.fcsr = fcsr;
                }
                self.enter_handler(id, exception, io)
            }
            None => {
                let is_astray = matches!(kind, FaultKind::BadFetch { .. });
                let pc = Addr(if is_astray { core.state.jumped_from } else { pc });
                self.cores[id.index()].state.pipeline.ready_at = Cycle::NEVER;
                self.finish(Stop::Fault(Fault { core: id, cycle: self.now, pc, kind }));
            }
        }
    }

    fn enter_handler(&mut self, id: CoreId, exception: Exception, io: &mut Io<'_>) {
        let origin = self.origin(id);
        let core = &mut self.cores[id.index()];
        let state = &mut core.state;
        let cause = core.cop0.enter(exception, state.cpu.pc, state.cpu.after_slot.take().is_some());
        state.jumped_from = std::mem::replace(&mut state.cpu.pc, HANDLER);
        (state.begun, state.second_word, state.last_annotation) =
            (false, false, LastAnnotation::default());
        state.pipeline.bubbles = 0;
        state.pipeline.bubble(Stall::PipelineFill, FILL_CYCLES);
        self.update_attention(id);
        io.out.send(origin, EventKind::Exception { cause });
    }

    /// Sees to a due alarm or interrupt between two instructions. Gives whether that took the cycle.
    pub(super) fn attend(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        let core = &mut self.cores[id.index()];
        core.cop0.run_timer(self.now);
        if core.alarm_at <= self.now && !(self.await_drain(id) && self.ring_alarm(id, io)) {
            return true;
        }
        let core = &mut self.cores[id.index()];
        let is_interrupted = core.cop0.must_interrupt();
        if is_interrupted {
            core.interrupts += 1;
            self.enter_handler(id, Exception::INTERRUPT, io);
        }
        self.update_attention(id);
        is_interrupted
    }

    /// Works out again when the core must next look up from its work, or from its sleep.
    pub(super) fn update_attention(&mut self, id: CoreId) {
        let horizon = self.horizon(id);
        let core = &mut self.cores[id.index()];
        let timed = core.alarm_at.min(core.cop0.timer_at());
        core.attention_at = if core.cop0.must_interrupt() { Cycle(0) } else { timed };
        self.rescheduled.insert(id);
        let wakes = match core.status {
            Status::Waiting if core.cop0.has_pending() => Cycle(0),
            Status::Waiting => timed,
            Status::Idle => core.alarm_at,
            Status::Running | Status::Halted => return,
        };
        core.state.pipeline.ready_at = wakes.max(horizon).max(core.state.pipeline.accounted);
    }

    pub(super) fn sleep(&mut self, id: CoreId, status: Status) {
        let core = &mut self.cores[id.index()];
        core.status = status;
        core.state.pipeline.cause = Stall::Idle;
        self.update_attention(id);
        let pipeline = &mut self.cores[id.index()].state.pipeline;
        pipeline.ready_at = pipeline.ready_at.max(self.now + 1);
        self.check_for_deadlock();
    }

    /// A sleeping core's turn has come. Gives whether it may run in this cycle.
    pub(super) fn wake(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        let core = &mut self.cores[id.index()];
        core.cop0.run_timer(self.now);
        let status = std::mem::replace(&mut core.status, Status::Running);
        if status == Status::Idle {
            return self.ring_alarm(id, io);
        }
        let is_woken = core.cop0.has_pending() || core.alarm_at <= self.now;
        if is_woken {
            self.update_attention(id)
        } else {
            self.sleep(id, status)
        }
        is_woken
    }

    pub(super) fn halt(&mut self, id: CoreId, io: &mut Io<'_>) {
        let core = &mut self.cores[id.index()];
        core.status = Status::Halted;
        core.state.pipeline.ready_at = Cycle::NEVER;
        self.reservations.close(id);
        io.out.send(self.origin(id), EventKind::Halt);
        if self.stop.is_none() && self.cores.iter().all(|core| core.status == Status::Halted) {
            self.finish(Stop::Exited(0));
            let last_halt = self.cores.iter().map(|core| core.state.pipeline.accounted).max();
            self.end = last_halt.unwrap_or(self.now);
        }
        self.check_for_deadlock();
    }

    /// Ends the run if every core sleeps or has halted, and nothing is left to wake one.
    pub(super) fn check_for_deadlock(&mut self) {
        let is_stuck = |core: &Core| {
            core.status != Status::Running && core.state.pipeline.ready_at >= Cycle::NEVER
        };
        if self.console.next_key_at == Cycle::NEVER && self.cores.iter().all(is_stuck) {
            self.finish(Stop::Deadlock);
        }
    }
}
