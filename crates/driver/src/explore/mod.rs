//! Searching a program's interleavings: all of them by model checking, or many at random.

mod bounded;
mod failure;
mod found_locks;
mod random;

use simsoc_report::{ExplorationReport, grouped};
use simsoc_sim::host::Host;
use simsoc_verify::model_checker::{Exploration, Options, explore_with_locks};

pub use bounded::Bounds;
pub use random::{RandomReport, RandomSearch, Suppressed};

use crate::error::Result;
use crate::platform::Supervisor;
use crate::simulation::Setup;

/// Runs the model checker. `defines` go into each schedule, so that it can be replayed.
pub fn model_check(
    setup: &Setup,
    defines: &[(String, String)],
    options: Options,
    host: &mut dyn Host,
    supervisor: &dyn Supervisor,
) -> Result<(Exploration, ExplorationReport)> {
    let input = &mut found_locks::Rewindable::new(host);
    let (machine, locks) = (setup.machine()?, found_locks::find(setup, input)?);
    let mut found =
        explore_with_locks(&machine, &setup.config, &locks, options, input, &mut |states| {
            supervisor.progress(&|| format!("{} states", grouped(states)));
            !supervisor.is_interrupted()
        });
    for violation in &mut found.violations {
        violation.schedule.defines = defines.into();
    }
    let report = ExplorationReport::new(&setup.image, &setup.config, &found);
    Ok((found, report))
}
