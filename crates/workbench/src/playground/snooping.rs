//! The playground for a protocol whose transactions take effect at once.

use simsoc_sim::config::Config;
use simsoc_sim::protocol::{Access, Exercise, Operation, Played, Protocol, trigger_name};
use simsoc_sim::{BusKind, Category, CoreId, Supplier, Trigger};

use super::moves::Wish;
use super::{Board, Cell, Crossing, Holding, Table, Turn, UsedEntry};
use crate::views::line_states;

/// Moves that deliver messages mean nothing here, and are passed over.
pub fn play(protocol: &Protocol, caches: u16, wishes: &[Wish]) -> Board {
    let cores = caches.into();
    let mut exercise = Exercise::new(&Config { cores, ..Config::default() }, protocol);
    let mut turns =
        vec![Turn { caches: vec![Holding::default(); cores as usize], ..Turn::default() }];
    for access in wishes.iter().filter_map(Wish::access) {
        let played = exercise.play(access);
        let holding = |(core, state): (u16, &simsoc_sim::State)| Holding {
            state: state.0,
            value: exercise.caches().cached_word(CoreId(core), played.addr),
            ..Holding::default()
        };
        let event = |trigger| protocol.triggers().iter().position(|&known| known == trigger);
        let entries = played.transitions.iter().filter_map(|ran| {
            let (cache, event) = (Some(ran.core.0), event(ran.trigger)?);
            Some(UsedEntry { cache, from: ran.from.0, event, to: ran.to.0 })
        });
        turns.push(Turn {
            name: access.to_string(),
            sentence: sentence(access, &played),
            caches: (0..).zip(&played.states).map(holding).collect(),
            memory: exercise.caches().memory_word(played.addr),
            home: None,
            traffic: played.transactions().map(|each| each.kind.name().into()).collect(),
            crossings: crossings(access, &played),
            entries: entries.collect(),
            violations: played.violations.iter().map(|broken| broken.detail.clone()).collect(),
        });
    }
    Board {
        description: protocol.description().into(),
        tables: vec![table(protocol)],
        turns,
        chart: None,
    }
}

fn table(protocol: &Protocol) -> Table {
    let triggers = protocol.triggers();
    let row = |state| {
        let cell = |&trigger| {
            let entry = protocol.entry(state, trigger)?;
            let next = entry.ways().iter().map(|way| way.next.0).collect();
            Some(Cell { text: entry.text(protocol), next })
        };
        triggers.iter().map(cell).collect()
    };
    Table {
        states: line_states(protocol),
        events: triggers.iter().map(|&trigger| trigger_name(trigger).into()).collect(),
        own_events: triggers.iter().filter(|event| !matches!(event, Trigger::Snoop(_))).count(),
        cells: protocol.states().map(row).collect(),
    }
}

fn crossings(access: &Access, played: &Played) -> Vec<Crossing> {
    let (own, mut all) = (access.core.map(|core| core.0), Vec::new());
    let data = |label: &str, from, to| Crossing {
        label: label.into(),
        from,
        to,
        is_data: true,
        delivery: None,
    };
    for transaction in played.transactions() {
        let label = transaction.kind.name().into();
        all.push(Crossing { label, from: own, to: None, is_data: false, delivery: None });
        all.extend(transaction.updated.iter().map(|core| data("word", own, Some(core.0))));
        let flushed = transaction.flushed.iter().filter(|_| transaction.kind != BusKind::WriteBack);
        all.extend(flushed.map(|core| data("Flush", Some(core.0), None)));
        all.extend(match transaction.supplier {
            Supplier::Cache(core) => Some(data("data", Some(core.0), own)),
            Supplier::L2 | Supplier::Memory => Some(data("data", None, own)),
            Supplier::Nobody | Supplier::Device => None,
        });
    }
    all
}

fn sentence(access: &Access, played: &Played) -> String {
    let who = access.core.map_or("The memory controller".into(), |core| format!("P{core}"));
    let value = played.value.unwrap_or_default();
    let deed = match access.operation {
        Operation::Read => format!("reads {value}"),
        Operation::Write(_) => format!("writes {value}"),
        Operation::Evict if played.transitions.is_empty() => "has nothing to evict".into(),
        Operation::Evict => "evicts the line".into(),
    };
    let mut clauses: Vec<String> = Vec::new();
    for transaction in played.transactions() {
        clauses.push(transaction.kind.name().into());
        clauses.extend(match transaction.supplier {
            Supplier::Cache(core) => Some(format!("P{core} supplies the data")),
            Supplier::L2 | Supplier::Memory => Some("memory answers".into()),
            Supplier::Nobody | Supplier::Device => None,
        });
        let flushed = transaction.flushed.iter().filter(|&core| Some(core) != access.core);
        clauses.extend(flushed.map(|core| format!("P{core} writes back")));
        clauses.extend(transaction.updated.iter().map(|core| format!("P{core} takes the value")));
        clauses
            .extend(transaction.invalidated.iter().map(|core| format!("P{core} loses its copy")));
    }
    match (clauses.is_empty(), &access.operation) {
        (true, Operation::Evict) => format!("{who} {deed}, with no transaction."),
        (true, _) => format!("{who} {deed}: a hit, with no transaction."),
        (false, _) => format!("{who} {deed}: {}.", clauses.join(", ")),
    }
}
