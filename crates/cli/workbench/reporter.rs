//! The HTML report of a run so far. Its recorder needs every event, which would slow all
//! stepping down, so a second machine follows only when the report is asked for.

use std::ops::ControlFlow;
use std::time::Instant;

use serde_json::json;
use simsoc_report::{PageNotes, Recorder};
use simsoc_sim::Cycle;

use super::Answer;
use super::console::Console;
use super::moves::SLICE;
use super::project::refusal;
use super::run::Run;
use crate::checks::CheckOptions;
use crate::error::{Error, Result};
use crate::shell;
use crate::simulation::{End, Setup, Simulation};

pub struct Reporter {
    simulation: Simulation,
    recorder: Recorder,
    console: Console,
    pub page: Option<String>,
}

impl Reporter {
    fn new(run: &Run, checks: &CheckOptions) -> Result<Reporter> {
        let Setup { image, config, protocol, .. } = &run.setup;
        let mut simulation = Simulation::new(run.setup.clone(), checks).map_err(Error::usage)?;
        run.steering.apply(&mut simulation.machine, config)?;
        let recorder = Recorder::new(image.clone(), config, protocol.clone(), 0);
        Ok(Reporter { simulation, recorder, console: Console::default(), page: None })
    }
}

/// Works on the report for a slice of time, and says how far it has got.
pub fn advance(run: &mut Run, checks: &CheckOptions) -> Answer {
    let now = run.timeline.now();
    let kept = run.reporter.take().filter(|kept| kept.simulation.machine.now() <= now);
    let mut reporter = kept.map_or_else(|| Reporter::new(run, checks).map_err(refusal), Ok)?;
    let Reporter { simulation, recorder, console, page } = &mut reporter;
    console.typed.clone_from(&run.timeline.host().typed);

    let limit = run.timeline.stop().is_none().then_some(now.0);
    let started = Instant::now();
    let end = simulation.run(limit, console, Some(recorder), |_, at: Cycle| {
        let is_late = started.elapsed() > SLICE && at < now;
        if is_late { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    *page = match end {
        End::Interrupted => None,
        End::CycleLimit => Some(End::Interrupted),
        stopped => Some(stopped),
    }
    .map(|end| recorder.clone().into_html(&simulation.report(&end), &notes(run, limit)));
    let progress = json!({ "done": page.is_some(), "cycle": simulation.machine.now().0 });
    run.reporter = Some(reporter);
    Ok(progress)
}

/// The `simsoc run` that gives this run, up to `limit`.
pub fn command(run: &Run, limit: Option<u64>) -> String {
    let mut words = vec!["run".to_owned()];
    words.extend(run.words.iter().cloned());
    words.extend(limit.iter().flat_map(|n| shell::option("--max-cycles", &n.to_string())));
    if let [_, arguments @ ..] = &run.setup.arguments[..]
        && !arguments.is_empty()
    {
        words.push("--".into());
        words.extend_from_slice(arguments);
    }
    shell::command(&words)
}

fn notes(run: &Run, limit: Option<u64>) -> PageNotes {
    let title = simsoc_analysis::portable_path(&run.words[0]).into();
    let mut notes = PageNotes { title, command: command(run, limit), ..PageNotes::default() };
    notes.add_output(run.timeline.output());
    notes
}
