//! `explore`: a proof, or the schedules that refute it.

use serde::Serialize;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::explore::model_check;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_report::{TraceStep, ViolationReport};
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
    let violations = report.violations.iter().map(|found| violation(&run, found));
    Ok(Proof { verdict: Verdict::new(tone, &text), violations: violations.collect::<Result<_>>()? })
}

fn violation(run: &Run, found: &ViolationReport) -> Result<Violation> {
    let step = |step: &TraceStep| ProofStep {
        core: step.at.place().core,
        does: step.does.clone(),
        place: shown_place(run, step.at.place()),
        source: step.at.place().source.clone(),
    };
    let text = serde_json::to_string_pretty(&found.schedule).map_err(Error::usage)?;
    let skipped = found.trace.len().saturating_sub(MOST_STEPS);
    Ok(Violation {
        message: found.message.clone(),
        place: found.at.as_ref().and_then(|at| shown_place(run, at.place())),
        skipped,
        steps: found.trace[skipped..].iter().map(step).collect(),
        schedule: ScheduleFile { name: "schedule.json".into(), text },
    })
}
