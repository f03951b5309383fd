//! Mutation testing: every table that differs from a given one by one small change to one entry.

use super::{Action, Entry, Event, MessageProtocol, Rule, Side};
use crate::table_file::{self, ProtocolError};

pub struct Mutant {
    /// Of the entry, counted from 1.
    pub line: usize,
    pub change: String,
    /// The whole file, with as many lines as before. It may not be well formed.
    pub text: String,
}

/// The mutants of the protocol file `text`.
pub fn mutants(file_name: &str, text: &str) -> Result<Vec<Mutant>, ProtocolError> {
    let (protocol, text) = (MessageProtocol::parse(file_name, text)?, table_file::tidy(text));
    let mut mutants = Vec::new();
    for side in Side::BOTH {
        for (state, event, entry) in protocol.cells(side) {
            let row = protocol.row(side, state);
            let (line, span) = row.sources[event.column()].clone();
            let (before, after) = (&text[..span.start], &text[span.end..]);
            let padding = "\n".repeat(text[span].matches('\n').count());
            let (old, name) = (entry.text(&protocol, side), protocol.event_name(event));
            let mut seen = vec![old.clone()];
            for variant in variants(entry, event, protocol.rows(side).len() as u8) {
                let new = variant.text(&protocol, side);
                if !seen.contains(&new) {
                    let change = format!("{}.{} {name} `{new}` for `{old}`", side.name(), row.name);
                    let text = format!("{before}\"{new}\"{padding}{after}");
                    mutants.push(Mutant { line, change, text });
                    seen.push(new);
                }
            }
        }
    }
    Ok(mutants)
}

/// The entry removed, stalled or ignored; with another next state; without one action or its
/// `with acks`; and without its condition.
fn variants(entry: &Entry, event: Event, states: u8) -> Vec<Entry> {
    let mut variants = vec![Entry::Stall];
    variants.extend(matches!(event, Event::Message(_)).then_some(Entry::Impossible));
    let Some(rule) = entry.rule() else {
        variants.extend((0..states).map(|next| Entry::Run(Rule::plain(Vec::new(), next))));
        return variants;
    };
    let mut change = |edit: &dyn Fn(&mut Rule)| {
        let mut rule = rule.clone();
        edit(&mut rule);
        variants.push(Entry::Run(rule));
    };
    for next in 0..states {
        change(&|rule| rule.otherwise.next = next);
        change(&|rule| rule.test.iter_mut().for_each(|(_, way)| way.next = next));
    }
    for way in rule.ways() {
        change(&|plain| *plain = Rule::plain(rule.actions_of(way).collect(), way.next));
    }
    for (list, length) in action_lists(&mut rule.clone()).map(|it| it.len()).enumerate() {
        for (at, drops_it) in (0..length).flat_map(|at| [(at, true), (at, false)]) {
            change(&|rule| {
                let actions = action_lists(rule).nth(list).expect("the same rule");
                match &mut actions[at] {
                    _ if drops_it => _ = actions.remove(at),
                    Action::Send { with_acks, .. } => *with_acks = false,
                    _ => {}
                }
            });
        }
    }
    variants
}

fn action_lists(rule: &mut Rule) -> impl Iterator<Item = &mut Vec<Action>> {
    let conditional = rule.test.iter_mut().map(|(_, way)| &mut way.actions);
    [&mut rule.actions, &mut rule.otherwise.actions].into_iter().chain(conditional)
}
