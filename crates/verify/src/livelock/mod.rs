//! Livelock detection by abstract interpretation (Cousot and Cousot, 1977).
//!
//! At fixed cycles, each thread is followed down every path that it could take, without timing.
//! Registers and words hold sets of values: a word holds its present value and all that any thread
//! could store there, and a counter, a random number or the time is "any value". If no path leaves
//! its loop, ends, faults, or uses a device or the operating system, then no real run does either.

mod memory;
mod proof;
mod step;
mod system;
mod value;
mod walk;

use simsoc_arch::issue::DecodeCache;
use simsoc_base::units::Cycle;
use simsoc_sim::{Machine, Stuck, Watchdog};

use self::proof::{Inconclusive, Proof, Thread};

const FIRST_LOOK: u64 = 4096;
const USUAL_GAP: u64 = 1 << 20;
/// What the analysis may spend, in instructions followed: a start, and a share of the machine's
/// own work that keeps it to about a hundredth of the run.
const FIRST_ALLOWANCE: u64 = 2000;
const ALLOWANCE_A_CORE: u64 = 60;
const INSTRUCTIONS_A_STEP: u64 = 32_768;
const TRANSACTIONS_A_STEP: u64 = 512;
const RESERVE: u64 = 40_000;
/// Bytes of code that count as one place.
const NEARBY: u32 = 64;

/// When to look next, and what looking has cost. It depends on nothing but the run.
#[derive(Clone, Debug)]
pub struct LivelockDetector {
    next_look: Cycle,
    spent: u64,
    reserve: Reserve,
    /// The least budget that is worth another try.
    needed: u64,
    /// The thread that had a way out last time, and most likely has one again.
    suspect: usize,
    decodings: DecodeCache,
}

impl Default for LivelockDetector {
    fn default() -> Self {
        let next_look = Cycle(FIRST_LOOK);
        let reserve = Reserve { left: RESERVE, places: Vec::new(), looks_there: 0, patience: 1 };
        let (spent, needed, suspect, decodings) = Default::default();
        LivelockDetector { next_look, spent, reserve, needed, suspect, decodings }
    }
}

/// A further budget, for when the cores keep standing at the same places.
#[derive(Clone, Debug)]
struct Reserve {
    left: u64,
    places: Vec<u32>,
    looks_there: u32,
    /// Doubles with each offer, since a long computation stays in one place too.
    patience: u32,
}

impl Reserve {
    fn offer(&mut self, places: Vec<u32>) -> u64 {
        let before = std::mem::replace(&mut self.places, places);
        let has_stayed = |(now, then): (&u32, &u32)| now.abs_diff(*then) <= NEARBY;
        let all_have = !before.is_empty() && self.places.iter().zip(&before).all(has_stayed);
        self.looks_there = if all_have { self.looks_there + 1 } else { 0 };
        if self.looks_there < self.patience {
            return 0;
        }
        self.patience = self.patience.saturating_mul(2);
        self.left
    }
}

impl Watchdog for LivelockDetector {
    fn next_look(&self) -> Cycle {
        self.next_look
    }

    fn look(&mut self, machine: &Machine) -> Vec<Stuck> {
        let (now, cores, stats) = (machine.now(), machine.all_cores(), machine.stats());
        self.next_look = now + (now.0 / 2).min(USUAL_GAP.max(now.0 / 32));
        let earned = FIRST_ALLOWANCE
            + ALLOWANCE_A_CORE * cores.len() as u64
            + stats.cores.iter().map(|core| core.instructions).sum::<u64>() / INSTRUCTIONS_A_STEP
            + stats.bus.by_kind.total() / TRANSACTIONS_A_STEP;
        let own = earned.saturating_sub(self.spent);
        let granted = own + self.reserve.offer(cores.iter().map(|id| machine.cpu(id).pc).collect());
        if granted <= self.needed || machine.scheduled_move().is_some() || machine.delays_loads() {
            return Vec::new();
        }
        let mut proof = Proof { budget: granted, suspect: self.suspect };
        let result = proof.prove_stuck(machine, &mut self.decodings);
        match result {
            Ok(_) => {}
            Err(Inconclusive::OutOfBudget) => self.needed = 2 * granted.min(own.max(self.needed)),
            Err(Inconclusive::MayGoOn) => self.needed /= 2,
        }
        let used = granted - proof.budget;
        self.spent += used.min(own);
        self.reserve.left -= used.saturating_sub(own);
        self.suspect = proof.suspect;
        result.unwrap_or_default()
    }
}
