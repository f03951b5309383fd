//! The browser workbench: the page in web/ui asks, and this answers from the real simulator.
//!
//! Nothing runs between two requests. A long move takes a slice of time for each request, and the
//! page asks again until it has arrived, so pausing is merely not asking.

mod catalogue;
mod console;
mod documents;
mod moves;
mod project;
mod reporter;
mod run;
mod server;
mod views;

use std::collections::VecDeque;
use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Value, json};

pub use server::Server;

use crate::checks::CheckOptions;
use crate::error::Result;
use crate::options::MachineOptions;
use moves::Move;
use project::{Builder, Project};
use run::Run;
use views::Look;

/// Each open page has one run.
const MOST_RUNS: usize = 4;

/// What the command line asked for.
pub struct Launch {
    pub sources: Vec<String>,
    pub defines: Vec<(String, String)>,
    pub args: Vec<String>,
    pub schedule: Option<PathBuf>,
    pub jitter: Option<u64>,
    pub checks: CheckOptions,
    pub machine: MachineOptions,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "snake_case")]
enum Request {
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
    Report {
        run: u64,
    },
}

/// Why a request was not carried out.
#[derive(Debug)]
enum Refusal {
    Bad(String),
    Forbidden(String),
    /// The file has changed since the page read it.
    Conflict(String),
    /// The run has made room for others.
    Gone,
}

type Answer<T = Value> = std::result::Result<T, Refusal>;

pub struct Workbench {
    builder: Builder,
    runs: VecDeque<(u64, Run)>,
    built: u64,
}

impl Workbench {
    pub fn new(launch: Launch) -> Result<Workbench> {
        Ok(Workbench { builder: Builder::new(launch)?, runs: VecDeque::new(), built: 0 })
    }

    fn answer(&mut self, request: Request) -> Answer {
        match request {
            Request::Start => Ok(catalogue::start(&self.builder)),
            Request::Read { name } => self.builder.documents.read(&name),
            Request::Save { name, text, version } => {
                self.builder.documents.save(&name, &text, &version)
            }
            Request::Build { project, replaces } => Ok(self.build(&project, replaces)),
            Request::Look { run, look } => Ok(views::view(self.run(run)?, &look)),
            Request::Move { run, by, look } => {
                let run = self.run(run)?;
                let progress = by.carry_out(run, look.core(run)?)?;
                let look = Look { core: progress.core.map_or(look.core, |core| core.0), ..look };
                let view = views::view(run, &look);
                Ok(json!({ "arrived": progress.arrived, "why": progress.why, "view": view }))
            }
            Request::Type { run, text } => self.run(run)?.type_in(text).map(|()| json!({})),
            Request::Report { run } => {
                let index = self.index_of(run)?;
                reporter::advance(&mut self.runs[index].1, &self.builder.launch.checks)
            }
        }
    }

    fn build(&mut self, project: &Project, replaces: Option<u64>) -> Value {
        self.runs.retain(|(id, _)| Some(*id) != replaces);
        let (mut description, run) = self.builder.build(project);
        if let Some(run) = run {
            self.built += 1;
            self.runs.truncate(MOST_RUNS - 1);
            description["program"] = views::program(&run);
            description["run"] = self.built.into();
            self.runs.push_front((self.built, run));
        }
        description
    }

    /// The page that the latest `Report` request finished.
    fn report(&mut self, run: u64) -> Answer<String> {
        let page = self.run(run)?.reporter.as_ref().and_then(|reporter| reporter.page.clone());
        page.ok_or(Refusal::Bad("no report has been made".into()))
    }

    fn index_of(&self, id: u64) -> Answer<usize> {
        self.runs.iter().position(|run| run.0 == id).ok_or(Refusal::Gone)
    }

    fn run(&mut self, id: u64) -> Answer<&mut Run> {
        let index = self.index_of(id)?;
        Ok(&mut self.runs[index].1)
    }
}
