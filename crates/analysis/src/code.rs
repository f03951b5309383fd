//! The program's instructions: what they do to the flow of control, and what source they came from.

use simsoc_asm::Image;
use simsoc_isa::{
    AccessKind, FP_BASE, HI, LO, Op, Operand, Timing, branch_target, decode, register_name,
};

pub(crate) const V0: usize = 2;
pub(crate) const A0: usize = 4;
pub(crate) const SP: usize = 29;
pub(crate) const FP: usize = 30;
pub(crate) const RA: usize = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    /// To the address, or on to the next instruction.
    Branch(u32),
    Jump(u32),
    /// With its target, unless that is in a register.
    Call(Option<u32>),
    Return,
    /// To an address in a register other than `$ra`.
    Computed,
}

impl Flow {
    pub fn of(op: Op, word: u32, pc: u32) -> Flow {
        if !matches!(op.timing(), Timing::Branch | Timing::Jump) {
            return Flow::Next;
        }
        let (rs, rt) = (Operand::Rs.get(word), Operand::Rt.get(word));
        match (op, branch_target(word, pc)) {
            (_, target) if op.writes(word) != 0 => Flow::Call(target),
            (Op::J, Some(target)) => Flow::Jump(target),
            (Op::Beq, Some(target)) if rs == rt => Flow::Jump(target),
            (Op::Bgez, Some(target)) if rs == 0 => Flow::Jump(target),
            (_, Some(target)) => Flow::Branch(target),
            (_, None) if rs as usize == RA => Flow::Return,
            (_, None) => Flow::Computed,
        }
    }
}

/// An instruction of the program as it was loaded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub pc: u32,
    pub word: u32,
    pub op: Op,
}

impl Instruction {
    pub fn at(image: &Image, pc: u32) -> Option<Instruction> {
        image.segment_at(pc).filter(|segment| segment.executable)?;
        let word = first_word(image, pc);
        Some(Instruction { pc, word, op: decode(word)? })
    }

    pub fn all(image: &Image) -> impl Iterator<Item = Instruction> {
        words(image).filter_map(|(pc, word)| Some(Instruction { pc, word, op: decode(word)? }))
    }

    /// Every instance of `ops`. It is much quicker than decoding all.
    pub fn among<const N: usize>(image: &Image, ops: [Op; N]) -> impl Iterator<Item = Instruction> {
        words(image).filter_map(move |(pc, word)| {
            Some(Instruction { pc, word, op: ops.into_iter().find(|op| op.is_in(word))? })
        })
    }

    /// The instructions next to `pc`, going forwards (4) or backwards (-4).
    pub fn beside(image: &Image, pc: u32, step: i32) -> impl Iterator<Item = Instruction> {
        (1..).map_while(move |count| Instruction::at(image, pc.checked_add_signed(step * count)?))
    }

    pub fn register(self, operand: Operand) -> usize {
        operand.get(self.word) as usize
    }

    pub fn immediate(self) -> Option<u32> {
        self.op.immediate(self.word, self.pc)
    }

    /// Its result, if it is a short `li`, or a `move` from `$zero`.
    pub fn constant(self) -> Option<u32> {
        let adds = matches!(self.op, Op::Addi | Op::Addiu | Op::Ori | Op::Add | Op::Addu | Op::Or);
        (adds && self.reads() == 0).then(|| self.immediate().unwrap_or(0))
    }

    pub fn reads(self) -> u128 {
        self.op.reads(self.word)
    }

    pub fn writes(self) -> u128 {
        self.op.writes(self.word)
    }

    pub fn flow(self) -> Flow {
        Flow::of(self.op, self.word, self.pc)
    }

    pub fn is_branch(self) -> bool {
        matches!(self.flow(), Flow::Branch(_))
    }

    /// Whether it reads memory and does not write it.
    pub fn is_load(self) -> bool {
        self.op.access().is_some_and(|access| !access.writes())
    }

    pub fn is_atomic_write(self) -> bool {
        self.op.access().is_some_and(|access| access.writes() && access.kind != AccessKind::Store)
    }

    pub fn has_base_among(self, registers: &[usize]) -> bool {
        registers.contains(&self.register(Operand::Base))
    }

    /// Whether it stores to anything but the stack.
    pub fn is_shared_store(self) -> bool {
        self.op.access().is_some_and(|access| access.writes()) && !self.has_base_among(&[SP, FP])
    }

