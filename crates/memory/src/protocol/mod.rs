//! Coherence protocols as text files. docs/protocols.md describes the format.

mod access;
mod check;
mod compare;
mod entry;
mod exercise;
mod invariant;
mod load;
mod syntax;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use access::{Access, AccessError, Location, Operation};
pub use check::{Counterexample, Verdict};
pub use compare::Difference;
pub use entry::{Entry, Way};
pub use exercise::{Exercise, Played, Transition};
pub use invariant::{Invariant, Violation};
use simsoc_base::stats::Category;
use simsoc_network::protocol::{Kind, MessageProtocol, Side};
pub use simsoc_network::table_file::{Problem, ProtocolError};

use crate::coherence::{Rules, State, Trigger};

/// A state/event table that is complete and well formed. Whether it is also coherent is for the
/// checker to say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protocol {
    name: String,
    description: String,
    /// In the order of [`State`], so the invalid state comes first.
    rows: Vec<Row>,
    triggers: Vec<Trigger>,
    rules: Rules,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Row {
    name: String,
    description: String,
    cells: Vec<Cell>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Cell {
    trigger: Trigger,
    entry: Entry,
    line: usize,
}

impl Protocol {
    /// Reads a protocol file. `file_name` appears in errors, and its stem is the protocol's name
    /// unless the file gives one.
    pub fn parse(file_name: &str, text: &str) -> Result<Protocol, ProtocolError> {
        if !MessageProtocol::recognises(text) {
            return load::load(file_name, text);
        }
        let tables = Arc::new(MessageProtocol::parse(file_name, text)?);
        let row = |row: &simsoc_network::protocol::Row| Row {
            name: row.name.clone(),
            description: row.description.clone(),
            cells: Vec::new(),
        };
        Ok(Protocol {
            name: tables.name().into(),
            description: tables.description().into(),
            rows: tables.rows(Side::Cache).iter().map(row).collect(),
            triggers: Vec::new(),
            rules: Rules::of_messages(tables),
        })
    }

    /// The tables of a message-level protocol. It then has its caches' states here, but no entries.
    pub fn messages(&self) -> Option<&MessageProtocol> {
        self.rules.messages.as_deref()
    }

    /// Like [`trigger_name`], and knows this protocol's messages.
    pub fn trigger_name(&self, trigger: Trigger) -> &str {
        match (trigger, self.messages()) {
            (Trigger::Message(kind), Some(tables)) => &tables.message(Kind(kind)).name,
            _ => trigger_name(trigger),
        }
    }

    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn description(&self) -> &str {
        &self.description
    }

    /// The invalid state, then the others in the file's order.
    pub fn states(&self) -> impl Iterator<Item = State> + use<> {
        (0..self.rows.len() as u8).map(State)
    }

    pub fn state_name(&self, state: State) -> &str {
        self.row(state).map_or("?", |row| &row.name)
    }

    pub fn state_description(&self, state: State) -> &str {
        self.row(state).map_or("", |row| &row.description)
    }

    /// The table's events: read, write, evict, then each transaction that caches snoop.
    pub fn triggers(&self) -> &[Trigger] {
        &self.triggers
    }

    /// The invalid state has entries only for reads and writes.
    pub fn entry(&self, state: State, trigger: Trigger) -> Option<Entry> {
        self.cell(state, trigger).map(|cell| cell.entry)
    }

    /// The line of the file that holds an entry, counted from 1.
    pub fn entry_line(&self, state: State, trigger: Trigger) -> Option<usize> {
        self.cell(state, trigger).map(|cell| cell.line)
    }

    fn row(&self, state: State) -> Option<&Row> {
        self.rows.get(usize::from(state.0))
    }

    fn cell(&self, state: State, trigger: Trigger) -> Option<&Cell> {
        self.row(state)?.cells.iter().find(|cell| cell.trigger == trigger)
    }
}

/// An event's name in a protocol file.
pub fn trigger_name(trigger: Trigger) -> &'static str {
    match trigger {
        Trigger::Read => "PrRd",
        Trigger::Write => "PrWr",
        Trigger::Evict => "Evict",
        Trigger::Snoop(kind) => kind.name(),
        Trigger::Message(_) => "a message",
    }
}
