//! What each instruction, each transition of the protocol and each word of memory was used for.

mod accesses;
mod words;

use rustc_hash::FxHashMap;
use simsoc_sim::coherence::{State, Trigger};
use simsoc_sim::config::Config;
use simsoc_sim::{Addr, CoreId, Event, EventKind, Stall};

pub use accesses::{AccessFinder, DataAccess};
pub use words::{LineUse, WordUses};

/// Needs `Detail::Everything`.
#[derive(Clone)]
pub struct Profile {
    costs: FxHashMap<Addr, Cost>,
    transitions: FxHashMap<(State, Trigger, State), u64>,
    /// Each core's latest instruction.
    latest: Vec<Addr>,
    accesses: AccessFinder,
    pub words: WordUses,
}

/// What one instruction cost, over all cores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    pub executions: u64,
    pub stall_cycles: u64,
    /// Those of them in which the core was idle.
    pub idle_cycles: u64,
    /// In the data cache.
    pub misses: u64,
    pub transactions: u64,
}

impl Profile {
    pub fn new(config: &Config) -> Profile {
        Profile {
            costs: FxHashMap::default(),
            transitions: FxHashMap::default(),
            latest: vec![Addr(0); config.cores as usize],
            accesses: AccessFinder::default(),
            words: WordUses::new(config.l1d.line),
        }
    }

    pub fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Instruction { .. } => {
                self.latest[event.core.index()] = event.pc;
                self.costs.entry(event.pc).or_default().executions += 1;
            }
            EventKind::Stall { cause, cycles } => return self.stall(event.pc, cause, cycles),
            EventKind::Miss { .. } => self.costs.entry(event.pc).or_default().misses += 1,
            EventKind::Bus(ref transaction) => {
                self.costs.entry(event.pc).or_default().transactions += 1;
                self.words.transaction(transaction);
            }
            EventKind::Transition { from, trigger, to, .. } => {
                *self.transitions.entry((from, trigger, to)).or_default() += 1;
            }
            _ => {}
        }
        if let Some(access) = self.accesses.find(event) {
            self.words.access(event.core, access);
        }
    }

    #[inline]
    fn stall(&mut self, pc: Addr, cause: Stall, cycles: u64) {
        let cost = self.costs.entry(pc).or_default();
        cost.stall_cycles += cycles;
        cost.idle_cycles += if cause == Stall::Idle { cycles } else { 0 };
    }

    /// Charges a stall that the end of the run cut short.
    pub fn unfinished_stall(&mut self, core: CoreId, cause: Stall, cycles: u64) {
        self.stall(self.latest[core.index()], cause, cycles);
    }

    /// In no order.
    pub fn costs(&self) -> impl Iterator<Item = (Addr, Cost)> {
        self.costs.iter().map(|(&pc, &cost)| (pc, cost))
    }

    pub fn transitions(&self, from: State, trigger: Trigger, to: State) -> u64 {
        self.transitions.get(&(from, trigger, to)).copied().unwrap_or(0)
    }
}
