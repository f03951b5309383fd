//! How a run ended.

use serde::Serialize;
use simsoc_driver::simulation::{End, Simulation};
use simsoc_driver::text::without_styles;
use simsoc_report::Report;

use super::{Place, shown_place};
use crate::run::Run;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Ending {
    #[cfg_attr(test, ts(type = "string"))]
    outcome: simsoc_report::Outcome,
    /// It is stuck for a reason that is no deadlock.
    is_endless_return: bool,
    status: u8,
    /// The core at fault, and the line of its instruction or its assertion.
    core: Option<u16>,
    place: Option<Place>,
    problems: String,
}

/// `judged` is the report of a second machine that has repeated the run, if one had to.
pub fn ending(run: &Run, judged: Option<Report>) -> Option<Ending> {
    let stop = run.timeline.stop()?;
    let report = judged.unwrap_or_else(|| {
        let (machine, tracker) = (run.timeline.machine().clone(), run.timeline.observer());
        let simulation = Simulation::resume(run.setup.clone(), machine, tracker.analyses.clone());
        simulation.report(&End::Stopped(stop.clone()))
    });
    let fault = report.fault.as_ref().map(|fault| &fault.place);
    Some(Ending {
        outcome: report.outcome,
        is_endless_return: report.is_endless_return(),
        status: report.exit_code,
        core: fault.map(|place| place.core),
        place: fault.and_then(|place| shown_place(run, place)),
        problems: without_styles(&report.problems()),
    })
}
