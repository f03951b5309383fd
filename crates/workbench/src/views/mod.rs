//! A run at its present cycle, for the page to draw.

mod display;
mod ending;
mod exchange;
mod htm;
mod memory;
mod network;
mod panels;
mod pipeline;
mod program;
mod sentence;
mod soc;

use serde::{Deserialize, Serialize};
use simsoc_asm::Image;
use simsoc_driver::time_travel::MOST_OUTPUT;
use simsoc_report::Report;
use simsoc_sim::{Addr, CoreId};

pub use memory::locate;
pub use program::{LineState, Program, line_states, program, row_states};
pub use sentence::Explained;

use crate::refusal::{Refusal, Result};
use crate::run::Run;

const SHOWN_OUTPUT: usize = 32 * 1024;

/// What the page has on show besides the picture.
#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Look {
    pub core: u16,
    pub panel: Panel,
    /// A second panel that is on show.
    pub beside: Option<Panel>,
    /// The place that the memory panel shows; empty for the list of labels.
    #[serde(default)]
    pub at: String,
    /// A word whose line the cache panel shows in every cache.
    pub line: Option<u32>,
    #[serde(default)]
    pub display: display::DisplaySettings,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum Panel {
    Registers,
    Memory,
    Cache,
    Pipeline,
    Bus,
    Code,
    Display,
    /// It needs nothing of the run, and stands for any unknown panel too.
    #[serde(other)]
    Machine,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct View {
    #[serde(flatten)]
    soc: soc::Soc,
    latest: Option<Explained>,
    /// On a tiled machine, what the last cycle's messages did, and the line of the first.
    exchange: Option<(String, u32)>,
    transaction_end: Option<htm::TransactionEnd>,
    network: Option<network::Network>,
    core: u16,
    registers: panels::Registers,
    /// The chosen core's calls, the innermost first. A run that is under way leaves them out.
    stack: Option<Vec<panels::Call>>,
    /// This and the next five are there only while their panel is on show.
    memory: Option<memory::MemoryPanel>,
    cache: Option<panels::CachePanel>,
    pipeline: Option<Vec<pipeline::Slot>>,
    log: Option<Vec<soc::Transaction>>,
    code: Option<Vec<panels::CodeRow>>,
    display: Option<display::DisplayPanel>,
    console: Console,
    end: Option<ending::Ending>,
    /// The move of the schedule that is under way.
    r#move: Option<usize>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Console {
    parts: Vec<ConsolePart>,
    skipped: usize,
    overflowed: bool,
    wanted_a_file: bool,
    waiting: bool,
    /// The program has looked at the memory-mapped keyboard.
    polling: bool,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct ConsolePart {
    text: String,
    typed: bool,
}

#[derive(Clone, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Place {
    file: String,
    line: u32,
}

impl Look {
    pub fn core(&self, run: &Run) -> Result<CoreId> {
        let exists = u32::from(self.core) < run.setup.config.cores;
        exists.then_some(CoreId(self.core)).ok_or(Refusal::Bad("there is no such core".into()))
    }
}

pub fn view(
    run: &mut Run,
    look: &Look,
    is_still: bool,
    judged: Option<Report>,
    explained: &mut Option<Explained>,
) -> View {
    let core = look.core(run).unwrap_or(CoreId(0));
    let tells_exchange = is_still && run.timeline.machine().tiled().is_some();
    let shows = |panel| look.panel == panel || look.beside == Some(panel);
    View {
        soc: soc::picture(run),
        latest: sentence::latest(run, explained),
        exchange: tells_exchange
            .then(|| exchange::last_cycle(run))
            .flatten()
            .map(|(text, line)| (text, line.0)),
        transaction_end: htm::latest_end(run, is_still),
        network: network::network(run),
        core: core.0,
        registers: panels::registers(run, core),
        stack: is_still.then(|| panels::calls(run, core)),
        memory: shows(Panel::Memory).then(|| memory::panel(run, core, &look.at)),
        cache: shows(Panel::Cache).then(|| panels::cache(run, core, look.line.map(Addr))),
        pipeline: shows(Panel::Pipeline).then(|| pipeline::slots(run, core)),
        log: shows(Panel::Bus).then(|| panels::log(run)),
        code: shows(Panel::Code).then(|| panels::code(run, core)),
        display: shows(Panel::Display).then(|| display::panel(run, core, &look.display)),
        console: console(run),
        end: ending::ending(run, judged),
        r#move: run.timeline.machine().scheduled_move(),
    }
}

/// The end of the output, with what was typed in its places.
fn console(run: &mut Run) -> Console {
    let (printed, wanted_a_file) = (run.timeline.host().printed, run.timeline.host().wanted_a_file);
    let output = run.timeline.output();
    let first = output.len().saturating_sub(SHOWN_OUTPUT);
    let part =
        |bytes: &[u8], typed| ConsolePart { text: String::from_utf8_lossy(bytes).into(), typed };
    let (mut parts, mut from) = (Vec::new(), first);
    for echo in run.echoes.iter().filter(|echo| echo.cycle <= run.timeline.now()) {
        if let Some(before) = output.get(from..echo.after_bytes) {
            parts.extend([part(before, false), part(echo.text.as_bytes(), true)]);
            from = echo.after_bytes;
        }
    }
    parts.push(part(&output[from..], false));
    Console {
        parts,
        skipped: first,
        overflowed: printed > output.len() as u64 && output.len() >= MOST_OUTPUT,
        wanted_a_file,
        waiting: run.timeline.needs_input(),
        polling: run.timeline.has_polled(),
    }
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
fn source_place(run: &Run, pc: u32) -> Option<Place> {
    let span = run.setup.image.line_at(pc)?;
    Some(Place { file: run.documents[span.file as usize].clone()?, line: span.line })
}

/// A finding's place, under the page's name for its file.
pub fn shown_place(run: &Run, place: &simsoc_analysis::Place) -> Option<Place> {
    let index =
        run.setup.image.files.iter().position(|file| Some(&file.name) == place.file.as_ref())?;
    Some(Place { file: run.documents[index].clone()?, line: place.line? })
}

/// An instruction as text, with a label for its target.
fn instruction(image: &Image, word: u32, pc: u32) -> String {
    let text = simsoc_isa::disassemble(word, pc);
    match (simsoc_isa::branch_target(word, pc), text.rsplit_once(' ')) {
        (Some(target), Some((start, _))) => format!("{start} {}", image.name_of(target)),
        _ => text,
    }
}
