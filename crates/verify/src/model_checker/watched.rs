//! Searches under a [`Watcher`], for grading: besides a proof, ways to try what cannot be proved.

use simsoc_base::config::Config;
use simsoc_base::host::Host;
use simsoc_sim::Machine;

use super::transition::Interpreter;
use super::watch::Demands;
pub use super::watch::{Judgement, Memo, Scope, Watcher};
use super::{Exploration, Options, random, search, unmodelled};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Every interleaving.
    Exact,
    /// Every interleaving, taking for granted that private delays end and do not overflow.
    /// [`Exploration::assumed_delay`] says whether it came to that.
    AssumingDelaysEnd,
    /// The same assumption, and only this many runs. They may read the cycle counter. One that has
    /// not ended after `steps` transitions, or has long done nothing new, is reported as never finishing.
    Random { runs: u32, steps: u64 },
}

pub struct Search<'a> {
    pub options: Options,
    pub method: Method,
    /// The most that the whole search may execute, or else each random run.
    pub instructions: u64,
    pub scope: Scope,
    pub watcher: &'a mut dyn Watcher,
}

impl Search<'_> {
    /// As [`super::explore`], except that overtaking is not studied, and that the timed machine
    /// cannot follow the schedules.
    pub fn run(
        self,
        machine: &Machine,
        config: &Config,
        host: &mut dyn Host,
        keep_going: &mut dyn FnMut(u64) -> bool,
    ) -> Exploration {
        let Search { mut options, method, instructions, scope, watcher } = self;
        if let Some(found) = unmodelled(machine, config) {
            return found;
        }
        let mut interpreter = Interpreter::new(machine, config, options.reduction, host);
        scope.goals.iter().flatten().for_each(|&(addr, _)| interpreter.sharing.share(addr));
        interpreter.reached = vec![false; scope.goals.len()];
        let assumes_delays_end = method != Method::Exact;
        interpreter.liveness.demands = Demands { scope, is_watched: true, assumes_delays_end };
        interpreter.watcher = Some(watcher);
        options.instructions = Some(instructions);
        match method {
            Method::Exact | Method::AssumingDelaysEnd => {
                search::run(interpreter, options, keep_going)
            }
            Method::Random { runs, steps } => {
                interpreter.clock_started = Some(0);
                random::run(interpreter, runs, (steps, options), keep_going)
            }
        }
    }
}
