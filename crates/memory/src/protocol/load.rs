//! From the text of a protocol file to a complete table, or to all that is wrong with it.

use simsoc_base::printable;
use simsoc_base::stats::BusKind;
use simsoc_network::table_file::{
    self, Key, ProtocolError, Reader, Value, default_name, in_file_order, position, quote, unknown,
};
use toml::de::{DeTable, DeValue};

use super::entry::{Entry, Place};
use super::{Cell, Protocol, Row, trigger_name};
use crate::coherence::{MAX_STATES, Reach, Rules, SNOOPED_KINDS, SnoopRule, State, Trigger};

const KEYS: [&str; 6] = ["format", "name", "description", "interconnect", "invalid", "state"];
const INTERCONNECTS: [(&str, Reach); 3] =
    [("snooping", Reach::Snooping), ("directory", Reach::Directory), ("none", Reach::Nobody)];
const OWN_EVENTS: [Trigger; 3] = [Trigger::Read, Trigger::Write, Trigger::Evict];

pub(super) fn load(file_name: &str, text: &str) -> Result<Protocol, ProtocolError> {
    table_file::read(file_name, text, |file| Loader { file }.protocol(file_name))
}

struct Loader<'r, 'a> {
    file: &'r mut Reader<'a>,
}

/// A state's row as the file gives it.
struct Draft {
    row: Row,
    line: usize,
    /// The events whose entry is there but could not be read.
    broken: Vec<Trigger>,
}

impl Loader<'_, '_> {
    fn protocol(&mut self, file_name: &str) -> Option<Protocol> {
        let document = self.file.document()?;
        let (mut name, mut description) = (default_name(file_name), String::new());
        let (mut reach, mut invalid, mut states) = (Reach::Snooping, "I", None);
        for (key, value) in in_file_order(&document) {
            let line = self.file.line(key.span());
            match (key.get_ref().as_ref(), value.get_ref()) {
                ("format", _) => {}
                ("name", _) => name = printable(self.file.string(key, value).unwrap_or_default()),
                ("description", _) => description = self.file.description(key, value),
                ("invalid", _) => invalid = self.file.string(key, value).unwrap_or(invalid),
                ("interconnect", _) => reach = self.interconnect(key, value).unwrap_or(reach),
                ("state", DeValue::Table(table)) => states = Some(table),
                ("state", _) => self.file.complain(line, "a state is a table, such as `[state.M]`"),
                (other, DeValue::Table(_)) if other != "states" => {
                    self.file
                        .complain(line, format!("write a state as `[state.{}]`", quote(other)));
                }
                (other, _) => self.file.complain(line, unknown("key", other, &KEYS)),
            }
        }
        let Some(states) = states else {
            self.file.complain(1, "there are no states: each needs a table, such as `[state.I]`");
            return None;
        };
        let drafts = self.drafts(states, invalid)?;
        let triggers = self.events(&drafts, reach);
        self.find_missing(&drafts, &triggers);
        self.find_unreachable(&drafts, &triggers, reach);
        let mut rows: Vec<Row> = drafts.into_iter().map(|draft| draft.row).collect();
        rows[0].cells.retain(|cell| matches!(cell.entry, Entry::Access(_)));
        let rules = compile(&rows, reach);
        Some(Protocol { name, description, rows, triggers, rules })
    }

    fn interconnect(&mut self, key: &Key, value: &Value) -> Option<Reach> {
        let (word, names) = (self.file.string(key, value)?, INTERCONNECTS.map(|(name, _)| name));
        let index = position(&names, word);
        if index.is_none() {
            self.file.complain(self.file.line(key.span()), unknown("interconnect", word, &names));
        }
        index.map(|index| INTERCONNECTS[index].1)
    }

