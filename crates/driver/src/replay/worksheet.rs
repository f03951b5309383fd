//! The table that courses have students fill in by hand: a row an access.

use serde_json::{Value, json};
use simsoc_report::table;
use simsoc_sim::config::Config;
use simsoc_sim::protocol::{Access, Exercise, Invariant, Operation, Played, Protocol};
use simsoc_sim::{Category, Observer, Stats, Supplier};

use crate::text::ERROR;

pub struct Worksheet<'a> {
    protocol: &'a Protocol,
    accesses: Vec<Access>,
    steps: Vec<Played>,
    /// For each step, the other caches that it made write the line to memory.
    flushers: Vec<Vec<usize>>,
    stats: Stats,
}

impl<'a> Worksheet<'a> {
    /// Plays `accesses` on as many caches as they or `config` need.
    pub fn fill(
        config: &Config,
        protocol: &'a Protocol,
        accesses: Vec<Access>,
        observer: &mut dyn Observer,
    ) -> Self {
        let named = accesses.iter().filter_map(|access| access.core);
        let cores = named.fold(config.cores, |cores, core| cores.max(u32::from(core.0) + 1));
        let mut exercise = Exercise::new(&Config { cores, ..config.clone() }, protocol);
        let (mut steps, mut flushers) = (Vec::new(), Vec::new());
        let mut stats = exercise.caches().stats();
        for access in &accesses {
            let step = exercise.play(access);
            step.events.iter().for_each(|event| observer.event(event));
            let before = std::mem::replace(&mut stats, exercise.caches().stats());
            let flushed = |&core: &usize| {
                access.core.is_none_or(|own| own.index() != core)
                    && stats.cores[core].l1d.writebacks > before.cores[core].l1d.writebacks
            };
            flushers.push((0..stats.cores.len()).filter(flushed).collect());
            steps.push(step);
        }
        Worksheet { protocol, accesses, steps, flushers, stats }
    }

    pub fn steps(&self) -> &[Played] {
        &self.steps
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    pub fn text(&self) -> String {
        let caches = (0..self.stats.cores.len()).map(|core| format!("P{core}"));
        let mut heading: Vec<String> = ["Step", "Access"].map(String::from).into();
        heading.extend(caches.chain(["Result", "Bus", "Data from", "Value"].map(String::from)));
        let mut rows = Vec::new();
        let mut notes = String::new();
        for (index, (access, step)) in self.accesses.iter().zip(&self.steps).enumerate() {
            rows.push(self.row(index, access, step));
            // A violation that persists is reported once.
            let before =
                index.checked_sub(1).map_or(&[][..], |index| &self.steps[index].violations);
            for violation in &step.violations {
                if violation.invariant == Invariant::ReadLatest || !before.contains(violation) {
                    let (number, name) = (index + 1, violation.invariant.name());
                    notes += &format!(
                        "{ERROR}Step {number} breaks {name}:{ERROR:#} {}\n",
                        violation.detail
                    );
                }
            }
        }
        let gap = if notes.is_empty() { "" } else { "\n" };
        format!("{}{gap}{notes}", table(heading, rows, |_| false))
    }

    pub fn json(&self) -> Value {
        let describe = |((access, step), flushers): ((&Access, &Played), _)| {
            let violations = step.violations.iter().map(|violation| {
                json!({ "invariant": violation.invariant.name(), "detail": violation.detail })
            });
            json!({
                "access": access.to_string(),
                "address": step.addr.0,
                "states": self.states(step).collect::<Vec<_>>(),
                "result": result(access, step),
                "transactions": transactions(step),
                "supplier": supplier(step),
                "written_back_by": flushers,
                "value": step.value,
                "stale": is_stale(step),
                "violations": violations.collect::<Vec<_>>(),
            })
        };
        self.accesses.iter().zip(&self.steps).zip(&self.flushers).map(describe).collect()
    }

    fn row(&self, index: usize, access: &Access, step: &Played) -> Vec<String> {
        let or_dash =
            |text: Option<String>| text.filter(|text| !text.is_empty()).unwrap_or("-".into());
        let mut bus = transactions(step).join(", ");
        bus.extend(self.flushers[index].iter().map(|core| format!(" + P{core} writes back")));
        let suffix = if is_stale(step) { " STALE" } else { "" };
        let mut row = vec![(index + 1).to_string(), access.to_string()];
        row.extend(self.states(step).map(String::from));
        let value = step.value.map(|value| format!("{value}{suffix}"));
        row.extend([result(access, step), Some(bus), supplier(step), value].map(or_dash));
        row
    }

    fn states(&self, step: &Played) -> impl Iterator<Item = &str> {
        step.states.iter().map(|&state| self.protocol.state_name(state))
    }
}

fn result(access: &Access, step: &Played) -> Option<String> {
    let looks_in_a_cache = access.core.is_some() && access.operation != Operation::Evict;
    looks_in_a_cache.then(|| if step.missed() { "miss" } else { "hit" }.into())
}

fn transactions(step: &Played) -> Vec<&'static str> {
    step.transactions().map(|transaction| transaction.kind.name()).collect()
}

/// The L2 counts as memory: an exercise asks only whether a cache answered.
fn supplier(step: &Played) -> Option<String> {
    step.transactions().find_map(|transaction| match transaction.supplier {
        Supplier::Cache(core) => Some(format!("P{core}")),
        Supplier::L2 | Supplier::Memory => Some("memory".into()),
        Supplier::Nobody | Supplier::Device => None,
    })
}

fn is_stale(step: &Played) -> bool {
    step.violations.iter().any(|violation| violation.invariant == Invariant::ReadLatest)
}
