//! Random testing: many runs of the timed machine, each with its own seed for the pauses, or
//! for the priorities of a Linux program's threads.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use serde::Serialize;
use simsoc_analysis::Suppressions;
use simsoc_asm::Abi;
use simsoc_report::{Outcome, grouped, printable};
use simsoc_sim::config::MemoryModel;

use super::failure::{failure_in, problems_of};
use crate::checks::Checks;
use crate::error::{Error, Result, Status};
use crate::platform::{Clock, Supervisor};
use crate::sealed_host::SealedHost;
use crate::simulation::{DEFAULT_MAX_CYCLES, RunOptions, Setup, Simulation};
use crate::steering::Steering;
use crate::text::{BOLD, paragraphs};

/// The runs between two reports of progress. It also bounds the reports in memory.
const BATCH: u64 = 64;
const LONGEST_OUTPUT: usize = 1 << 20;
const MOST_OUTPUTS: usize = 1000;
const MOST_SHOWN: usize = 12;

#[derive(Default, Serialize)]
pub struct RandomReport {
    schema: u32,
    pub exit_code: u8,
    /// Always false: random runs prove nothing.
    complete: bool,
    states: u64,
    runs: u64,
    failed_runs: u64,
    outputs: BTreeSet<String>,
    /// The first run that failed in each way.
    violations: Vec<FailedRun>,
    #[serde(skip)]
    first_warning: Option<String>,
}

/// A run that was not interrupted.
struct Sample {
    output: String,
    failure: Option<FailedRun>,
    /// What the checks have to say of a run that did not fail.
    warning: Option<String>,
}

#[derive(Serialize)]
struct FailedRun {
    /// `two_holders`, `race`, `assertion`, `fault`, `exit`, `deadlock` or `limit`.
    kind: &'static str,
    message: String,
    seed: u64,
    command: String,
    output: String,
    #[serde(skip)]
    problems: String,
}

/// The races to leave out, and the command line that says so.
#[derive(Default)]
pub struct Suppressed {
    pub rules: Suppressions,
    pub words: Vec<String>,
}

/// What a search by many runs needs.
pub struct RandomSearch<'a> {
    pub options: &'a RunOptions,
    pub setup: &'a Setup,
    pub checks: Checks,
    pub max_cycles: Option<u64>,
    /// Reads the standard input. It is called once for all the runs, and only if one asks.
    pub input: &'a (dyn Fn() -> Vec<u8> + Sync),
    pub clock: &'a dyn Clock,
    pub supervisor: &'a dyn Supervisor,
}

