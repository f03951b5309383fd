//! From the text of a protocol file to its two tables, or to all that is wrong with it.

use simsoc_base::printable;
use toml::de::{DeTable, DeValue};

use super::parse::Place;
use super::{
    Event, MAX_MESSAGES, MAX_NETWORKS, MAX_STATES, MessageProtocol, MessageType, Row, Side,
    VirtualNetwork, states,
};
use crate::table_file::{
    self, Key, Reader, Value, default_name, in_file_order, position, quote, unknown,
};

const KEYS: [&str; 7] = ["format", "name", "description", "network", "message", "cache", "home"];
/// Each section, with a first line for it.
const SECTIONS: [(&str, &str); 4] = [
    ("network", "`[network]` and then `request = \"unordered\"`"),
    ("message", "`[message]` and then `GetS = \"request\"`"),
    ("cache", "`[cache.I]` and then its entries"),
    ("home", "`[home.I]` and then its entries"),
];
const ORDERINGS: [&str; 2] = ["unordered", "ordered"];
const NOT_STATES: [&str; 2] = ["impossible", "stall"];
const NOT_MESSAGES: [&str; 5] = ["description", "PrRd", "PrWr", "Evict", "Recall"];

/// A file that is not even TOML is told by its headings, so that the right reader finds fault.
pub(super) fn recognises(text: &str) -> bool {
    let keys = table_file::read("", text, |reader| {
        let keys = |table: DeTable| table.keys().map(|key| key.get_ref().to_string()).collect();
        reader.document().map(keys)
    });
    let keys: Vec<String> = keys.unwrap_or_else(|_| {
        let headings = text.split(['\n', '\r']).filter_map(|line| line.trim().strip_prefix('['));
        headings.filter_map(|rest| Some(rest.split(['.', ']']).next()?.trim().into())).collect()
    });
    let has = |name: &str| keys.iter().any(|key| key.eq_ignore_ascii_case(name));
    let sections = SECTIONS.iter().filter(|(name, _)| has(name)).count();
    sections > usize::from(has("state"))
}

pub(super) fn load(reader: &mut Reader, file_name: &str) -> Option<MessageProtocol> {
    let document = reader.document()?;
    let mut protocol = MessageProtocol {
        name: default_name(file_name),
        description: String::new(),
        networks: Vec::new(),
        messages: Vec::new(),
        tables: Default::default(),
    };
    let mut sections = [None; SECTIONS.len()];
    for (key, value) in in_file_order(&document) {
        let (name, line): (&str, _) = (key.get_ref(), reader.line(key.span()));
        match (name, SECTIONS.iter().position(|&(section, _)| section == name)) {
            ("format", _) => {}
            ("name", _) => protocol.name = printable(reader.string(key, value).unwrap_or_default()),
            ("description", _) => protocol.description = reader.description(key, value),
            ("state", _) => reader.complain(line, "write `[cache.NAME]` or `[home.NAME]` here"),
            (_, Some(index)) => sections[index] = value.get_ref().as_table(),
            (_, None) => reader.complain(line, unknown("key", name, &KEYS)),
        }
    }
    for (section, (name, example)) in sections.iter_mut().zip(SECTIONS) {
        *section = section.filter(|table| !table.is_empty());
        if section.is_none() {
            reader.complain(1, format!("there is no `{name}` section: write {example}"));
        }
    }
    let [networks, messages, cache, home] = sections;
    protocol.networks = load_networks(reader, networks?)?;
    protocol.messages = load_messages(reader, messages?, &protocol.networks)?;
    let tables = [(Side::Cache, cache?), (Side::Home, home?)];
    let [cache, home] = tables.map(|(side, table)| load_table(reader, &protocol, side, table));
    protocol.tables = [cache?, home?];
    // An entry that could not be read would make the rules for whole tables report falsely.
    if !reader.has_problems() {
        states::classify(&mut protocol);
        states::validate(&protocol, reader);
    }
    Some(protocol)
}

/// The items of a section, if all have good names and there are not too many.
fn named<'t, 'a>(
    reader: &mut Reader,
    table: &'t DeTable<'a>,
    (kind, most): (&str, usize),
    reserved: &[&str],
) -> Option<Vec<(&'t Key<'a>, &'t Value<'a>)>> {
    let items = in_file_order(table);
    if let Some((key, _)) = items.get(most) {
        reader.complain(reader.line(key.span()), format!("there can be at most {most} {kind}s"));
        return None;
    }
    let mut names: Vec<&str> = Vec::new();
    for (key, _) in &items {
        if reader.is_new_name(kind, key, &names, reserved) {
            names.push(key.get_ref());
        }
    }
    (names.len() == items.len()).then_some(items)
}

