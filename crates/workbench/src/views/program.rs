//! What stays the same through a run.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_driver::inspect::Bitmap;
use simsoc_driver::steering::Steering;
use simsoc_isa::Op;
use simsoc_network::protocol::{MessageProtocol, Side};
use simsoc_sim::Addr;
use simsoc_sim::coherence::Reach;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::schedule::Move;

use super::name;
use crate::run::Run;

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Program {
    command: String,
    protocol: String,
    states: Vec<LineState>,
    directory: bool,
    /// It has a `tstart`.
    transacts: bool,
    /// The fewest cores that it is written for.
    least_cores: u32,
    /// Its comments give settings for the Bitmap Display.
    draws: bool,
    /// For each file, the lines that have code.
    code_lines: BTreeMap<String, BTreeSet<u32>>,
    schedule: Option<Vec<ScheduledMove>>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct LineState {
    name: String,
    description: String,
    dirty: bool,
    exclusive: bool,
    transient: bool,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ScheduledMove {
    core: u16,
    text: String,
}

pub fn program(run: &Run) -> Program {
    let (image, protocol) = (&run.setup.image, &run.setup.protocol);
    let rules = protocol.rules();
    let mut code_lines = vec![BTreeSet::new(); image.files.len()];
    for span in &image.lines {
        if image.segment_at(span.addrs.start).is_some_and(|segment| segment.executable) {
            code_lines[span.file as usize].insert(span.line);
        }
    }
    let files = run.documents.iter().zip(code_lines);
    let files = files.filter_map(|(name, lines)| Some((name.clone()?, lines)));
    let schedule = match &run.steering {
        // A schedule of Linux threads has no moves.
        Steering::Schedule(_, schedule) if !schedule.moves.is_empty() => {
            Some(schedule.moves.iter().map(|scheduled| describe_move(image, scheduled)).collect())
        }
        _ => None,
    };
    Program {
        command: run.command(None),
        protocol: protocol.name().into(),
        states: line_states(protocol),
        directory: rules.reach == Reach::Directory,
        transacts: has_tstart(image),
        least_cores: image.cores.as_ref().map_or(1, |cores| *cores.start()),
        draws: Bitmap::stated_in(image).is_some(),
        code_lines: files.collect(),
        schedule,
    }
}

pub fn row_states(tables: &MessageProtocol, side: Side) -> Vec<LineState> {
    let states = tables.rows(side).iter().map(|row| LineState {
        name: row.name.clone(),
        description: row.description.clone(),
        dirty: row.dirty,
        exclusive: row.write_hit.is_some(),
        transient: !row.stable,
    });
    states.collect()
}

pub fn line_states(protocol: &Protocol) -> Vec<LineState> {
    if let Some(tables) = protocol.messages() {
        return row_states(tables, Side::Cache);
    }
    let rules = protocol.rules();
    let states = protocol.states().map(|state| LineState {
        name: protocol.state_name(state).into(),
        description: protocol.state_description(state).into(),
        dirty: rules.of(state).write_back,
        exclusive: rules.of(state).write.first.is_none(),
        transient: false,
    });
    states.collect()
}

fn has_tstart(image: &Image) -> bool {
    let is_code =
        |addr| image.code.is_empty() || image.code.iter().any(|code| code.contains(&addr));
    image.segments.iter().filter(|segment| segment.executable).any(|text| {
        let mut words = text.bytes.as_chunks().0.iter().zip((text.base..).step_by(4));
        words.any(|(&bytes, addr)| Op::Tstart.is_in(image.endian.word(bytes)) && is_code(addr))
    })
}

fn describe_move(image: &Image, scheduled: &Move) -> ScheduledMove {
    let core = scheduled.core();
    let text = match *scheduled {
        Move::Drain { word, .. } => {
            format!("core {core}'s store to `{}` takes effect", name(image, Addr(word)))
        }
        Move::LoseReservation { .. } => format!("core {core} loses its reservation"),
        _ => format!("core {core} runs alone"),
    };
    ScheduledMove { core, text }
}
