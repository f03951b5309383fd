//! Who wins a sweep, over all its runs, and where that changes.
//!
//! The *contenders* are the combinations of the compared axis and of every axis whose values are
//! names, such as programs and protocols. The other axes, such as the cores, are *conditions*.

use std::collections::BTreeMap;

use super::Sweep;
use super::metrics::{Best, Metric};
use super::summary::Summary;
use super::text::{decimals, number};
use crate::words::{listed, printable};

const MOST_NAMED: usize = 3;

/// The positions of a point's values on some axes.
type Key = Vec<usize>;
/// For each condition, each contender's figure.
type Results = BTreeMap<Key, BTreeMap<Key, f64>>;

struct Contest<'a> {
    sweep: &'a Sweep,
    summary: &'a Summary,
    metric: &'a Metric,
    contenders: Vec<usize>,
    conditions: Vec<usize>,
    decimals: usize,
}

impl Sweep {
    /// Sentences about `metric`. None if it has no better end, or nothing differs in it.
    pub(crate) fn headline(&self, summary: &Summary, metric: &Metric) -> Vec<String> {
        // A shard has too few of the runs to tell.
        let has_winner = metric.best != Best::Neither && self.shard.is_none();
        let Some(compared) = summary.layout.compared.filter(|_| has_winner) else {
            return Vec::new();
        };
        let is_number =
            |value: &String| value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let is_condition = |&axis: &usize| {
            self.axes[axis].name != "program" && self.axes[axis].values.iter().all(is_number)
        };
        let others = summary.layout.varied.iter().copied().filter(|&axis| axis != compared);
        let (conditions, mut contenders): (Vec<_>, Vec<_>) = others.partition(is_condition);
        contenders.insert(0, compared);
        let decimals = decimals(metric, &summary.points);
        let contest = Contest { sweep: self, summary, metric, contenders, conditions, decimals };
        let overall = contest.overall();
        let others = overall.as_ref().and_then(|_| contest.other_rankings());
        overall.into_iter().chain(others).collect()
    }
}