    /// The rows, with the invalid state's first.
    fn drafts(&mut self, states: &DeTable, invalid: &str) -> Option<Vec<Draft>> {
        let mut tables: Vec<(&str, usize, &DeTable)> = Vec::new();
        for (key, value) in in_file_order(states) {
            let (name, line): (&str, _) = (key.get_ref(), self.file.line(key.span()));
            let known: Vec<&str> = tables.iter().map(|&(name, ..)| name).collect();
            if !self.file.is_new_name("state", key, &known, &["impossible"]) {
                continue;
            } else if tables.len() == MAX_STATES {
                self.file
                    .complain(line, format!("a protocol can have at most {MAX_STATES} states"));
                return None;
            } else if let DeValue::Table(table) = value.get_ref() {
                tables.push((name, line, table));
            } else {
                self.file.complain(line, format!("a state is a table: write `[state.{name}]`"));
            }
        }
        let Some(first) = tables.iter().position(|(name, ..)| name.eq_ignore_ascii_case(invalid))
        else {
            let message = format!(
                "there is no state `{}` for a line that the cache does not hold: add it, \
                 or name yours with `invalid = \"NAME\"` at the top of the file",
                quote(invalid)
            );
            self.file.complain(tables.first().map_or(1, |&(_, line, _)| line), message);
            return None;
        };
        tables[..=first].rotate_right(1);
        let names: Vec<&str> = tables.iter().map(|&(name, ..)| name).collect();
        let rows = (0..).map(State).zip(&tables);
        Some(
            rows.map(|(state, &(_, line, table))| self.draft(&names, state, line, table)).collect(),
        )
    }

    fn draft(&mut self, state_names: &[&str], state: State, line: usize, table: &DeTable) -> Draft {
        let name = state_names[usize::from(state.0)];
        let row = Row { name: name.into(), description: String::new(), cells: Vec::new() };
        let mut draft = Draft { row, line, broken: Vec::new() };
        let events: Vec<Trigger> = all_events().collect();
        let keys: Vec<&str> = all_events().map(trigger_name).chain(["description"]).collect();
        for (key, value) in in_file_order(table) {
            let line = self.file.line(key.span());
            let Some(index) = position(&keys, key.get_ref()) else {
                self.file.complain(line, unknown("event", key.get_ref(), &keys));
                continue;
            };
            let Some(&trigger) = events.get(index) else {
                draft.row.description = self.file.description(key, value);
                continue;
            };
            if draft.mentions(trigger) {
                self.file.complain(line, format!("duplicate entry `{}`", keys[index]));
                continue;
            }
            let place = Place { state_names, state, trigger };
            match self.file.string(key, value).map(|text| place.read(text)) {
                Some(Ok(entry)) => draft.row.cells.push(Cell { trigger, entry, line }),
                Some(Err(message)) => {
                    self.file.complain(line, format!("{} in state {name}: {message}", keys[index]));
                    draft.broken.push(trigger);
                }
                None => draft.broken.push(trigger),
            }
        }
        draft
    }

    /// The events that every valid state must answer.
    fn events(&self, drafts: &[Draft], reach: Reach) -> Vec<Trigger> {
        let snooped = SNOOPED_KINDS.into_iter().filter(|&kind| {
            reach != Reach::Nobody && drafts.iter().any(|draft| issues(&draft.row, kind))
        });
        OWN_EVENTS.into_iter().chain(snooped.map(Trigger::Snoop)).collect()
    }

    fn find_missing(&mut self, drafts: &[Draft], triggers: &[Trigger]) {
        for (index, draft) in drafts.iter().enumerate() {
            let needed = if index == 0 { &OWN_EVENTS[..2] } else { triggers };
            for &trigger in needed.iter().filter(|&&trigger| !draft.mentions(trigger)) {
                let (state, event) = (&draft.row.name, trigger_name(trigger));
                let mut message = format!("missing entry: state {state} has no `{event}`");
                if let Trigger::Snoop(_) = trigger {
                    message += &format!("; if it cannot happen, write `{event} = \"impossible\"`");
                }
                self.file.complain(draft.line, message);
            }
        }
    }

