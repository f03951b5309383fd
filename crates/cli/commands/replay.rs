//! `simsoc replay`: runs a memory trace, or a hand exercise, through the caches.

use std::path::PathBuf;

use simsoc_driver::error::{Error, Result, Status};
use simsoc_driver::replay::{Replay, Traces};

use crate::args::MachineArgs;
use crate::job::Job;
use crate::outputs::Outputs;
use crate::{native, terminal};

/// Run a memory trace through the caches, or print the table of a hand exercise
#[derive(clap::Args)]
pub struct Args {
    /// A file of `CORE r|w HEXADDR` lines, or one file a core (- for standard input)
    #[arg(value_name = "TRACE", required_unless_present = "accesses")]
    traces: Vec<PathBuf>,

    /// Reads, writes and evictions by core number, such as "R0 R1 W0 E0" or "W0:x=5 R1:y"
    #[arg(long, value_name = "LIST", conflicts_with = "traces")]
    accesses: Option<String>,

    /// Write the report as JSON too (- for standard output)
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// Print no report, only errors
    #[arg(long, short)]
    quiet: bool,

    #[command(flatten)]
    machine: MachineArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut files = native::files();
        let replay = Replay::new(&self.machine.options(), &mut files)?;
        let traces = Traces::open(&self.traces, || Box::new(std::io::stdin()), &mut files)?;
        let output = Outputs::sparing(files).optional_output(self.json.as_deref())?;

        let (report, sheet) = match &self.accesses {
            None => (replay.traces(traces, &Job::new(self.quiet, None).interruptible())?, None),
            Some(list) => replay.exercise(list).map(|(report, sheet)| (report, Some(sheet)))?,
        };
        let mut json = serde_json::to_value(&report).map_err(Error::usage)?;
        if let Some(sheet) = &sheet {
            json["steps"] = sheet.json();
        }
        let text = match sheet {
            _ if self.quiet => String::new(),
            Some(sheet) => sheet.text(),
            None => report.text() + &report.problems(),
        };
        terminal::publish(&text, output, &json)?;
        Ok(Status(report.exit_code))
    }
}
