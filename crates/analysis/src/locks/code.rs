//! Reads a few instructions of the program, and follows a value through its registers.

use simsoc_asm::{Endian, Image};
use simsoc_isa::{Op, Operand, Timing, branch_target, decode};

const SP: u32 = 29;
const FP: u32 = 30;
/// The most instructions that one search visits.
const SEARCH_BUDGET: usize = 96;

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub pc: u32,
    pub word: u32,
    pub op: Op,
}

impl Instruction {
    pub fn at(image: &Image, pc: u32) -> Option<Instruction> {
        let segment = image.segments.iter().rfind(|s| s.base <= pc).filter(|s| s.executable)?;
        let bytes = *segment.bytes.get((pc - segment.base) as usize..)?.first_chunk()?;
        let word = match image.endian {
            Endian::Little => u32::from_le_bytes(bytes),
            Endian::Big => u32::from_be_bytes(bytes),
        };
        Some(Instruction { pc, word, op: decode(word)? })
    }

    pub fn register(self, operand: Operand) -> u32 {
        operand.get(self.word) as u32
    }

    /// The general registers that it reads, as a set of bits.
    pub fn reads(self) -> u32 {
        self.op.reads(self.word) as u32
    }

    pub fn writes(self) -> u32 {
        self.op.writes(self.word) as u32
    }

    /// Whether it only copies one register to another.
    pub fn is_move(self) -> bool {
        let is_zero = |operand| self.register(operand) == 0;
        match self.op {
            Op::Addu | Op::Add | Op::Or => is_zero(Operand::Rs) || is_zero(Operand::Rt),
            Op::Addiu | Op::Addi | Op::Ori => is_zero(Operand::UnsignedImmediate),
            _ => false,
        }
    }

    pub fn is_branch(self) -> bool {
        self.op.timing() == Timing::Branch && self.reads() != 0
    }

    pub fn is_call(self) -> bool {
        matches!(self.op.timing(), Timing::Branch | Timing::Jump) && self.writes() != 0
    }

    /// Whether it stores to anything but the stack.
    pub fn is_shared_store(self) -> bool {
        let stores =
            matches!(self.op.timing(), Timing::Store | Timing::Atomic) && self.op != Op::Ll;
        stores && !matches!(self.register(Operand::Base), SP | FP)
    }

    pub fn target(self) -> Option<u32> {
        branch_target(self.word, self.pc)
    }

    /// Where control may go next, delay slots aside. A call goes to its callee.
    pub fn successors(self) -> impl Iterator<Item = u32> {
        let transfers = matches!(self.op.timing(), Timing::Branch | Timing::Jump);
        let falls_through = !transfers || self.is_branch();
        self.target().into_iter().chain(falls_through.then(|| self.pc.wrapping_add(4)))
    }
}

/// Whether some short path from `starts` comes to `goal` without passing a `barrier`.
pub(super) fn reaches(
    image: &Image,
    starts: impl Iterator<Item = u32>,
    goal: u32,
    barrier: impl Fn(Instruction) -> bool,
) -> bool {
    let mut seen: Vec<u32> = starts.collect();
    for next in 0..SEARCH_BUDGET {
        let Some(&pc) = seen.get(next) else { break };
        let Some(instruction) = Instruction::at(image, pc).filter(|&found| !barrier(found)) else {
            continue;
        };
        let slot = image.delay_slots.then(|| pc.wrapping_add(4)).filter(|&slot| slot == goal);
        for successor in instruction.successors().chain(slot) {
            if !seen.contains(&successor) {
                seen.push(successor);
            }
        }
    }
    seen.contains(&goal)
}

/// How a register's value depends on the value being followed. Later kinds are further from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Derived {
    Copy,
    /// With some bits set, cleared or picked out.
    Bits,
    /// The result of comparing it.
    Order,
    Arithmetic,
    /// Loaded through it, as a pointer.
    Loaded,
}

/// The registers that depend on one value.
#[derive(Clone, Copy)]
pub(super) struct Flow([Option<Derived>; 32]);

impl Flow {
    pub fn from(register: u32) -> Flow {
        Flow(std::array::from_fn(|r| (r != 0 && r == register as usize).then_some(Derived::Copy)))
    }

    pub fn of(&self, register: u32) -> Option<Derived> {
        self.0[register as usize]
    }

    /// The furthest derivation among a set of registers.
    pub fn among(&self, registers: u32) -> Option<Derived> {
        (0..32).filter(|r| registers >> r & 1 != 0).filter_map(|r| self.0[r]).max()
    }

    pub fn is_dead(&self) -> bool {
        self.among(u32::MAX).is_none()
    }

    pub fn step(&mut self, instruction: Instruction) {
        let effect = match instruction.op {
            _ if instruction.is_move() => Some(Derived::Copy),
            Op::And | Op::Andi | Op::Or | Op::Ori | Op::Nor | Op::Ins | Op::Ext => {
                Some(Derived::Bits)
            }
            Op::Slt | Op::Sltu | Op::Slti | Op::Sltiu => Some(Derived::Order),
            op => match op.timing() {
                Timing::Load => Some(Derived::Loaded),
                Timing::Atomic | Timing::System => None,
                _ => Some(Derived::Arithmetic),
            },
        };
        let result = self.among(instruction.reads()).zip(effect).map(|(from, by)| from.max(by));
        for register in (0..32).filter(|r| instruction.writes() >> r & 1 != 0) {
            self.0[register] = result;
        }
    }
}
