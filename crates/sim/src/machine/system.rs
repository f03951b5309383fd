//! What takes a core off its straight path: system instructions, exceptions, interrupts,
//! sleeping and halting.

use simsoc_arch::annotations::LastAnnotation;
use simsoc_arch::cpu::cop0::Exception;
use simsoc_arch::cpu::decode::Decoded;
use simsoc_arch::htm::{self, Outcome};
use simsoc_arch::system::{self, SystemInstruction};
use simsoc_base::event::{Abort, EventKind};
use simsoc_base::stats::Stall;
use simsoc_base::stop::{Fault, FaultKind, Stop};
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_memory::sink::Origin;

use super::{Io, Machine};
use crate::tile::pipeline::FILL_CYCLES;
use crate::tile::{Status, Tile};

impl Machine {
    /// Carries out an instruction that `execute` leaves to the machine.
    pub(super) fn execute_system(&mut self, id: CoreId, decoded: &Decoded, io: &mut Io<'_>) {
        let instruction = SystemInstruction::of(decoded.instruction);
        if instruction.is_fence() && !self.await_drain(id) {
            return;
        }
        let Some(outcome) = self.htm_outcome(id, instruction, io) else { return };
        let origin = self.origin(id);
        let (now, (tile, _, latencies)) = (self.clock.now, self.tiles.for_issue(id));
        let core = &mut tile.core;
        let place = (core.cpu.pc, core.cpu.after_slot);
        if instruction != SystemInstruction::Syscall {
            tile.cop0.run_timer(now);
        }
        core.spend_cycle(decoded, latencies);
        core.begun = false;
        instruction.execute(&mut core.cpu, &mut tile.cop0, &mut self.monitor, id, now);
        match instruction {
            SystemInstruction::Syscall => return self.syscall(id, place, io),
            SystemInstruction::Wait => return self.sleep(id, Status::Waiting),
            SystemInstruction::Return => {
                // It may return to another task.
                core.has_left_spin = false;
                core.jumped_from = tile.blamed;
                core.pipeline.redirect_at_once(latencies);
            }
            _ => {}
        }
        match outcome {
            Outcome::Begins { rd } => self.begin_transaction(origin, rd, io),
            Outcome::Commits => self.commit_transaction(origin, io),
            _ => {}
        }
        self.update_attention(id);
    }

    /// The instruction at `pc` has faulted, and has used up this cycle.
    pub(super) fn raise(&mut self, id: CoreId, kind: FaultKind, io: &mut Io<'_>) {
        self.tiles[id].core.pipeline.count_instruction();
        self.take_fault(id, kind, io);
    }

    /// Sends a fault to the program's handler, or ends the run with it.
    pub(super) fn take_fault(&mut self, id: CoreId, kind: FaultKind, io: &mut Io<'_>) {
        if self.tiles[id].htm.is_some() && htm::swallows(&kind) {
            return self.abort(id, Abort::Illegal, io);
        }
        self.deliver_load(id);
        let origin = self.origin(id);
        let op = self.platform.instruction(origin.pc.0).and_then(simsoc_isa::decode);
        let Tile { core, cop0, .. } = &mut self.tiles[id];
        if let Some(cause) =
            system::take_fault(&self.platform.program, &mut core.cpu, cop0, &kind, op)
        {
            return self.entered_handler(origin, cause, io);
        }
        let pc = match kind {
            FaultKind::BadFetch { .. } => Addr(core.jumped_from),
            FaultKind::PastText => Addr(origin.pc.0 - 4),
            _ => origin.pc,
        };
        core.pipeline.ready_at = Cycle::NEVER;
        self.finish(Stop::Fault(Fault { core: id, cycle: origin.cycle, pc, kind }));
    }

    /// Refills the pipeline of a core that has gone from `origin` to the handler.
    fn entered_handler(&mut self, origin: Origin, cause: u32, io: &mut Io<'_>) {
        self.deliver_load(origin.core);
        let core = &mut self.tiles[origin.core].core;
        core.jumped_from = origin.pc.0;
        (core.begun, core.second_word) = (false, false);
        core.last_annotation = LastAnnotation::default();
        core.pipeline.bubbles = 0;
        core.pipeline.bubble(Stall::PipelineFill, FILL_CYCLES);
        self.update_attention(origin.core);
        io.out.send(origin, EventKind::Exception { cause });
    }

