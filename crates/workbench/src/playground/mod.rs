//! The coherence playground: a few caches and one line, under accesses that the user chooses.
//!
//! Each request plays all the moves from the start, so to undo one is to leave it out.

mod messages;
mod moves;
mod snooping;

use serde::{Deserialize, Serialize};
use simsoc_driver::error::Result;
use simsoc_driver::options::NamedFile;

pub use messages::spell;

use crate::builder::{Builder, Problem, table_problems};
use crate::documents::Overlay;
use crate::project::PageTexts;
use crate::views::LineState;

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Game {
    protocol: String,
    files: PageTexts,
    caches: u16,
    moves: String,
}

#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Playground {
    /// The table's file, to start one's own from.
    text: String,
    problems: Vec<Problem>,
    error: Option<String>,
    board: Option<Board>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Board {
    description: String,
    /// The caches' table, and then the home's if there is one.
    tables: Vec<Table>,
    /// The start, and then one for each move.
    turns: Vec<Turn>,
    /// The messages so far, as SVG.
    chart: Option<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Table {
    states: Vec<LineState>,
    events: Vec<String>,
    /// How many of the events, at the start, are the core's own.
    own_events: usize,
    /// By state, and then by event.
    cells: Vec<Vec<Option<Cell>>>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Cell {
    text: String,
    /// The states that it can lead to.
    next: Vec<u8>,
}

#[derive(Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Turn {
    name: String,
    sentence: String,
    /// Each cache afterwards.
    caches: Vec<Holding>,
    memory: u32,
    home: Option<HomeHolding>,
    /// What has crossed the bus, or the messages that are in flight, in order.
    crossings: Vec<Crossing>,
    /// The transactions or the messages that the move began.
    traffic: Vec<String>,
    entries: Vec<UsedEntry>,
    violations: Vec<String>,
}

#[derive(Clone, Default, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Holding {
    state: u8,
    value: Option<u32>,
    /// It has an access under way, and can begin no other.
    is_busy: bool,
    notes: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct HomeHolding {
    line: Holding,
    sharers: Vec<u16>,
    owner: Option<u16>,
}

/// A request or a line of data on its way. Each end is a cache, or `None` for the memory.
#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Crossing {
    label: String,
    from: Option<u16>,
    to: Option<u16>,
    is_data: bool,
    /// The move that delivers a message, unless it is behind another on an ordered network.
    delivery: Option<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct UsedEntry {
    /// `None` for the home.
    cache: Option<u16>,
    from: u8,
    event: usize,
    to: u8,
}

impl Game {
    pub fn play(&self, builder: &Builder) -> Playground {
        let mut playground = Playground::default();
        match self.board(builder, &mut playground.text) {
            Ok(board) => playground.board = Some(board),
            Err(error) => {
                playground.problems = table_problems(&error, &self.protocol);
                playground.error = playground.problems.is_empty().then(|| error.plain_text());
            }
        }
        playground
    }

    fn board(&self, builder: &Builder, text: &mut String) -> Result<Board> {
        let overlay = Overlay::new(&builder.documents, &self.files);
        let file = builder.with_table(&self.protocol, &overlay, NamedFile::protocol)?;
        text.clone_from(&file.text);
        let (protocol, (wishes, caches)) =
            (file.parse_protocol()?, moves::parse(&self.moves, self.caches)?);
        match protocol.messages() {
            Some(tables) => messages::play(tables, caches, &wishes),
            None => Ok(snooping::play(&protocol, caches, &wishes)),
        }
    }
}
