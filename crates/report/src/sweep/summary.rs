//! A sweep with its seeds averaged, and each point set against its rivals.
//!
//! Points are rivals if they differ only on the compared axis.

use std::collections::BTreeMap;

use serde::Serialize;

use super::metrics::{Best, METRICS, Metric, SPEEDUP};
use super::{Row, Sweep};

/// The view, with its names looked up. Axes are given by their positions.
#[derive(Serialize)]
pub(crate) struct Layout {
    /// The axes with several values, but for the seed.
    pub varied: Vec<usize>,
    pub compared: Option<usize>,
    /// The position of the baseline's value on the compared axis.
    pub baseline: usize,
    pub across: Option<usize>,
    pub metrics: Vec<&'static Metric>,
}

#[derive(Serialize)]
pub(crate) struct Summary {
    #[serde(flatten)]
    pub layout: Layout,
    pub seeds: usize,
    /// Rivals are next to each other.
    pub points: Vec<Point>,
}

/// The runs that differ only in their seed.
#[derive(Serialize)]
pub(crate) struct Point {
    /// The position of its value on each axis; 0 for the seed.
    pub at: Vec<usize>,
    /// What went wrong in any of the runs.
    pub trouble: Option<String>,
    pub figures: BTreeMap<&'static str, Figure>,
    pub stalls: BTreeMap<String, f64>,
    pub by_kind: BTreeMap<String, f64>,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Figure {
    pub mean: f64,
    /// The sample standard deviation, if there are several runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spread: Option<f64>,
    /// Its mean divided by that of the baseline among its rivals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ratio: Option<f64>,
    /// The best and the worst mean among its rivals, if the metric has a better end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extremes: Option<[f64; 2]>,
}

impl Layout {
    pub fn new(sweep: &Sweep) -> Result<Layout, String> {
        let Sweep { axes, view, .. } = sweep;
        let varies = |&axis: &usize| axes[axis].values.len() > 1 && axes[axis].name != "seed";
        let varied: Vec<usize> = (0..axes.len()).filter(varies).collect();
        let named = |name: &str| {
            let found = axes.iter().position(|axis| axis.name == name.trim());
            found.filter(|&axis| axes[axis].name != "seed")
        };
        let choices = || {
            let each =
                |&axis: &usize| format!("{}={}", axes[axis].name, axes[axis].values.join(","));
            let all: Vec<_> = varied.iter().map(each).collect();
            if all.is_empty() { "nothing".into() } else { all.join("  ") }
        };
        let unknown = |what, name| {
            format!("{what} `{name}` is not part of the sweep, which varies {}", choices())
        };
        let (compared, baseline) = match &view.baseline {
            None => (varied.first().copied(), 0),
            Some(text) => {
                let place = |axis: usize, value: &str| {
                    Some((Some(axis), position_of(value.trim(), &axes[axis].values)?))
                };
                let both =
                    text.split_once('=').and_then(|(name, value)| place(named(name)?, value));
                both.or_else(|| Some((Some(named(text)?), 0)))
                    .or_else(|| varied.iter().find_map(|&axis| place(axis, text)))
                    .ok_or_else(|| unknown("the baseline", text))?
            }
        };
        let across =
            view.across.as_ref().map(|name| named(name).ok_or_else(|| unknown("the axis", name)));
        let across = across.transpose()?;
        let metrics = match view.metrics.is_empty() {
            true => suitable(&sweep.runs).into_iter().map(metric).collect::<Result<_, _>>(),
            false => view.metrics.iter().map(|name| metric(name)).collect(),
        };
        Ok(Layout { varied, compared, baseline, across, metrics: metrics? })
    }
}

/// A program or a file may be named by the end of its path.
fn position_of(wanted: &str, values: &[String]) -> Option<usize> {
    let ends_so = |value: &String| {
        let start = value.strip_suffix(wanted);
        start.is_some_and(|start| start.ends_with([':', '/', '\\']))
    };
    (values.iter().position(|value| value == wanted))
        .or_else(|| values.iter().position(|value| value.eq_ignore_ascii_case(wanted)))
        .or_else(|| values.iter().position(ends_so))
}

fn metric(name: &str) -> Result<&'static Metric, String> {
    METRICS.iter().find(|metric| metric.name.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
        let names: Vec<_> = METRICS.iter().map(|metric| metric.name).collect();
        let list = textwrap::fill(&format!("The metrics are {}.", names.join(", ")), 96);
        format!("no metric is called `{name}`\n{list}")
    })
}

