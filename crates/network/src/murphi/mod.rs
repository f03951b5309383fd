//! A message-level protocol as a Murphi model, so that another checker can confirm a verdict.
//!
//! `model.m` says again, in Murphi, what the controller and the checker's system do. The tables
//! become one procedure of it.

use crate::check::{MESSAGES_FOR_EACH_CACHE, MOST_ACKS};
use crate::protocol::{
    Action, Condition, Entry, Event, Kind, MessageProtocol, MessageType, Row, Rule, Side, Target,
    Way,
};

const MODEL: &str = include_str!("model.m");

impl MessageProtocol {
    pub fn murphi(&self, caches: usize) -> String {
        let states: Vec<_> = states(self).map(|(side, row)| state(side, row)).collect();
        let messages: Vec<_> = self.messages().iter().map(message).collect();
        let first = |side| state(side, self.row(side, 0));
        // The name comes last, since it is the user's own text.
        let blanks = [
            ("$CACHES", caches.to_string()),
            ("$MESSAGES_FOR_EACH_CACHE", MESSAGES_FOR_EACH_CACHE.to_string()),
            ("$MOST_ACKS", MOST_ACKS.to_string()),
            ("$STATES", states.join(", ")),
            ("$MESSAGES", messages.join(", ")),
            ("$NETWORKS", self.networks().len().to_string()),
            ("$PROPERTIES", properties(self)),
            ("$TABLES", Side::BOTH.map(|side| table(self, side)).concat()),
            ("$FIRST_CACHE_STATE", first(Side::Cache)),
            ("$FIRST_HOME_STATE", first(Side::Home)),
            ("$NAME", self.name().into()),
        ];
        blanks.iter().fold(MODEL.into(), |model: String, (blank, text)| model.replace(blank, text))
    }
}

fn states(protocol: &MessageProtocol) -> impl Iterator<Item = (Side, &Row)> {
    Side::BOTH.into_iter().flat_map(|side| protocol.rows(side).iter().map(move |row| (side, row)))
}

/// The prefixes keep users' names apart from Murphi's words and the model's.
fn state(side: Side, row: &Row) -> String {
    format!("{}_{}", side.name(), row.name)
}

fn message(message: &MessageType) -> String {
    format!("msg_{}", message.name)
}

fn event(protocol: &MessageProtocol, event: Event) -> String {
    match event {
        Event::Message(kind) => message(protocol.message(kind)),
        own => protocol.event_name(own).into(),
    }
}

/// The functions that say what each state and message is.
fn properties(protocol: &MessageProtocol) -> String {
    let function = |head: &str, body: String| format!("function {head};\nbegin\n{body}end;\n");
    let any =
        |terms: Vec<String>| if terms.is_empty() { "false".into() } else { terms.join(" | ") };
    let of_states = |name: &str, holds: fn(&Row) -> bool| {
        let those = states(protocol).filter(|(_, row)| holds(row));
        let terms = those.map(|(side, row)| format!("s = {}", state(side, row))).collect();
        function(&format!("{name}(s: State): boolean"), format!("  return {};\n", any(terms)))
    };
    let of_cells = |name: &str, holds: &dyn Fn(Side, u8, Event, &Entry) -> bool| {
        let mut body = String::from("  switch s\n");
        for side in Side::BOTH {
            for (index, row) in (0..).zip(protocol.rows(side)) {
                let cells = protocol.cells(side).filter(|&(at, ..)| at == index);
                let those = cells.filter(|&(at, on, entry)| holds(side, at, on, entry));
                let terms =
                    those.map(|(_, on, _)| format!("e = {}", event(protocol, on))).collect();
                body += &format!("  case {}: return {};\n", state(side, row), any(terms));
            }
        }
        function(&format!("{name}(s: State; e: Event): boolean"), body + "  end;\n")
    };
    let of_messages = |name: &str, result: &str, value: &dyn Fn(usize, &MessageType) -> String| {
        let case = |(index, it)| format!("  case {}: return {};\n", message(it), value(index, it));
        let cases: String = protocol.messages().iter().enumerate().map(case).collect();
        function(&format!("{name}(e: Event): {result}"), format!("  switch e\n{cases}  end;\n"))
    };
    let hits = |side, state, event, entry: &Entry| match (side, event) {
        (Side::Cache, Event::Read | Event::Write) => {
            entry.rule().and_then(Rule::silent_next).is_some()
        }
        _ => event == Event::Recall && state == 0,
    };
    let [kinds, networks] = [protocol.messages().len(), protocol.networks().len()];
    [
        of_states("stable", |row| row.stable),
        of_states("holds_data", |row| row.holds_data),
        of_cells("hits", &hits),
        of_cells("stalls", &|_, _, _, entry| *entry == Entry::Stall),
        of_messages("number", &format!("0..{kinds}"), &|index, _| index.to_string()),
        of_messages("network", &format!("0..{networks}"), &|_, it| it.network.to_string()),
        of_messages("ordered", "boolean", &|_, it| it.ordered.to_string()),
        of_messages("has_data", "boolean", &|_, it| it.has_data.to_string()),
    ]
    .join("\n")
}

