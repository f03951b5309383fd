//! The `simsoc` command.

mod bundled;
mod checks;
mod commands;
#[allow(dead_code, unused_imports)]
mod debugger;
mod error;
mod files;
mod host;
mod interrupt;
mod labs;
mod options;
mod progress;
mod recording;
mod shell;
mod simulation;
mod steering;
mod terminal;
mod workbench;

use std::process::ExitCode;

use clap::Parser;

const AFTER_HELP: &str = "\
Start with:
  simsoc run example:locks/ttas --cores 4
  simsoc examples

Exit status:
  the program's own, or 2 bad usage, source or config; 3 a fault in the program;
  4 deadlock; 5 a limit was reached; 6 a check failed; 130 interrupted";

/// A cycle-level simulator of a multicore MIPS32 system on a chip
#[derive(Parser)]
#[command(name = "simsoc", version, after_help = AFTER_HELP, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Does what this process's command line says.
#[doc(hidden)]
pub fn command() -> ExitCode {
    Cli::parse().command.execute().unwrap_or_else(error::Error::report).into()
}
