//! Coprocessor 1.

use simsoc_isa::Op;

use super::Cpu;
use crate::stop::FaultKind;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fpu {
    /// A double has its low word in an even register and its high word in the next.
    pub regs: [u32; 32],
    pub fcsr: u32,
}

impl Fpu {
    /// Condition code `number`, from 0 to 7.
    pub fn condition(&self, number: u32) -> bool {
        self.fcsr >> if number == 0 { 23 } else { 24 + number } & 1 != 0
    }
}

/// Runs a coprocessor 1 instruction that is no load, store or branch. A fault leaves `cpu` as it was.
pub(crate) fn execute(_cpu: &mut Cpu, _op: Op, word: u32) -> Result<(), FaultKind> {
    Err(FaultKind::BadInstruction { word })
}
