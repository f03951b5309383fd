//! From this process's arguments to its exit status.

use std::ffi::OsString;
use std::path::Path;

use clap::{CommandFactory, FromArgMatches, Parser};
use simsoc_driver::error::{Error, Result, Status};
use simsoc_driver::typography;

use crate::commands::Command;
use crate::help;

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
    command: Command,
}

/// Every subcommand and option, with its help.
fn definition() -> clap::Command {
    help::with_examples(Cli::command())
}

pub fn execute(arguments: Vec<OsString>) -> Result<Status> {
    // What follows `--` goes to the simulated program.
    let own = arguments.iter().skip(1).take_while(|word| *word != "--");
    own.filter_map(|word| word.to_str()).try_for_each(refuse_pasted)?;
    if let Some(command) = arguments.get(1..).and_then(Command::parse_quickly) {
        return command.execute(definition);
    }
    // The examples take long to add, and only help needs them.
    let cli = Cli::try_parse_from(&arguments)
        .or_else(|_| Cli::from_arg_matches(&definition().get_matches_from(arguments)));
    cli.unwrap_or_else(|error| error.exit()).command.execute(definition)
}

/// A slide turns `--cores 4` into `–cores 4`, which would be taken for two more source files.
fn refuse_pasted(word: &str) -> Result<()> {
    let syntax = match word.split('=').next() {
        Some(flag) if word.starts_with('-') => flag,
        _ => &word[..word.chars().next().map_or(0, char::len_utf8)],
    };
    match syntax.chars().find_map(typography::describe) {
        Some(problem) if !Path::new(word).exists() => {
            Err(Error::usage(format!("`{word}` has {problem}")))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::definition;

    #[test]
    fn every_command_has_examples_that_parse() {
        let mut pending = vec![definition()];
        while let Some(command) = pending.pop() {
            pending.extend(command.get_subcommands().cloned());
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let lines: Vec<_> = help.lines().filter_map(|l| l.strip_prefix("  simsoc ")).collect();
            assert!(!lines.is_empty(), "{} has no example", command.get_name());
            for line in lines {
                let before_redirection = line.split(" >").next().unwrap();
                let words = shlex::split(&format!("simsoc {before_redirection}")).unwrap();
                if let Err(error) = definition().try_get_matches_from(words) {
                    panic!("{line}: {error}");
                }
            }
        }
    }
}
