//! The report of a run so far. The recorder and the checks need every event, which would slow all
//! stepping down, so a second machine follows only when the report is asked for.

use serde::Serialize;
use simsoc_driver::checks::Checks;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::simulation::{End, Simulation};
use simsoc_driver::time_travel::Position;
use simsoc_report::{PageNotes, Recorder, Report};
use simsoc_sim::Observer;

use crate::journal::Action;
use crate::run::{Run, SLICE};

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ReportProgress {
    done: bool,
    cycle: u64,
    /// What `run --json` and `run --html` would write, once it is done.
    json: Option<String>,
    html: Option<String>,
}

pub struct Reporter {
    simulation: Simulation,
    recorder: Option<Recorder>,
    /// How much of the run's input it has had. Each key must come at the same poll again.
    position: Position,
    /// How much of the run's journal lies behind it.
    journalled: usize,
    /// Set while it stands where the run does.
    end: Option<End>,
}

/// Brings `kept` nearer to the run's present for a slice of time.
pub fn follow<'a>(
    kept: &'a mut Option<Reporter>,
    run: &mut Run,
    checks: Checks,
    records: bool,
) -> Result<&'a Reporter> {
    let is_of_use = |kept: &Reporter| {
        kept.simulation.machine.now() <= run.timeline.now() && kept.recorder.is_some() == records
    };
    let behind = kept.take().filter(is_of_use);
    let reporter = kept.insert(behind.map_or_else(|| Reporter::new(run, checks, records), Ok)?);
    if !matches!(reporter.end, Some(End::Stopped(_))) {
        reporter.end = reporter.advance(run)?;
    }
    Ok(reporter)
}

impl Reporter {
    fn new(run: &Run, checks: Checks, records: bool) -> Result<Reporter> {
        let setup = &run.setup;
        let mut simulation = Simulation::new(setup.clone(), checks)?;
        run.steering.apply(&mut simulation.machine, &setup.config)?;
        let recorder = records
            .then(|| Recorder::new(setup.image.clone(), &setup.config, setup.protocol.clone(), 0));
        let position = Position::default();
        Ok(Reporter { simulation, recorder, position, journalled: 0, end: None })
    }

    fn advance(&mut self, run: &mut Run) -> Result<Option<End>> {
        let (clock, now, last) = (run.timeline.clock, run.timeline.now(), limit(run));
        let deadline = clock.now() + SLICE;
        loop {
            let edits = run.journal.iter().enumerate().skip(self.journalled);
            let edit = edits.filter(|(_, entry)| entry.cycle <= now.0).find_map(|(at, entry)| {
                let Action::Edit(edit) = &entry.action else { return None };
                Some((at, entry.cycle, edit))
            });
            let limit = edit.map(|(_, cycle, _)| cycle).or(last);
            let recorder = self.recorder.as_mut().map(|recorder| recorder as &mut dyn Observer);
            let host = &mut run.timeline.replay(&mut self.position);
            let goes_on = |_: &mut _, at| at >= now || clock.now() <= deadline;
            match (self.simulation.run_in_slices(limit, host, recorder, clock, goes_on), edit) {
                (End::Interrupted, _) => return Ok(None),
                (End::CycleLimit, Some((at, _, edit))) => {
                    edit.apply(&mut self.simulation.machine).map_err(Error::usage)?;
                    self.journalled = at + 1;
                }
                (End::CycleLimit, None) => return Ok(Some(End::Interrupted)),
                (stopped, _) => return Ok(Some(stopped)),
            }
        }
    }

    pub fn is_there(&self) -> bool {
        self.end.is_some()
    }

    /// The report, if the run has come to its end.
    pub fn final_report(&self) -> Option<Report> {
        let end = self.end.as_ref().filter(|end| matches!(end, End::Stopped(_)))?;
        Some(self.simulation.report(end))
    }

    pub fn progress(&self, run: &Run) -> ReportProgress {
        let report = self.end.as_ref().map(|end| self.simulation.report(end));
        let json = report.as_ref().and_then(|report| serde_json::to_string_pretty(report).ok());
        let page = report.as_ref().zip(self.recorder.as_ref());
        ReportProgress {
            done: report.is_some(),
            cycle: self.simulation.machine.now().0,
            json: json.map(|json| json + "\n"),
            html: page.map(|(report, recorder)| recorder.clone().into_html(report, &notes(run))),
        }
    }
}

/// The `--max-cycles` that stops where the run stands.
fn limit(run: &Run) -> Option<u64> {
    run.timeline.stop().is_none().then_some(run.timeline.now().0)
}

fn notes(run: &Run) -> PageNotes {
    let title = simsoc_analysis::portable_path(&run.options.program.sources[0]).into();
    let mut notes = PageNotes { title, command: run.command(limit(run)), ..PageNotes::default() };
    notes.add_output(run.timeline.output());
    notes
}
