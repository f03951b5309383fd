//! The two ways of stepping a machine.
//!
//! The reference engine gives every part its turn in every cycle. The fast engine gives turns
//! only when something is due, and lets a core run ahead through its own caches in between
//! (`ahead`), undoing that if another part's turn reaches into its past.

mod ahead;
mod blocks;
mod chain;
mod hits;
mod queue;
mod runner;

use crate::core::decode::DecodeCache;
use crate::event::Detail;
use crate::machine::{Io, Machine};
use crate::units::{CoreSet, Cycle};
use ahead::Lead;
use blocks::Blocks;
use hits::Shortcuts;
use queue::TurnQueue;

/// How a machine is stepped. The choice changes nothing but speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    #[default]
    Fast,
    Reference,
}

/// What the engines keep to save work. Between runs it holds nothing that the machine needs.
#[derive(Default)]
pub(crate) struct Scratch {
    pub decodings: DecodeCache,
    blocks: Blocks,
    shortcuts: Shortcuts,
    leads: Vec<Lead>,
    /// The cores that have run ahead of the machine's time.
    ahead: CoreSet,
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Scratch::default()
    }
}

impl Scratch {
    pub fn forget_code(&mut self) {
        self.blocks.clear();
    }
}

impl Machine {
    pub(crate) fn run_reference(&mut self, until: Cycle, io: &mut Io<'_>) {
        while self.now < until.min(self.end) {
            self.shared_turn(io);
            for core in self.all_cores().iter() {
                self.core_turn(core, io);
            }
            self.now += 1;
        }
        (self.now, self.turns_taken) = (self.now.min(self.end), 0);
    }

    pub(crate) fn run_fast(&mut self, until: Cycle, io: &mut Io<'_>) {
        let runs_ahead = io.out.detail < Detail::Everything;
        self.scratch.leads.resize_with(self.cores.len(), Lead::default);
        let mut queue = TurnQueue::new(self.cores.len());
        self.rescheduled = self.all_cores();
        loop {
            for core in std::mem::take(&mut self.rescheduled).iter() {
                queue.set(core, self.next_turn(core));
            }
            let (core_at, core) = queue.first();
            let shared_at = self.bus.next_at.min(self.console.next_key_at).max(self.now);
            if core_at.min(shared_at) >= until.min(self.end) {
                break;
            }
            if shared_at <= core_at {
                self.now = shared_at;
                self.shared_turn(io);
                continue;
            }
            (self.now, self.turns_taken) = (core_at, core.0);
            self.catch_up_for_turn(core, &mut io.out);
            self.core_turn(core, io);
            if runs_ahead {
                self.run_ahead(core, until.min(self.end), io.out.detail);
            }
            self.rescheduled.insert(core);
        }
        (self.now, self.turns_taken) = (until.min(self.end), 0);
        self.catch_up_all(&mut io.out);
    }
}