impl RandomSearch<'_> {
    pub fn run(&self, runs: u64) -> Result<RandomReport> {
        self.run_suppressing(runs, &Suppressed::default())
    }

    pub fn run_suppressing(&self, runs: u64, suppressed: &Suppressed) -> Result<RandomReport> {
        if runs == 0 {
            return Err(Error::usage("--random needs at least 1 run"));
        }
        let (supervisor, input) = (self.supervisor, OnceLock::new());
        let mut report = RandomReport { schema: 1, ..RandomReport::default() };
        for first in (0..runs).step_by(BATCH as usize).take_while(|_| !supervisor.is_interrupted())
        {
            let batch: Vec<_> = (first..runs.min(first.saturating_add(BATCH))).collect();
            let try_one = |&run: &u64| {
                self.try_one(self.setup.config.seed.wrapping_add(run), &input, suppressed)
            };
            for sample in supervisor.map(&batch, try_one) {
                sample?.into_iter().for_each(|run| report.add(run));
            }
            supervisor.progress(&|| format!("run {} of {}", grouped(report.runs), grouped(runs)));
        }
        let status = match &report.violations[..] {
            _ if supervisor.is_interrupted() => Status::INTERRUPTED,
            [] => Status::SUCCESS,
            [only] if only.kind == "limit" => Status::LIMIT,
            _ => Status::CHECK_FAILED,
        };
        Ok(RandomReport { exit_code: status.0, ..report })
    }

    /// `None` if the run was interrupted.
    fn try_one(
        &self,
        seed: u64,
        input: &OnceLock<Vec<u8>>,
        suppressed: &Suppressed,
    ) -> Result<Option<Sample>> {
        let (mut setup, mut options) = (self.setup.clone(), self.options.clone());
        (setup.config.seed, options.machine.seed) = (seed, Some(seed.to_string()));
        // Pauses alone neither delay a buffered store nor preempt a thread, so vary those too.
        if setup.config.core.memory_model != MemoryModel::Sc {
            setup.config.core.store_delay = [1, 8, 60, 400][seed as usize % 4];
            options.machine.set.push(format!("core.store_delay={}", setup.config.core.store_delay));
        }
        // Priorities find what needs one thread to fall far behind, and pauses what needs two at once.
        let has_threads = setup.image.abi != Abi::Mars;
        let steering = if has_threads && seed.is_multiple_of(2) {
            Steering::Priorities(seed)
        } else {
            Steering::Jitter(seed)
        };
        if has_threads && matches!(steering, Steering::Jitter(_)) {
            setup.config.system.time_slice = 1000 + (seed % 61) as u32 * 331;
            options
                .machine
                .set
                .push(format!("system.time_slice={}", setup.config.system.time_slice));
        }
        let mut simulation = Simulation::new(setup, self.checks)?;
        steering.apply(&mut simulation.machine, &simulation.setup.config)?;
        simulation.suppressions = suppressed.rules.clone();
        let limit = self.max_cycles.unwrap_or(DEFAULT_MAX_CYCLES);
        let input = std::iter::once_with(|| input.get_or_init(self.input)).flatten().copied();
        let mut console = SealedHost::new(input, LONGEST_OUTPUT);
        let goes_on = |_: &mut _, _| !self.supervisor.is_interrupted();
        let end = simulation.run_in_slices(Some(limit), &mut console, None, self.clock, goes_on);
        let report = simulation.report(&end);
        let output = String::from_utf8_lossy(&console.output).into_owned();
        let command = || {
            let mut more = [steering.words(), vec!["--no-files".into()]].concat();
            more.extend(self.checks.words().into_iter().chain(suppressed.words.iter().cloned()));
            if report.outcome == Outcome::Limit {
                more.extend(["--max-cycles".into(), limit.to_string()]);
            }
            printable(&options.command(more))
        };
        let failure = failure_in(&report, &console.errors);
        let problems = match &failure {
            Some((kind @ "assertion", message)) => problems_of(&report, kind, message),
            _ => report.problems(),
        };
        let warning = (failure.is_none() && !problems.is_empty())
            .then(|| describe(seed, "passed, with a warning", &problems, &command()));
        let failure = failure.map(|(kind, message)| FailedRun {
            kind,
            message,
            seed,
            command: command(),
            output: output.clone(),
            problems,
        });
        Ok((report.outcome != Outcome::Interrupted).then_some(Sample { output, failure, warning }))
    }
}

fn describe(seed: u64, message: &str, problems: &str, command: &str) -> String {
    let message = printable(message);
    format!("{BOLD}Seed {seed}: {message}{BOLD:#}\n{problems}Repeat it with: {command}\n")
}

impl RandomReport {
    fn add(&mut self, Sample { output, failure, warning }: Sample) {
        self.first_warning = self.first_warning.take().or(warning);
        self.runs += 1;
        self.failed_runs += u64::from(failure.is_some());
        let has_ended =
            failure.as_ref().is_none_or(|run| !matches!(run.kind, "limit" | "deadlock"));
        if has_ended && self.outputs.len() < MOST_OUTPUTS {
            self.outputs.insert(output);
        }
        let is_new = |run: &FailedRun| self.violations.iter().all(|known| known.kind != run.kind);
        self.violations.extend(failure.filter(is_new));
    }

    /// The first warning, and the first run that failed in each way.
    pub fn problems(&self) -> String {
        let failures = self
            .violations
            .iter()
            .map(|run| describe(run.seed, &run.message, &run.problems, &run.command));
        paragraphs(self.first_warning.clone().into_iter().chain(failures))
    }

    pub fn text(&self) -> String {
        let headline = match self.failed_runs {
            0 => format!("None of {} random runs failed. That is no proof.", grouped(self.runs)),
            failed => format!("{} of {} random runs failed.", grouped(failed), grouped(self.runs)),
        };
        let mut text = format!("{BOLD}{headline}{BOLD:#}\n");
        if self.outputs.iter().any(|output| !output.is_empty()) {
            let or_more = if self.outputs.len() == MOST_OUTPUTS { " or more" } else { "" };
            text += &format!(
                "\n{BOLD}Distinct outputs: {}{or_more}{BOLD:#}\n",
                grouped(self.outputs.len() as u64)
            );
            for output in self.outputs.iter().take(MOST_SHOWN) {
                let shown: String = format!("{output:?}").chars().take(200).collect();
                text += &format!("  {}\n", printable(&shown));
            }
            if self.outputs.len() > MOST_SHOWN {
                text += "  ... more, which --json lists\n";
            }
        }
        text
    }
}