fn table(protocol: &MessageProtocol, side: Side) -> String {
    let mut lines = Vec::new();
    for (index, row) in (0..).zip(protocol.rows(side)) {
        lines.extend([format!("case {}:", state(side, row)), "  switch event".into()]);
        for (_, on, entry) in protocol.cells(side).filter(|&(at, ..)| at == index) {
            let Some(rule) = entry.rule() else { continue };
            lines.push(format!("  case {}:", event(protocol, on)));
            lines.extend(statements(protocol, side, rule).iter().map(|it| format!("    {it}")));
        }
        lines.push(format!(
            "  else error \"nothing-impossible: no entry in {}\";",
            state(side, row)
        ));
        lines.push("  end;".into());
    }
    lines.iter().map(|line| format!("  {line}\n")).collect()
}

fn statements(protocol: &MessageProtocol, side: Side, rule: &Rule) -> Vec<String> {
    let act = |&action: &Action| statement(protocol, side, action);
    let end = |Way { actions, next }: &Way, indent: &str| -> Vec<String> {
        let enter = format!("state[n] := {};", state(side, protocol.row(side, *next)));
        actions.iter().map(act).chain([enter]).map(|it| format!("{indent}{it}")).collect()
    };
    let first: Vec<_> = rule.actions.iter().map(act).collect();
    let Some((condition, way)) = &rule.test else {
        return [first, end(&rule.otherwise, "")].concat();
    };
    let test = match condition {
        Condition::Acked => "acks[n] = 0",
        Condition::Shared => "other_sharers(requester) > 0",
        Condition::Sharer => "requester != HOME & sharer[requester]",
        Condition::Owner => "requester != HOME & owner = requester",
    };
    let [open, middle, close] =
        [&format!("if {test} then"), "else", "end;"].map(|it| vec![it.into()]);
    [first, open, end(way, "  "), middle, end(&rule.otherwise, "  "), close].concat()
}

fn statement(protocol: &MessageProtocol, side: Side, action: Action) -> String {
    let acks = if side == Side::Home { "other_sharers(requester)" } else { "count" };
    let send = |kind: Kind, target: &str, with_acks| {
        let (kind, acks) = (message(protocol.message(kind)), if with_acks { acks } else { "0" });
        format!("send(out, {kind}, {target}, {acks}, fresh[n]);")
    };
    match action {
        Action::Send { kind, to, with_acks } => match to {
            Target::Home => send(kind, "HOME", with_acks),
            Target::Requester => send(kind, "requester", with_acks),
            Target::Sender => send(kind, "sender", with_acks),
            Target::Owner => send(kind, "the_owner()", with_acks),
            Target::Sharers => format!(
                "for c: Cache do if sharer[c] & c != requester then {} end; end;",
                send(kind, "c", with_acks)
            ),
        },
        Action::TakeData => "fresh[n] := brought;".into(),
        Action::ExpectAcks => format!("acks[n] := acks[n] + {acks};"),
        Action::CountAck => "acks[n] := acks[n] - 1;".into(),
        Action::AddRequester => "sharer[the_cache(requester)] := true;".into(),
        Action::RemoveRequester => {
            "if requester != HOME then sharer[requester] := false; end;".into()
        }
        Action::AddOwner => "sharer[the_owner()] := true;".into(),
        Action::ClearSharers => "clear_sharers();".into(),
        Action::SetOwner => "owner := the_cache(requester);".into(),
        Action::ClearOwner => "owner := NOBODY;".into(),
    }
}
