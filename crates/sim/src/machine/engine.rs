//! The two ways of stepping a machine.
//!
//! The reference engine gives every part its turn in every cycle. The fast engine gives turns
//! only when something is due, and lets a core run ahead through its own caches in between.

use simsoc_base::event::Detail;
use simsoc_base::units::Cycle;

use super::queue::TurnQueue;
use super::{Io, Machine};
use crate::run_ahead::{Clock, TileAccess};

/// How a machine is stepped. The choice changes nothing but speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Fast,
    Reference,
}

impl Machine {
    pub(super) fn run_reference(&mut self, until: Cycle, io: &mut Io<'_>) {
        while self.clock.now < until.min(self.ending.at) {
            self.shared_turn(io);
            for core in self.all_cores().iter() {
                self.core_turn(core, io);
            }
            self.clock.now += 1;
        }
    }

    pub(super) fn run_fast(&mut self, until: Cycle, io: &mut Io<'_>) {
        let runs_ahead = io.out.detail < Detail::Everything;
        let mut queue = TurnQueue::new(self.tiles.len());
        self.tiles.prepare_to_speculate();
        self.tiles.rescheduled = self.all_cores();
        loop {
            for core in std::mem::take(&mut self.tiles.rescheduled).iter() {
                queue.set(core, self.tiles.next_turn(core));
            }
            let (core_at, core) = queue.first();
            let shared_at = self.fabric.next_at.min(self.devices.next_tick()).max(self.clock.now);
            if core_at.min(shared_at) >= until.min(self.ending.at) {
                break;
            }
            if shared_at <= core_at {
                self.clock.now = shared_at;
                self.shared_turn(io);
                continue;
            }
            self.clock = Clock { now: core_at, turns_taken: core.0 };
            self.tiles(io).begin_turn(core);
            self.core_turn(core, io);
            if runs_ahead {
                let Machine { tiles, platform, clock, monitor, ending, .. } = self;
                let mut tiles = TileAccess { tiles, platform, clock: *clock, out: &mut io.out };
                tiles.run_ahead(core, until.min(ending.at), monitor);
            }
            self.tiles.rescheduled.insert(core);
        }
        self.clock = Clock { now: until.min(self.ending.at), turns_taken: 0 };
        self.tiles(io).reach_all();
    }
}
