//! The browser workbench: the page in web/ui asks, in JSON over any transport,
//! and this answers from the real simulator.
//!
//! Nothing runs between two requests. A long move takes a slice of time for each request, and the
//! page asks again until it has arrived, so pausing is merely not asking. Work that cannot be cut
//! into slices is a [`Task`], which a shell gives a thread or a worker of its own.

#![deny(clippy::disallowed_methods)]

mod builder;
mod catalogue;
mod documents;
mod journal;
mod labs;
mod moves;
mod page_files;
mod playground;
mod project;
mod refusal;
mod reporter;
mod run;
mod session;
mod suggestion;
mod tasks;
mod tracker;
#[cfg(test)]
mod typescript;
mod views;

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use simsoc_driver::platform::Platform;

pub use builder::Launch;
pub use page_files::PageFiles;
pub use refusal::Refusal;
pub use tasks::{Task, Tasks};

use builder::{Build, Builder};
use journal::Action;
use moves::Order;
use playground::Game;
use project::{PageTexts, Project};
use refusal::Result;
use session::Session;
use views::Look;

/// The page, which `npm run build` bundles from web/ui. A server fills in the frame's comments.
/// The WebAssembly module is itself inside the page.
#[cfg(not(target_arch = "wasm32"))]
pub mod page {
    pub const FRAME: &str = include_str!("../assets/page.html");
    pub const SCRIPT: &str = include_str!("../assets/workbench.js");
    pub const STYLE: &str = include_str!("../assets/workbench.css");
}

/// Each open page has one run.
const MOST_RUNS: usize = 4;

/// The pages of the manual that Help shows, from the folder `$docs` of the calling package.
#[macro_export]
macro_rules! manual {
    ($docs:literal) => {
        $crate::manual!($docs: "workbench", "tutorial", "instructions", "syscalls", "assembler",
            "floating-point", "from-mars", "bitmap", "devices", "protocols", "directory-protocols", "htm",
            "timing", "sharing",
            "finding-bugs", "glossary")
    };
    ($docs:literal: $($page:literal),*) => {
        &[$(($page, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $docs, "/", $page, ".md")))),*]
    };
}

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "do", rename_all = "snake_case")]
pub enum Request {
    Start,
    Manual,
    Read {
        name: String,
    },
    /// `version` is that of the file which the text was made from.
    Save {
        name: String,
        text: String,
        version: String,
    },
    /// With `goes_on`, the run that it `replaces` stays where it is if the code is the same.
    Build {
        project: Box<Project>,
        replaces: Option<u64>,
        #[serde(default)]
        goes_on: bool,
    },
    Look {
        run: u64,
        look: Look,
    },
    Move {
        run: u64,
        by: Order,
        look: Look,
    },
    Act {
        run: u64,
        action: Action,
    },
    Journal {
        run: u64,
    },
    Report {
        run: u64,
        #[serde(default)]
        html: bool,
    },
    /// `name` is a bundled lab, or a folder among `files`.
    Lab {
        name: String,
        files: PageTexts,
    },
    Play {
        game: Game,
    },
}

pub struct Workbench {
    builder: Arc<Builder>,
    /// The newest first.
    sessions: VecDeque<(u64, Session)>,
    built: u64,
}

impl Workbench {
    pub fn new(launch: Launch, platform: Platform) -> simsoc_driver::error::Result<Workbench> {
        let builder = Arc::new(Builder::new(launch, platform)?);
        Ok(Workbench { builder, sessions: VecDeque::new(), built: 0 })
    }

    pub fn tasks(&self) -> Tasks {
        Tasks(self.builder.clone())
    }

    /// Gives JSON. `Answers` in web/ui/api.ts says which type answers which request.
    pub fn answer(&mut self, request: Request) -> Result<String> {
        let builder = &*self.builder;
        let Builder { documents, launch, .. } = builder;
        match request {
            Request::Start => json(catalogue::start(builder)),
            Request::Manual => json(launch.manual),
            Request::Read { name } => json(documents.read(&name)?),
            Request::Save { name, text, version } => json(documents.save(&name, &text, &version)?),
            Request::Build { project, replaces, goes_on } => {
                json(self.build(&project, replaces, goes_on))
            }
            Request::Look { run, look } => json(self.session(run)?.view(&look, true)),
            Request::Move { run, by, look } => json(self.session(run)?.travel(&by, look)?),
            Request::Act { run, action } => self.session(run)?.act(action).map(|()| "{}".into()),
            Request::Journal { run } => json(&self.session(run)?.run.journal),
            Request::Report { run, html } => json(self.session(run)?.report(html)?),
            Request::Lab { name, files } => json(labs::describe(builder, &name, &files)?),
            Request::Play { game } => json(game.play(builder)),
        }
    }

    /// A build that fails leaves the old run alone, since the next edit may mend it.
    fn build(&mut self, project: &Project, replaces: Option<u64>, goes_on: bool) -> Build {
        let (mut build, run) = self.builder.build(project);
        let Some(run) = run else { return build };
        let old = self.sessions.iter().position(|(id, _)| Some(*id) == replaces);
        let old = old.and_then(|at| self.sessions.remove(at)).filter(|_| goes_on);
        let session = match old {
            Some((_, old)) if old.run.is_like(&run) => {
                build.went_on = true;
                old.with_text_of(run)
            }
            _ => Session::new(run, self.builder.launch.checks),
        };
        self.built += 1;
        (build.run, build.program) = (Some(self.built), Some(views::program(&session.run)));
        self.sessions.truncate(MOST_RUNS - 1);
        self.sessions.push_front((self.built, session));
        build
    }

    fn session(&mut self, id: u64) -> Result<&mut Session> {
        let found = self.sessions.iter_mut().find(|(own, _)| *own == id);
        found.map(|(_, session)| session).ok_or(Refusal::Gone)
    }
}

fn json(answer: impl Serialize) -> Result<String> {
    Ok(serde_json::to_string(&answer).expect("an answer's maps have strings for keys"))
}
