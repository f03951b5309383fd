//! One processor core.

mod cpu;
pub(crate) mod fpu;

pub use cpu::Cpu;
