//! A run at its present cycle, as JSON for the page to draw. web/ui/api.ts has the types.

mod memory;
mod panels;
mod pipeline;
mod sentence;
mod soc;

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::{Value, json};
use simsoc_asm::Image;
use simsoc_sim::coherence::Reach;
use simsoc_sim::explore::Move;
use simsoc_sim::{Addr, CoreId};

pub use memory::locate;

use super::run::Run;
use super::{Answer, Refusal, reporter};
use crate::simulation::{End, Simulation};
use crate::steering::Steering;

const SHOWN_OUTPUT: usize = 32 * 1024;

/// What the page has on show besides the picture.
#[derive(Deserialize)]
pub struct Look {
    pub core: u8,
    pub panel: Panel,
    /// The place that the memory panel shows; empty for the list of labels.
    #[serde(default)]
    pub at: String,
    /// A word whose line the cache panel shows in every cache.
    pub line: Option<u32>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Panel {
    Registers,
    Memory,
    Cache,
    Pipeline,
    Bus,
    Code,
    #[serde(other)]
    None,
}

impl Look {
    pub fn core(&self, run: &Run) -> Answer<CoreId> {
        let exists = u32::from(self.core) < run.setup.config.cores;
        exists.then_some(CoreId(self.core)).ok_or(Refusal::Bad("there is no such core".into()))
    }
}

/// What stays the same through a run.
pub fn program(run: &Run) -> Value {
    let (image, protocol) = (&run.setup.image, &run.setup.protocol);
    let rules = protocol.rules();
    let states = protocol.states().map(|state| {
        json!({
            "name": protocol.state_name(state),
            "description": protocol.state_description(state),
            "dirty": rules.of(state).write_back,
            "exclusive": rules.of(state).write.first.is_none(),
        })
    });
    let mut code_lines = vec![BTreeSet::new(); image.files.len()];
    for span in &image.lines {
        if image.segment_at(span.addrs.start).is_some_and(|segment| segment.executable) {
            code_lines[span.file as usize].insert(span.line);
        }
    }
    let files = run.documents.iter().zip(code_lines);
    let files = files.filter_map(|(name, lines)| Some((name.as_ref()?, json!(lines))));
    let schedule = match &run.steering {
        Steering::Schedule(_, schedule) => {
            Some(schedule.moves.iter().map(|step| describe_move(image, step)).collect::<Value>())
        }
        _ => None,
    };
    json!({
        "command": reporter::command(run, None),
        "protocol": protocol.name(),
        "states": states.collect::<Value>(),
        "directory": rules.reach == Reach::Directory,
        "code_lines": files.collect::<Value>(),
        "schedule": schedule,
    })
}

fn describe_move(image: &Image, step: &Move) -> Value {
    let core = step.core();
    let text = match *step {
        Move::Drain { word, .. } => {
            format!("core {core}'s store to `{}` takes effect", name(image, Addr(word)))
        }
        Move::LoseReservation { .. } => format!("core {core} loses its reservation"),
        _ => format!("core {core} runs alone"),
    };
    json!({ "core": core, "text": text })
}

pub fn view(run: &mut Run, look: &Look) -> Value {
    let core = look.core(run).unwrap_or(CoreId(0));
    let mut view = soc::picture(run);
    view["latest"] = sentence::latest(run);
    view["core"] = core.0.into();
    view["registers"] = panels::registers(run, core);
    match look.panel {
        Panel::Memory => view["memory"] = memory::panel(run, core, &look.at),
        Panel::Cache => view["cache"] = panels::cache(run, core, look.line.map(Addr)),
        Panel::Pipeline => view["pipeline"] = pipeline::slots(run, core),
        Panel::Bus => view["log"] = panels::log(run),
        Panel::Code => view["code"] = panels::code(run, core),
        Panel::Registers | Panel::None => {}
    }
    view["console"] = console(run);
    view["end"] = end(run);
    view["move"] = run.timeline.machine().scheduled_move().into();
    view
}

/// The end of the output, with what was typed in its places.
fn console(run: &mut Run) -> Value {
    let (printed, wanted_a_file) = (run.timeline.host().printed, run.timeline.host().wanted_a_file);
    let output = run.timeline.output();
    let first = output.len().saturating_sub(SHOWN_OUTPUT);
    let part =
        |bytes: &[u8], typed| json!({ "text": String::from_utf8_lossy(bytes), "typed": typed });
    let (mut parts, mut from) = (Vec::new(), first);
    for echo in run.echoes.iter().filter(|echo| echo.cycle <= run.timeline.now()) {
        if let Some(before) = output.get(from..echo.after_bytes) {
            parts.extend([part(before, false), part(echo.text.as_bytes(), true)]);
            from = echo.after_bytes;
        }
    }
    parts.push(part(&output[from..], false));
    json!({
        "parts": parts,
        "skipped": first,
        "overflowed": printed > output.len() && output.len() >= crate::debugger::MOST_OUTPUT,
        "wanted_a_file": wanted_a_file,
        "waiting": run.timeline.needs_input(),
    })
}

fn end(run: &Run) -> Value {
    let Some(stop) = run.timeline.stop() else { return Value::Null };
    let (machine, tracker) = (run.timeline.machine().clone(), run.timeline.observer());
    let simulation = Simulation::resume(run.setup.clone(), machine, tracker.analyses.clone());
    let report = simulation.report(&End::Stopped(stop.clone()));
    json!({
        "outcome": report.outcome,
        "status": report.exit_code,
        "core": report.fault.as_ref().map(|fault| fault.place.core),
        "problems": anstream::adapter::strip_str(&report.problems()).to_string(),
    })
}

/// The master after the last core is the hardware task.
pub fn master_name(run: &Run, master: CoreId) -> String {
    match u32::from(master.0) < run.setup.config.cores {
        true => format!("Core {master}"),
        false => "The hardware task".into(),
    }
}

fn name(image: &Image, addr: Addr) -> String {
    simsoc_analysis::address_name(image, addr)
}

/// The file and line of `pc`, if its source is at hand.
fn source_place(run: &Run, pc: u32) -> Value {
    let place = run.setup.image.line_at(pc).and_then(|span| {
        Some(json!({ "file": run.documents[span.file as usize].as_ref()?, "line": span.line }))
    });
    place.into()
}

/// An instruction as text, with a label for its target.
fn instruction(image: &Image, word: u32, pc: u32) -> String {
    let text = simsoc_isa::disassemble(word, pc);
    match (simsoc_isa::branch_target(word, pc), text.rsplit_once(' ')) {
        (Some(target), Some((start, _))) => format!("{start} {}", image.name_of(target)),
        _ => text,
    }
}
