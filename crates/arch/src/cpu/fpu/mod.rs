//! Coprocessor 1: its registers and instructions.

mod arithmetic;
mod format;
mod native;

use simsoc_base::stop::FaultKind;

pub use self::arithmetic::Rounding;
use self::arithmetic::{Arithmetic, UNDERFLOW};
pub use self::format::{DOUBLE, Format, SINGLE};

// FCSR holds the five exceptions three times over. The cause field has a sixth, which always traps.
const FLAGS_SHIFT: u32 = 2;
const ENABLES_SHIFT: u32 = 7;
const CAUSE_SHIFT: u32 = 12;
const CAUSE: u32 = 0x3f << CAUSE_SHIFT;
const FLUSH_TO_ZERO: u32 = 1 << 24;
const CONDITIONS: u32 = 0xfe80_0000;
/// Bits of FCSR that always read as zero.
const RESERVED: u32 = 0x007c_0000;
/// The parts of FCSR that FEXR and FENR show in place.
const FEXR: u32 = CAUSE | 0x1f << FLAGS_SHIFT;
const FENR: u32 = 0x1f << ENABLES_SHIFT | 3;
/// FIR: the single, double and word formats, in 32-bit registers.
const IMPLEMENTATION: u32 = 1 << 16 | 1 << 17 | 1 << 20;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fpu {
    /// A double has its low word in an even register and its high word in the next.
    pub regs: [u32; 32],
    pub fcsr: u32,
    /// Whether `cvt.w` rounds toward zero, as in MARS and SPIM. Setting a rounding mode ends that.
    pub truncates: bool,
}

#[inline]
fn condition_bit(number: u32) -> u32 {
    1 << if number == 0 { 23 } else { 24 + number }
}

/// Gives the trap that FCSR calls for when it has this value.
#[inline]
fn check_for_trap(fcsr: u32) -> Result<(), FaultKind> {
    const NAMES: [&str; 6] = [
        "inexact result",
        "underflow",
        "overflow",
        "division by zero",
        "invalid operation",
        "unimplemented operation",
    ];
    let enabled = (fcsr & CAUSE) >> CAUSE_SHIFT & (fcsr >> ENABLES_SHIFT | 0x20);
    match enabled.checked_ilog2() {
        Some(gravest) => Err(FaultKind::FloatingPoint { cause: NAMES[gravest as usize], fcsr }),
        None => Ok(()),
    }
}

impl Fpu {
    /// Condition code `number`, from 0 to 7.
    #[inline]
    pub fn condition(&self, number: u32) -> bool {
        self.fcsr & condition_bit(number) != 0
    }

    #[inline]
    fn get(&self, format: Format, number: usize) -> u64 {
        let high = if format == DOUBLE { self.regs[number | 1] } else { 0 };
        u64::from(high) << 32 | u64::from(self.regs[number])
    }

    #[inline]
    fn set(&mut self, format: Format, number: usize, bits: u64) {
        self.regs[number] = bits as u32;
        if format == DOUBLE {
            self.regs[number | 1] = (bits >> 32) as u32;
        }
    }

    /// Whether any exception would trap.
    pub fn may_trap(&self) -> bool {
        self.fcsr >> ENABLES_SHIFT & 0x1f != 0
    }

    /// What `cfc1` reads.
    pub fn control(&self, number: usize) -> u32 {
        let fcsr = self.fcsr;
        match number {
            0 => IMPLEMENTATION,
            25 => fcsr >> 24 & 0xfe | fcsr >> 23 & 1,
            26 => fcsr & FEXR,
            28 => fcsr & FENR | (fcsr & FLUSH_TO_ZERO) >> 22,
            _ => fcsr,
        }
    }

    /// A write that sets reserved bits of FCCR, FEXR or FENR is ignored.
    pub fn set_control(&mut self, number: usize, value: u32) -> Result<(), FaultKind> {
        let (field, bits) = match number {
            25 if value <= 0xff => (CONDITIONS, (value & 0xfe) << 24 | (value & 1) << 23),
            26 if value & RESERVED == 0 => (FEXR, value),
            28 if value & RESERVED == 0 => (FENR | FLUSH_TO_ZERO, value & FENR | (value & 4) << 22),
            31 => (!RESERVED, value),
            _ => return Ok(()),
        };
        let fcsr = self.fcsr & !field | bits & field;
        check_for_trap(fcsr)?;
        self.fcsr = fcsr;
        self.truncates &= field & 3 == 0;
        Ok(())
    }

