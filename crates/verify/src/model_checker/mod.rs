//! Explicit-state model checking: a breadth-first search of every interleaving, without timing.
//!
//! The search is made smaller by partial-order reduction in the manner of Lipton ("Reduction: a
//! method of proving properties of parallel programs", 1975). One transition is a *visible* action,
//! which another core could notice, with the invisible ones that follow it. States that differ only
//! in dead registers or popped stack frames are merged, and private delay is skipped. Which words are shared and which registers
//! are live is learnt on the way: the search assumes the least, and starts again whenever it was
//! wrong, so one that ends has assumed nothing false. [`Reduction::None`] turns all of that off.

mod access;
mod coverage;
mod delay;
mod graph;
mod htm;
mod liveness;
mod overtaking;
mod random;
mod search;
mod sharing;
mod state;
mod syscall;
mod trace;
mod transition;
mod watch;
pub mod watched;
mod word_locks;

pub use coverage::{Exclusion, LockCoverage};
use simsoc_arch::sync::LockWord;
use simsoc_asm::Abi;
use simsoc_base::config::Config;
use simsoc_base::host::Host;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_memory::coherence::Reach;
pub use simsoc_sim::schedule::{Move, Schedule};
use simsoc_sim::{Machine, Stuck};
pub use trace::{Action, TraceEntry};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reduction {
    #[default]
    Full,
    /// The plain twin: every action is a transition, and every state is kept as it is.
    None,
}

/// How a search is made, and where it gives up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    pub reduction: Reduction,
    pub states: u64,
    /// The memory that the states take, in bytes.
    pub bytes: u64,
    /// How far to go on after a violation, for the sake of the outputs and other violations.
    pub states_once_refuted: u64,
    /// In place of the bound that follows from `states`.
    instructions: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            reduction: Reduction::Full,
            states: 5_000_000,
            bytes: 1 << 30,
            states_once_refuted: 500_000,
            instructions: None,
        }
    }
}

impl Options {
    /// Bounds a program that computes for ever between two states.
    fn instructions(&self) -> u64 {
        self.instructions.unwrap_or(self.states.saturating_mul(200).saturating_add(20_000_000))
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
    pub lock_coverage: Vec<LockCoverage>,
    /// For each goal of a [`watched::Scope`], whether some state meets it.
    pub reached: Vec<bool>,
    /// A delay that [`watched::Method::AssumingDelaysEnd`] skipped without knowing that it ends.
    pub assumed_delay: Option<Addr>,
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
    pub trace: Vec<TraceEntry>,
    /// The standard output up to there.
    pub output: Vec<u8>,
    pub schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// `core` passed the annotation with index `annotation`, at `pc`, while `holder` had the lock.
    /// With no annotation, `pc` is where `core` freed a lock that it wrongly took for its own.
    TwoHolders {
        lock: String,
        holder: CoreId,
        core: CoreId,
        pc: Addr,
        annotation: Option<u32>,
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
    /// By a [`watched::Watcher`].
    Rejected {
        core: CoreId,
        pc: Addr,
        reason: String,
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
    options: Options,
    host: &mut dyn Host,
    keep_going: &mut dyn FnMut(u64) -> bool,
) -> Exploration {
    explore_with_locks(machine, config, &[], options, host, keep_going)
}

/// Like [`explore`], and checks that none of `locks` can have two holders.
pub fn explore_with_locks(
    machine: &Machine,
    config: &Config,
    locks: &[LockWord],
    options: Options,
    host: &mut dyn Host,
    keep_going: &mut dyn FnMut(u64) -> bool,
) -> Exploration {
    unmodelled(machine, config).unwrap_or_else(|| {
        let mut interpreter =
            transition::Interpreter::new(machine, config, options.reduction, host);
        interpreter.lock_words_found = locks.into();
        search::run(interpreter, options, keep_going)
    })
}

/// The result for a machine that cannot be searched at all.
fn unmodelled(machine: &Machine, config: &Config) -> Option<Exploration> {
    let what = if machine.now() != Cycle(0) {
        "a machine that has run already"
    } else if machine.image().abi != Abi::Mars {
        "Linux programs and their threads"
    } else if machine.delays_loads() {
        "delayed loads"
    } else if machine.memory().0.rules.reach == Reach::Nobody && config.cores > 1 {
        "caches that are not coherent"
    } else {
        return None;
    };
    let shortfall = Some(Shortfall::Unmodelled { what: what.into(), at: None });
    Some(Exploration { shortfall, ..Exploration::default() })
}
