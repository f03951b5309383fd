//! The operating system that programs call: MARS's services, or Linux's.

use simsoc_asm::Image;

use crate::config::Config;
use crate::guest::{Guest, Resume};
use crate::stop::{FaultKind, SetupError};

#[derive(Clone, Debug)]
pub(crate) struct Os;

impl Os {
    /// `args` starts with the program's name.
    pub fn new(_image: &Image, _config: &Config, _args: &[String]) -> Result<Os, SetupError> {
        Ok(Os)
    }

    /// Sets up one core before cycle 0; called for each in number order. The image's segments
    /// are loaded and mapped already. Stacks, heap and registers are this function's to make.
    pub fn boot(&mut self, _image: &Image, _guest: &mut dyn Guest) -> Result<Resume, FaultKind> {
        Ok(Resume::Halt)
    }

    pub fn syscall(&mut self, _guest: &mut dyn Guest) -> Result<Resume, FaultKind> {
        Ok(Resume::Halt)
    }

    pub fn alarm(&mut self, _guest: &mut dyn Guest) -> Result<Resume, FaultKind> {
        Ok(Resume::Run)
    }
}
