//! Round-to-nearest arithmetic on the host's floats, for ordinary numbers and zeros. Each function
//! gives `None` where an exception other than "inexact" might arise.
//!
//! A double is more than twice as precise as a single, so for these operations a single result
//! that was rounded to a double first is still the correctly rounded one.

use super::format::{Format, SINGLE};

/// A result's bits, and whether it is exact.
pub(super) type Outcome = Option<(u64, bool)>;

/// Whether a number is finite, and too large for underflow to have touched it.
#[inline(always)]
fn is_ordinary(format: Format, bits: u64) -> bool {
    // Adding one turns the highest exponent into the lowest.
    let highest = format.infinity() >> format.fraction_bits();
    ((bits >> format.fraction_bits()) + 1) & highest > 2
}

#[inline(always)]
fn operand(format: Format, bits: u64) -> Option<f64> {
    (is_ordinary(format, bits) || bits & !format.sign() == 0).then(|| format.widen(bits))
}

/// `is_true_zero` says whether a zero would be no underflow.
#[inline(always)]
fn result(format: Format, value: f64, is_exact: bool, is_true_zero: impl Fn() -> bool) -> Outcome {
    let bits = format.narrow(value);
    if is_ordinary(format, bits) {
        return Some((bits, is_exact && (format != SINGLE || format.widen(bits) == value)));
    }
    (value == 0.0 && is_true_zero()).then_some((bits, true))
}

#[inline(always)]
pub(super) fn add(format: Format, a: u64, b: u64) -> Outcome {
    // Any other operand gives a sum that is not ordinary, or adds to one as IEEE 754 says.
    let (a, b) = (format.widen(a), format.widen(b));
    let sum = a + b;
    // Taking the larger term from the sum is exact, and gives the other back only if nothing was lost.
    result(format, sum, (sum - a == b) & (sum - b == a), || true)
}

#[inline(always)]
pub(super) fn multiply(format: Format, a: u64, b: u64) -> Outcome {
    let (a, b) = (format.widen(a), format.widen(b));
    // Infinities and NaNs give no ordinary product.
    result(format, a * b, format == SINGLE || is_product(a * b, a, b), || a == 0.0 || b == 0.0)
}

#[inline(always)]
pub(super) fn divide(format: Format, a: u64, b: u64) -> Outcome {
    let (a, b) = (operand(format, a)?, operand(format, b)?);
    let quotient = a / b;
    result(format, quotient, quotient * b == a && is_product(a, quotient, b), || a == 0.0)
}

#[inline(always)]
pub(super) fn square_root(format: Format, a: u64) -> Outcome {
    let a = operand(format, a)?;
    let root = a.sqrt();
    result(format, root, root * root == a && is_product(a, root, root), || true)
}

#[inline(always)]
pub(super) fn convert(from: Format, a: u64, to: Format) -> Outcome {
    let a = operand(from, a)?;
    result(to, a, true, || true)
}

#[inline(always)]
pub(super) fn from_word(word: i32, to: Format) -> Outcome {
    result(to, word.into(), true, || true)
}

#[inline(always)]
pub(super) fn truncate(format: Format, a: u64) -> Outcome {
    let a = Some(format.widen(a)).filter(|a| a.abs() < f64::from(i32::MAX))?;
    Some(((a as i32 as u32).into(), f64::from(a as i32) == a))
}

/// Whether `rounded`, which is the normal number nearest to the product of `a` and `b`, is that
/// product exactly. It is if its last digit is worth no more than the product's lowest one.
#[inline(always)]
fn is_product(rounded: f64, a: f64, b: f64) -> bool {
    let exponent = |value: f64| (value.to_bits() << 1 >> 53) as u32;
    // A subnormal number has the scale of the least normal ones.
    let lowest = |value: f64| exponent(value).max(1) + (value.to_bits() | 1 << 52).trailing_zeros();
    exponent(rounded) + 1023 + 52 <= lowest(a) + lowest(b)
}
