//! `run --check races`, from the start.

use simsoc_driver::checks::Checks;
use simsoc_driver::error::Result;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_driver::simulation::{End, Simulation};
use simsoc_report::{counted, grouped};

use super::{Tone, Verdict};
use crate::builder::Builder;
use crate::project::Project;

/// So that a program with no end gets a verdict too.
const MOST_CYCLES: u64 = 100_000_000;

pub fn find(
    builder: &Builder,
    project: &Project,
    input: &str,
    supervisor: &dyn Supervisor,
) -> Result<Verdict> {
    let (run, _) = builder.prepare(project)?;
    let checks = Checks { races: true, ..Checks::default() };
    let mut simulation = Simulation::new(run.setup.clone(), checks)?;
    run.steering.apply(&mut simulation.machine, &run.setup.config)?;
    let (host, clock) = (&mut SealedHost::new(input.bytes(), 0), builder.platform.clock);
    let end = simulation.run_in_slices(Some(MOST_CYCLES), host, None, clock, |_, now| {
        supervisor.progress(&|| format!("cycle {}", grouped(now.0)));
        !supervisor.is_interrupted()
    });
    let report = simulation.report(&end);
    let (cores, cycles) = (run.setup.config.cores, counted(report.cycles, "cycle"));
    let scope = format!("{cycles} on {}", counted(cores.into(), "core"));
    let (tone, headline) = match report.races.len() as u64 {
        0 if matches!(end, End::CycleLimit) => {
            (Tone::Open, format!("No data race in the first {scope}, where the check stops."))
        }
        0 if report.exit_code != 0 => {
            (Tone::Open, format!("No data race in {scope}, but the run failed."))
        }
        0 if !report.notes.is_empty() => {
            (Tone::Open, format!("No data race was seen in {scope}, but mind the note."))
        }
        0 if cores == 1 => {
            (Tone::Open, format!("No data race in {scope}, which says nothing of more cores."))
        }
        0 => (Tone::Passed, format!("No data race in this run of {scope}.")),
        count => (Tone::Failed, format!("Found {} in {scope}.", counted(count, "data race"))),
    };
    let problems = if matches!(end, End::CycleLimit) && report.races.is_empty() {
        String::new()
    } else {
        report.problems()
    };
    Ok(Verdict::new(tone, &format!("{headline}\n{problems}{}", report.notes.join("\n"))))
}
