//! How a run of the timed machine has failed.

use simsoc_report::{Outcome, Report, printable};

/// Its kind and a message. `errors` is what the program wrote to standard error.
pub(super) fn failure_in(report: &Report, errors: &[u8]) -> Option<(&'static str, String)> {
    let reason = report.reason.clone().unwrap_or_default();
    let broken = report.locks.iter().find(|lock| lock.violations > 0);
    Some(match (broken, report.races.first(), report.outcome) {
        (Some(lock), ..) => ("two_holders", format!("`{}` had two holders at once", lock.name)),
        (_, Some(race), _) => ("race", format!("data race on `{}`", race.symbol)),
        (.., Outcome::Violation) => ("assertion", reason),
        (.., Outcome::Fault) => {
            failed_assert(errors).map_or(("fault", reason), |line| ("assertion", line))
        }
        (.., Outcome::Deadlock) => ("deadlock", reason),
        (.., Outcome::Limit) => ("limit", reason),
        _ => (
            "exit",
            format!("exited with status {}", report.program_status.filter(|&status| status != 0)?),
        ),
    })
}

/// What C's `assert` has printed on its way to `abort`.
fn failed_assert(errors: &[u8]) -> Option<String> {
    let line = String::from_utf8_lossy(errors).lines().last().map(printable)?;
    let (_, condition) = line.split_once("Assertion ")?;
    Some(format!(
        "assertion {}",
        condition.trim_end_matches('.').replacen("' failed", "` failed", 1)
    ))
}

/// What to print of a run that has failed so.
pub(super) fn problems_of(report: &Report, kind: &str, message: &str) -> String {
    match kind {
        "assertion" if report.outcome == Outcome::Fault => report.problems_in_program(message),
        "exit" => report.problems_in_program(&format!("the program {message}")),
        _ => report.problems(),
    }
}