fn suitable(runs: &[Row]) -> [&'static str; 4] {
    let all = |has: fn(&Row) -> bool| runs.iter().filter(|row| !row.was_refused()).all(has);
    let scales = all(|row| row.region.is_some() || row.figures.contains_key("threads"));
    if scales && runs.iter().any(|row| row.figures.contains_key(SPEEDUP)) {
        ["cycles", SPEEDUP, "bus_transactions", "bus_utilization"]
    } else if all(|row| row.barrier.is_some()) {
        ["cycles", "bus_transactions", "bus_per_episode", "barrier_wait_mean"]
    } else if all(|row| row.lock.is_some()) {
        ["cycles", "bus_transactions", "bus_per_acquisition", "lock_wait_mean"]
    } else {
        ["cycles", "bus_transactions", "l1d_misses", "bus_utilization"]
    }
}

impl Summary {
    pub fn new(sweep: &Sweep) -> Result<Summary, String> {
        let layout = Layout::new(sweep)?;
        let seed = sweep.axes.iter().position(|axis| axis.name == "seed");
        let zeroed = |mut at: Vec<usize>, axis: Option<usize>| {
            axis.into_iter().for_each(|axis| at[axis] = 0);
            at
        };
        let mut groups: BTreeMap<Vec<usize>, BTreeMap<Vec<usize>, Vec<&Row>>> = BTreeMap::new();
        for row in &sweep.runs {
            let at = zeroed(Sweep::coordinates(&sweep.axes, row.index), seed);
            let rivals = groups.entry(zeroed(at.clone(), layout.compared)).or_default();
            rivals.entry(at).or_default().push(row);
        }
        let mut points = Vec::new();
        for rivals in groups.into_values() {
            let first = points.len();
            points.extend(rivals.into_iter().map(|(at, rows)| Point::new(at, &rows)));
            METRICS.iter().for_each(|metric| rank(&mut points[first..], metric, &layout));
        }
        Ok(Summary { layout, seeds: seed.map_or(1, |axis| sweep.axes[axis].values.len()), points })
    }
}

impl Point {
    fn new(at: Vec<usize>, rows: &[&Row]) -> Point {
        let troubles: Vec<String> = rows.iter().filter_map(|row| row.trouble()).collect();
        let trouble = troubles.first().map(|first| match troubles.len() {
            all if all == rows.len() => first.clone(),
            some => format!("{first} in {some} of {}", rows.len()),
        });
        let figure = |metric: &Metric| {
            let values = rows.iter().filter_map(|row| row.figures.get(metric.name)?.as_f64());
            Some((metric.name, Figure::new(&values.collect::<Vec<_>>())?))
        };
        let means = |counts: fn(&Row) -> &BTreeMap<String, u64>| {
            let mut means = BTreeMap::new();
            for (name, &count) in rows.iter().flat_map(|row| counts(row)) {
                *means.entry(name.clone()).or_default() += count as f64 / rows.len() as f64;
            }
            means
        };
        Point {
            at,
            trouble,
            figures: METRICS.iter().filter_map(figure).collect(),
            stalls: means(|row| &row.stalls),
            by_kind: means(|row| &row.by_kind),
        }
    }
}

impl Figure {
    fn new(values: &[f64]) -> Option<Figure> {
        let count = values.len() as f64;
        // Subtracting the first value avoids rounding: equal values get a deviation of exactly 0.
        let first = values.first()?;
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
        let spread = (values.len() > 1).then(|| (squares / (count - 1.0)).sqrt());
        Some(Figure { mean, spread, ratio: None, extremes: None })
    }

    /// Whether `show` prints it as it prints the best value. False if all rivals print alike.
    pub fn is_best(&self, show: impl Fn(f64) -> String) -> bool {
        let shown = self.extremes.map(|extremes| extremes.map(&show));
        shown.is_some_and(|[best, worst]| best != worst && best == show(self.mean))
    }
}

/// Gives each of `rivals` their extremes, and its ratio to the baseline.
fn rank(rivals: &mut [Point], metric: &Metric, layout: &Layout) {
    let Some(compared) = layout.compared else { return };
    let sound = rivals.iter_mut().filter(|point| point.trouble.is_none());
    let mut figures: Vec<(usize, &mut Figure)> = sound
        .filter_map(|point| Some((point.at[compared], point.figures.get_mut(metric.name)?)))
        .collect();
    let baseline = figures.iter().find(|(at, _)| *at == layout.baseline);
    let baseline = baseline.map(|(_, figure)| figure.mean).filter(|&mean| mean != 0.0);
    let means = || figures.iter().map(|(_, figure)| figure.mean);
    let range = means().reduce(f64::min).zip(means().reduce(f64::max));
    let extremes = match metric.best {
        Best::Lowest => range.map(|(lowest, highest)| [lowest, highest]),
        Best::Highest => range.map(|(lowest, highest)| [highest, lowest]),
        Best::Neither => None,
    };
    for (_, figure) in &mut figures {
        figure.ratio = baseline.map(|baseline| figure.mean / baseline);
        figure.extremes = extremes;
    }
}
