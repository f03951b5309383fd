//! One program on one machine, at some cycle of its run.

use std::collections::VecDeque;
use std::time::Duration;

use simsoc_analysis::Analyses;
use simsoc_driver::error;
use simsoc_driver::platform::Clock;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_driver::shell;
use simsoc_driver::simulation::{RunOptions, Setup};
use simsoc_driver::steering::Steering;
use simsoc_driver::time_travel::{Keyboard, LiveHost, Timeline};
use simsoc_sim::addresses::DEVICE_BASE;
use simsoc_sim::{
    Addr, BusKind, CoreId, Cycle, Event, EventKind, LineAddr, Observer, Supplier, Transaction,
};

use crate::refusal::{Refusal, Result};

/// How long the page waits for an answer, and so for a pause.
pub const SLICE: Duration = Duration::from_millis(60);

const KEPT_GRANTS: usize = 64;
const KEPT_LINES: usize = 16;

pub struct Run {
    pub setup: Setup,
    pub steering: Steering,
    pub options: RunOptions,
    /// The page's name for each of the image's files, if it has that file.
    pub documents: Vec<Option<String>>,
    pub timeline: Timeline<Tracker, Console>,
    pub echoes: Vec<Echo>,
    /// The latest cycle that it has been at.
    pub furthest: Cycle,
}

/// Has no files, and leaves it to the timeline to keep the output.
pub type Console = SealedHost<Keyboard>;

/// Typed text, and its place in the console.
pub struct Echo {
    pub cycle: Cycle,
    pub after_bytes: usize,
    pub text: String,
}

impl Run {
    pub fn new(
        setup: Setup,
        steering: Steering,
        options: RunOptions,
        documents: Vec<Option<String>>,
        clock: &'static dyn Clock,
    ) -> error::Result<Run> {
        let (Setup { image, config, .. }, mut machine) = (&setup, setup.machine()?);
        steering.apply(&mut machine, config)?;
        let tracker = Tracker {
            analyses: Analyses::new(image.clone(), config),
            grants: VecDeque::new(),
            words: VecDeque::new(),
            line_bytes: config.l1d.line,
        };
        let timeline =
            Timeline::new(machine, tracker, SealedHost::new(Keyboard::default(), 0), clock);
        Ok(Run {
            setup,
            steering,
            options,
            documents,
            timeline,
            echoes: Vec::new(),
            furthest: Cycle(0),
        })
    }

    /// The `simsoc run` that gives this run, up to `limit`.
    pub fn command(&self, limit: Option<u64>) -> String {
        let limit = limit.into_iter().flat_map(|n| shell::option("--max-cycles", &n.to_string()));
        self.options.command(self.steering.words().into_iter().chain(limit).collect())
    }

    /// Lets the run go another way from the present on. Gives whether it had been further.
    pub fn forget_future(&mut self) -> bool {
        let now = self.timeline.now();
        if std::mem::replace(&mut self.furthest, now) <= now {
            return false;
        }
        self.echoes.retain(|echo| echo.cycle < now);
        self.timeline.host().input = Keyboard::default();
        self.timeline.edit(|_| true)
    }

    pub fn press(&mut self, key: u8, is_held: bool) {
        let host = self.timeline.host();
        if !(is_held && host.has_input()) {
            host.input.typed.push(key);
        }
    }

    /// Answers a read with `text`, or with the end of the input.
    pub fn type_in(&mut self, text: Option<String>) -> Result<()> {
        if !self.timeline.needs_input() {
            return Err(Refusal::Bad("the program is not reading now".into()));
        }
        let (cycle, after_bytes) = (self.timeline.now(), self.timeline.output().len());
        let keyboard = &mut self.timeline.host().input;
        keyboard.has_ended |= text.is_none();
        if let Some(text) = text {
            keyboard.typed.extend(text.bytes());
            self.echoes.push(Echo { cycle, after_bytes, text });
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub struct Grant {
    pub cycle: Cycle,
    pub core: CoreId,
    pub pc: Addr,
    pub transaction: Transaction,
}

/// The analyses of every run, and the recent past of the bus.
#[derive(Clone)]
pub struct Tracker {
    pub analyses: Analyses,
    /// The latest first.
    pub grants: VecDeque<Grant>,
    /// For each line of data that the bus has carried lately, the word last asked for.
    pub words: VecDeque<Addr>,
    line_bytes: u32,
}

impl Observer for Tracker {
    fn event(&mut self, event: &Event<'_>) {
        self.analyses.event(event);
        let Event { cycle, core, pc, kind: EventKind::Bus(transaction) } = *event else { return };
        self.grants.truncate(KEPT_GRANTS - 1);
        self.grants.push_front(Grant { cycle, core, pc, transaction });
        let Transaction { kind, addr, supplier, .. } = transaction;
        if kind != BusKind::Fetch && supplier != Supplier::Device && addr.0 < DEVICE_BASE {
            let line = LineAddr::of(addr, self.line_bytes);
            self.words.retain(|&word| LineAddr::of(word, self.line_bytes) != line);
            self.words.truncate(KEPT_LINES - 1);
            self.words.push_front(addr.word());
        }
    }
}
