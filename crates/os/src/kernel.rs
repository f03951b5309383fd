//! Starting a program, and handing each system call to MARS's services or to Linux's.

use std::sync::Arc;

use simsoc_asm::{Abi, Endian, Image};
use simsoc_base::config::Config;
use simsoc_base::stop::{FaultKind, SetupError};
use simsoc_base::units::CoreId;

use crate::call::{Call, V0};
use crate::files::Files;
use crate::guest::{Guest, Resume};
use crate::layout::Layout;
use crate::linux::{Linux, bare_start};
use crate::mars::{self, Mars};
use crate::threads::{Policy, ThreadState, Turn};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Os {
    endian: Endian,
    clock_mhz: u32,
    layout: Layout,
    files: Files,
    mars: Mars,
    linux: Linux,
    args: Arc<[String]>,
}

impl Os {
    /// `args` starts with the program's name.
    pub fn new(image: &Image, config: &Config, args: &[String]) -> Result<Os, SetupError> {
        check_core_count(image, config.cores)?;
        Ok(Os {
            endian: image.endian,
            clock_mhz: config.core.clock_mhz,
            layout: Layout::new(image, config, args)?,
            files: Files::default(),
            mars: Mars::new(config, image.dialect),
            linux: Linux::new(image, config),
            args: args.into(),
        })
    }

    /// Sets up one core before cycle 0; called for each in number order. The image's segments
    /// are loaded and mapped already. Stacks, heap and registers are this function's to make.
    pub fn boot(&mut self, image: &Image, guest: &mut dyn Guest) -> Result<Resume, FaultKind> {
        let call = &mut Call::new(guest, self.endian, self.clock_mhz);
        match image.abi {
            Abi::Mars => {
                let resume = mars::boot(call, image, &self.layout, &self.args)?;
                if bare_start::makes_only_linux_calls(image) {
                    bare_start::push_arguments(call, &self.layout, &self.args)?;
                }
                Ok(resume)
            }
            Abi::Linux { program_headers, program_header_count } => {
                let headers = (program_headers, program_header_count);
                self.linux.boot(call, image, headers, &self.layout, &self.args)
            }
        }
    }

    pub fn syscall(&mut self, guest: &mut dyn Guest) -> Result<Resume, FaultKind> {
        let call = &mut Call::new(guest, self.endian, self.clock_mhz);
        if self.linux.serves(call.register(V0)) {
            self.linux.syscall(call, &mut self.layout, &mut self.files)
        } else {
            self.mars.syscall(call, &mut self.layout, &mut self.files)
        }
    }

    /// The instruction at `pc` outside the text, if the program has put one there with `cacheflush`.
    pub fn flushed_instruction(&self, pc: u32) -> Option<u32> {
        self.linux.flushed_instruction(pc)
    }

    /// A running thread's `cpu` is out of date: its core has the registers.
    pub fn threads(&self) -> Vec<ThreadState<'_>> {
        self.linux.threads()
    }

    /// Gives whether the program is a Linux one, and so has threads.
    pub fn control_threads(&mut self, policy: Policy) -> bool {
        self.linux.control_threads(policy)
    }

    pub fn give_turn(&mut self, turn: Turn) {
        self.linux.give_turn(turn);
    }

    /// Whether the thread on `core` stops at the switch point that it has come to. If so, the
    /// core's alarm must ring before it goes on.
    pub fn stops_at_switch_point(&mut self, core: CoreId) -> bool {
        self.linux.stops_at_switch_point(core)
    }

    pub fn alarm(&mut self, guest: &mut dyn Guest) -> Result<Resume, FaultKind> {
        self.linux.alarm(&mut Call::new(guest, self.endian, self.clock_mhz))
    }
}

fn check_core_count(image: &Image, cores: u32) -> Result<(), SetupError> {
    let Some(allowed) = image.cores.as_ref().filter(|allowed| !allowed.contains(&cores)) else {
        return Ok(());
    };
    let (least, most) = (*allowed.start(), *allowed.end());
    let needed = match (least == most, most as usize >= simsoc_base::units::MAX_CORES) {
        (true, _) if least == 1 => "1 core".to_string(),
        (true, _) => format!("{least} cores"),
        (false, true) => format!("at least {least} cores"),
        (false, false) => format!("{least} to {most} cores"),
    };
    let nearest = if cores < least { least } else { most };
    Err(SetupError(format!(
        "this program needs {needed} and the machine has {cores}: run it with --cores {nearest}"
    )))
}
