//! The results of many runs. Serialised, they are the JSON of docs/compare.md, which later
//! versions must still read: add fields with defaults, and change none.

mod csv;
mod headline;
mod merge;
mod metrics;
mod summary;
mod text;

pub use csv::spreadsheet_text;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(crate) use metrics::{METRICS, Metric};
use metrics::{RUN_CYCLES, SPEEDUP};
pub(crate) use summary::Summary;

use crate::counters::NamedCounts;
use crate::report::Report;

const SCHEMA: u32 = 1;
const KIND: &str = "sweep";
/// The outcome of a run that could not start, as when the program needs another number of cores.
const REFUSED: &str = "refused";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    schema: u32,
    kind: String,
    /// A digest of all that decides the runs. Shards of one sweep have the same.
    pub id: String,
    /// The runs are the cross product of these. The last changes fastest.
    pub axes: Vec<Axis>,
    pub view: View,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    /// In the order of their indices.
    pub runs: Vec<Row>,
}

/// A setting and the values that it takes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axis {
    /// `program`, `config`, a config key, or the name of a constant.
    pub name: String,
    pub values: Vec<String>,
}

/// How the results are shown. It changes no run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct View {
    pub title: String,
    pub description: String,
    /// The command that makes the whole sweep.
    pub command: String,
    /// The names of the metrics to show. None stands for those that suit the runs.
    pub metrics: Vec<String>,
    /// `AXIS=VALUE`, a value alone, or an axis for its first value.
    pub baseline: Option<String>,
    /// The axis whose values become the columns of a table for each metric.
    pub across: Option<String>,
}

/// Part `number` of `of`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub number: usize,
    pub of: usize,
}

impl Shard {
    /// Deals the runs out in turn, each round starting one shard further on, so that no shard gets
    /// all the runs on the largest machine.
    pub fn has(self, index: usize) -> bool {
        (index + index / self.of) % self.of + 1 == self.number
    }
}

/// One run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// Its place in the cross product, from 0.
    pub index: usize,
    pub program: String,
    pub cores: u32,
    pub protocol: String,
    pub seed: u64,
    /// Its value on each axis.
    pub settings: BTreeMap<String, String>,
    pub outcome: String,
    pub exit_code: u8,
    pub reason: Option<String>,
    /// The start of the program's standard output.
    pub output: String,
    /// The lock and the barrier that the figures speak of: those that were waited for most.
    pub lock: Option<String>,
    pub barrier: Option<String>,
    /// The region that the counters are of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub region: Option<String>,
    /// A digest of each file that the program looked for.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub files_read: BTreeMap<String, String>,
    /// The stall cycles of all cores, and the transactions. Zeros are left out.
    pub stalls: BTreeMap<String, u64>,
    pub by_kind: BTreeMap<String, u64>,
    /// Each metric that applies to the run.
    #[serde(flatten)]
    pub figures: Map<String, Value>,
}

impl Row {
    /// The row of a finished run, but for its place in the sweep.
    pub fn new(whole: &Report, output: String) -> Row {
        let report = &*whole.of_region();
        let nonzero = |counts: &NamedCounts| {
            counts.ranked().into_iter().map(|(name, count)| (name.into(), count)).collect()
        };
        let outcome = serde_json::to_value(report.outcome).unwrap_or_default();
        let figure = |metric: &Metric| Some((metric.name.into(), (metric.of)(report)?));
        Row {
            outcome: outcome.as_str().unwrap_or_default().into(),
            exit_code: report.exit_code,
            reason: report.reason.clone(),
            output,
            lock: report.locks.first().map(|lock| lock.name.clone()),
            barrier: report.barriers.first().map(|barrier| barrier.name.clone()),
            stalls: nonzero(&NamedCounts::sum(report.cores.iter().map(|core| &core.stalls))),
            by_kind: nonzero(&report.bus.by_kind),
            region: report.region.as_ref().map(|region| region.name.clone()),
            figures: METRICS
                .iter()
                .filter_map(figure)
                .chain(whole.region.as_ref().map(|_| (RUN_CYCLES.into(), whole.cycles.into())))
                .collect(),
            ..Row::default()
        }
    }

    pub fn refused(reason: String) -> Row {
        Row { outcome: REFUSED.into(), exit_code: 2, reason: Some(reason), ..Row::default() }
    }

    pub fn was_refused(&self) -> bool {
        self.outcome == REFUSED
    }

    /// What went wrong, if anything. Such a run's figures compete with no other's.
    fn trouble(&self) -> Option<String> {
        match (self.outcome.as_str(), self.exit_code) {
            ("exited", 0) => None,
            ("exited", status) => Some(format!("exit {status}")),
            (outcome, _) => Some(outcome.into()),
        }
    }
}

impl Sweep {
    /// A sweep with no runs yet.
    pub fn new(id: String, axes: Vec<Axis>, view: View, shard: Option<Shard>) -> Sweep {
        Sweep { schema: SCHEMA, kind: KIND.into(), id, axes, view, shard, runs: Vec::new() }
    }

    /// Takes the runs, and gives each its speed-up over the one that differs only in having the
    /// fewest cores. A shard has too few of them for that.
    pub fn set_runs(&mut self, runs: Vec<Row>) {
        self.runs = runs;
        let by_cores =
            self.axes.iter().position(|axis| axis.name == "cores" && axis.values.len() > 1);
        let Some(axis) = by_cores.filter(|_| self.shard.is_none()) else { return };
        let others = |row: &Row| {
            let mut at = Sweep::coordinates(&self.axes, row.index);
            at.remove(axis);
            at
        };
        let cycles = |row: &Row| {
            row.figures
                .get("cycles")?
                .as_f64()
                .filter(|&cycles| cycles > 0.0 && row.trouble().is_none())
        };
        let fewest = self.runs.iter().map(|row| row.cores).min();
        let bases = self.runs.iter().filter(|row| Some(row.cores) == fewest);
        let bases: BTreeMap<_, _> =
            bases.filter_map(|row| Some((others(row), cycles(row)?))).collect();
        for row in &mut self.runs {
            if let Some((base, own)) = bases.get(&others(row)).zip(cycles(row)) {
                row.figures.insert(SPEEDUP.into(), (base / own).into());
            }
        }
    }

    /// The number of runs in all shards together.
    pub fn size(&self) -> usize {
        self.axes.iter().fold(1, |size, axis| size.saturating_mul(axis.values.len()))
    }

    /// For each axis, the position of the value that the run with this index has.
    pub fn coordinates(axes: &[Axis], mut index: usize) -> Vec<usize> {
        let mut positions = vec![0; axes.len()];
        for (position, axis) in positions.iter_mut().zip(axes).rev() {
            (index, *position) = (index / axis.values.len(), index % axis.values.len());
        }
        positions
    }

    /// Says why `view` cannot show these axes, if so.
    pub fn check_view(&self) -> Result<(), String> {
        summary::Layout::new(self).map(drop)
    }
}
