//! Making the timed machine follow a schedule: one core moves at a time, and the others idle.

use std::sync::Arc;

use simsoc_base::config::{ClosedBy, Config, CoreConfig, MemoryModel};
use simsoc_base::stats::Stall;
use simsoc_base::stop::{Fault, SetupError, Stop};
use simsoc_base::units::{Addr, CoreId, Cycle};

use super::{Io, Machine};
use crate::schedule::{Move, Schedule};
use crate::tile::Status;
use crate::tile::store_queue::StoreQueue;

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
        let has_run = (self.clock.now != Cycle(0)).then(|| "the machine has run already".into());
        if let Some(reason) =
            has_run.or_else(|| schedule.misfit(&self.platform.program.image, config))
        {
            return Err(SetupError(format!("the schedule does not fit: {reason}")));
        }
        if let Some(threads) = &schedule.threads {
            self.ending.is_foregone = schedule.never_finishes;
            return self.follow_turns(threads);
        }
        // A schedule may leave out the drains of private words, which then stay in the buffer.
        let roomy = CoreConfig { store_buffer: u32::MAX, ..config.core.clone() };
        self.all_cores().iter().for_each(|id| self.tiles[id].stores = StoreQueue::new(&roomy));
        self.ending.is_foregone = schedule.never_finishes;
        self.script = Some(Script {
            schedule: Arc::new(schedule.clone()),
            next: 0,
            actions: 0,
            before: None,
            annotations_fired: vec![0; self.tiles.len()],
            closed_by: std::mem::replace(&mut self.platform.atomics.closed_by, ClosedBy::Write),
        });
        Ok(())
    }

    /// Whether a schedule leads to a state from which the program can never finish.
    pub fn expects_no_end(&self) -> bool {
        self.ending.is_foregone
    }

    /// The index of the schedule's move that is under way, until the last is over.
    pub fn scheduled_move(&self) -> Option<usize> {
        self.script.as_ref().map(|script| script.next)
    }

    /// Runs until `until`, or the end of the schedule.
    pub(super) fn run_script(&mut self, until: Cycle, io: &mut Io<'_>) {
        while self.clock.now < until.min(self.ending.at) {
            let Some(mut script) = self.script.take() else { break };
            self.shared_turn(io);
            let present = script.schedule.moves.get(script.next).copied();
            for id in self.all_cores().iter() {
                self.clock.turns_taken = id.0;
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
            self.clock.now += 1;
        }
    }

    pub(super) fn hold(&mut self, id: CoreId, io: &mut Io<'_>) {
        let tile = &self.tiles[id];
        if tile.status == Status::Running && tile.core.pipeline.ready_at <= self.clock.now {
            if tile.core.pipeline.cause != Stall::Idle {
                self.settle(id, io);
            }
            self.tiles[id].core.pipeline.freeze(Stall::Idle, self.clock.now + 1);
        }
    }

    fn end_script(&mut self, mut script: Script, io: &mut Io<'_>) {
        self.platform.atomics.closed_by = script.closed_by;
        for id in self.all_cores().iter() {
            while script.annotations_fired[id.index()] > 0
                && self.fire_next_annotation(&mut script, id, io)
            {}
            let stores = &mut self.tiles[id].stores;
            stores.next_try =
                if stores.buffer.is_empty() { Cycle::NEVER } else { self.clock.now + 1 };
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
                self.monitor.close(id);
                true
            }
            Move::Abort { cause, .. } => {
                let tile = &self.tiles[id];
                if tile.htm.is_some() && tile.core.pipeline.ready_at <= self.clock.now {
                    self.settle(id, io);
                    self.abort(id, cause, io);
                    script.annotations_fired[id.index()] = 0;
                }
                self.hold(id, io);
                self.tiles[id].htm.is_none()
            }
        }
    }

    fn progress(&self, id: CoreId) -> Progress {
        let tile = &self.tiles[id];
        let (core, has_halted) = (&tile.core, tile.status == Status::Halted);
        (core.pipeline.instructions, core.cpu.pc, core.cpu.after_slot, core.second_word, has_halted)
    }

    fn take_action(&mut self, script: &mut Script, id: CoreId, wanted: u64, io: &mut Io<'_>) {
        let note_progress = |machine: &Machine, script: &mut Script| {
            let tile = &machine.tiles[id];
            let has_moved = |before: &mut Progress| *before != machine.progress(id);
            if tile.miss.is_none() && script.before.take_if(has_moved).is_some() {
                script.actions += 1;
                if !tile.core.second_word {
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
        if script.actions >= wanted || self.ending.stop.is_some() {
            return self.hold(id, io);
        }
        let tile = &self.tiles[id];
        if matches!(tile.status, Status::Halted | Status::Waiting) {
            return self.abandon(script, "its core has stopped");
        }
        if tile.is_doomed() {
            return self.abandon(script, "its transaction does not fit in this data cache");
        }
        // Only stores that no other core could notice are left when a fence comes up.
        if tile.stores.awaited.is_some() && tile.stores.next_try <= self.clock.now {
            self.drain(id, io);
        }
        if self.tiles[id].core.pipeline.ready_at <= self.clock.now {
            script.before.get_or_insert(self.progress(id));
            self.issue(id, io);
            note_progress(self, script);
        }
    }

    /// Gives whether the instruction at the core's `pc` had an annotation left.
    fn fire_next_annotation(&mut self, script: &mut Script, id: CoreId, io: &mut Io<'_>) -> bool {
        let (origin, fired) = (self.origin(id), &mut script.annotations_fired[id.index()]);
        let (platform, (tile, decodings, _)) = (&self.platform, self.tiles.for_issue(id));
        let (core, word) = (&mut tile.core, platform.instruction(origin.pc.0));
        let fetched = decodings.get(&platform.program, origin.pc.0, word);
        let mut left = fetched.issue(core.cpu.after_slot.is_some()).0.skip(*fired);
        let Some(index) = left.next().filter(|_| self.ending.stop.is_none()) else { return false };
        *fired += 1;
        core.begun = left.next().is_none();
        if let Some(kind) = self.fire_annotation(id, index, io) {
            self.finish(Stop::Fault(Fault {
                core: id,
                cycle: self.clock.now,
                pc: origin.pc,
                kind,
            }));
            return false;
        }
        if self.tiles[id].core.begun {
            self.announce_instruction(id, word, io);
        }
        true
    }

    /// Lets the oldest store to `word` leave, after those that must go first. Gives whether it has.
    fn drain_word(&mut self, script: &mut Script, id: CoreId, word: Addr, io: &mut Io<'_>) -> bool {
        let stores = &self.tiles[id].stores;
        if stores.on_bus().is_some() || self.clock.now < stores.free_at {
            return false;
        }
        if script.actions > 0 {
            return true;
        }
        if stores.buffer.forward(word).1 == 0 {
            self.abandon(script, "there is no such store in the buffer");
            return false;
        }
        let is_wanted = |&position: &usize| stores.get(position).0.addr == word;
        let position = match script.schedule.memory_model {
            MemoryModel::Pso => stores.candidates().find(is_wanted).unwrap_or(0),
            _ => 0,
        };
        script.actions = is_wanted(&position).into();
        if !self.retire_if_it_hits(id, position, io) {
            self.tiles[id].stores.send_to_bus(position, self.clock.now + 1);
            self.update_request(id);
        }
        false
    }

    fn abandon(&mut self, script: &Script, reason: &str) {
        let number = script.next + 1;
        self.finish(Stop::Limit(format!("move {number} of the schedule cannot be made: {reason}")));
    }
}
