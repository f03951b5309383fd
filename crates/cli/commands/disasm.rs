//! `simsoc disasm`: prints a program's machine instructions.

use std::path::PathBuf;

use simsoc_driver::error::{Result, Status};

use crate::args::{MachineArgs, ProgramArgs};
use crate::outputs::Outputs;
use crate::{native, terminal};

/// Print the machine instructions of a program
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    program: ProgramArgs,

    /// Write the segments, symbols and instructions as JSON (- for standard output)
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    #[command(flatten)]
    machine: MachineArgs,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut files = native::files();
        let config = self.machine.options().config(&mut files)?;
        let image = self.program.options().load(&config, &mut files)?;
        let text = simsoc_asm::disassembly(&image);
        match Outputs::sparing(files).optional_output(self.json.as_deref())? {
            None => terminal::print(&text)?,
            json => terminal::publish(&text, json, &super::asm::describe(&image))?,
        }
        Ok(Status::SUCCESS)
    }
}