    /// Records the exceptions of one instruction, unless one of them traps.
    #[inline(always)]
    fn raise(&mut self, exceptions: u32) -> Result<(), FaultKind> {
        let fcsr = self.fcsr & !CAUSE | exceptions << CAUSE_SHIFT;
        check_for_trap(fcsr)?;
        self.fcsr = fcsr | exceptions << FLAGS_SHIFT;
        Ok(())
    }
}

/// What an instruction computes from `fs` and `ft`, whatever their format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Move,
    Absolute,
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    SquareRoot,
    Reciprocal,
    ReciprocalSquareRoot,
    /// With `fr` as the third operand.
    MultiplyAdd {
        subtract: bool,
        negate: bool,
    },
    /// `None` rounds as FCSR says.
    ToWord(Option<Rounding>),
    FromWord(Format),
    Convert(Format),
    /// The instruction's word names the condition, and the code that it sets.
    Compare,
}

/// Runs the instruction `word`, whose operands are in `format`. A fault leaves `fpu` as it was.
#[inline(always)]
pub fn operate(
    fpu: &mut Fpu,
    operation: Operation,
    word: u32,
    format: Format,
) -> Result<(), FaultKind> {
    use Operation::*;
    // The common operations get a copy each, in which the format's sizes are constants.
    match operation {
        Move | Add | Subtract | Multiply | MultiplyAdd { negate: false, .. } => {
            compute(fpu, operation, word, format)
        }
        _ => compute_apart(fpu, operation, word, format == DOUBLE),
    }
}

#[inline(never)]
fn compute_apart(
    fpu: &mut Fpu,
    operation: Operation,
    word: u32,
    is_double: bool,
) -> Result<(), FaultKind> {
    if is_double {
        compute(fpu, operation, word, DOUBLE)
    } else {
        compute(fpu, operation, word, SINGLE)
    }
}

#[inline(always)]
fn compute(
    fpu: &mut Fpu,
    operation: Operation,
    word: u32,
    format: Format,
) -> Result<(), FaultKind> {
    use Operation::*;
    let field = |shift: u32| (word >> shift & 31) as usize;
    let (fr, ft, fs, fd) = (field(21), field(16), field(11), field(6));
    let (s, t, sign) = (fpu.get(format, fs), fpu.get(format, ft), format.sign());
    let rounding = Rounding::from_field(fpu.fcsr);
    let unit = &mut Arithmetic::new(format, rounding, fpu.fcsr & FLUSH_TO_ZERO != 0);
    let mut copy = |bits| {
        fpu.set(format, fd, bits);
        Ok(())
    };
    let (result_format, result) = match operation {
        Move => return copy(s),
        Absolute => return copy(s & !sign),
        Negate => return copy(s ^ sign),
        Add => (format, unit.add(s, t)),
        Subtract => (format, unit.add(s, t ^ sign)),
        Multiply => (format, unit.multiply(s, t)),
        Divide => (format, unit.divide(s, t)),
        SquareRoot => (format, unit.square_root(s)),
        Reciprocal => (format, unit.divide(format.one(), s)),
        ReciprocalSquareRoot => {
            let root = unit.square_root(s);
            (format, unit.divide(format.one(), root))
        }
        MultiplyAdd { subtract, negate } => {
            // The product is rounded before the sum, as Release 2 requires.
            let product = unit.multiply(s, t);
            let addend = fpu.get(format, fr) ^ (sign * u64::from(subtract));
            (format, unit.add(product, addend) ^ (sign * u64::from(negate)))
        }
        ToWord(None) if fpu.truncates => (SINGLE, unit.round_to_word(s, Rounding::Zero)),
        ToWord(fixed) => (SINGLE, unit.round_to_word(s, fixed.unwrap_or(rounding))),
        FromWord(to) => (to, unit.convert_word(s as i32, to)),
        Convert(to) => (to, unit.convert(s, to)),
        Compare => {
            let holds = unit.compare(s, t, word);
            fpu.raise(unit.exceptions)?;
            let bit = condition_bit(word >> 8 & 7);
            fpu.fcsr = if holds { fpu.fcsr | bit } else { fpu.fcsr & !bit };
            return Ok(());
        }
    };
    // With its trap enabled, a tiny result is an underflow even if it is exact.
    let traps_tiny = unit.was_tiny && fpu.fcsr & UNDERFLOW << ENABLES_SHIFT != 0;
    fpu.raise(unit.exceptions | if traps_tiny { UNDERFLOW } else { 0 })?;
    fpu.set(result_format, fd, result);
    Ok(())
}
