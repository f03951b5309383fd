//! Reading the result of a run.

use simsoc_report as inner;
use simsoc_sim::host::BufferHost;

/// What a run printed, and what it cost.
#[derive(Clone, Debug)]
pub struct Report {
    report: inner::Report,
    host: BufferHost,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The program came to its end, with this status.
    Exited(i32),
    /// It did something that the machine forbids, such as following a null pointer.
    Fault,
    /// No core could ever go on.
    Deadlock,
    /// It reached the limit on cycles, memory or output.
    Limit,
    /// Two cores held one lock, or an assertion failed.
    Violation,
}

impl Report {
    pub(super) fn new(report: inner::Report, host: BufferHost) -> Report {
        Report { report, host }
    }

    /// How the run ended. [`Report::text`] says why.
    pub fn outcome(&self) -> Outcome {
        match self.report.outcome {
            inner::Outcome::Exited => Outcome::Exited(self.report.program_status.unwrap_or(0)),
            inner::Outcome::Fault => Outcome::Fault,
            inner::Outcome::Deadlock => Outcome::Deadlock,
            inner::Outcome::Violation => Outcome::Violation,
            _ => Outcome::Limit,
        }
    }

    /// The program's standard output.
    pub fn stdout(&self) -> &[u8] {
        &self.host.output
    }

    /// Any warnings, and the program's standard error.
    pub fn stderr(&self) -> &[u8] {
        &self.host.errors
    }

    /// The length of the run.
    pub fn cycles(&self) -> u64 {
        self.report.cycles
    }

    /// The instructions of all cores together.
    pub fn instructions(&self) -> u64 {
        self.report.instructions
    }

    /// Every figure, as `simsoc run --json` writes it.
    pub fn json(&self) -> serde_json::Value {
        serde_json::to_value(&self.report).expect("a report's maps have strings for keys")
    }

    /// The report for people that `simsoc run` prints, without colours. Its wording may change.
    pub fn text(&self) -> String {
        let text = format!("{}\n{}", self.report.text(), self.report.problems());
        format!("{}\n", anstream::adapter::strip_str(text.trim()))
    }
}
