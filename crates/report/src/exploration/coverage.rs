//! What a search's verdict covers.

use serde::Serialize;
use simsoc_analysis::{has_assertions, has_failing_exit};
use simsoc_asm::Image;
use simsoc_verify::model_checker::{Exclusion, Exploration, Failure};

use super::ExplorationReport;
use crate::words::{listed, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Check {
    MutualExclusion,
    Assertions,
    ExitStatus,
    Faults,
    Deadlock,
}

/// Leaves out what the program gives nothing to check.
pub(super) fn checked(image: &Image, found: &Exploration) -> Vec<Check> {
    let failed = |is_it: fn(&Failure) -> bool| found.violations.iter().any(|v| is_it(&v.failure));
    let excludes = found.lock_coverage.iter().any(|lock| lock.exclusion == Exclusion::Checked)
        || failed(|failure| matches!(failure, Failure::TwoHolders { .. }));
    let exits =
        has_failing_exit(image) || failed(|failure| matches!(failure, Failure::Exit { .. }));
    let all = [
        (Check::MutualExclusion, excludes),
        (Check::Assertions, has_assertions(image)),
        (Check::ExitStatus, exits),
        (Check::Faults, true),
        (Check::Deadlock, true),
    ];
    all.into_iter().filter(|&(_, is)| is && found.states > 0).map(|(check, _)| check).collect()
}

impl ExplorationReport {
    /// Whether anything was checked that depends on what the program is for.
    pub(super) fn checks_a_result(&self) -> bool {
        self.checked.iter().any(|check| !matches!(check, Check::Faults | Check::Deadlock))
    }

    fn locks_with(&self, exclusion: Exclusion) -> Option<String> {
        let locks = self.lock_coverage.iter().filter(|lock| lock.exclusion == exclusion);
        Some(listed(locks.map(|lock| quoted(&lock.name)), 4)).filter(|names| !names.is_empty())
    }

    /// Sentences that say what was checked, and what was not.
    pub(super) fn coverage(&self) -> Vec<String> {
        let name = |check: &Check| match check {
            Check::MutualExclusion => {
                let locks = self.locks_with(Exclusion::Checked).unwrap_or_default();
                format!("mutual exclusion (of {locks})")
            }
            Check::Assertions => "assertions".into(),
            Check::ExitStatus => "the exit status".into(),
            Check::Faults => "faults".into(),
            Check::Deadlock => "deadlock".into(),
        };
        let all = listed(self.checked.iter().map(name), usize::MAX);
        let checked = match self.checks_a_result() {
            true => format!("Checked: {all}."),
            false => format!(
                "Only {all} were checked. To check more, annotate the lock with .lock_acquired \
                 and .lock_release, add an .assert, or exit with a status when a result is wrong."
            ),
        };
        let passed_on = self.locks_with(Exclusion::PassedOn).map(|locks| {
            format!(
                "Not checked: mutual exclusion of {locks}, which one core can free while another \
                 holds it. Annotations would say where its critical section is."
            )
        });
        let unshared = self.locks_with(Exclusion::OneUser).filter(|_| self.complete).map(|locks| {
            format!("Not checked: mutual exclusion of {locks}, which only one core takes.")
        });
        [Some(checked), passed_on, unshared].into_iter().flatten().collect()
    }
}