    fn find_unreachable(&mut self, drafts: &[Draft], triggers: &[Trigger], reach: Reach) {
        // An entry that could not be read, or is missing, may be the one that leads there.
        let certain = !self.file.has_problems()
            || drafts.iter().enumerate().all(|(index, draft)| {
                let needed = if index == 0 { &OWN_EVENTS[..2] } else { triggers };
                draft.broken.is_empty() && needed.iter().all(|&trigger| draft.mentions(trigger))
            });
        let reached = reached_states(drafts, triggers);
        for (index, draft) in drafts.iter().enumerate() {
            let state = &draft.row.name;
            if certain && !reached.contains(&State(index as u8)) {
                let from = &drafts[0].row.name;
                let message = format!("unreachable state: no entries lead from {from} to {state}");
                self.file.complain(draft.line, message);
            }
            for cell in &draft.row.cells {
                let (event, ways) = (trigger_name(cell.trigger), cell.entry.ways());
                let acts = ways.iter().any(|s| !s.actions.is_empty() || s.next != State::INVALID);
                let why = match cell.entry {
                    Entry::Access(_) if reach == Reach::Nobody && ways.len() > 1 => {
                        "with `interconnect = \"none\"` no line is ever `shared`".into()
                    }
                    Entry::Access(_) => continue,
                    // Textbooks fill these cells in, so those that do nothing are welcome.
                    _ if index == 0 && acts => {
                        format!("a cache in {state} does not hold the line, so it ignores {event}")
                    }
                    _ if index == 0 || triggers.contains(&cell.trigger) => continue,
                    _ if reach == Reach::Nobody => {
                        "with `interconnect = \"none\"` no cache snoops".into()
                    }
                    _ if certain => format!("no PrRd or PrWr entry issues {event}"),
                    _ => continue,
                };
                self.file.complain(cell.line, format!("unreachable entry: {why}"));
            }
        }
    }
}

impl Draft {
    fn mentions(&self, trigger: Trigger) -> bool {
        self.broken.contains(&trigger) || self.row.cells.iter().any(|cell| cell.trigger == trigger)
    }
}

fn all_events() -> impl Iterator<Item = Trigger> {
    OWN_EVENTS.into_iter().chain(SNOOPED_KINDS.map(Trigger::Snoop))
}

fn issues(row: &Row, kind: BusKind) -> bool {
    row.cells.iter().any(|cell| match cell.entry {
        Entry::Access(rule) => {
            [rule.first, rule.alone.second, rule.shared.second].contains(&Some(kind))
        }
        _ => false,
    })
}

fn reached_states(drafts: &[Draft], triggers: &[Trigger]) -> Vec<State> {
    let mut reached = vec![State::INVALID];
    let mut visited = 0;
    while let Some(&state) = reached.get(visited) {
        let cells = drafts[usize::from(state.0)].row.cells.iter();
        let live = cells.filter(|cell| triggers.contains(&cell.trigger));
        for way in live.flat_map(|cell| cell.entry.ways()) {
            if !reached.contains(&way.next) {
                reached.push(way.next);
            }
        }
        visited += 1;
    }
    reached
}

fn compile(rows: &[Row], reach: Reach) -> Rules {
    let issues_bus_rd = rows.iter().any(|row| issues(row, BusKind::BusRd));
    let mut rules = Rules { reach, issues_bus_rd, ..Rules::default() };
    for (row, dense) in rows.iter().zip(&mut rules.states) {
        let dirty = row.cells.iter().any(|cell| cell.entry == Entry::Evict { write_back: true });
        dense.write_back = dirty;
        // Should an impossible transaction come after all, an eviction loses no data.
        dense.snoop.fill(SnoopRule { write_back: dirty, ..SnoopRule::default() });
        for cell in &row.cells {
            match (cell.trigger, cell.entry) {
                (Trigger::Read, Entry::Access(rule)) => dense.read = rule,
                (Trigger::Write, Entry::Access(rule)) => dense.write = rule,
                (Trigger::Snoop(kind), Entry::Snoop(rule)) => {
                    let column = SNOOPED_KINDS.iter().position(|&snooped| snooped == kind);
                    dense.snoop[column.expect("only snooped kinds are events")] = rule;
                    rules.updates_copies |= rule.update;
                }
                _ => {}
            }
        }
    }
    rules
}
