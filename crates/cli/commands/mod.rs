//! The subcommands, one a file.

mod asm;
mod compare;
mod completions;
mod config;
mod disasm;
mod examples;
mod explore;
mod grade;
mod lab;
mod man;
mod protocol;
mod replay;
mod run;
mod ui;

use std::ffi::OsString;

use simsoc_driver::error::{Result, Status};

#[derive(clap::Subcommand)]
pub enum Command {
    Run(Box<run::Args>),
    Ui(ui::Args),
    Asm(asm::Args),
    Disasm(disasm::Args),
    Compare(Box<compare::Args>),
    Explore(explore::Args),
    Examples(examples::Args),
    Config(config::Args),
    Replay(replay::Args),
    Protocol(protocol::Args),
    Lab(lab::Args),
    Grade(grade::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    /// Reads the `words` after the program's name, if they are a correct use of a command that
    /// scripts call often. Describing all commands to the parser takes longer than a small run.
    pub fn parse_quickly(words: &[OsString]) -> Option<Command> {
        fn parse<A: clap::Args>(words: &[OsString]) -> Option<A> {
            let parser = A::augment_args(clap::Command::new("simsoc"));
            A::from_arg_matches(&parser.try_get_matches_from(words).ok()?).ok()
        }
        match words.first()?.to_str()? {
            "run" => parse(words).map(Command::Run),
            "explore" => parse(words).map(Command::Explore),
            _ => None,
        }
    }

    /// `definition` makes the description of the whole command line.
    pub fn execute(self, definition: fn() -> clap::Command) -> Result<Status> {
        match self {
            Command::Run(args) => args.execute(),
            Command::Ui(args) => args.execute(),
            Command::Asm(args) => args.execute(),
            Command::Disasm(args) => args.execute(),
            Command::Compare(args) => args.execute(),
            Command::Explore(args) => args.execute(),
            Command::Examples(args) => args.execute(),
            Command::Config(args) => args.execute(),
            Command::Replay(args) => args.execute(),
            Command::Protocol(args) => args.execute(),
            Command::Lab(args) => args.execute(),
            Command::Grade(args) => args.execute(),
            Command::Completions(args) => args.execute(definition()),
            Command::Man(args) => args.execute(definition()),
        }
    }
}
