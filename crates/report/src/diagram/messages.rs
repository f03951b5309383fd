//! The state diagram of a message-level protocol: the cache's states, and below them the home's.

use simsoc_network::protocol::{Action, Event, MAX_STATES, MessageProtocol, Side};
use simsoc_sim::coherence::{State, Trigger};

use super::{Arrow, Diagram, Rights, Shape};

impl<'a> Diagram<'a> {
    /// Arrows name the messages sent; stalls and the other actions are left to the table.
    pub fn of_messages(protocol: &'a MessageProtocol) -> Self {
        let (mut states, mut arrows) = (Vec::new(), Vec::new());
        for side in Side::BOTH {
            let numbered = |state: u8| State(side as u8 * MAX_STATES as u8 + state);
            let prefix = if side == Side::Home { "home " } else { "" };
            states.extend((0..).zip(protocol.rows(side)).map(|(state, row)| Shape {
                state: numbered(state),
                name: format!("{prefix}{}", row.name),
                description: &row.description,
                rights: match protocol.rows(Side::Cache).iter().find(|it| it.name == row.name) {
                    _ if state == 0 => Rights::Invalid,
                    Some(row) if row.read_hits => Rights::of(row.dirty, row.write_hit.is_some()),
                    _ => Rights::Other,
                },
                is_transient: !row.stable,
            }));
            for (from, event, entry) in protocol.cells(side) {
                let Some(rule) = entry.rule() else { continue };
                for (way, negation) in rule.ways().zip(["", "not "]) {
                    let test = rule.test.as_ref();
                    let condition = test.map(|(it, _)| format!(" ({negation}{})", it.name()));
                    let sends = rule.actions_of(way).filter(|it| matches!(it, Action::Send { .. }));
                    arrows.push(Arrow {
                        from: numbered(from),
                        trigger: trigger(event).filter(|_| side == Side::Cache),
                        is_snoop: matches!(event, Event::Message(_)),
                        to: numbered(way.next),
                        cause: protocol.event_name(event).to_owned()
                            + &condition.unwrap_or_default(),
                        effect: sends.map(|it| it.text(protocol)).collect::<Vec<_>>().join(", "),
                        count: None,
                    });
                }
            }
        }
        Diagram {
            name: protocol.name(),
            description: protocol.description(),
            headings: ["OWN EVENT / SENDS", "MESSAGE / SENDS"],
            states,
            arrows,
        }
    }
}

fn trigger(event: Event) -> Option<Trigger> {
    match event {
        Event::Read => Some(Trigger::Read),
        Event::Write => Some(Trigger::Write),
        Event::Evict => Some(Trigger::Evict),
        Event::Recall => None,
        Event::Message(kind) => Some(Trigger::Message(kind.0)),
    }
}
