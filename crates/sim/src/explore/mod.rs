//! Visiting every interleaving of a small program, without timing.
//!
//! A *step* is one action of a core that another could notice, with all the private work around
//! it. The search is breadth first, so the first way to a failure is a shortest one. It starts out
//! assuming that words are private and registers dead (`facts`), and starts again whenever it
//! learns otherwise; a search that ends has therefore assumed nothing false.

mod access;
mod code;
mod facts;
mod graph;
mod overtaking;
mod schedule;
mod search;
mod state;
mod step;
mod syscall;
mod trace;

use simsoc_asm::Abi;

pub use schedule::{Move, Schedule};
pub use trace::{Deed, Happening};

use crate::coherence::Reach;
use crate::config::Config;
use crate::host::Host;
use crate::machine::Machine;
use crate::stop::FaultKind;
use crate::stuck::Stuck;
use crate::units::{Addr, CoreId, Cycle};

/// Where a search gives up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    pub states: u64,
    /// The memory that the states take, in bytes.
    pub bytes: u64,
    /// How far to go on after a violation, for the sake of the outputs and other violations.
    pub states_once_refuted: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { states: 5_000_000, bytes: 1 << 30, states_once_refuted: 500_000 }
    }
}

impl Limits {
    /// Bounds a program that computes for ever between two states.
    fn instructions(&self) -> u64 {
        self.states.saturating_mul(200).saturating_add(20_000_000)
    }
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Exploration {
    /// Why some interleavings were not visited. Without one, finding no violation is a proof.
    pub shortfall: Option<Shortfall>,
    pub states: u64,
    pub transitions: u64,
    /// Each distinct standard output of a run that ended, in byte order.
    pub outputs: Vec<Vec<u8>>,
    /// One for each distinct failure.
    pub violations: Vec<Violation>,
    pub locks: Vec<AnnotatedLock>,
}

impl Exploration {
    pub fn is_proof(&self) -> bool {
        self.shortfall.is_none() && self.violations.is_empty()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Shortfall {
    #[error("it reached the limit of {0} states")]
    States(u64),
    #[error("it reached the limit of {} MiB of memory", .0 >> 20)]
    Memory(u64),
    #[error("it reached the limit of {0} instructions")]
    Instructions(u64),
    #[error("it stopped early, having found a violation")]
    Refuted,
    #[error("it was interrupted")]
    Interrupted,
    #[error("it does not model {what}")]
    Unmodelled { what: String, at: Option<(CoreId, Addr)> },
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Violation {
    pub failure: Failure,
    /// What the cores do on the way there that another could notice.
    pub trace: Vec<Happening>,
    /// The standard output up to there.
    pub output: Vec<u8>,
    pub schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// `core` passed the annotation with index `annotation`, at `pc`, while `holder` had the lock.
    TwoHolders {
        lock: String,
        holder: CoreId,
        core: CoreId,
        pc: Addr,
        annotation: u32,
    },
    /// A failed assertion is one of these.
    Fault {
        core: CoreId,
        pc: Addr,
        kind: FaultKind,
    },
    Exit {
        core: CoreId,
        pc: Addr,
        status: i32,
    },
    /// No way leads on from here to the end of the program.
    NeverFinishes {
        cores: Vec<Stuck>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AnnotatedLock {
    pub name: String,
    pub overtaking: Overtaking,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overtaking {
    /// `by` can take and free the lock while `waiter` spins, and leave it ready to do so again.
    Unbounded { waiter: CoreId, by: CoreId },
    /// No run of this program shows that.
    Bounded,
    /// The lock has no request annotation, no core takes it twice, or the search was cut short.
    Unknown,
}

/// Explores the program in `machine`, which was made from `config` and has not run yet.
///
/// Only standard input is taken from `host`. `keep_going` is asked now and then, with the number
/// of states so far.
pub fn explore(
    machine: &Machine,
    config: &Config,
    limits: Limits,
    host: &mut dyn Host,
    keep_going: &mut dyn FnMut(u64) -> bool,
) -> Exploration {
    let what = if machine.now() != Cycle(0) {
        "a machine that has run already"
    } else if machine.program.image.abi != Abi::Mars {
        "Linux programs and their threads"
    } else if machine.caches.rules.reach == Reach::Nobody && config.cores > 1 {
        "caches that are not coherent"
    } else {
        return search::run(step::Stepper::new(machine, config, host), limits, keep_going);
    };
    let shortfall = Some(Shortfall::Unmodelled { what: what.into(), at: None });
    Exploration { shortfall, ..Exploration::default() }
}
