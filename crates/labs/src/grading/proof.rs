//! Searching a program's interleavings for a check: all of them if that can be done, and otherwise
//! as many as the limits allow and some more at random.

use simsoc_report::{ExplorationReport, grouped};
use simsoc_sim::config::{ClosedBy, Config};
use simsoc_sim::{Addr, Machine};
use simsoc_verify::model_checker::watched::{Method, Search};
use simsoc_verify::model_checker::{self, Exploration, Options, Shortfall};

use super::guard::Guard;
use super::state::Expected;
use super::trial::Trial;
use super::watcher::GuardWatcher;
use super::{Caveat, Failure};

const MEMORY: u64 = 256 << 20;
/// The random runs that stand in for the rest of a proof.
const RANDOM_RUNS: u32 = 100;
/// A search may execute this many instructions for each state and each cycle of the lab's limits.
const INSTRUCTIONS_A_STATE: u64 = 50;
const INSTRUCTIONS_A_CYCLE: u64 = 10;
/// One that runs delays which may not end has this many, beyond those for the states that it needs.
const INSTRUCTIONS_FOR_DELAYS: u64 = 100_000;
const CLOSED_BY: &str = "atomics.closed_by";

pub struct Proof<'a> {
    trial: &'a Trial<'a>,
    expected: &'a Expected,
    machine: Machine,
    config: Config,
    /// Which of the check's `reachable` states some search has met.
    reached: Vec<bool>,
}

impl<'a> Proof<'a> {
    pub fn new(trial: &'a Trial<'a>, expected: &'a Expected) -> Result<Self, String> {
        let mut setup = trial.setup();
        // On a real machine an `sc` can fail with no store to blame, as it can under this setting.
        if !trial.case.sets(CLOSED_BY) {
            setup.config.atomics.closed_by = ClosedBy::Access;
        }
        let machine = setup.machine().map_err(|error| error.plain_text())?;
        let reached = vec![false; expected.reachable.len()];
        Ok(Proof { trial, expected, machine, config: setup.config, reached })
    }

    pub fn judge(mut self) -> Result<Option<Caveat>, Failure> {
        let run = self.trial.run;
        let mut caveat = if run.proof { self.prove()? } else { None };
        let is_proved = run.proof && caveat.is_none();
        if run.random > 0
            && let Some(reason) = self.try_at_random(run.random)?
            && !run.proof
        {
            caveat = Some(Caveat(format!("The random runs stopped early: {reason}.")));
        }
        match self.expected.unreached(&self.reached) {
            Some(goal) if is_proved => {
                Err(format!("In no interleaving is there a moment at which {goal}.").into())
            }
            Some(goal) => Err(format!("The search found no moment at which {goal}.").into()),
            None => Ok(caveat),
        }
    }

    fn prove(&mut self) -> Result<Option<Caveat>, Failure> {
        let for_states = INSTRUCTIONS_A_STATE.saturating_mul(self.trial.lab.limits.states);
        let instructions = for_states.saturating_add(self.instructions_of_a_run());
        let found = self.search(Method::AssumingDelaysEnd, instructions)?;
        let (reason, caveat) = match (&found.shortfall, found.assumed_delay) {
            (None, None) => return Ok(None),
            (None, Some(Addr(delay))) => {
                let instructions = INSTRUCTIONS_FOR_DELAYS + INSTRUCTIONS_A_STATE * found.states;
                let exact = self.search(Method::Exact, instructions)?;
                let Some(reason) = exact.shortfall else { return Ok(None) };
                let caveat = format!(
                    "No interleaving fails, provided that this pause always ends and that nothing \
                     in it overflows.\nA search that did not assume so found no failure in {} \
                     states.{}",
                    grouped(exact.states),
                    self.trial.program.quote(delay)
                );
                (reason, caveat)
            }
            (Some(reason), _) => {
                let runs = match self.try_at_random(RANDOM_RUNS)? {
                    Some(reason) => format!("random runs, until {reason}"),
                    None => format!("{RANDOM_RUNS} random runs"),
                };
                let caveat = format!(
                    "The proof could not be finished: {reason}.\nNo failure was found in its {} \
                     states, nor in {runs}.",
                    grouped(found.states)
                );
                (reason.clone(), caveat)
            }
        };
        match self.trial.run.complete {
            true => Err(self.unfinished(&reason)),
            false => Ok(Some(Caveat(caveat))),
        }
    }

