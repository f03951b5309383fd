//! Naming a program, and what it is given.

use std::fmt::Display;
use std::path::Path;

use simsoc_asm::{Assembled, Source};
use simsoc_sim::config::Config;

use simsoc_driver::bundled::EXAMPLE_PREFIX;
use simsoc_driver::error::Result;
use simsoc_driver::files::Files;
use simsoc_driver::options::{assemble, assembler_options, read_source};
use simsoc_driver::simulation::program_arguments;

/// A program with its constants, arguments and input. It is assembled or loaded by
/// [`Machine::run`](super::Machine::run), since the machine decides whether it has delay slots.
#[derive(Clone, Debug)]
#[must_use]
pub struct Program {
    name: String,
    /// `None` if it is to be read by its name.
    text: Option<String>,
    defines: Vec<(String, String)>,
    arguments: Vec<String>,
    pub(super) input: Vec<u8>,
}

impl Program {
    /// Assembly source, which messages call `program.s`.
    pub fn source(text: impl Into<String>) -> Program {
        Program { text: Some(text.into()), ..Program::named("program.s".into()) }
    }

    /// An assembly file or an ELF executable.
    pub fn file(path: impl AsRef<Path>) -> Program {
        Program::named(path.as_ref().to_string_lossy().into())
    }

    /// One of the programs that `simsoc examples` lists, such as `locks/ttas`.
    pub fn example(name: &str) -> Program {
        Program::named(format!("{EXAMPLE_PREFIX}{name}"))
    }

    /// Overrides a constant of the source, as `-D` does.
    pub fn define(mut self, name: &str, value: impl Display) -> Program {
        self.defines.push((name.into(), value.to_string()));
        self
    }

    /// Adds a command-line argument.
    pub fn argument(mut self, argument: impl Into<String>) -> Program {
        self.arguments.push(argument.into());
        self
    }

    /// Sets the standard input, which is otherwise empty.
    pub fn input(mut self, input: impl Into<Vec<u8>>) -> Program {
        self.input = input.into();
        self
    }

    fn named(name: String) -> Program {
        Program { name, text: None, defines: Vec::new(), arguments: Vec::new(), input: Vec::new() }
    }

    pub(super) fn command_line(&self) -> Vec<String> {
        program_arguments(&self.name, &self.arguments)
    }

    pub(super) fn load(&self, config: &Config, files: &mut Files) -> Result<Assembled> {
        let source = match &self.text {
            Some(text) => Source { name: self.name.clone(), bytes: text.as_bytes().into() },
            None => read_source(&self.name, files)?,
        };

        assemble(&[source], &assembler_options(config, self.defines.clone()), files)
    }
}
