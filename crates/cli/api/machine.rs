//! Configuring a machine, and running a program on it.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use simsoc_driver::checks::Checks;
use simsoc_driver::error;
use simsoc_driver::options::{MachineOptions, read_protocol};
use simsoc_driver::simulation::{Setup, Simulation};
use simsoc_sim::host::BufferHost;

use super::{Error, Program, Report};
use crate::native;

/// The description of a simulated computer. Each run starts a fresh one, and checks the settings.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Machine {
    options: MachineOptions,
    max_cycles: Option<u64>,
}

impl Machine {
    /// The default machine, which `simsoc config` prints.
    pub fn new() -> Machine {
        Machine::default()
    }

    /// A preset or a config file, as for `--config`.
    pub fn from_config(name_or_file: impl AsRef<Path>) -> Machine {
        let config = Some(name_or_file.as_ref().to_string_lossy().into());
        Machine { options: MachineOptions { config, ..Default::default() }, max_cycles: None }
    }

    /// Sets any config key, such as `cores`, `protocol` or `l1d.size`, as `--set` does.
    pub fn set(mut self, key: &str, value: impl Display) -> Machine {
        self.options.set.push(format!("{key}={value}"));
        self
    }

    /// Ends each run after this many cycles, with [`Outcome::Limit`](super::Outcome::Limit).
    pub fn max_cycles(mut self, cycles: u64) -> Machine {
        self.max_cycles = Some(cycles);
        self
    }

    /// Assembles or loads `program` and runs it. It can open no files, and nothing is printed.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, a setting is wrong, or the program does not assemble.
    pub fn run(&self, program: &Program) -> Result<Report, Error> {
        self.try_run(program).map_err(Error::new)
    }

    fn try_run(&self, program: &Program) -> error::Result<Report> {
        let mut files = native::files();
        let config = self.options.config(&mut files)?;
        let protocol = read_protocol(&config.protocol, &mut files)?;
        let assembled = program.load(&config, &mut files)?;
        let image = Arc::new(assembled.image);
        let setup = Setup { image, config, protocol, arguments: program.command_line() };
        let mut simulation = Simulation::new(setup, Checks::default())?;
        let mut host = BufferHost { input: program.input.clone().into(), ..Default::default() };
        if !assembled.warnings.is_empty() {
            host.errors = format!("{}\n", assembled.warnings.render(false).trim_end()).into();
        }
        let end = simulation.run(self.max_cycles, &mut host, None);
        Ok(Report::new(simulation.report(&end), host))
    }
}
