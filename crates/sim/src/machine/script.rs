//! Making the timed machine follow a schedule: one core moves at a time, and the others idle.

use std::sync::Arc;

use super::{Io, Machine};
use crate::config::{ClosedBy, Config, CoreConfig, MemoryModel};
use crate::core::Status;
use crate::core::annotations;
use crate::core::store_buffer::StoreBuffer;
use crate::event::{Detail, EventKind};
use crate::explore::{Move, Schedule};
use crate::stats::Stall;
use crate::stop::{Fault, SetupError, Stop};
use crate::units::{Addr, CoreId, Cycle};

/// How far a machine has got in its schedule.
#[derive(Clone, Debug)]
pub(super) struct Script {
    schedule: Arc<Schedule>,
    next: usize,
    /// The actions that the present move has finished.
    actions: u64,
    /// Where the moving core stood when it started on its present action.
    before: Option<Progress>,
    /// For each core, how many of the annotations at its `pc` have fired.
    annotations_fired: Vec<usize>,
    /// Comes back when the schedule is over. Until then only a move ends a reservation early.
    closed_by: ClosedBy,
}

/// Changes with each instruction, each word of a double, and a halt.
type Progress = (u64, u32, Option<u32>, bool, bool);

impl Machine {
    /// Has the machine, which was made from `config` and has not run yet, follow `schedule` and
    /// then run on by itself.
    pub fn follow_schedule(
        &mut self,
        schedule: &Schedule,
        config: &Config,
    ) -> Result<(), SetupError> {
        let has_run = (self.now != Cycle(0)).then(|| "the machine has run already".into());
        if let Some(reason) = has_run.or_else(|| schedule.misfit(&self.program.image, config)) {
            return Err(SetupError(format!("the schedule does not fit: {reason}")));
        }
        // A schedule counts only shared words against the size of a buffer.
        let roomy = CoreConfig { store_buffer: u32::MAX, ..config.core.clone() };
        self.cores.iter_mut().for_each(|core| core.stores = StoreBuffer::new(&roomy));
        self.watchdog.expects_no_end = schedule.never_finishes;
        self.script = Some(Script {
            schedule: Arc::new(schedule.clone()),
            next: 0,
            actions: 0,
            before: None,
            annotations_fired: vec![0; self.cores.len()],
            closed_by: std::mem::replace(&mut self.atomics.closed_by, ClosedBy::Write),
        });
        Ok(())
    }

    /// The index of the schedule's move that is under way, until the last is over.
    pub fn scheduled_move(&self) -> Option<usize> {
        self.script.as_ref().map(|script| script.next)
    }

    /// Runs until `until`, or the end of the schedule.
    pub(super) fn run_script(&mut self, until: Cycle, io: &mut Io<'_>) {
        while self.now < until.min(self.end) {
            let Some(mut script) = self.script.take() else { break };
            self.shared_turn(io);
            let present = script.schedule.moves.get(script.next).copied();
            for id in self.all_cores().iter() {
                self.turns_taken = id.0;
                match present {
                    Some(present) if present.core() == id.0 => {
                        if self.make_move(&mut script, present, io) {
                            (script.next, script.actions) = (script.next + 1, 0);
                        }
                    }
                    _ => self.hold(id, io),
                }
            }
            if present.is_some() {
                self.script = Some(script);
            } else {
                self.end_script(script, io);
            }
            self.now += 1;
        }
        (self.now, self.turns_taken) = (self.now.min(self.end), 0);
    }

    fn hold(&mut self, id: CoreId, io: &mut Io<'_>) {
        let core = &self.cores[id.index()];
        if core.status == Status::Running && core.state.pipeline.ready_at <= self.now {
            if core.state.pipeline.cause != Stall::Idle {
                self.settle(id, io);
            }
            self.cores[id.index()].state.pipeline.freeze(Stall::Idle, self.now + 1);
        }
    }

    fn end_script(&mut self, mut script: Script, io: &mut Io<'_>) {
        self.atomics.closed_by = script.closed_by;
        for id in self.all_cores().iter() {
            while script.annotations_fired[id.index()] > 0
                && self.fire_next_annotation(&mut script, id, io)
            {}
            let stores = &mut self.cores[id.index()].stores;
            stores.next_try = if stores.is_empty() { Cycle::NEVER } else { self.now + 1 };
        }
    }

