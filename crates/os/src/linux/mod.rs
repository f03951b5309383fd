//! The Linux o32 system calls that a static program needs. docs/syscalls.md lists them.

pub(crate) mod bare_start;
mod control;
mod flushed_code;
mod futex;
mod io;
mod locks;
mod memory;
pub mod number;
mod paths;
mod process;
mod scheduler;
mod signals;
mod start;
mod status;
mod system;
mod time;

use std::collections::BTreeSet;

use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_arch::Cpu;
use simsoc_asm::{Abi, Image};
use simsoc_base::config::Config;
use simsoc_base::stop::{FaultKind, Stop};
use simsoc_base::units::CoreId;

use self::flushed_code::FlushedCode;
use self::memory::Mappings;
use self::paths::Paths;
use self::process::Process;
use super::call::{A3, Call, V0};
use super::errno::Errno;
use super::files::Files;
use super::layout::Layout;
use crate::guest::Resume;
use crate::threads::{Policy, ThreadState, Turn};

/// What a call returns to the program.
type Reply = Result<u32, Errno>;

/// The process's id, which is also its first thread's.
const PID: u32 = 1;
/// The user and group that the program runs as.
const USER: u32 = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Linux {
    paths: Paths,
    stack_limit: u32,
    /// Each variable as `NAME=VALUE`.
    environment: std::sync::Arc<[String]>,
    /// Seeds the next random bytes.
    entropy: u64,
    mappings: Mappings,
    code: FlushedCode,
    /// The calls that the user has been warned about.
    warned: BTreeSet<u32>,
    /// `None` for a bare-metal program, which may make the calls that need no threads.
    process: Option<Box<Process>>,
}

impl Linux {
    pub fn new(image: &Image, config: &Config) -> Linux {
        Linux {
            paths: Paths::new(config),
            stack_limit: config.memory.stack,
            environment: config.environment.as_slice().into(),
            entropy: config.seed,
            mappings: Mappings::default(),
            code: FlushedCode::default(),
            warned: BTreeSet::new(),
            process: (image.abi != Abi::Mars).then(|| Box::new(Process::new(config))),
        }
    }

    pub fn serves(&self, number: u32) -> bool {
        self.process.is_some() || number >= number::FIRST
    }

    pub fn syscall(
        &mut self,
        call: &mut Call,
        layout: &mut Layout,
        files: &mut Files,
    ) -> Result<Resume, FaultKind> {
        if let Some(process) = &mut self.process
            && process.return_from_handler(call)
        {
            return process.resume(call);
        }
        let number = call.register(V0);
        let status = (call.arguments()[0] & 0xff) as i32;
        let exit = Ok(Resume::Stop(Stop::Exited(status)));
        match (number, &mut self.process) {
            (number::EXIT_GROUP, _) => return exit,
            (number::EXIT, None) if status == 0 => return Ok(Resume::Halt),
            (number::EXIT, None) => return exit,
            (number::EXIT, Some(process)) if process.scheduler.threads.len() == 1 => return exit,
            (number::EXIT, Some(process)) => {
                process.exit_thread(call);
                return process.resume(call);
            }
            (_, None) if number::is_sleep(number) => return Ok(time::sleep_core(call, number)),
            _ => {}
        }

        let reply = self.serve(call, layout, files, number);
        if reply == Err(Errno::Unsupported) && self.process.is_none() {
            return Err(FaultKind::UnknownSyscall { number });
        }
        self.warn_of_failure(call, layout, number, reply);
        set_reply(call.guest.cpu(), reply);
        self.process.as_mut().map_or(Ok(Resume::Run), |process| process.resume(call))
    }

    pub fn flushed_instruction(&self, pc: u32) -> Option<u32> {
        self.code.word(pc)
    }

