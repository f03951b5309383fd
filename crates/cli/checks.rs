//! The checks that cost speed, and so run only on request.

use std::sync::Arc;

use simsoc_analysis::Conventions;
use simsoc_asm::Image;
use simsoc_report::Report;
use simsoc_sim::{Detail, Event, Observer};

#[derive(Default, clap::Args)]
pub struct CheckOptions {
    /// Check the program as it runs, which is slower; repeat it, or separate names with commas
    #[arg(long = "check", value_name = "NAME", value_delimiter = ',', ignore_case = true)]
    checks: Vec<Check>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Check {
    /// Warn of unset registers, and of calls that do not restore $s0-$s7, $fp, $sp or $ra
    Conventions,
}

/// An observer, with the requested checks beside it.
pub struct Checked<O> {
    pub observer: O,
    conventions: Option<Conventions>,
}

impl CheckOptions {
    pub fn around<O: Observer>(&self, observer: O, image: &Arc<Image>) -> Checked<O> {
        let wanted = |check| self.checks.contains(&check);
        Checked {
            observer,
            conventions: wanted(Check::Conventions).then(|| Conventions::new(image.clone())),
        }
    }
}

impl<O> Checked<O> {
    pub fn add_findings(&self, report: &mut Report) {
        if let Some(conventions) = &self.conventions {
            report.warnings = conventions.warnings().to_vec();
        }
    }
}

impl<O: Observer> Observer for Checked<O> {
    fn detail(&self) -> Detail {
        self.conventions.iter().map(Observer::detail).fold(self.observer.detail(), Detail::max)
    }

    fn event(&mut self, event: &Event<'_>) {
        self.observer.event(event);
        if let Some(conventions) = &mut self.conventions {
            conventions.event(event);
        }
    }
}
