//! IEEE 754 arithmetic in integers, so that every rounding mode and exception comes out the same
//! on any host.

use std::cmp::Ordering;

use super::format::Class::{Finite, Infinite, Nan, Zero};
use super::format::{Format, Magnitude};

pub(super) const INEXACT: u32 = 1;
pub(super) const UNDERFLOW: u32 = 2;
const OVERFLOW: u32 = 4;
const DIVISION_BY_ZERO: u32 = 8;
const INVALID: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Nearest,
    Zero,
    Up,
    Down,
}

impl Rounding {
    #[inline]
    pub fn from_field(fcsr: u32) -> Rounding {
        [Rounding::Nearest, Rounding::Zero, Rounding::Up, Rounding::Down][fcsr as usize & 3]
    }

    fn leaves_zero(self, negative: bool) -> bool {
        self == if negative { Rounding::Down } else { Rounding::Up }
    }

    /// `value` as a whole number of units of 2^`unit`, and whether that is inexact.
    fn apply(self, negative: bool, value: Magnitude, unit: i32) -> (u128, bool) {
        // Two more bits: the first is worth a half, and the second stands for all the rest.
        let extended = shift_right_sticky(value.digits, unit - 2 - value.exponent);
        let (whole, rest) = (extended >> 2, extended & 3);
        let up = match self {
            Rounding::Nearest => rest + (whole & 1) > 2,
            _ => rest != 0 && self.leaves_zero(negative),
        };
        (whole + u128::from(up), rest != 0)
    }
}

/// Shifts, setting the last bit if a one was lost. A negative count shifts left.
fn shift_right_sticky(digits: u128, count: i32) -> u128 {
    match count {
        ..=0 => digits << -count,
        1..128 => digits >> count | u128::from(digits << (128 - count) != 0),
        _ => u128::from(digits != 0),
    }
}

/// The arithmetic of one instruction. Operands and results are bit patterns.
pub(super) struct Arithmetic {
    format: Format,
    rounding: Rounding,
    flush_to_zero: bool,
    /// Raised so far, in the order of FCSR's fields.
    pub exceptions: u32,
    /// Whether a result has been below the normal range, exact or not.
    pub was_tiny: bool,
}

impl Arithmetic {
    #[inline]
    pub fn new(format: Format, rounding: Rounding, flush_to_zero: bool) -> Arithmetic {
        Arithmetic { format, rounding, flush_to_zero, exceptions: 0, was_tiny: false }
    }

    pub fn add(&mut self, a: u64, b: u64) -> u64 {
        let (format, sign) = (self.format, self.format.sign());
        let (large, small) = if a & !sign >= b & !sign { (a, b) } else { (b, a) };
        let opposed = (a ^ b) & sign != 0;
        match (format.classify(large), format.classify(small)) {
            (Nan, _) => self.propagate(a, b),
            (Infinite, Infinite) if opposed => self.invalid(),
            _ if a ^ b == sign => {
                if self.rounding == Rounding::Down {
                    sign
                } else {
                    0
                }
            }
            (Finite(x), Zero) => self.round(large & sign, x),
            (Finite(x), Finite(y)) => {
                let room = 32;
                let aligned = shift_right_sticky(y.digits << room, x.exponent - y.exponent);
                let digits = if opposed {
                    (x.digits << room) - aligned
                } else {
                    (x.digits << room) + aligned
                };
                self.round(large & sign, Magnitude { digits, exponent: x.exponent - room })
            }
            _ => large,
        }
    }

    pub fn multiply(&mut self, a: u64, b: u64) -> u64 {
        let sign = (a ^ b) & self.format.sign();
        match (self.format.classify(a), self.format.classify(b)) {
            (Nan, _) | (_, Nan) => self.propagate(a, b),
            (Infinite, Zero) | (Zero, Infinite) => self.invalid(),
            (Infinite, _) | (_, Infinite) => sign | self.format.infinity(),
            (Zero, _) | (_, Zero) => sign,
            (Finite(x), Finite(y)) => self.round(
                sign,
                Magnitude { digits: x.digits * y.digits, exponent: x.exponent + y.exponent },
            ),
        }
    }

