//! The browser workbench: the page in web/ui asks, in JSON over any transport,
//! and this answers from the real simulator.
//!
//! Nothing runs between two requests. A long move takes a slice of time for each request, and the
//! page asks again until it has arrived, so pausing is merely not asking.

#![deny(clippy::disallowed_methods)]

mod catalogue;
mod documents;
mod moves;
mod project;
mod refusal;
mod reporter;
mod run;
#[cfg(test)]
mod typescript;
mod views;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use simsoc_driver::platform::Platform;

pub use project::Launch;
pub use refusal::Refusal;

use moves::{Move, Moved};
use project::{Build, Builder, Project};
use refusal::Result;
use reporter::Reporter;
use run::Run;
use views::{Explained, Look};

/// The page, which `npm run build` bundles from web/ui.
pub const SCRIPT: &str = include_str!("../assets/workbench.js");
pub const STYLE: &str = include_str!("../assets/workbench.css");

/// Each open page has one run.
const MOST_RUNS: usize = 4;

#[derive(Deserialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "do", rename_all = "snake_case")]
pub enum Request {
    Start,
    Read {
        name: String,
    },
    /// `version` is that of the file which the text was made from.
    Save {
        name: String,
        text: String,
        version: String,
    },
    Build {
        project: Project,
        replaces: Option<u64>,
    },
    Look {
        run: u64,
        look: Look,
    },
    Move {
        run: u64,
        by: Move,
        look: Look,
    },
    /// No text ends the input.
    Type {
        run: u64,
        text: Option<String>,
    },
    /// A key for the memory-mapped keyboard. One that is `held` down does not queue up.
    Press {
        run: u64,
        key: u8,
        held: bool,
    },
    Report {
        run: u64,
    },
}

/// A run, and what has been worked out from it.
struct Session {
    id: u64,
    run: Run,
    explained: Option<Explained>,
    reporter: Option<Reporter>,
}

pub struct Workbench {
    builder: Builder,
    /// The newest first.
    sessions: VecDeque<Session>,
    built: u64,
}

impl Workbench {
    pub fn new(launch: Launch, platform: Platform) -> simsoc_driver::error::Result<Workbench> {
        let builder = Builder::new(launch, platform)?;
        Ok(Workbench { builder, sessions: VecDeque::new(), built: 0 })
    }

    /// Gives JSON. `Answers` in web/ui/api.ts says which type answers which request.
    pub fn answer(&mut self, request: Request) -> Result<String> {
        let Builder { documents, launch, .. } = &self.builder;
        match request {
            Request::Start => json(catalogue::start(&self.builder)),
            Request::Read { name } => json(documents.read(&name)?),
            Request::Save { name, text, version } => json(documents.save(&name, &text, &version)?),
            Request::Build { project, replaces } => json(self.build(&project, replaces)),
            Request::Look { run, look } => {
                let Session { run, explained, .. } = self.session(run)?;
                json(views::view(run, &look, explained))
            }
            Request::Move { run, by, look } => {
                let Session { run, explained, .. } = self.session(run)?;
                let progress = by.carry_out(run, look.core(run)?)?;
                let look = Look { core: progress.core.map_or(look.core, |core| core.0), ..look };
                let view = views::view(run, &look, explained);
                json(Moved { arrived: progress.arrived, why: progress.why, view })
            }
            Request::Type { run, text } => {
                self.session(run)?.run.type_in(text).map(|()| "{}".into())
            }
            Request::Press { run, key, held } => {
                let session = self.session(run)?;
                if session.run.forget_future() {
                    (session.explained, session.reporter) = (None, None);
                }
                session.run.press(key, held);
                Ok("{}".into())
            }
            Request::Report { run } => {
                let checks = launch.checks;
                let Session { run, reporter, .. } = self.session(run)?;
                json(reporter::advance(reporter, run, checks)?)
            }
        }
    }

    /// The page that the latest `Report` request finished.
    pub fn report(&mut self, run: u64) -> Result<String> {
        let page = self.session(run)?.reporter.as_ref().and_then(|reporter| reporter.page.clone());
        page.ok_or(Refusal::Bad("no report has been made".into()))
    }

    fn build(&mut self, project: &Project, replaces: Option<u64>) -> Build {
        self.sessions.retain(|session| Some(session.id) != replaces);
        let (mut build, run) = self.builder.build(project);
        if let Some(run) = run {
            self.built += 1;
            self.sessions.truncate(MOST_RUNS - 1);
            (build.run, build.program) = (Some(self.built), Some(views::program(&run)));
            self.sessions.push_front(Session {
                id: self.built,
                run,
                explained: None,
                reporter: None,
            });
        }
        build
    }

    fn session(&mut self, id: u64) -> Result<&mut Session> {
        self.sessions.iter_mut().find(|session| session.id == id).ok_or(Refusal::Gone)
    }
}

fn json(answer: impl Serialize) -> Result<String> {
    Ok(serde_json::to_string(&answer).expect("an answer's maps have strings for keys"))
}
