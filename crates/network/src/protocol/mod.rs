//! Message-level protocols as text files. docs/directory-protocols.md describes the format.

mod controller;
mod entry;
mod load;
mod mutants;
mod parse;
mod states;

use std::ops::Range;

pub use controller::{Controller, Directory, Fault, FaultCause, Host, Line, Message, Node, Ran};
pub use entry::{Action, Condition, Entry, Rule, Target, Way};
pub use mutants::{Mutant, mutants};

use crate::table_file::{self, ProtocolError};

/// For each of the two tables.
pub const MAX_STATES: usize = 16;
pub const MAX_MESSAGES: usize = 28;
pub const MAX_NETWORKS: usize = 8;
const OWN_EVENTS: [Event; 4] = [Event::Read, Event::Write, Event::Evict, Event::Recall];
const COLUMNS: usize = OWN_EVENTS.len() + MAX_MESSAGES;

/// A table for the caches and one for the home, both well formed. Whether they are also coherent
/// is for the checker to say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MessageProtocol {
    name: String,
    description: String,
    networks: Vec<VirtualNetwork>,
    messages: Vec<MessageType>,
    /// By [`Side`], and then by state. State 0 is the first in the file: the line is not cached.
    tables: [Vec<Row>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Cache,
    Home,
}

/// A type of message, by its place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kind(pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Event {
    Read,
    Write,
    Evict,
    /// The home wants the line for an access of its own.
    Recall,
    Message(Kind),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VirtualNetwork {
    pub name: String,
    pub ordered: bool,
    /// Of the file, counted from 1.
    pub line: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MessageType {
    pub name: String,
    /// An index of [`MessageProtocol::networks`].
    pub network: u8,
    /// Whether that network is ordered.
    pub ordered: bool,
    pub has_data: bool,
}

/// A state, with what follows from its entries.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Row {
    pub name: String,
    pub description: String,
    /// It stalls nothing and counts no acknowledgements, so the state is all there is to keep.
    /// A cache can evict the line.
    pub stable: bool,
    /// A load hits, and leaves the state as it is.
    pub read_hits: bool,
    /// The state after a store, if one hits.
    pub write_hit: Option<u8>,
    /// The cache's copy may still be read or sent.
    pub holds_data: bool,
    /// That copy may be newer than memory.
    pub dirty: bool,
    /// A bit for each [`Kind`] that stalls.
    stalls: u32,
    line: usize,
    /// By [`Event::column`].
    entries: [Entry; COLUMNS],
    /// The line of each entry, or 0 if the file has none, and the bytes of its string.
    sources: [(usize, Range<usize>); COLUMNS],
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Cache, Side::Home];

    pub fn name(self) -> &'static str {
        match self {
            Side::Cache => "cache",
            Side::Home => "home",
        }
    }

    /// The events that are not messages.
    pub fn own_events(self) -> &'static [Event] {
        match self {
            Side::Cache => &OWN_EVENTS[..3],
            Side::Home => &OWN_EVENTS[3..],
        }
    }
}

impl Event {
    #[inline]
    fn column(self) -> usize {
        match self {
            Event::Read => 0,
            Event::Write => 1,
            Event::Evict => 2,
            Event::Recall => 3,
            Event::Message(Kind(kind)) => OWN_EVENTS.len() + usize::from(kind),
        }
    }
}

impl Row {
    #[inline]
    pub fn entry(&self, event: Event) -> &Entry {
        &self.entries[event.column()]
    }

    /// The line of the file that holds an entry, counted from 1.
    pub fn entry_line(&self, event: Event) -> Option<usize> {
        Some(self.sources[event.column()].0).filter(|&line| line > 0)
    }
}

impl MessageProtocol {
    /// Whether `text` is meant as a message-level protocol, rather than one for an atomic bus.
    pub fn recognises(text: &str) -> bool {
        load::recognises(text)
    }

    /// Reads a protocol file. `file_name` appears in errors, and its stem is the protocol's name
    /// unless the file gives one.
    pub fn parse(file_name: &str, text: &str) -> Result<MessageProtocol, ProtocolError> {
        table_file::read(file_name, text, |reader| load::load(reader, file_name))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn description(&self) -> &str {
        &self.description
    }

    pub fn networks(&self) -> &[VirtualNetwork] {
        &self.networks
    }

    /// By [`Kind`].
    pub fn messages(&self) -> &[MessageType] {
        &self.messages
    }

    #[inline]
    pub fn message(&self, kind: Kind) -> &MessageType {
        &self.messages[usize::from(kind.0)]
    }

    /// By state.
    #[inline]
    pub fn rows(&self, side: Side) -> &[Row] {
        &self.tables[side as usize]
    }

    #[inline]
    pub fn row(&self, side: Side, state: u8) -> &Row {
        &self.rows(side)[usize::from(state)]
    }

    /// A table's columns: its own events, then each message that it has an entry for.
    pub fn events(&self, side: Side) -> Vec<Event> {
        let is_used = |&event: &Event| {
            self.rows(side).iter().any(|row| *row.entry(event) != Entry::Impossible)
        };
        side.own_events().iter().copied().chain(self.message_events().filter(is_used)).collect()
    }

    /// Each state and event for which the file gives a rule or a stall.
    pub fn cells(&self, side: Side) -> impl Iterator<Item = (u8, Event, &Entry)> {
        (0..).zip(self.rows(side)).flat_map(move |(state, row)| {
            let events = side.own_events().iter().copied().chain(self.message_events());
            let cells = events.map(move |event| (state, event, row.entry(event)));
            cells.filter(|(.., entry)| **entry != Entry::Impossible)
        })
    }

    pub fn event_name(&self, event: Event) -> &str {
        match event {
            Event::Read => "PrRd",
            Event::Write => "PrWr",
            Event::Evict => "Evict",
            Event::Recall => "Recall",
            Event::Message(kind) => &self.message(kind).name,
        }
    }

    fn message_events(&self) -> impl Iterator<Item = Event> + use<> {
        (0..self.messages.len() as u8).map(|kind| Event::Message(Kind(kind)))
    }
}