    pub fn divide(&mut self, a: u64, b: u64) -> u64 {
        let sign = (a ^ b) & self.format.sign();
        match (self.format.classify(a), self.format.classify(b)) {
            (Nan, _) | (_, Nan) => self.propagate(a, b),
            (Infinite, Infinite) | (Zero, Zero) => self.invalid(),
            (Infinite, _) => sign | self.format.infinity(),
            (Zero, _) | (_, Infinite) => sign,
            (_, Zero) => {
                self.exceptions |= DIVISION_BY_ZERO;
                sign | self.format.infinity()
            }
            (Finite(x), Finite(y)) => {
                let dividend = x.digits << 64;
                let digits = (dividend / y.digits) | u128::from(!dividend.is_multiple_of(y.digits));
                self.round(sign, Magnitude { digits, exponent: x.exponent - 64 - y.exponent })
            }
        }
    }

    pub fn square_root(&mut self, a: u64) -> u64 {
        match self.format.classify(a) {
            Nan => self.propagate(a, a),
            Zero => a,
            _ if a & self.format.sign() != 0 => self.invalid(),
            Infinite => a,
            Finite(x) => {
                let shift = 62 + (x.exponent & 1);
                let square = x.digits << shift;
                let root = square.isqrt();
                let digits = root | u128::from(root * root != square);
                self.round(0, Magnitude { digits, exponent: (x.exponent - shift) / 2 })
            }
        }
    }

    pub fn convert(&mut self, a: u64, to: Format) -> u64 {
        let from = std::mem::replace(&mut self.format, to);
        let sign = if a & from.sign() != 0 { to.sign() } else { 0 };
        match from.classify(a) {
            Nan if from.is_signalling(a) => self.invalid(),
            Nan => to.default_nan(),
            Infinite => sign | to.infinity(),
            Zero => sign,
            Finite(x) => self.round(sign, x),
        }
    }

    pub fn convert_word(&mut self, word: i32, to: Format) -> u64 {
        self.format = to;
        let nearest = to.narrow(word.into());
        if to.widen(nearest) == f64::from(word) {
            return nearest;
        }
        self.round(
            nearest & to.sign(),
            Magnitude { digits: word.unsigned_abs().into(), exponent: 0 },
        )
    }

    /// Whatever does not fit in a word gives the largest word, whichever its sign.
    pub fn round_to_word(&mut self, a: u64, rounding: Rounding) -> u64 {
        let negative = a & self.format.sign() != 0;
        match self.format.classify(a) {
            Zero => return 0,
            Finite(x) if x.exponent < 0 => {
                let (size, inexact) = rounding.apply(negative, x, 0);
                if let Ok(word) =
                    i32::try_from(if negative { -(size as i128) } else { size as i128 })
                {
                    self.exceptions |= if inexact { INEXACT } else { 0 };
                    return (word as u32).into();
                }
            }
            _ => {}
        }
        self.exceptions |= INVALID;
        i32::MAX as u64
    }

    /// Bits 0 to 2 of `condition` accept unordered, equal and less; bit 3 objects to quiet NaNs too.
    #[inline(always)]
    pub fn compare(&mut self, a: u64, b: u64, condition: u32) -> bool {
        let accepted_by = match self.format.widen(a).partial_cmp(&self.format.widen(b)) {
            Some(Ordering::Greater) => 0,
            Some(Ordering::Less) => 4,
            Some(Ordering::Equal) => 2,
            None => {
                self.propagate(a, b);
                self.exceptions |= if condition & 8 != 0 { INVALID } else { 0 };
                1
            }
        };
        condition & accepted_by != 0
    }

    fn invalid(&mut self) -> u64 {
        self.exceptions |= INVALID;
        self.format.default_nan()
    }

    /// The result where an operand is a NaN.
    fn propagate(&mut self, a: u64, b: u64) -> u64 {
        match self.format.is_signalling(a) || self.format.is_signalling(b) {
            true => self.invalid(),
            false => self.format.default_nan(),
        }
    }

