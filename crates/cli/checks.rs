//! The checks that cost speed, and so run only on request.

use std::sync::Arc;

use clap::ValueEnum;
use simsoc_analysis::{Conventions, Races};
use simsoc_asm::Image;
use simsoc_report::Report;
use simsoc_sim::config::Config;
use simsoc_sim::{Detail, Event, Observer};

#[derive(Default, clap::Args)]
pub struct CheckOptions {
    /// Check the program as it runs, which is slower; repeat it, or separate names with commas
    #[arg(long = "check", value_name = "NAME", value_delimiter = ',', ignore_case = true)]
    checks: Vec<Check>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Check {
    /// Find data races (status 6), and warn of lock orders that could deadlock
    Races,
    /// Warn of unset registers, and of calls that do not restore $s0-$s7, $fp, $sp or $ra
    Conventions,
}

/// An observer, with the requested checks beside it.
pub struct Checked<O> {
    pub observer: O,
    conventions: Option<Conventions>,
    races: Option<Box<Races>>,
}

impl CheckOptions {
    pub fn races() -> CheckOptions {
        CheckOptions { checks: vec![Check::Races] }
    }

    pub fn names(&self) -> Vec<String> {
        let values = self.checks.iter().filter_map(Check::to_possible_value);
        values.map(|value| value.get_name().into()).collect()
    }

    pub fn around<O: Observer>(
        &self,
        observer: O,
        image: &Arc<Image>,
        config: &Config,
    ) -> Checked<O> {
        let wanted = |check| self.checks.contains(&check);
        Checked {
            observer,
            races: wanted(Check::Races).then(|| Box::new(Races::new(image.clone(), config))),
            conventions: wanted(Check::Conventions).then(|| Conventions::new(image.clone())),
        }
    }
}

impl<O> Checked<O> {
    pub fn add_findings(&self, report: &mut Report) {
        if let Some(races) = &self.races {
            report.add_races(races.findings(&report.locks));
        }
        if let Some(conventions) = &self.conventions {
            report.warnings = conventions.warnings().to_vec();
        }
    }
}

impl<O: Observer> Observer for Checked<O> {
    fn detail(&self) -> Detail {
        let races = self.races.iter().map(|races| races.detail());
        self.conventions
            .iter()
            .map(Observer::detail)
            .chain(races)
            .fold(self.observer.detail(), Detail::max)
    }

    fn event(&mut self, event: &Event<'_>) {
        self.observer.event(event);
        if let Some(races) = &mut self.races {
            races.event(event);
        }
        if let Some(conventions) = &mut self.conventions {
            conventions.event(event);
        }
    }
}
