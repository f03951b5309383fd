//! Instruction words taken apart once, so that running them again is cheap.

use std::ops::Range;

use simsoc_asm::Annotation;
use simsoc_isa::{HI, LO, Op, Timing};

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
        matches!(self.op, Op::Ldc1 | Op::Sdc1 | Op::Ldxc1 | Op::Sdxc1)
    }

    /// Whether `execute` always leaves it undone.
    pub fn needs_the_machine(self) -> bool {
        use Op::*;
        matches!(self.op, Syscall | Break | Mfc0 | Mtc0 | Eret | Di | Ei | Wait)
    }

    /// Whether it is a branch that skips its delay slot when not taken.
    pub fn is_branch_likely(self) -> bool {
        use Op::*;
        matches!(
            self.op,
            Beql | Bnel | Blezl | Bgtzl | Bltzl | Bgezl | Bltzall | Bgezall | Bc1fl | Bc1tl
        )
    }
}

impl Decoded {
    /// `None` for a reserved encoding.
    pub fn new(word: u32, pc: u32) -> Option<Decoded> {
        use Op::*;
        let op = simsoc_isa::decode(word)?;
        let timing = op.timing();
        let signed = word as i16 as u32;
        let slot = pc.wrapping_add(4);
        let imm = match op {
            Andi | Ori | Xori => word & 0xffff,
            Lui => word << 16,
            Sll | Srl | Sra | Rotr | Ext | Ins => word >> 6 & 31,
            J | Jal => slot & 0xf000_0000 | (word & 0x03ff_ffff) << 2,
            Addi | Addiu | Slti | Sltiu | Teqi | Tnei | Tgei | Tgeiu | Tlti | Tltiu => signed,
            Ll | Sc => signed,
            Tas | Xchg | Cas | Faa => 0,
            Lwxc1 | Ldxc1 | Swxc1 | Sdxc1 => word >> 6 & 31,
            _ if matches!(timing, Timing::Load | Timing::Store) => signed,
            _ if timing == Timing::Branch => slot.wrapping_add(signed << 2),
            _ => word,
        };
        let field = |shift: u32| (word >> shift & 31) as u8;
        let instruction = Instruction { op, rs: field(21), rt: field(16), rd: field(11), imm };
        let writes = op.writes(word) | if op == Mul { 1 << HI | 1 << LO } else { 0 };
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
