//! A protocol as a Murphi model, so that another checker can confirm a verdict.

use simsoc_sim::coherence::{AccessRule, Ending, Reach, SnoopRule, State, Trigger};
use simsoc_sim::protocol::{Entry, Protocol, trigger_name};

/// The model of a table of atomic transactions, with blanks for the table.
const MODEL: &str = include_str!("atomic.m");
/// A reader can change this in the model's first lines.
const CACHES: usize = 3;

pub fn model(protocol: &Protocol) -> String {
    if let Some(protocol) = protocol.messages() {
        return protocol.murphi(CACHES);
    }
    let rules = protocol.rules();
    let dirty = protocol.states().filter(|&it| rules.of(it).write_back);
    let dirty = dirty.map(|it| format!("s = {} | ", state(protocol, it)));
    let states: Vec<_> = protocol.states().map(|it| state(protocol, it)).collect();
    // The name comes last, since it is the user's own text.
    let blanks = [
        ("$CACHES", CACHES.to_string()),
        ("$SNOOPS", (rules.reach != Reach::Nobody).to_string()),
        ("$ISSUES_BUS_RD", rules.issues_bus_rd.to_string()),
        ("$UPDATES_COPIES", rules.updates_copies.to_string()),
        ("$STATES", states.join(", ")),
        ("$INVALID", state(protocol, State::INVALID)),
        ("$DIRTY", dirty.collect::<String>() + "false"),
        ("$ACCESSES", protocol.states().map(|it| accesses(protocol, it)).collect()),
        ("$ANSWERS", protocol.states().map(|it| answers(protocol, it)).collect()),
        ("$NAME", protocol.name().into()),
    ];
    blanks.iter().fold(MODEL.into(), |model: String, (blank, text)| model.replace(blank, text))
}

/// The prefix keeps users' names apart from Murphi's words and the model's.
fn state(protocol: &Protocol, state: State) -> String {
    format!("in_{}", protocol.state_name(state))
}

fn accesses(protocol: &Protocol, from: State) -> String {
    let name = |kind: Option<_>| kind.map_or("None", |kind| trigger_name(Trigger::Snoop(kind)));
    let ending = |Ending { second, next }| {
        format!("a.second := {}; a.next := {};", name(second), state(protocol, next))
    };
    let access = |AccessRule { first, alone, shared }| {
        let rest = match shared == alone {
            true => ending(alone),
            false => format!("if shared then {} else {} end;", ending(shared), ending(alone)),
        };
        format!("a.first := {}; {rest}", name(first))
    };
    let (rules, from) = (protocol.rules().of(from), state(protocol, from));
    let (write, read) = (access(rules.write), access(rules.read));
    format!("  case {from}:\n    if write then {write}\n    else {read}\n    end;\n")
}

fn answers(protocol: &Protocol, from: State) -> String {
    let answer = |&trigger: &Trigger| {
        let Entry::Snoop(rule) = protocol.entry(from, trigger)? else { return None };
        let SnoopRule { supply, write_back, update, next } = rule;
        let flags = [("supply", supply), ("write_back", write_back), ("update", update)];
        let set = flags.iter().filter(|(_, is_set)| *is_set);
        let set: String = set.map(|(flag, _)| format!("a.{flag} := true; ")).collect();
        let (from, event, next) =
            (state(protocol, from), trigger_name(trigger), state(protocol, next));
        Some(format!("  if s = {from} & t = {event} then {set}a.next := {next}; return; end;\n"))
    };
    protocol.triggers().iter().filter_map(answer).collect()
}
