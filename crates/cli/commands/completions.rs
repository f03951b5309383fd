//! `simsoc completions`: prints a script that completes `simsoc` in a shell.

use clap_complete::Shell;

use crate::terminal;
use simsoc_driver::error::{Result, Status};

/// Print a script that lets a shell complete simsoc's commands and options
#[derive(clap::Args)]
pub struct Args {
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Args {
    pub fn execute(self, mut root: clap::Command) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut root, "simsoc", &mut script);
        terminal::print(&String::from_utf8_lossy(&script))?;
        Ok(Status::SUCCESS)
    }
}
