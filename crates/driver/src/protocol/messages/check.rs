//! The proof that a message-level protocol is coherent, or how it fails.

use serde_json::{Value, json};
use simsoc_network::check::{
    Cell, Counterexample, Happening, Invariant, Move, Scope, Step, Verdict,
};
use simsoc_network::protocol::MessageProtocol;
use simsoc_report::{Chart, counted, grouped};

use crate::text::{BOLD, ERROR};

pub fn text(protocol: &MessageProtocol, verdict: &Verdict) -> String {
    if let Some(found) = &verdict.counterexample {
        return refutation(protocol, found);
    }
    let name = protocol.name();
    let mut text = match verdict.gave_up {
        None => format!("{BOLD}{name} is coherent.{BOLD:#}\n\n"),
        Some(_) => format!("{ERROR}{name} is too large to prove.{ERROR:#}\n\n"),
    };
    for &(caches, states) in &verdict.proved {
        text += &format!("  {caches} caches: {} reachable states\n", grouped(states as u64));
    }
    if let Some(caches) = verdict.gave_up {
        let most = grouped(Scope::default().most_states as u64);
        return text
            + &format!(
                "  {caches} caches: no failure in the first {most} states, and there are more\n\n\
             `simsoc protocol show --murphi FILE` writes a model for a checker with no such limit.\n"
            );
    }
    text += "\nIn every one of them:\n";
    for invariant in Invariant::ALL {
        text += &format!("  {:18}  {}\n", invariant.name(), invariant.meaning());
    }
    if !verdict.unused.is_empty() {
        text += "\nNo message meets these entries with so few caches:\n";
        text.extend(verdict.unused.iter().map(|&cell| entry_line(protocol, cell)));
    }
    text
}

fn refutation(protocol: &MessageProtocol, found: &Counterexample) -> String {
    let Counterexample { caches, steps, violation } = found;
    let (name, invariant) = (protocol.name(), violation.invariant);
    // Messages that nobody waits for can pile up in a table that is otherwise right.
    let finding = if invariant == Invariant::Bounded { "cannot be proved" } else { "is not" };
    let mut text = format!("{ERROR}{name} {finding} coherent.{ERROR:#}\n\n");
    text += &format!("Broken invariant: {} ({})\n", invariant.name(), invariant.meaning());
    let length = counted(steps.len() as u64, "step");
    text += &format!("Shortest counterexample: {length}, with {caches} caches\n\n");
    text += &Chart::new(protocol, *caches, steps).text();
    text += &format!("\nStep {} breaks {}: {}\n", steps.len(), invariant.name(), violation.detail);
    let mut cells = Vec::new();
    for cell in steps.iter().flat_map(entries_run) {
        if !cells.contains(&cell) {
            cells.push(cell);
        }
    }
    text += "\nThe entries that ran:\n";
    text.extend(cells.into_iter().map(|cell| entry_line(protocol, cell)));
    text
}

fn entries_run(step: &Step) -> impl Iterator<Item = Cell> {
    step.happenings.iter().filter_map(|happening| match happening {
        Happening::Ran(ran) => Some((ran.node.side(), ran.from, ran.event)),
        _ => None,
    })
}

fn entry_line(protocol: &MessageProtocol, (side, state, event): Cell) -> String {
    let row = protocol.row(side, state);
    let (line, entry) = (row.entry_line(event).unwrap_or(0), row.entry(event).text(protocol, side));
    let (side, state, event) = (side.name(), &row.name, protocol.event_name(event));
    format!("  line {line:<3} [{side}.{state}] {event} = \"{entry}\"\n")
}

pub fn json(protocol: &MessageProtocol, verdict: &Verdict) -> Value {
    let proved = verdict.proved.iter().map(|(n, states)| json!({ "caches": n, "states": states }));
    let cell = |(side, state, event): Cell| {
        let row = protocol.row(side, state);
        json!({
            "table": side.name(),
            "state": row.name,
            "event": protocol.event_name(event),
            "line": row.entry_line(event),
        })
    };
    let step = |step: &Step| {
        let from = match step.taken {
            Move::Deliver(sent) => Some(sent.message.from.to_string()),
            Move::Access(..) => None,
        };
        json!({
            "node": step.taken.node().to_string(),
            "event": protocol.event_name(step.taken.event()),
            "from": from,
            "entries": entries_run(step).map(cell).collect::<Vec<_>>(),
        })
    };
    let counterexample = verdict.counterexample.as_ref().map(|found| {
        json!({
            "invariant": found.violation.invariant.name(),
            "detail": found.violation.detail,
            "caches": found.caches,
            "steps": found.steps.iter().map(step).collect::<Vec<_>>(),
        })
    });
    json!({
        "schema": 1,
        "protocol": protocol.name(),
        "coherent": verdict.is_coherent(),
        "invariants": Invariant::ALL.map(Invariant::name),
        "proved": proved.collect::<Vec<_>>(),
        "gave_up_at": verdict.gave_up,
        "unused_entries": verdict.unused.iter().copied().map(cell).collect::<Vec<_>>(),
        "counterexample": counterexample,
    })
}
