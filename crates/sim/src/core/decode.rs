//! Instruction words taken apart once, so that running them again is cheap.

use std::ops::Range;

use simsoc_asm::Annotation;
use simsoc_isa::{AccessSize, HI, LO, Op, Operand, Timing};

/// What executing an instruction needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(8))]
pub(crate) struct Instruction {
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
pub(crate) struct Decoded {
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

    /// Whether `execute` always leaves it undone.
    pub fn needs_the_machine(self) -> bool {
        self.op.is_system()
    }

    /// Whether it is a branch that skips its delay slot when not taken.
    pub fn is_branch_likely(self) -> bool {
        self.op.is_branch_likely()
    }
}

impl Decoded {
    /// `None` for a reserved encoding.
    pub fn new(word: u32, pc: u32) -> Option<Decoded> {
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

    pub fn is_branch(&self) -> bool {
        matches!(self.timing, Timing::Branch | Timing::Jump)
    }
}

/// A word of the text, decoded, and the annotations that stand before it.
#[derive(Clone, Debug)]
pub(crate) struct Fetched {
    pc: u32,
    word: u32,
    pub decoded: Option<Decoded>,
    pub annotations: Range<usize>,
}

/// Remembers recent decodings. Keyed by the word too, it needs no flush when code changes.
#[derive(Debug, Default)]
pub(crate) struct DecodeCache {
    entries: Vec<Option<Fetched>>,
}

impl DecodeCache {
    const ENTRIES: usize = 4096;

    #[inline]
    pub fn get(&mut self, pc: u32, word: u32, annotations: &[Annotation]) -> &Fetched {
        let index = (pc >> 2) as usize % Self::ENTRIES;
        if index >= self.entries.len() {
            self.entries.resize(index + 1, None);
        }
        let entry = &mut self.entries[index];
        entry.take_if(|entry| entry.pc != pc || entry.word != word);
        entry.get_or_insert_with(|| Fetched {
            pc,
            word,
            decoded: Decoded::new(word, pc),
            annotations: super::annotations::at(annotations, pc),
        })
    }
}
