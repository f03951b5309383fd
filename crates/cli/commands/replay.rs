//! `simsoc replay`: runs a memory trace, or a hand exercise, through the caches.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use simsoc_driver::error::{Error, Result, Status};
use simsoc_driver::replay::{Replay, Traces};
use simsoc_sim::trace::Format;

use crate::args::MachineArgs;
use crate::job::Job;
use crate::outputs::Outputs;
use crate::{native, terminal};

/// Run a memory trace through the caches, or print the table of a hand exercise
#[derive(clap::Args)]
pub struct Args {
    /// A file of accesses, or one file a core; plain or gzip (- for standard input)
    #[arg(value_name = "TRACE", required_unless_present = "accesses")]
    traces: Vec<PathBuf>,

    /// The traces' format; simsoc's own is `CORE r|w HEXADDR` [default: found from the content]
    #[arg(long, value_name = "NAME", value_parser = formats(), ignore_case = true, conflicts_with = "accesses")]
    format: Option<Format>,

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

fn formats() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::NAMED.map(Format::name)).try_map(|name| {
        let mut formats = Format::NAMED.into_iter();
        formats.find(|format| format.name().eq_ignore_ascii_case(&name)).ok_or("no such format")
    })
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut files = native::files();
        let replay = Replay::new(&self.machine.options(), &mut files)?;
        let traces =
            Traces::open(&self.traces, self.format, || Box::new(std::io::stdin()), &mut files)?;
        let output = Outputs::sparing(files).optional_output(self.json.as_deref())?;

        let (report, text, json) = match &self.accesses {
            None => {
                let job = Job::new(self.quiet, None).interruptible();
                let (report, summary) = replay.traces(traces, &job)?;
                job.hide();
                for warning in &summary.warnings {
                    terminal::eprint(&format!("warning: {warning}\n"));
                }
                let mut json = serde_json::to_value(&report).map_err(Error::usage)?;
                summary.add_to(&mut json);
                let text = report.text() + &report.problems();
                (report, text, json)
            }
            Some(list) => {
                let (report, sheet) = replay.exercise(list)?;
                let mut json = serde_json::to_value(&report).map_err(Error::usage)?;
                json["steps"] = sheet.json();
                (report, sheet.text(), json)
            }
        };
        let text = if self.quiet { String::new() } else { text };
        terminal::publish(&text, output, &json)?;
        Ok(Status(report.exit_code))
    }
}
