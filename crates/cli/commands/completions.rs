//! `simsoc completions`: prints a script that completes `simsoc` in a shell.

use clap_complete::Shell;

use crate::error::{Result, Status};
use crate::{command_line, terminal};

/// Print a script that lets a shell complete simsoc's commands and options
#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command_line::definition(), "simsoc", &mut script);
        terminal::print(&String::from_utf8_lossy(&script))?;
        Ok(Status::SUCCESS)
    }
}
