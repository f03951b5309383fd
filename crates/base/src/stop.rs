//! The ways in which a run ends.

use simsoc_isa::register_name;

use crate::units::{Addr, CoreId, Cycle};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Every core halted (status 0), or one asked to exit with this status.
    Exited(i32),
    Fault(Fault),
    /// No core can ever run again.
    Deadlock,
    /// The program went past a limit of the simulator, which the text names.
    Limit(String),
}

/// A fault in the simulated program. The core's registers stay as they were before `pc` ran.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub core: CoreId,
    pub cycle: Cycle,
    /// The instruction at fault. For a bad fetch, the one that jumped there.
    pub pc: Addr,
    pub kind: FaultKind,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FaultKind {
    #[error("misaligned {}: {addr} is not a multiple of {size}", direction(*.write))]
    Misaligned { addr: Addr, size: u8, write: bool },
    #[error("{} at unmapped address {addr}{}", direction(*.write), null_hint(*.addr))]
    Unmapped { addr: Addr, write: bool },
    #[error("store to read-only address {addr}")]
    ReadOnly { addr: Addr },
    #[error("store to the text at {addr} (set memory.writable_text = true to allow it)")]
    TextStore { addr: Addr },
    #[error("stack overflow: {addr} is below the end of the stack")]
    StackOverflow { addr: Addr },
    #[error("bad access to {addr}: {reason}")]
    Device { addr: Addr, reason: &'static str },
    #[error("jump to {addr}, where there is no instruction")]
    BadFetch { addr: Addr },
    #[error("no instruction follows this one: end the program with syscall 10")]
    PastText,
    #[error("arithmetic overflow")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("bad instruction {word:#010x}")]
    BadInstruction { word: u32 },
    #[error("branch in the delay slot of another branch")]
    BranchInDelaySlot,
    #[error("trap")]
    Trap,
    #[error("break {code}")]
    Break { code: u32 },
    /// `fcsr` is what a handler finds in that register.
    #[error("floating-point exception: {cause}")]
    FloatingPoint { cause: &'static str, fcsr: u32 },
    /// An instruction of transactional memory that cannot run, with the reason.
    #[error("{0}")]
    Htm(&'static str),
    /// A message-level protocol could not go on.
    #[error("{0}")]
    Protocol(Box<str>),
    #[error("unknown syscall {number}")]
    UnknownSyscall { number: u32 },
    /// A system call that could not be carried out, with the reason.
    #[error("{0}")]
    Syscall(Box<str>),
    /// A system call's argument or input that MARS would report to the exception handler.
    #[error("{0}")]
    BadSyscallValue(Box<str>),
    /// An `.assert` annotation did not hold: a failed check rather than a machine fault.
    #[error("assertion failed: {} is {value}, but must {demand}", register_name(*.register))]
    Assertion { register: u8, value: i32, demand: Box<str>, annotation: u32 },
}

impl FaultKind {
    /// The index of the annotation that failed, if one did.
    pub fn annotation(&self) -> Option<u32> {
        match self {
            FaultKind::Assertion { annotation, .. } => Some(*annotation),
            _ => None,
        }
    }
}

fn null_hint(addr: Addr) -> &'static str {
    if addr.0 < 0x1000 { " (a null pointer)" } else { "" }
}

fn direction(write: bool) -> &'static str {
    if write { "store" } else { "load" }
}

/// A program and a config that cannot run together.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SetupError(pub String);
