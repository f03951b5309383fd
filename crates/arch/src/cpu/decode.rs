//! Instruction words taken apart once, so that running them again is cheap.

use simsoc_isa::{AccessSize, HI, LO, Op, Operand, Timing};

/// What executing an instruction needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(8))]
pub struct Instruction {
    pub op: Op,
    pub rd: u8,
    pub rs: u8,
    pub rt: u8,
    /// The immediate, ready for use: extended, shifted, or turned into a branch's target. An
    /// instruction that has none keeps its whole word here.
    pub imm: u32,
}

/// An instruction, with what timing it needs.
#[derive(Clone, Copy, Debug)]
pub struct Decoded {
    pub instruction: Instruction,
    pub timing: Timing,
    pub reads: u128,
    pub writes: u128,
}

impl Instruction {
    #[inline]
    pub fn moves_a_double(self) -> bool {
        self.op.access().is_some_and(|access| access.size == AccessSize::Double)
    }
}

impl Decoded {
    /// `None` for a reserved encoding. Other crates call `Program::decode`.
    pub(crate) fn new(word: u32, pc: u32) -> Option<Decoded> {
        let op = simsoc_isa::decode(word)?;
        let timing = op.timing();
        let imm = match op.immediate(word, pc) {
            Some(immediate) => immediate,
            None if op.is_indexed() => Operand::Fd.get(word) as u32,
            None => word,
        };
        let field = |shift: u32| (word >> shift & 31) as u8;
        let instruction = Instruction { op, rs: field(21), rt: field(16), rd: field(11), imm };
        let writes = op.writes(word) | if op == Op::Mul { 1 << HI | 1 << LO } else { 0 };
        Some(Decoded { instruction, timing, reads: op.reads(word), writes })
    }

    #[inline]
    pub fn is_branch(&self) -> bool {
        matches!(self.timing, Timing::Branch | Timing::Jump)
    }
}