fn load_networks(reader: &mut Reader, table: &DeTable) -> Option<Vec<VirtualNetwork>> {
    let mut networks = Vec::new();
    for (key, value) in named(reader, table, ("network", MAX_NETWORKS), &["with"])? {
        let line = reader.line(key.span());
        let word = reader.string(key, value).map_or(ORDERINGS[0], str::trim);
        let ordering = position(&ORDERINGS, word);
        if ordering.is_none() {
            reader.complain(line, unknown("ordering", word, &ORDERINGS));
        }
        let name = key.get_ref().to_string();
        networks.push(VirtualNetwork { name, ordered: ordering == Some(1), line });
    }
    Some(networks)
}

fn load_messages(
    reader: &mut Reader,
    table: &DeTable,
    networks: &[VirtualNetwork],
) -> Option<Vec<MessageType>> {
    let names: Vec<&str> = networks.iter().map(|network| network.name.as_str()).collect();
    let mut messages = Vec::new();
    for (key, value) in named(reader, table, ("message", MAX_MESSAGES), &NOT_MESSAGES)? {
        let text = reader.string(key, value).unwrap_or(names[0]);
        let words: Vec<&str> = text.split_whitespace().collect();
        let has_data = words.len() > 1;
        let network = match words[..] {
            [name, ref rest @ ..]
                if !has_data || rest.join(" ").eq_ignore_ascii_case("with data") =>
            {
                position(&names, name).ok_or_else(|| unknown("network", name, &names))
            }
            _ => Err(format!("expected `NETWORK` or `NETWORK with data`, found `{}`", quote(text))),
        };
        let network = network.unwrap_or_else(|message| {
            reader.complain(reader.line(key.span()), message);
            0
        });
        let (name, ordered) = (key.get_ref().to_string(), networks[network].ordered);
        messages.push(MessageType { name, network: network as u8, ordered, has_data });
    }
    Some(messages)
}

fn load_table(
    reader: &mut Reader,
    protocol: &MessageProtocol,
    side: Side,
    table: &DeTable,
) -> Option<Vec<Row>> {
    let kind = format!("{} state", side.name());
    let items = named(reader, table, (&kind, MAX_STATES), &NOT_STATES)?;
    let states: Vec<&str> = items.iter().map(|(key, _)| key.get_ref().as_ref()).collect();
    let mut rows = Vec::new();
    for (&name, (key, value)) in states.iter().zip(&items) {
        let mut row = Row { name: name.into(), line: reader.line(key.span()), ..Row::default() };
        let DeValue::Table(entries) = value.get_ref() else {
            reader.complain(
                row.line,
                format!("a state is a table: write `[{}.{name}]`", side.name()),
            );
            continue;
        };
        load_row(reader, protocol, (side, &states), entries, &mut row);
        // A line that is not cached cannot be evicted.
        let is_needed = |&&event: &&Event| event != Event::Evict || name != states[0];
        for &event in side.own_events().iter().filter(is_needed) {
            if row.entry_line(event).is_none() {
                let event = protocol.event_name(event);
                let message = format!(
                    "missing entry: {kind} {name} has no `{event}`; if it must wait, write \
                     `{event} = \"stall\"`"
                );
                reader.complain(row.line, message);
            }
        }
        rows.push(row);
    }
    Some(rows)
}

fn load_row(
    reader: &mut Reader,
    protocol: &MessageProtocol,
    (side, states): (Side, &[&str]),
    entries: &DeTable,
    row: &mut Row,
) {
    let events: Vec<Event> =
        side.own_events().iter().copied().chain(protocol.message_events()).collect();
    let keys: Vec<&str> =
        events.iter().map(|&event| protocol.event_name(event)).chain(["description"]).collect();
    for (key, value) in in_file_order(entries) {
        let line = reader.line(key.span());
        let Some(index) = position(&keys, key.get_ref()) else {
            reader.complain(line, unknown(&format!("{} event", side.name()), key.get_ref(), &keys));
            continue;
        };
        let Some(&event) = events.get(index) else {
            row.description = reader.description(key, value);
            continue;
        };
        if row.entry_line(event).is_some() {
            reader.complain(line, format!("duplicate entry `{}`", keys[index]));
            continue;
        }
        row.sources[event.column()] = (line, value.span());
        let place = Place { side, event, states, messages: &protocol.messages };
        match reader.string(key, value).map(|text| place.read(text)) {
            Some(Ok(entry)) => row.entries[event.column()] = entry,
            Some(Err(why)) => {
                let (event, side, state) = (keys[index], side.name(), &row.name);
                reader.complain(line, format!("{event} in {side} state {state}: {why}"));
            }
            None => {}
        }
    }
}