    /// Packs a value that is not zero. If it is inexact, its last digit must be set and must lie
    /// at least two places below the format's last.
    fn round(&mut self, sign: u64, value: Magnitude) -> u64 {
        let Arithmetic { format, rounding, .. } = *self;
        let negative = sign != 0;
        let full_unit =
            value.exponent + value.digits.ilog2() as i32 - format.fraction_bits() as i32;
        let shortfall = format.least_exponent() - full_unit;
        if shortfall > 0 && self.flush_to_zero {
            return sign;
        }
        let unit = full_unit.max(format.least_exponent());
        let (digits, inexact) = rounding.apply(negative, value, unit);
        // The hidden bit, and any carry from rounding, add to the exponent field.
        let size = (((unit - format.least_exponent()) as u128) << format.fraction_bits()) + digits;
        if size >= format.infinity().into() {
            self.exceptions |= OVERFLOW | INEXACT;
            let infinite = rounding == Rounding::Nearest || rounding.leaves_zero(negative);
            return sign | (format.infinity() - u64::from(!infinite));
        }
        // MIPS judges smallness after rounding, as if the exponent had no lower limit.
        let carries =
            || rounding.apply(negative, value, full_unit).0 >> (format.fraction_bits() + 1) != 0;
        let tiny = shortfall > 1 || shortfall == 1 && !carries();
        self.was_tiny |= tiny;
        if inexact {
            self.exceptions |= if tiny { UNDERFLOW | INEXACT } else { INEXACT };
        }
        sign | size as u64
    }
}

#[cfg(test)]
pub(super) mod tests {
    use rand::{Rng, SeedableRng};
    use rand_pcg::Pcg64;

    use super::super::format::{DOUBLE, SINGLE};
    use super::*;

    /// Often with few digits, so that exact results and ties are common.
    pub fn operand(random: &mut Pcg64, format: Format) -> u64 {
        let bits = match random.random() {
            true => random.random::<u64>() & (format.sign() | (format.sign() - 1)),
            false => format.narrow(random.random_range(-8.0..8.0)),
        };
        bits & !0 << random.random_range(0..=format.fraction_bits())
    }

    #[test]
    fn integer_arithmetic_agrees_with_the_hosts() {
        type Exact = fn(&mut Arithmetic, u64, u64) -> u64;
        type Native = fn(f64, f64) -> f64;
        let operations: [(Exact, Native); 4] = [
            (Arithmetic::add, |a, b| a + b),
            (Arithmetic::multiply, |a, b| a * b),
            (Arithmetic::divide, |a, b| a / b),
            (|unit, a, _| unit.square_root(a), |a, _| a.sqrt()),
        ];
        let mut random = Pcg64::seed_from_u64(1);
        for format in [SINGLE, DOUBLE].repeat(100_000) {
            let (a, b) = (operand(&mut random, format), operand(&mut random, format));
            for (exact, native) in operations {
                let result = exact(&mut Arithmetic::new(format, Rounding::Nearest, false), a, b);
                let value = native(format.widen(a), format.widen(b));
                let expected =
                    if value.is_nan() { format.default_nan() } else { format.narrow(value) };
                assert_eq!(result, expected, "{a:#x} {b:#x}");
            }
        }
    }

    #[test]
    fn a_third_in_each_rounding_mode() {
        let expected = [
            (0x3eaa_aaab, 0xbeaa_aaab),
            (0x3eaa_aaaa, 0xbeaa_aaaa),
            (0x3eaa_aaab, 0xbeaa_aaaa),
            (0x3eaa_aaaa, 0xbeaa_aaab),
        ];
        for (field, pair) in (0..).zip(expected) {
            let mut unit = Arithmetic::new(SINGLE, Rounding::from_field(field), false);
            let [plus, minus] = [3.0, -3.0].map(|by| unit.divide(SINGLE.one(), SINGLE.narrow(by)));
            assert_eq!(((plus, minus), unit.exceptions), (pair, INEXACT));
        }
    }
}