    pub fn threads(&self) -> Vec<ThreadState<'_>> {
        self.process.iter().flat_map(|process| process.scheduler.states()).collect()
    }

    pub fn control_threads(&mut self, policy: Policy) -> bool {
        let scheduler = self.process.as_mut().map(|process| &mut process.scheduler);
        scheduler.map(|scheduler| scheduler.control = Some(control::Control::new(policy))).is_some()
    }

    pub fn give_turn(&mut self, turn: Turn) {
        let control = self.process.iter_mut().flat_map(|process| &mut process.scheduler.control);
        control.for_each(|control| control.give_turn(turn));
    }

    pub fn stops_at_switch_point(&mut self, core: CoreId) -> bool {
        self.process.as_mut().is_some_and(|process| process.scheduler.stops_at_switch_point(core))
    }

    pub fn alarm(&mut self, call: &mut Call) -> Result<Resume, FaultKind> {
        let Some(process) = &mut self.process else { return Ok(Resume::Run) };
        process.scheduler.alarm(call);
        process.resume(call)
    }

    /// Offers the call to each group of calls, until one knows it.
    fn serve(
        &mut self,
        call: &mut Call,
        layout: &mut Layout,
        files: &mut Files,
        number: u32,
    ) -> Reply {
        let mut reply = io::serve(call, files, &mut self.paths, number);
        let unknown = Err(Errno::Unsupported);
        if reply == unknown {
            reply = self.mappings.serve(call, layout, files, number);
        }
        if reply == unknown {
            let scheduler = self.process.as_ref().map(|process| &process.scheduler);
            reply = time::serve(call, scheduler, number);
        }
        if reply == unknown {
            reply = self.describe_system(call, layout, number);
        }
        match &mut self.process {
            Some(process) if reply == unknown => process.serve(call, number),
            _ => reply,
        }
    }

    fn warn_of_failure(&mut self, call: &mut Call, layout: &Layout, number: u32, reply: Reply) {
        use number::*;
        let message = match (reply, number) {
            // The C library only tries these, and does as well without them.
            (_, RSEQ | CLONE3) => return,
            (Err(Errno::Unsupported), CLONE) => {
                "a program can start threads but not processes: fork returns ENOSYS".to_string()
            }
            (Err(Errno::Unsupported), OPEN | OPENAT | GETDENTS64) => {
                "a program cannot list a folder: opendir returns ENOSYS".to_string()
            }
            (Err(Errno::Unsupported), FLOCK) => {
                "a thread cannot wait for a locked file: flock returns ENOSYS".to_string()
            }
            (Err(Errno::Unsupported), FUTEX | FUTEX_TIME64 | MMAP | MMAP2 | PRLIMIT64) => {
                format!(
                    "this form of Linux system call {number} is not supported, and returns ENOSYS"
                )
            }
            (Err(Errno::Unsupported), _) => {
                format!("Linux system call {number} is not supported, and returns ENOSYS")
            }
            (Err(Errno::NoMemory), MMAP | MMAP2) => format!(
                "the program was refused more memory (memory.limit is {} bytes)",
                layout.limit
            ),
            _ => return,
        };
        if self.warned.len() < 100 && self.warned.insert(number) {
            call.guest.host().warn(&message);
        }
    }

    fn random_bytes(&mut self, count: u32) -> Vec<u8> {
        let mut generator = Pcg32::seed_from_u64(self.entropy);
        self.entropy = generator.next_u64();
        let mut bytes = vec![0; count as usize];
        generator.fill_bytes(&mut bytes);
        bytes
    }
}

/// `$v0` gets the result or the error's number, and `$a3` says which.
fn set_reply(cpu: &mut Cpu, reply: Reply) {
    cpu.gpr[V0] = reply.unwrap_or_else(|errno| errno as u32);
    cpu.gpr[A3] = reply.is_err().into();
}

/// Stores `words` where the program asked for them, unless it passed a null pointer.
fn write_if_wanted(call: &mut Call, addr: u32, words: &[u32]) -> Reply {
    if addr != 0 {
        call.write_words(addr, words)?;
    }
    Ok(0)
}
