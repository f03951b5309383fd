//! Coprocessor 1: its registers and instructions.

mod arithmetic;
mod format;
mod native;

use simsoc_base::stop::FaultKind;

pub use self::arithmetic::Rounding;
use self::arithmetic::{Arithmetic, INEXACT, UNDERFLOW};
pub use self::format::{DOUBLE, Format, SINGLE};

// FCSR holds the five exceptions three times over. The cause field has a sixth, which always traps.
const FLAGS_SHIFT: u32 = 2;
const ENABLES_SHIFT: u32 = 7;
const CAUSE_SHIFT: u32 = 12;
const CAUSE: u32 = 0x3f << CAUSE_SHIFT;
const ROUNDING_MODE: u32 = 3;
const ENABLES: u32 = 0x1f << ENABLES_SHIFT;
const FLUSH_TO_ZERO: u32 = 1 << 24;
const CONDITIONS: u32 = 0xfe80_0000;
/// Bits of FCSR that always read as zero.
const RESERVED: u32 = 0x007c_0000;
/// The parts of FCSR that FEXR and FENR show in place.
const FEXR: u32 = CAUSE | 0x1f << FLAGS_SHIFT;
const FENR: u32 = ENABLES | ROUNDING_MODE;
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
        if format == SINGLE {
            return self.regs[number].into();
        }
        let [low, high] = self.regs.as_chunks().0[number / 2];
        u64::from(high) << 32 | u64::from(low)
    }

    #[inline]
    fn set(&mut self, format: Format, number: usize, bits: u64) {
        match format {
            SINGLE => self.regs[number] = bits as u32,
            DOUBLE => *self.pair(number) = [bits as u32, (bits >> 32) as u32],
        }
    }

    /// The low and the high word of the double in an even register.
    #[inline(always)]
    pub fn pair(&mut self, even: usize) -> &mut [u32; 2] {
        &mut self.regs.as_chunks_mut().0[even / 2]
    }

    /// Whether any exception would trap.
    pub fn may_trap(&self) -> bool {
        self.fcsr & ENABLES != 0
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

/// The numbers of `fr`, `ft`, `fs` and `fd`.
#[inline(always)]
fn fields(word: u32) -> (usize, usize, usize, usize) {
    let field = |shift: u32| (word >> shift & 31) as usize;
    (field(21), field(16), field(11), field(6))
}

/// Does what [`operate`] would, on the host's floats. `None` means that nothing has happened, since
/// this is not the common case: rounding to nearest, with no trap and nothing special going in or
/// coming out.
#[inline(always)]
pub fn operate_on_host(
    fpu: &mut Fpu,
    operation: Operation,
    word: u32,
    format: Format,
) -> Option<()> {
    use Operation::*;
    let (fr, ft, fs, fd) = fields(word);
    let (s, t, sign) = (fpu.get(format, fs), fpu.get(format, ft), format.sign());
    if let Some(bits) = copied(operation, s, sign) {
        fpu.set(format, fd, bits);
        return Some(());
    }
    if fpu.fcsr & (ENABLES | ROUNDING_MODE) != 0 {
        return None;
    }
    let (result_format, (bits, is_exact)) = match operation {
        Add => (format, native::add(format, s, t)?),
        Subtract => (format, native::add(format, s, t ^ sign)?),
        Multiply => (format, native::multiply(format, s, t)?),
        Divide => (format, native::divide(format, s, t)?),
        Reciprocal => (format, native::divide(format, format.one(), s)?),
        SquareRoot => (format, native::square_root(format, s)?),
        MultiplyAdd { subtract, negate } => {
            let (product, product_is_exact) = native::multiply(format, s, t)?;
            let addend = fpu.get(format, fr) ^ (sign * u64::from(subtract));
            let (sum, sum_is_exact) = native::add(format, product, addend)?;
            (format, (sum ^ (sign * u64::from(negate)), product_is_exact & sum_is_exact))
        }
        ToWord(Some(Rounding::Zero)) => (SINGLE, native::truncate(format, s)?),
        FromWord(to) => (to, native::from_word(s as i32, to)?),
        Convert(to) => (to, native::convert(format, s, to)?),
        _ => return None,
    };
    let inexact = INEXACT << CAUSE_SHIFT | INEXACT << FLAGS_SHIFT;
    fpu.fcsr = fpu.fcsr & !CAUSE | if is_exact { 0 } else { inexact };
    fpu.set(result_format, fd, bits);
    Some(())
}

/// The result of an operation that only moves bits, and so raises no exception.
#[inline(always)]
fn copied(operation: Operation, s: u64, sign: u64) -> Option<u64> {
    match operation {
        Operation::Move => Some(s),
        Operation::Absolute => Some(s & !sign),
        Operation::Negate => Some(s ^ sign),
        _ => None,
    }
}

/// Runs the instruction `word`, whose operands are in `format`. A fault leaves `fpu` as it was.
pub fn operate(
    fpu: &mut Fpu,
    operation: Operation,
    word: u32,
    format: Format,
) -> Result<(), FaultKind> {
    use Operation::*;
    let (fr, ft, fs, fd) = fields(word);
    let (s, t, sign) = (fpu.get(format, fs), fpu.get(format, ft), format.sign());
    let rounding = Rounding::from_field(fpu.fcsr);
    let unit = &mut Arithmetic::new(format, rounding, fpu.fcsr & FLUSH_TO_ZERO != 0);
    let (result_format, result) = match operation {
        Move | Absolute | Negate => {
            fpu.set(format, fd, copied(operation, s, sign).unwrap_or(s));
            return Ok(());
        }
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

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg64;

    use super::Operation::*;
    use super::arithmetic::tests::operand;
    use super::*;

    #[test]
    fn the_hosts_floats_give_the_bits_and_flags_of_integer_arithmetic() {
        let (mut random, mut taken) = (Pcg64::seed_from_u64(2), 0);
        for format in [SINGLE, DOUBLE].repeat(150_000) {
            let (least, most) = (format.least_normal(), format.infinity());
            let edges =
                [0, 1, least - 1, least, 2 * least, 2 * least + 1, most - 1, most, most + 1];
            let words = [2147483647.0, 2147483648.0, 0.5].map(|value| format.narrow(value));
            let mut fpu =
                Fpu { fcsr: random.random::<u32>() & (FLUSH_TO_ZERO | FEXR), ..Fpu::default() };
            for register in [2, 4, 6] {
                let sign = format.sign() * random.random_range(0..2);
                let bits = match random.random_range(0..8) {
                    0 | 1 => sign | edges.choose(&mut random).unwrap(),
                    2 => sign | words.choose(&mut random).unwrap(),
                    3 => sign ^ fpu.get(format, 2),
                    _ => operand(&mut random, format),
                };
                fpu.set(format, register, bits);
            }
            let multiply_add = MultiplyAdd { subtract: random.random(), negate: random.random() };
            let other = if format == SINGLE { DOUBLE } else { SINGLE };
            let conversions = [ToWord(Some(Rounding::Zero)), Convert(other), FromWord(format)];
            let arithmetic =
                [Add, Subtract, Multiply, Divide, Reciprocal, SquareRoot, multiply_add];
            for operation in arithmetic.into_iter().chain(conversions) {
                let (mut quick, mut plain, word) =
                    (fpu.clone(), fpu.clone(), 6 << 21 | 4 << 16 | 2 << 11);
                if operate_on_host(&mut quick, operation, word, format).is_some() {
                    operate(&mut plain, operation, word, format).unwrap();
                    taken += 1;
                }
                assert_eq!(quick, plain, "{operation:?} of {format:?} from {fpu:x?}");
            }
        }
        assert!(taken > 1_500_000, "{taken}");
    }
}
