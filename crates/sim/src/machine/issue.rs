//! A core's attempt to start its next instruction.

use std::ops::Range;

use super::{Io, Machine};
use crate::announcer::Origin;
use crate::core::annotations::{self, LastAnnotation};
use crate::core::decode::Decoded;
use crate::core::execute::Flow;
use crate::core::step_port::StepPort;
use crate::core::{Status, Want};
use crate::event::{Detail, EventKind};
use crate::stats::Stall;
use crate::stop::FaultKind;
use crate::units::{Addr, CoreId};

impl Machine {
    /// The checks come in the order in which docs/timing.md charges their stalls.
    pub(super) fn issue(&mut self, id: CoreId, io: &mut Io<'_>) {
        self.settle(id, io);
        let core = &mut self.cores[id.index()];
        if core.status != Status::Running && !self.wake(id, io) {
            return;
        }
        let core = &mut self.cores[id.index()];
        if core.state.cpu.after_slot.is_none() {
            if core.state.pipeline.pay_for_branch() {
                return;
            }
            if core.attention_at <= self.now && !core.state.begun && self.attend(id, io) {
                return;
            }
        }

        let core = &mut self.cores[id.index()];
        let pc = core.state.cpu.pc;
        core.blamed = pc;
        if !self.program.has_instruction(pc) {
            return self.leave_text(id, io);
        }
        let l1i = &mut self.l1i[id.index()];
        let Some(slot) = l1i.find(l1i.line_of(Addr(pc))) else {
            core.state.pipeline.lose_cycle(Stall::FetchMiss);
            self.announce_lost_cycle(id, Stall::FetchMiss, io);
            return self.demand(id, Want::Instructions);
        };
        l1i.used[slot] = self.now.0 + 1;
        let word = l1i.words[l1i.position(slot, Addr(pc))];
        let fetched = self.scratch.decodings.get(pc, word, self.program.annotations());
        let Some(decoded) = fetched.decoded else {
            return self.raise(id, FaultKind::BadInstruction { word }, io);
        };
        if core.state.pipeline.interlock(&decoded) {
            return;
        }
        if core.state.cpu.after_slot.is_some() && decoded.is_branch() {
            return self.raise(id, FaultKind::BranchInDelaySlot, io);
        }
        if !core.state.begun {
            let annotations = fetched.annotations.clone();
            if !self.begin(id, annotations, io) {
                return;
            }
            if io.out.detail == Detail::Everything {
                let registers = &self.cpu(id).gpr;
                io.out.send(self.origin(id), EventKind::Instruction { word, registers });
            }
        }
        self.execute(id, &decoded, io);
    }

    fn execute(&mut self, id: CoreId, decoded: &Decoded, io: &mut Io<'_>) {
        let mut port = self.step_port(id, None);
        let state = &mut self.cores[id.index()].state;
        let flow = port.execute(decoded.instruction, &mut state.cpu);
        if flow != Flow::Undone {
            state.spend_cycle(decoded, &self.latencies);
            state.advance(flow, &self.latencies);
        } else if let Some(fault) = port.fault {
            self.raise(id, fault, io);
        } else if let Some(access) = port.wanted {
            self.start_access(id, decoded, access, io);
        } else {
            self.execute_system(id, decoded, io);
        }
    }

    #[inline]
    pub(super) fn step_port(&self, id: CoreId, answer: Option<u32>) -> StepPort {
        let core = &self.cores[id.index()];
        StepPort {
            answer,
            drained: core.stores.is_drained(self.now),
            wiring: self.program.wiring(id),
            second_word: core.state.second_word,
            wanted: None,
            fault: None,
        }
    }

    /// Fires the annotations of the instruction at `pc`. Gives whether the core may go on.
    #[inline]
    fn begin(&mut self, id: CoreId, indices: Range<usize>, io: &mut Io<'_>) -> bool {
        self.cores[id.index()].state.begun = true;
        let failure = indices.into_iter().find_map(|index| self.fire_annotation(id, index, io));
        failure.map(|kind| self.raise(id, kind, io)).is_none()
    }

    /// Gives the fault of an assertion that fails.
    pub(super) fn fire_annotation(
        &mut self,
        id: CoreId,
        index: usize,
        io: &mut Io<'_>,
    ) -> Option<FaultKind> {
        let origin = self.origin(id);
        let (annotations, state) = (self.program.annotations(), &mut self.cores[id.index()].state);
        let failure = annotations::failure(annotations, index, &state.cpu);
        if failure.is_none() && state.last_annotation.is_news(annotations, index, &state.cpu) {
            state.last_annotation = LastAnnotation::after(annotations, index, &state.cpu);
            let value = annotations::value(&annotations[index], &state.cpu);
            io.out.send(origin, EventKind::Annotation { index: index as u32, value });
        }
        failure
    }

    /// There is no instruction at `pc`: the core has finished, or has jumped astray.
    fn leave_text(&mut self, id: CoreId, io: &mut Io<'_>) {
        let state = &mut self.cores[id.index()].state;
        let pc = state.cpu.pc;
        if !self.program.halts_at(pc) {
            return self.raise(id, FaultKind::BadFetch { addr: Addr(pc) }, io);
        }
        // The text ends with a branch, so its delay slot is empty.
        if let Some(target) = state.cpu.after_slot.take() {
            state.cpu.pc = target;
            return state.pipeline.bubble(Stall::Branch, 1);
        }
        let annotations_done =
            state.begun || self.begin(id, annotations::at(self.program.annotations(), pc), io);
        if annotations_done && self.await_drain(id) {
            self.halt(id, io);
        }
    }

    /// Tells of a present cycle that went to a stall and was charged at once.
    pub(super) fn announce_lost_cycle(&self, id: CoreId, cause: Stall, io: &mut Io<'_>) {
        if io.out.detail == Detail::Everything {
            io.out.send(self.origin(id), EventKind::Stall { cause, cycles: 1 });
        }
    }

    /// Charges the cycles since the core last acted to the cause of its stall.
    #[inline]
    pub(super) fn settle(&mut self, id: CoreId, io: &mut Io<'_>) {
        let core = &mut self.cores[id.index()];
        let pipeline = &mut core.state.pipeline;
        if io.out.detail == Detail::Everything && pipeline.accounted < self.now {
            let origin = Origin { cycle: pipeline.accounted, core: id, pc: Addr(core.blamed) };
            let cycles = self.now - pipeline.accounted;
            io.out.send(origin, EventKind::Stall { cause: pipeline.cause, cycles });
        }
        pipeline.settle(self.now);
    }
}