    /// Where control may go next, delay slots aside. A call goes to its callee.
    pub fn successors(self) -> impl Iterator<Item = u32> {
        let next = self.pc.wrapping_add(4);
        let both = match self.flow() {
            Flow::Next => [None, Some(next)],
            Flow::Branch(target) => [Some(target), Some(next)],
            Flow::Jump(target) | Flow::Call(Some(target)) => [Some(target), None],
            Flow::Call(None) | Flow::Return | Flow::Computed => [None; 2],
        };
        both.into_iter().flatten()
    }
}

/// The address and the contents of each word of code.
fn words(image: &Image) -> impl Iterator<Item = (u32, u32)> {
    let code = image.segments.iter().filter(|segment| segment.executable);
    let words = code.flat_map(|code| (code.base..).step_by(4).zip(code.bytes.as_chunks().0));
    words.map(|(pc, bytes)| (pc, image.endian.word(*bytes)))
}

/// What the word at `addr` holds when the program starts.
pub(crate) fn first_word(image: &Image, addr: u32) -> u32 {
    let rest = image.segment_at(addr).and_then(|s| s.bytes.get((addr - s.base) as usize..));
    let byte = |index: usize| rest.and_then(|rest| rest.get(index)).copied().unwrap_or(0);
    image.endian.word(std::array::from_fn(byte))
}

/// The distance from a call to the address that it returns to.
pub(crate) fn call_length(image: &Image) -> u32 {
    if image.delay_slots { 8 } else { 4 }
}

/// Whether a person wrote the instruction at `addr`, rather than a compiler.
pub(crate) fn is_handwritten(image: &Image, addr: u32) -> bool {
    let file = image.line_at(addr).and_then(|span| image.files.get(span.file as usize));
    let compiled = [".c", ".h", ".i", ".cc", ".cpp", ".cxx", ".hh", ".hpp"];
    file.is_some_and(|file| {
        !file.is_system && !compiled.iter().any(|ending| file.name.ends_with(ending))
    })
}

/// The members of a register set, as `Op::reads` gives one.
pub(crate) fn registers_in(mut set: u128) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros())?;
        set &= set - 1;
        Some(lowest)
    })
}

pub(crate) fn name_in_set(register: u32) -> String {
    match register {
        ..FP_BASE => register_name(register as u8).into(),
        FP_BASE..HI => format!("$f{}", register - FP_BASE),
        HI => "HI".into(),
        LO => "LO".into(),
        _ => "FCSR".into(),
    }
}

/// The registers that a system call reads and writes, `$v0` included.
pub(crate) fn syscall_registers(number: u32) -> (u128, u128) {
    use simsoc_sim::{linux_calls, mars_calls::*};
    let [v0, a0, a1, a2, a3] = [2, 4, 5, 6, 7].map(|register| 1u128 << register);
    let [f0, f12] = [0, 12].map(|register| 1u128 << (FP_BASE + register));
    let (reads, writes) = match number {
        PRINT_INT | PRINT_STRING | PRINT_CHAR | CLOSE | EXIT | SLEEP | PRINT_HEX | PRINT_BINARY
        | PRINT_UNSIGNED | TELL => (a0, 0),
        PRINT_FLOAT => (f12, 0),
        PRINT_DOUBLE => (3 * f12, 0),
        READ_INT | READ_CHAR => (0, v0),
        READ_FLOAT => (0, f0),
        READ_DOUBLE => (0, 3 * f0),
        READ_STRING | SET_SEED | TELL_INT | TELL_STRING => (a0 | a1, 0),
        SBRK => (a0, v0),
        OPEN => (a0 | a1, v0),
        READ | WRITE => (a0 | a1 | a2, v0),
        TIME => (0, a0 | a1),
        PLAY_NOTE | PLAY_NOTE_AND_WAIT => (a0 | a1 | a2 | a3, 0),
        // Any generator will do, so programs seldom choose one.
        RANDOM_INT => (0, a0),
        RANDOM_BELOW => (a1, a0),
        RANDOM_FLOAT => (0, f0),
        RANDOM_DOUBLE => (0, 3 * f0),
        ASK_CONFIRM => (a0, a0),
        ASK_INT => (a0, a0 | a1),
        ASK_FLOAT => (a0, f0 | a1),
        ASK_DOUBLE => (a0, (3 * f0) | a1),
        ASK_STRING => (a0 | a1 | a2, a1),
        TELL_FLOAT => (a0 | f12, 0),
        TELL_DOUBLE => (a0 | (3 * f12), 0),
        linux_calls::FIRST.. => (0, v0 | a3),
        _ => (0, 0),
    };
    (reads | v0, writes)
}
