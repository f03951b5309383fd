//! What stays the same through a run.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_driver::inspect::Bitmap;
use simsoc_driver::steering::Steering;
use simsoc_sim::Addr;
use simsoc_sim::coherence::Reach;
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
    let states = protocol.states().map(|state| LineState {
        name: protocol.state_name(state).into(),
        description: protocol.state_description(state).into(),
        dirty: rules.of(state).write_back,
        exclusive: rules.of(state).write.first.is_none(),
    });
    let mut code_lines = vec![BTreeSet::new(); image.files.len()];
    for span in &image.lines {
        if image.segment_at(span.addrs.start).is_some_and(|segment| segment.executable) {
            code_lines[span.file as usize].insert(span.line);
        }
    }
    let files = run.documents.iter().zip(code_lines);
    let files = files.filter_map(|(name, lines)| Some((name.clone()?, lines)));
    let schedule = match &run.steering {
        Steering::Schedule(_, schedule) => {
            Some(schedule.moves.iter().map(|scheduled| describe_move(image, scheduled)).collect())
        }
        _ => None,
    };
    Program {
        command: run.command(None),
        protocol: protocol.name().into(),
        states: states.collect(),
        directory: rules.reach == Reach::Directory,
        draws: Bitmap::stated_in(image).is_some(),
        code_lines: files.collect(),
        schedule,
    }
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
