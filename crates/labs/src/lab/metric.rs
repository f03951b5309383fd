//! The figures of a run on which a check can set a budget.

use simsoc_analysis::LockReport;
use simsoc_isa::Op;
use simsoc_report::{CoreReport, Report, grouped};
use simsoc_sim::MissClass;

use super::Lab;
use super::check::Test;
use super::format::{self, CheckTable, Document, Kind, Word};
use simsoc_driver::error::Result;
use simsoc_driver::text::suggestion;

/// A figure that misses its bound by no more than this was only rounded the wrong way.
const ROUNDING_ERROR: f64 = 1e-12;

#[derive(Clone, Copy)]
enum Metric {
    /// Means nothing without a program.
    Timed(fn(&Report) -> u64),
    Traffic(fn(&Report) -> u64),
    /// Of each lock that the harness annotates.
    Lock(fn(&LockReport) -> f64),
    /// How often the submission's own code ran this instruction.
    Executed(Op),
}

fn total(report: &Report, figure: fn(&CoreReport) -> u64) -> u64 {
    report.cores.iter().map(figure).sum()
}

const METRICS: &[(&str, Metric)] = &[
    ("cycles", Metric::Timed(|run| run.cycles)),
    ("instructions", Metric::Timed(|run| run.instructions)),
    ("sc_failures", Metric::Timed(|run| total(run, |core| core.sc.failures))),
    ("bus_transactions", Metric::Traffic(|run| run.bus.transactions)),
    ("bus_bytes", Metric::Traffic(|run| run.bus.bytes)),
    ("cache_to_cache", Metric::Traffic(|run| run.bus.cache_to_cache)),
    ("misses", Metric::Traffic(|run| total(run, |c| c.l1d.read_misses + c.l1d.write_misses))),
    (
        "false_sharing",
        Metric::Traffic(|run| total(run, |c| c.l1d.misses.get(MissClass::FalseSharing))),
    ),
    ("invalidations", Metric::Traffic(|run| total(run, |core| core.l1d.invalidations))),
    ("writebacks", Metric::Traffic(|run| total(run, |core| core.l1d.writebacks))),
    ("fairness", Metric::Lock(|lock| lock.fairness)),
    ("wait_fairness", Metric::Lock(|lock| lock.wait_fairness)),
    ("most_ahead", Metric::Lock(|lock| lock.most_ahead as f64)),
    ("longest_wait", Metric::Lock(|lock| lock.wait_cycles.max as f64)),
];

pub struct Budget {
    name: String,
    metric: Metric,
    bound: f64,
    is_ceiling: bool,
}

impl Budget {
    pub fn all(
        table: &CheckTable,
        document: &Document,
        lab: &Lab,
        test: &Test,
    ) -> Result<Vec<Budget>> {
        let budget = |word: &Word, bound: f64, is_ceiling| {
            let name = word.get_ref().clone();
            let named = METRICS.iter().find(|(known, _)| *known == name).map(|&(_, metric)| metric);
            let Some(metric) = named.or_else(|| format::instruction(&name).map(Metric::Executed))
            else {
                let names: Vec<_> = METRICS.iter().map(|&(name, _)| name).collect();
                let mut hint = suggestion(&name, names.iter().copied());
                if hint.is_empty() {
                    hint = format!("; there are {} and the machine instructions", names.join(", "));
                }
                return Err(document.error(word, format!("no figure is called `{name}`{hint}")));
            };
            let problem = match metric {
                _ if !(bound.is_finite() && bound >= 0.0) => "needs a number from 0 up",
                Metric::Traffic(_) => "",
                _ if !matches!(test, Test::Run(_)) => "needs a program to run",
                Metric::Lock(_) if lab.harness.is_none() => {
                    "needs a harness that annotates the lock"
                }
                Metric::Executed(_) if lab.kind == Kind::Protocol => "counts a submission's code",
                _ => "",
            };
            match problem {
                "" => Ok(Budget { name, metric, bound, is_ceiling }),
                _ => Err(document.error(word, format!("`{name}` {problem}"))),
            }
        };
        let ceilings = table.at_most.iter().map(|(word, &bound)| budget(word, bound, true));
        let floors = table.at_least.iter().map(|(word, &bound)| budget(word, bound, false));
        ceilings.chain(floors).collect()
    }

    pub fn counts_instructions(&self) -> bool {
        matches!(self.metric, Metric::Executed(_))
    }

    /// `executed` is indexed by [`Op`].
    pub fn judge(&self, report: &Report, executed: &[u64]) -> std::result::Result<(), String> {
        let Budget { name, bound, is_ceiling, .. } = self;
        let value = match self.metric {
            Metric::Timed(figure) | Metric::Traffic(figure) => figure(report) as f64,
            Metric::Executed(op) => executed.get(op as usize).map_or(0.0, |&count| count as f64),
            Metric::Lock(figure) => {
                let each = report.locks.iter().filter(|lock| lock.marked).map(figure);
                let worst = each.reduce(if *is_ceiling { f64::max } else { f64::min });
                worst.ok_or(format!("No annotated lock was taken, so `{name}` has no value."))?
            }
        };
        let (excess, side) =
            if *is_ceiling { (value - bound, "most") } else { (bound - value, "least") };
        let what = match self.counts_instructions() {
            true => format!("The number of times that your code ran `{name}`"),
            false => format!("`{name}`"),
        };
        if excess <= ROUNDING_ERROR {
            return Ok(());
        }
        Err(format!(
            "{what} is {}, and must be at {side} {}.",
            beside(value, *bound),
            shown(*bound)
        ))
    }
}

fn shown(number: f64) -> String {
    let whole = number as u64;
    if whole as f64 == number { grouped(whole) } else { number.to_string() }
}

/// `value` with four decimals, or with as many as show on which side of `bound` it lies.
fn beside(value: f64, bound: f64) -> String {
    let rounded = |decimals| format!("{value:.decimals$}").parse().unwrap_or(value);
    let is_telling = |rounded: &f64| rounded.partial_cmp(&bound) == value.partial_cmp(&bound);
    shown((4..=17).map(rounded).find(is_telling).unwrap_or(value))
}

#[cfg(test)]
mod tests {
    use super::beside;

    #[test]
    fn a_figure_that_misses_its_bound_never_seems_to_meet_it() {
        assert_eq!(beside(0.899_96, 0.9), "0.89996");
        assert_eq!(beside(0.999_999_2, 1.0), "0.999999");
        assert_eq!(beside(0.123_46, 0.123_47), "0.12346");
        assert_eq!(beside(0.500_04, 0.5), "0.50004");
        assert_eq!(beside(2.0 / 3.0, 0.9), "0.6667");
        assert_eq!(beside(1001.0, 1000.0), "1,001");
    }
}