    /// Sees to a due alarm or interrupt between two instructions. Gives whether that took the cycle.
    pub(super) fn attend(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        let tile = &mut self.tiles[id];
        tile.cop0.run_timer(self.clock.now);
        if tile.alarm_at <= self.clock.now && !(self.await_drain(id) && self.ring_alarm(id, io)) {
            return true;
        }
        let (origin, tile) = (self.origin(id), &mut self.tiles[id]);
        let is_interrupted = tile.cop0.must_interrupt();
        if is_interrupted {
            tile.counters.interrupts += 1;
            let cause = tile.cop0.enter(Exception::INTERRUPT, &mut tile.core.cpu);
            self.entered_handler(origin, cause, io);
        }
        self.update_attention(id);
        is_interrupted
    }

    /// Works out again when an alarm or an interrupt may next be due, and when a sleep ends.
    pub(super) fn update_attention(&mut self, id: CoreId) {
        let horizon = self.clock.horizon(id);
        self.tiles.rescheduled.insert(id);
        let tile = &mut self.tiles[id];
        let timed = tile.alarm_at.min(tile.cop0.timer_at());
        let is_due = tile.cop0.must_interrupt() || tile.htm.is_some();
        tile.attention_at = if is_due { Cycle(0) } else { timed };
        let wakes = match tile.status {
            Status::Waiting if tile.cop0.has_pending() => Cycle(0),
            Status::Waiting => timed,
            Status::Idle => tile.alarm_at,
            Status::Running | Status::Halted => return,
        };
        tile.core.pipeline.ready_at = wakes.max(horizon).max(tile.core.pipeline.accounted);
    }

    pub(super) fn sleep(&mut self, id: CoreId, status: Status) {
        let tile = &mut self.tiles[id];
        tile.status = status;
        tile.core.pipeline.cause = Stall::Idle;
        self.update_attention(id);
        let pipeline = &mut self.tiles[id].core.pipeline;
        pipeline.ready_at = pipeline.ready_at.max(self.clock.now + 1);
        self.check_for_deadlock();
    }

    /// A sleeping core's turn has come. Gives whether it may run in this cycle.
    pub(super) fn wake(&mut self, id: CoreId, io: &mut Io<'_>) -> bool {
        let tile = &mut self.tiles[id];
        tile.cop0.run_timer(self.clock.now);
        let status = std::mem::replace(&mut tile.status, Status::Running);
        if status == Status::Idle {
            return self.ring_alarm(id, io);
        }
        let is_woken = tile.cop0.has_pending() || tile.alarm_at <= self.clock.now;
        if is_woken {
            self.update_attention(id)
        } else {
            self.sleep(id, status)
        }
        is_woken
    }

    pub(super) fn halt(&mut self, id: CoreId, io: &mut Io<'_>) {
        if self.tiles[id].htm.is_some() {
            return self.abort(id, Abort::Illegal, io);
        }
        self.deliver_load(id);
        let tile = &mut self.tiles[id];
        tile.status = Status::Halted;
        tile.core.pipeline.ready_at = Cycle::NEVER;
        self.monitor.close(id);
        io.out.send(self.origin(id), EventKind::Halt);
        if self.ending.stop.is_none() && self.tiles.iter().all(|tile| tile.status == Status::Halted)
        {
            self.finish(Stop::Exited(0));
            let last_halt = self.tiles.iter().map(|tile| tile.core.pipeline.accounted).max();
            self.ending.at = last_halt.unwrap_or(self.clock.now);
        }
        self.check_for_deadlock();
    }

    /// Ends the run if every core sleeps or has halted, and nothing is left to wake one.
    pub(super) fn check_for_deadlock(&mut self) {
        let is_stuck = |tile: &Tile| {
            tile.status != Status::Running && tile.core.pipeline.ready_at >= Cycle::NEVER
        };
        if self.devices.next_tick() == Cycle::NEVER && self.tiles.iter().all(is_stuck) {
            self.finish(Stop::Deadlock);
        }
    }
}
