//! The registers that a program sees.

use super::fpu::Fpu;

/// The state of one thread of execution: what a context switch swaps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cpu {
    pub pc: u32,
    /// Set while `pc` is a delay slot: where execution goes after it.
    pub after_slot: Option<u32>,
    pub gpr: [u32; 32],
    pub hi: u32,
    pub lo: u32,
    /// What `rdhwr $29` reads.
    pub thread_pointer: u32,
    pub fpu: Fpu,
}
