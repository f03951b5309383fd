//! One program on one machine, at some cycle of its run.

use std::time::Duration;

use simsoc_asm::Image;
use simsoc_driver::error;
use simsoc_driver::platform::Clock;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_driver::shell;
use simsoc_driver::simulation::{RunOptions, Setup};
use simsoc_driver::steering::Steering;
use simsoc_driver::time_travel::{Keyboard, LiveHost, Timeline};
use simsoc_sim::Cycle;

use crate::journal::{Action, JournalEntry};
use crate::refusal::{Refusal, Result};
use crate::tracker::Tracker;

/// How long the page waits for an answer, and so for a pause.
pub const SLICE: Duration = Duration::from_millis(60);

pub struct Run {
    pub setup: Setup,
    pub steering: Steering,
    pub options: RunOptions,
    /// The page's name for each of the image's files, if it has that file.
    pub documents: Vec<Option<String>>,
    pub timeline: Timeline<Tracker, Console>,
    /// In order of time.
    pub journal: Vec<JournalEntry>,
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
        let (mut machine, tracker) = (setup.machine()?, Tracker::new(&setup));
        steering.apply(&mut machine, &setup.config)?;
        let timeline =
            Timeline::new(machine, tracker, SealedHost::new(Keyboard::default(), 0), clock);
        Ok(Run {
            setup,
            steering,
            options,
            documents,
            timeline,
            journal: Vec::new(),
            echoes: Vec::new(),
            furthest: Cycle(0),
        })
    }

    /// The `simsoc run` that gives this run, up to `limit`.
    pub fn command(&self, limit: Option<u64>) -> String {
        let limit = limit.into_iter().flat_map(|n| shell::option("--max-cycles", &n.to_string()));
        self.options.command(self.steering.words().into_iter().chain(limit).collect())
    }

    /// Whether the two differ in nothing but comments and the layout of their sources.
    pub fn is_like(&self, other: &Run) -> bool {
        let code = |run: &Run| {
            let mut image =
                Image { files: Vec::new(), lines: Vec::new(), ..(*run.setup.image).clone() };
            image.annotations.iter_mut().for_each(|annotation| annotation.written_at = None);
            image
        };
        let steering = |run: &Run| match &run.steering {
            Steering::Schedule(_, schedule) => (Some(schedule.clone()), Vec::new()),
            other => (None, other.words()),
        };
        let (own, others) = (&self.setup, &other.setup);
        (&own.config, &own.arguments) == (&others.config, &others.arguments)
            && own.protocol == others.protocol
            && steering(self) == steering(other)
            && code(self) == code(other)
    }

    /// Acts in the present cycle, as the user. Gives whether the run's course has changed, from a
    /// cycle that it had been at.
    pub fn intervene(&mut self, action: Action) -> Result<bool> {
        let now = self.timeline.now();
        match &action {
            Action::Type { .. } if !self.timeline.needs_input() => {
                return Err(Refusal::Bad("the program is not reading now".into()));
            }
            Action::Edit(_) if self.timeline.stop().is_some() => {
                return Err(Refusal::Bad("the run has ended: step back to change it".into()));
            }
            // A refused edit must cost the run nothing.
            Action::Edit(edit) => {
                edit.apply(&mut self.timeline.machine().clone()).map_err(Refusal::Bad)?
            }
            _ => {}
        }
        let has_been_further = std::mem::replace(&mut self.furthest, now) > now;
        if has_been_further {
            self.journal.retain(|entry| entry.cycle <= now.0);
            self.timeline.edit(|_| true);
            self.apply(Action::ClearInput);
        }
        let is_edit = matches!(action, Action::Edit(_));
        if !(matches!(action, Action::Press { held: true, .. }) && self.timeline.host().has_input())
        {
            self.apply(action);
        }
        Ok(has_been_further || is_edit)
    }

    /// Acts in the present cycle, which must be the furthest, and puts that in the journal.
    pub fn apply(&mut self, action: Action) {
        let (cycle, after_bytes) = (self.timeline.now(), self.timeline.output().len());
        let keyboard = &mut self.timeline.host().input;
        match &action {
            Action::Type { text: None } => keyboard.has_ended = true,
            Action::Type { text: Some(text) } => {
                keyboard.typed.extend(text.bytes());
                self.echoes.push(Echo { cycle, after_bytes, text: text.clone() });
            }
            Action::Press { key, .. } => keyboard.typed.push(*key),
            Action::ClearInput => {
                *keyboard = Keyboard::default();
                self.echoes.retain(|echo| echo.cycle < cycle);
            }
            Action::Edit(edit) => drop(self.timeline.edit(|machine| edit.apply(machine).is_ok())),
        }
        self.journal.push(JournalEntry { cycle: cycle.0, action });
    }
}
