//! The HTML report of a run so far. Its recorder needs every event, which would slow all
//! stepping down, so a second machine follows only when the report is asked for.

use serde::Serialize;
use simsoc_driver::checks::Checks;
use simsoc_driver::error::Result;
use simsoc_driver::simulation::{End, Setup, Simulation};
use simsoc_driver::time_travel::Position;
use simsoc_report::{PageNotes, Recorder};

use crate::run::{Run, SLICE};

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ReportProgress {
    done: bool,
    cycle: u64,
}

pub struct Reporter {
    simulation: Simulation,
    recorder: Recorder,
    /// How much of the run's input it has had. Each key must come at the same poll again.
    position: Position,
    pub page: Option<String>,
}

impl Reporter {
    fn new(run: &Run, checks: Checks) -> Result<Reporter> {
        let Setup { image, config, protocol, .. } = &run.setup;
        let mut simulation = Simulation::new(run.setup.clone(), checks)?;
        run.steering.apply(&mut simulation.machine, config)?;
        let recorder = Recorder::new(image.clone(), config, protocol.clone(), 0);
        Ok(Reporter { simulation, recorder, position: Position::default(), page: None })
    }
}

/// Works on the report for a slice of time, and says how far it has got.
pub fn advance(
    kept: &mut Option<Reporter>,
    run: &mut Run,
    checks: Checks,
) -> Result<ReportProgress> {
    let now = run.timeline.now();
    let behind = kept.take().filter(|kept| kept.simulation.machine.now() <= now);
    let Reporter { simulation, recorder, position, page } =
        kept.insert(behind.map_or_else(|| Reporter::new(run, checks), Ok)?);

    let limit = run.timeline.stop().is_none().then_some(now.0);
    let clock = run.timeline.clock;
    let deadline = clock.now() + SLICE;
    let goes_on = |_: &mut _, at| at >= now || clock.now() <= deadline;
    let end = {
        let host = &mut run.timeline.replay(position);
        simulation.run_in_slices(limit, host, Some(recorder), clock, goes_on)
    };
    *page = match end {
        End::Interrupted => None,
        End::CycleLimit => Some(End::Interrupted),
        stopped => Some(stopped),
    }
    .map(|end| recorder.clone().into_html(&simulation.report(&end), &notes(run, limit)));
    Ok(ReportProgress { done: page.is_some(), cycle: simulation.machine.now().0 })
}

fn notes(run: &Run, limit: Option<u64>) -> PageNotes {
    let title = simsoc_analysis::portable_path(&run.options.program.sources[0]).into();
    let mut notes = PageNotes { title, command: run.command(limit), ..PageNotes::default() };
    notes.add_output(run.timeline.output());
    notes
}