    /// Gives what cut the runs short, if that is no fault of the submission.
    fn try_at_random(&mut self, runs: u32) -> Result<Option<Shortfall>, Failure> {
        let steps = self.trial.lab.limits.cycles;
        match self.search(Method::Random { runs, steps }, self.instructions_of_a_run())?.shortfall {
            // With no time to bound it, a waiter may double its pause any number of times.
            shortfall @ (None | Some(Shortfall::Instructions(_))) => Ok(shortfall),
            Some(reason) => Err(self.unfinished(&reason)),
        }
    }

    fn instructions_of_a_run(&self) -> u64 {
        INSTRUCTIONS_A_CYCLE.saturating_mul(self.trial.lab.limits.cycles)
    }

    fn unfinished(&self, reason: &Shortfall) -> Failure {
        let message = format!("The proof could not be finished: {reason}.");
        self.failure(message, &[format!("--max-states {}", self.trial.lab.limits.states)])
    }

    /// An error is a failure that it found.
    fn search(&mut self, method: Method, instructions: u64) -> Result<Exploration, Failure> {
        let Trial { lab, program, supervisor, .. } = self.trial;
        let mut options = Options::default();
        (options.states, options.bytes, options.states_once_refuted) =
            (lab.limits.states, MEMORY, 0);
        let guard = Guard::new(program, &lab.rules, &self.machine, &self.config);
        let watcher = &mut GuardWatcher::new(guard, self.expected);
        let search = Search { options, method, instructions, scope: watcher.scope(), watcher };
        let (host, keep_going) = (&mut self.trial.console(), &mut |_| !supervisor.is_interrupted());
        let mut found = search.run(&self.machine, &self.config, host, keep_going);
        self.reached.iter_mut().zip(&found.reached).for_each(|(ever, now)| *ever |= now);

        found.violations.truncate(1);
        let mut report = ExplorationReport::new(&program.image, &self.config, &found);
        let wrong_output = || found.outputs.iter().find_map(|o| self.trial.judge_output(o).err());
        let (problem, explore_shows_it) = match (found.violations.first(), method) {
            (None, _) => match wrong_output() {
                Some(problem) => (problem, true),
                None => return Ok(found),
            },
            (Some(violation), _) => {
                use model_checker::Failure::{NeverFinishes, Rejected};
                let message = &mut report.violations[0].message;
                match (&violation.failure, method) {
                    // The guard's sentence has lines of its own.
                    (Rejected { reason, .. }, _) => {
                        (format!("{reason}\n\n{}", report.steps(0)), false)
                    }
                    (NeverFinishes { .. }, Method::Random { .. }) => {
                        *message = "the run does not end, though every core gets its turns".into();
                        (report.problems(0), false)
                    }
                    _ => (report.problems(0), found.assumed_delay.is_none()),
                }
            }
        };
        let message = format!("One interleaving fails.\n{problem}");
        Err(match explore_shows_it && !matches!(method, Method::Random { .. }) {
            true => self.failure(message, &[]),
            false => self.trial.failure_seen_only_here(message),
        })
    }

    fn failure(&self, message: String, options: &[String]) -> Failure {
        let has_sc = |(_, word)| simsoc_isa::decode(word) == Some(simsoc_isa::Op::Sc);
        let is_changed = self.config.atomics.closed_by != self.trial.case.config.atomics.closed_by;
        let mut options = options.to_vec();
        if is_changed && self.trial.program.words().any(has_sc) {
            options.push(format!("--set {CLOSED_BY}=access"));
        }
        self.trial.failure(message, "explore", &options)
    }
}
