//! The proof that a table is coherent, or how it fails.

use serde_json::{Value, json};
use simsoc_report::{grouped, printable};
use simsoc_sim::coherence::{State, Trigger};
use simsoc_sim::config::Config;
use simsoc_sim::protocol::{Access, Counterexample, Invariant, Protocol, Verdict, trigger_name};

use crate::replay::Worksheet;
use crate::shell;
use crate::text::{BOLD, ERROR};

/// `argument` is how a command line names the protocol.
pub fn text(protocol: &Protocol, verdict: &Verdict, argument: &str) -> String {
    match &verdict.counterexample {
        None => proof(protocol, verdict),
        Some(found) => refutation(protocol, found, argument),
    }
}

fn proof(protocol: &Protocol, verdict: &Verdict) -> String {
    let mut text = format!("{BOLD}{} is coherent.{BOLD:#}\n\n", protocol.name());
    for &(caches, states) in &verdict.proved {
        text += &format!("  {caches} caches: {} reachable states\n", grouped(states as u64));
    }
    text += "\nIn every one of them:\n";
    for invariant in Invariant::ALL {
        text += &format!("  {:18}  {}\n", invariant.name(), invariant.meaning());
    }
    if !verdict.unused.is_empty() {
        text += "\nThese entries never run, so they could be \"impossible\":\n";
        text.extend(verdict.unused.iter().map(|&cell| entry_line(protocol, cell)));
    }
    text
}

fn refutation(protocol: &Protocol, found: &Counterexample, argument: &str) -> String {
    let Counterexample { accesses, violation, consequence } = found;
    let (name, invariant) = (protocol.name(), violation.invariant);
    let mut text = format!("{ERROR}{name} is not coherent.{ERROR:#}\n\n");
    text += &format!("Broken invariant: {} ({})\n", invariant.name(), invariant.meaning());
    text += &format!("Shortest counterexample: {}\n", Access::join(accesses));
    if !consequence.is_empty() {
        text += &format!("A stale read follows with: {}\n", Access::join(consequence));
    }
    if accesses.iter().chain(consequence).any(|a| a.core.is_none() || a.force_shared) {
        text += "(RM and WM act at the memory controller, as ll and sc do; * raises the shared \
                 signal, as a reservation does.)\n";
    }
    let story = [&accesses[..], consequence].concat();
    let sheet = Worksheet::fill(&Config::default(), protocol, story.clone(), &mut ());
    text += &format!("\n{}", sheet.text());

    let mut cells = Vec::new();
    for ran in sheet.steps()[..accesses.len()].iter().flat_map(|step| &step.transitions) {
        if !cells.contains(&(ran.from, ran.trigger)) {
            cells.push((ran.from, ran.trigger));
        }
    }
    text += &format!("\nThe entries that ran up to step {}:\n", accesses.len());
    text.extend(cells.into_iter().map(|cell| entry_line(protocol, cell)));
    let (argument, story) = (printable(&shell::quote(argument)), Access::join(&story));
    text + &format!(
        "\nTo repeat it:\n  simsoc replay --protocol {argument} --accesses \"{story}\"\n"
    )
}

fn entry_line(protocol: &Protocol, (state, trigger): (State, Trigger)) -> String {
    let (Some(entry), Some(line)) =
        (protocol.entry(state, trigger), protocol.entry_line(state, trigger))
    else {
        return String::new();
    };
    let (state, event) = (protocol.state_name(state), trigger_name(trigger));
    format!("  line {line:<3} [state.{state}] {event} = \"{}\"\n", entry.text(protocol))
}

pub fn json(protocol: &Protocol, verdict: &Verdict) -> Value {
    let proved = verdict.proved.iter().map(|(n, states)| json!({ "caches": n, "states": states }));
    let unused = verdict.unused.iter().map(|&(state, trigger)| {
        json!({
            "state": protocol.state_name(state),
            "event": trigger_name(trigger),
            "line": protocol.entry_line(state, trigger),
        })
    });
    let counterexample = verdict.counterexample.as_ref().map(|found| {
        json!({
            "invariant": found.violation.invariant.name(),
            "detail": found.violation.detail,
            "accesses": Access::join(&found.accesses),
            "consequence": Access::join(&found.consequence),
        })
    });
    json!({
        "schema": 1,
        "protocol": protocol.name(),
        "coherent": counterexample.is_none(),
        "invariants": Invariant::ALL.map(Invariant::name),
        "proved": proved.collect::<Vec<_>>(),
        "unused_entries": unused.collect::<Vec<_>>(),
        "counterexample": counterexample,
    })
}
