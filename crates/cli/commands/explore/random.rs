//! `simsoc explore --random`: many runs of the timed machine, each disturbed in its own way.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use rayon::prelude::*;
use serde::Serialize;
use simsoc_asm::Abi;
use simsoc_report::{Outcome, Report, grouped, printable};
use simsoc_sim::config::MemoryModel;
use simsoc_sim::host::{Host, Stream};

use super::Args;
use crate::error::{Error, Result, Status};
use crate::files::Output;
use crate::host::{FileOptions, ProcessHost};
use crate::interrupt;
use crate::progress::Progress;
use crate::simulation::{Setup, Simulation};
use crate::terminal::BOLD;

const DEFAULT_MAX_CYCLES: u64 = 1_000_000_000;
/// The runs between two looks at the progress line. It also bounds the reports in memory.
const BATCH: u64 = 64;
const LONGEST_OUTPUT: usize = 1 << 20;
const MOST_OUTPUTS: usize = 1000;
const MOST_SHOWN: usize = 12;

#[derive(Default, Serialize)]
struct Campaign {
    schema: u32,
    exit_code: u8,
    /// Always false: random runs prove nothing.
    complete: bool,
    states: u64,
    runs: u64,
    failed_runs: u64,
    outputs: BTreeSet<String>,
    /// The first run that failed in each way.
    violations: Vec<FailedRun>,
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

/// Standard input, read once for all the runs and only if one asks for it.
struct Input(Mutex<Option<Vec<u8>>>);

struct Console<'a> {
    input: &'a Input,
    bytes_read: usize,
    output: Vec<u8>,
}

impl Host for Console<'_> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        if stream == Stream::Output {
            self.output.extend(bytes.iter().take(LONGEST_OUTPUT - self.output.len()));
        }
    }

    fn read_byte(&mut self) -> Option<u8> {
        let mut input = self.input.0.lock().ok()?;
        let input = input.get_or_insert_with(|| {
            let mut process = ProcessHost::new(&FileOptions::default(), interrupt::flag());
            std::iter::from_fn(|| process.read_byte()).take(64 << 20).collect()
        });
        self.bytes_read += 1;
        input.get(self.bytes_read - 1).copied()
    }
}

pub(super) fn try_many(
    args: &Args,
    setup: &Setup,
    runs: u64,
    json: Option<Output>,
) -> Result<Status> {
    if runs == 0 {
        return Err(Error::usage("--random needs at least 1 run"));
    }
    let (interrupted, progress) = (interrupt::flag(), Progress::new(!args.quiet));
    let (input, mut campaign) =
        (Input(Mutex::default()), Campaign { schema: 1, ..Campaign::default() });
    for first in
        (0..runs).step_by(BATCH as usize).take_while(|_| !interrupted.load(Ordering::Relaxed))
    {
        let seeds = (first..runs.min(first.saturating_add(BATCH))).into_par_iter();
        let ran =
            seeds.map(|run| try_one(args, setup, setup.config.seed.wrapping_add(run), &input));
        for (output, failure) in ran.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
            campaign.add(output, failure);
        }
        progress.show(|| format!("run {} of {}", grouped(campaign.runs), grouped(runs)));
    }
    drop(progress);
    let status = match &campaign.violations[..] {
        _ if interrupted.load(Ordering::Relaxed) => Status::INTERRUPTED,
        [] => Status::SUCCESS,
        [only] if only.kind == "limit" => Status::LIMIT,
        _ => Status::CHECK_FAILED,
    };
    campaign.exit_code = status.0;
    let summary = if args.quiet { String::new() } else { campaign.text() };
    let failures: Vec<_> = campaign.violations.iter().map(FailedRun::text).collect();
    args.print([summary, failures.join("\n"), String::new()], [&json, &None])?;
    json.map_or(Ok(()), |json| json.write_json(&campaign))?;
    Ok(status)
}

/// The output of a run and how it failed, or `None` if it was interrupted.
fn try_one(
    args: &Args,
    setup: &Setup,
    seed: u64,
    input: &Input,
) -> Result<Option<(String, Option<FailedRun>)>> {
    let (mut setup, mut options) = (setup.clone(), args.machine.clone());
    (setup.config.seed, options.seed) = (seed, Some(seed.to_string()));
    // A pause cannot hold a store back, nor take a core from its thread.
    if setup.config.core.memory_model != MemoryModel::Sc {
        setup.config.core.store_delay = [1, 8, 60, 400][seed as usize % 4];
        options.set.push(format!("core.store_delay={}", setup.config.core.store_delay));
    }
    if setup.image.abi != Abi::Mars {
        setup.config.system.time_slice = 1000 + (seed % 61) as u32 * 331;
        options.set.push(format!("system.time_slice={}", setup.config.system.time_slice));
    }
    let mut simulation = Simulation::new(setup, &args.checks).map_err(Error::usage)?;
    simulation.machine.add_jitter(seed);
    let (interrupted, limit) = (interrupt::flag(), args.max_cycles.unwrap_or(DEFAULT_MAX_CYCLES));
    let mut console = Console { input, bytes_read: 0, output: Vec::new() };
    let end = simulation.run(Some(limit), &mut console, None, |_, _| {
        match interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    let report = simulation.report(&end);
    let output = String::from_utf8_lossy(&console.output).into_owned();
    let failure = failure_in(&report).map(|(kind, message)| {
        let mut more = vec!["--jitter".to_string(), seed.to_string()];
        more.extend(args.checks.names().into_iter().flat_map(|name| ["--check".into(), name]));
        more.extend(
            (kind == "limit")
                .then(|| ["--max-cycles".into(), limit.to_string()])
                .into_iter()
                .flatten(),
        );
        let (command, problems) = (args.run_command(&options, more), report.problems());
        FailedRun { kind, message, seed, command, output: output.clone(), problems }
    });
    Ok((report.outcome != Outcome::Interrupted).then_some((output, failure)))
}

fn failure_in(report: &Report) -> Option<(&'static str, String)> {
    let reason = report.reason.clone().unwrap_or_default();
    let broken = report.locks.iter().find(|lock| lock.violations > 0);
    Some(match (broken, report.races.first(), report.outcome) {
        (Some(lock), ..) => ("two_holders", format!("`{}` had two holders at once", lock.name)),
        (_, Some(race), _) => ("race", format!("data race on `{}`", race.symbol)),
        (.., Outcome::Violation) => ("assertion", reason),
        (.., Outcome::Fault) => ("fault", reason),
        (.., Outcome::Deadlock) => ("deadlock", reason),
        (.., Outcome::Limit) => ("limit", reason),
        _ => (
            "exit",
            format!("exited with status {}", report.program_status.filter(|&status| status != 0)?),
        ),
    })
}

impl FailedRun {
    fn text(&self) -> String {
        let FailedRun { seed, message, problems, command, .. } = self;
        format!(
            "{BOLD}Seed {seed}: {}{BOLD:#}\n{problems}Repeat it with: {command}\n",
            printable(message)
        )
    }
}

impl Campaign {
    fn add(&mut self, output: String, failure: Option<FailedRun>) {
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

    fn text(&self) -> String {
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
