//! The subcommands, one a file.

mod config;

use crate::error::{Result, Status};

#[derive(clap::Subcommand)]
pub enum Command {
    Config(config::Args),
}

impl Command {
    pub fn execute(self) -> Result<Status> {
        match self {
            Command::Config(args) => args.execute(),
        }
    }
}
