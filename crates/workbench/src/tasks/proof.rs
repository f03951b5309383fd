//! `explore`: a proof, or the schedules that refute it.

use serde::Serialize;
use simsoc_analysis::Spot;
use simsoc_asm::Abi;
use simsoc_driver::checks::Checks;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::explore::{Bounds, RandomSearch, Suppressed, model_check};
use simsoc_driver::platform::Supervisor;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_report::TraceStep;
use simsoc_sim::schedule::Schedule;
use simsoc_verify::model_checker::Options;

use super::{Tone, Verdict};
use crate::builder::Builder;
use crate::project::{Project, ScheduleFile};
use crate::run::Run;
use crate::views::{Place, shown_place};

/// Of a longer trace, the end is shown.
const MOST_STEPS: usize = 400;
/// Someone is waiting, so the search for further violations is short.
const STATES_ONCE_REFUTED: u64 = 50_000;
/// The bound for a Linux program.
const PREEMPTIONS: u32 = 2;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Proof {
    verdict: Verdict,
    violations: Vec<Violation>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Violation {
    message: String,
    place: Option<Place>,
    /// The steps before `steps` that are left out.
    skipped: usize,
    steps: Vec<ProofStep>,
    schedule: ScheduleFile,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ProofStep {
    core: u16,
    /// In a Linux program.
    thread: Option<u32>,
    does: String,
    place: Option<Place>,
    source: Option<String>,
}

pub fn search(
    builder: &Builder,
    project: &Project,
    input: &str,
    supervisor: &dyn Supervisor,
) -> Result<Proof> {
    let (run, _) = builder.prepare(project)?;
    if run.setup.image.abi != Abi::Mars {
        return search_threads(&run, input, supervisor);
    }
    let mut options = Options::default();
    options.states_once_refuted = STATES_ONCE_REFUTED;
    let (host, defines) = (&mut SealedHost::new(input.bytes(), 0), &run.options.program.defines);
    let (_, report) = model_check(&run.setup, defines, options, host, supervisor)?;
    let mut text = report.text();
    if report.violations.iter().any(|found| !found.waits.is_empty() || !found.hints.is_empty()) {
        // Who waits for what is in no step.
        text += &format!("\n{}", report.problems(usize::MAX));
    }
    let tone = match () {
        _ if !report.violations.is_empty() => Tone::Failed,
        _ if simsoc_driver::text::without_styles(&text).starts_with("Proved") => Tone::Passed,
        _ => Tone::Open,
    };
    let violations = report
        .violations
        .iter()
        .map(|found| violation(&run, &found.message, &found.at, &found.trace, &found.schedule));
    Ok(Proof { verdict: Verdict::new(tone, &text), violations: violations.collect::<Result<_>>()? })
}

/// `explore --preemptions`, which is never a proof.
fn search_threads(run: &Run, input: &str, supervisor: &dyn Supervisor) -> Result<Proof> {
    let search = RandomSearch {
        options: &run.options,
        setup: &run.setup,
        checks: Checks::default(),
        max_cycles: None,
        input: &|| input.into(),
        clock: run.timeline.clock,
        supervisor,
    };
    let states = Options::default().states;
    let bounds = Bounds { preemptions: PREEMPTIONS, states, merges_states: true };
    let report = search.bounded(bounds, &Suppressed::default())?;
    let tone = if report.violations.is_empty() { Tone::Open } else { Tone::Failed };
    let violations = report
        .violations
        .iter()
        .map(|found| violation(run, &found.message, &found.at, &found.trace, &found.schedule));
    Ok(Proof {
        verdict: Verdict::new(tone, &report.text()),
        violations: violations.collect::<Result<_>>()?,
    })
}

fn violation(
    run: &Run,
    message: &str,
    at: &Option<Spot>,
    trace: &[TraceStep],
    schedule: &Schedule,
) -> Result<Violation> {
    let step = |step: &TraceStep| ProofStep {
        core: step.at.place().core,
        thread: step.thread,
        does: step.does.clone(),
        place: shown_place(run, step.at.place()),
        source: step.at.place().source.clone(),
    };
    let text = serde_json::to_string_pretty(schedule).map_err(Error::usage)?;
    let skipped = trace.len().saturating_sub(MOST_STEPS);
    Ok(Violation {
        message: message.into(),
        place: at.as_ref().and_then(|at| shown_place(run, at.place())),
        skipped,
        steps: trace[skipped..].iter().map(step).collect(),
        schedule: ScheduleFile { name: "schedule.json".into(), text },
    })
}