impl Contest<'_> {
    /// Of the runs that ended well.
    fn results(&self) -> Results {
        let mut results = Results::new();
        for point in self.summary.points.iter().filter(|point| point.trouble.is_none()) {
            let key = |axes: &[usize]| axes.iter().map(|&axis| point.at[axis]).collect();
            if let Some(figure) = point.figures.get(self.metric.name) {
                let rivals = results.entry(key(&self.conditions)).or_default();
                rivals.insert(key(&self.contenders), figure.mean);
            }
        }
        results
    }

    fn shown(&self, value: f64) -> String {
        number(value, self.metric, self.decimals)
    }

    /// The best first.
    fn ranked<'k>(&self, figures: impl Iterator<Item = (&'k Key, f64)>) -> Vec<(&'k Key, f64)> {
        let mut ranked: Vec<_> = figures.collect();
        let sign = if self.metric.best == Best::Highest { -1.0 } else { 1.0 };
        ranked.sort_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
        ranked
    }

    /// Those that read as the best does.
    fn winners<'k>(&self, rivals: &'k BTreeMap<Key, f64>) -> Vec<&'k Key> {
        let ranked = self.ranked(rivals.iter().map(|(key, &value)| (key, value)));
        let level = ranked.iter().take_while(|one| self.shown(one.1) == self.shown(ranked[0].1));
        level.map(|&(key, _)| key).collect()
    }

    /// The best by geometric mean, among those that ended well under the most conditions.
    fn overall_winners<'k>(&self, results: &'k Results) -> Vec<&'k Key> {
        if let (1, Some(rivals)) = (results.len(), results.values().next()) {
            return self.winners(rivals);
        }
        let mut figures: BTreeMap<&Key, Vec<f64>> = BTreeMap::new();
        for rivals in results.values() {
            // Relative to the worst, so that conditions count alike. A zero counts as very little.
            let most = rivals.values().copied().fold(f64::MIN_POSITIVE, f64::max);
            for (key, value) in rivals {
                figures.entry(key).or_default().push((value / most).max(1e-3).ln());
            }
        }
        let most = figures.values().map(Vec::len).max().unwrap_or(0);
        let whole = figures.iter().filter(|(_, logs)| logs.len() == most);
        let ranked = self.ranked(whole.map(|(&key, logs)| (key, logs.iter().sum())));
        ranked.iter().take_while(|one| one.1 == ranked[0].1).map(|&(key, _)| key).collect()
    }

    fn value(&self, axis: usize, position: usize) -> String {
        let label = self.sweep.label(axis, position);
        let speaks = self.sweep.axes[axis].name == "program"
            || label.starts_with(char::is_alphabetic) && !["true", "false"].contains(&&*label);
        match speaks {
            true => format!("`{label}`"),
            false => format!("`{}={label}`", printable(&self.sweep.axes[axis].name)),
        }
    }

    fn names(&self, keys: &[&Key], axes: usize) -> String {
        let name = |key: &&Key| {
            let values = self.contenders.iter().zip(*key).map(|(&axis, &at)| self.value(axis, at));
            values.take(axes).collect::<Vec<_>>().join(" with ")
        };
        listed(keys.iter().map(name), MOST_NAMED)
    }

    /// Such as `cores=2,4`.
    fn places(&self, keys: &[&Key]) -> String {
        let name = |axis: usize| printable(&self.sweep.axes[axis].name);
        if let [axis] = self.conditions[..] {
            let values: Vec<_> = keys.iter().map(|key| self.sweep.label(axis, key[0])).collect();
            return format!("{}={}", name(axis), values.join(","));
        }
        let place = |key: &&Key| {
            let settings = self.conditions.iter().zip(*key);
            let each = settings.map(|(&a, &at)| format!("{}={}", name(a), self.sweep.label(a, at)));
            each.collect::<Vec<_>>().join(" ")
        };
        listed(keys.iter().map(place), MOST_NAMED)
    }

    /// The overall winners, and clauses that say where they are beaten. `None` if all are level.
    fn verdict<'k>(
        &self,
        results: &'k Results,
        axes: usize,
    ) -> Option<(Vec<&'k Key>, Vec<String>)> {
        results.values().find(|rivals| self.winners(rivals).len() < rivals.len())?;
        let best = self.overall_winners(results);
        let mut upsets: Vec<(Vec<&Key>, Vec<&Key>)> = Vec::new();
        for (condition, rivals) in results {
            let winners = self.winners(rivals);
            if best.iter().all(|one| winners.contains(one)) {
                continue;
            }
            match upsets.iter_mut().find(|(same, _)| *same == winners) {
                Some((_, places)) => places.push(condition),
                None => upsets.push((winners, vec![condition])),
            }
        }
        let clause = |(winners, places): &(Vec<&Key>, Vec<&Key>)| {
            let verb = if winners.len() == 1 { "leads" } else { "lead" };
            format!("{} {verb} at {}", self.names(winners, axes), self.places(places))
        };
        let mut clauses: Vec<_> = upsets.iter().take(MOST_NAMED).map(clause).collect();
        clauses.extend((upsets.len() > MOST_NAMED).then(|| "others lead elsewhere".into()));
        Some((best, clauses))
    }

    fn overall(&self) -> Option<String> {
        let (results, axes) = (self.results(), self.contenders.len());
        let (best, upsets) = self.verdict(&results, axes)?;
        let verb = if best.len() == 1 { "does" } else { "do" };
        let (first, rest) = self.metric.label.split_at(1);
        let start =
            format!("{}{rest}: {} {verb} best", first.to_uppercase(), self.names(&best, axes));
        let (last, rivals) =
            results.iter().rev().find(|(_, rivals)| rivals.contains_key(best[0]))?;
        let ranked = self.ranked(rivals.iter().map(|(key, &value)| (key, value)));
        let (&(worst, most), own) = (ranked.last()?, self.shown(rivals[best[0]]));
        let gap = match worst != best[0] {
            true => {
                format!("{own}, against {} for {}", self.shown(most), self.names(&[worst], axes))
            }
            false => own,
        };
        Some(match (results.len(), upsets.is_empty()) {
            _ if self.conditions.is_empty() => format!("{start}, with {gap}."),
            (1, _) => format!("{start} at {}, with {gap}.", self.places(&[last])),
            (_, true) => format!("{start} throughout. At {} it has {gap}.", self.places(&[last])),
            (_, false) => format!("{start} overall (by geometric mean); {}.", upsets.join("; ")),
        })
    }

    /// Where the best value of the compared axis depends on the other contenders' axes.
    fn other_rankings(&self) -> Option<String> {
        let all = self.results();
        let best = *self.overall_winners(&all).first()?;
        let mut parts: BTreeMap<Key, Results> = BTreeMap::new();
        for (condition, rivals) in &all {
            for (key, &value) in rivals.iter().filter(|(key, _)| key[1..] != best[1..]) {
                let part = parts.entry(key[1..].into()).or_default();
                part.entry(condition.clone()).or_default().insert(key.clone(), value);
            }
        }
        let mut changes: Vec<(Vec<String>, String)> = Vec::new();
        for (others, results) in &parts {
            let Some((winners, upsets)) = self.verdict(results, 1) else { continue };
            if winners.iter().all(|winner| winner[0] != best[0]) {
                let values =
                    self.contenders[1..].iter().zip(others).map(|(&a, &at)| self.value(a, at));
                let with = values.collect::<Vec<_>>().join(" with ");
                let verb = if winners.len() == 1 { "does" } else { "do" };
                let but = if upsets.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", upsets.join("; "))
                };
                let clause = format!("{} {verb} best{but}", self.names(&winners, 1));
                match changes.iter_mut().find(|(_, same)| *same == clause) {
                    Some((all, _)) => all.push(with),
                    None => changes.push((vec![with], clause)),
                }
            }
        }
        let shown = changes.iter().take(MOST_NAMED);
        let shown = shown
            .map(|(with, clause)| format!("with {}, {clause}", listed(with.clone(), MOST_NAMED)));
        let shown = shown.collect::<Vec<_>>().join("; ");
        let more = if changes.len() > MOST_NAMED { "; and elsewhere" } else { "" };
        (!changes.is_empty())
            .then(|| format!("The ranking by {} changes: {shown}{more}.", self.metric.label))
    }
}