    /// Gives whether the move is over.
    fn make_move(&mut self, script: &mut Script, present: Move, io: &mut Io<'_>) -> bool {
        let id = CoreId(present.core());
        match present {
            Move::Run { actions, .. } => {
                self.take_action(script, id, actions, io);
                script.actions >= actions
            }
            Move::Drain { word, .. } => {
                self.hold(id, io);
                self.drain_word(script, id, Addr(word), io)
            }
            Move::LoseReservation { .. } => {
                self.hold(id, io);
                self.reservations.close(id);
                true
            }
        }
    }

    fn progress(&self, id: CoreId) -> Progress {
        let core = &self.cores[id.index()];
        let (state, has_halted) = (&core.state, core.status == Status::Halted);
        (
            state.pipeline.instructions,
            state.cpu.pc,
            state.cpu.after_slot,
            state.second_word,
            has_halted,
        )
    }

    fn take_action(&mut self, script: &mut Script, id: CoreId, wanted: u64, io: &mut Io<'_>) {
        let note_progress = |machine: &Machine, script: &mut Script| {
            let core = &machine.cores[id.index()];
            let has_moved = |before: &mut Progress| *before != machine.progress(id);
            if core.demand.is_none() && script.before.take_if(has_moved).is_some() {
                script.actions += 1;
                if !core.state.second_word {
                    script.annotations_fired[id.index()] = 0;
                }
            }
        };
        note_progress(self, script);
        if script.before.is_none() {
            while script.actions < wanted && self.fire_next_annotation(script, id, io) {
                script.actions += 1;
            }
        }
        if script.actions >= wanted || self.stop.is_some() {
            return self.hold(id, io);
        }
        let core = &self.cores[id.index()];
        if matches!(core.status, Status::Halted | Status::Waiting) {
            return self.abandon(script, "its core has stopped");
        }
        // Only stores that no other core could notice are left when a fence comes up.
        if core.stores.awaited.is_some() && core.stores.next_try <= self.now {
            self.drain(id, io);
        }
        if self.cores[id.index()].state.pipeline.ready_at <= self.now {
            script.before.get_or_insert(self.progress(id));
            self.issue(id, io);
            note_progress(self, script);
        }
    }

    /// Gives whether the instruction at the core's `pc` had an annotation left.
    fn fire_next_annotation(&mut self, script: &mut Script, id: CoreId, io: &mut Io<'_>) -> bool {
        let (origin, fired) = (self.origin(id), &mut script.annotations_fired[id.index()]);
        let (all, state) = (self.program.annotations(), &mut self.cores[id.index()].state);
        let mut left = annotations::at(all, state.cpu.pc).skip(*fired);
        let Some(index) = left.next().filter(|_| self.stop.is_none()) else { return false };
        *fired += 1;
        state.begun = left.next().is_none();
        if let Some(kind) = self.fire_annotation(id, index, io) {
            self.finish(Stop::Fault(Fault { core: id, cycle: self.now, pc: origin.pc, kind }));
            return false;
        }
        let state = &self.cores[id.index()].state;
        if state.begun
            && io.out.detail == Detail::Everything
            && self.program.has_instruction(origin.pc.0)
        {
            let (word, registers) = (self.caches.controller.peek(origin.pc), &state.cpu.gpr);
            io.out.send(origin, EventKind::Instruction { word, registers });
        }
        true
    }

    /// Lets the oldest store to `word` leave, after those that must go first. Gives whether it has.
    fn drain_word(&mut self, script: &mut Script, id: CoreId, word: Addr, io: &mut Io<'_>) -> bool {
        let stores = &self.cores[id.index()].stores;
        if stores.on_bus().is_some() || self.now < stores.free_at {
            return false;
        }
        if script.actions > 0 {
            return true;
        }
        if stores.forward(word).1 == 0 {
            self.abandon(script, "there is no such store in the buffer");
            return false;
        }
        let is_wanted = |&position: &usize| stores.get(position).access.addr == word;
        let position = match script.schedule.memory_model {
            MemoryModel::Pso => stores.unblocked().find(is_wanted).unwrap_or(0),
            _ => 0,
        };
        script.actions = is_wanted(&position).into();
        if !self.retire_if_it_hits(id, position, io) {
            self.cores[id.index()].stores.send_to_bus(position, self.now + 1);
            self.update_request(id);
        }
        false
    }

    fn abandon(&mut self, script: &Script, reason: &str) {
        let number = script.next + 1;
        self.finish(Stop::Limit(format!("move {number} of the schedule cannot be made: {reason}")));
    }
}
