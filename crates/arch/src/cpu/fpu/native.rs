//! Round-to-nearest arithmetic on the host's floats, for ordinary numbers.
//!
//! A double is more than twice as precise as a single, so for these operations a single result
//! that was rounded to a double first is still the correctly rounded one.

use super::format::Format;

/// A result on the host, and whether it is exact.
pub(super) type Outcome = (f64, bool);

#[inline]
pub(super) fn add(a: f64, b: f64) -> Outcome {
    let sum = a + b;
    // Taking the larger term from the sum is exact, and gives the other back only if nothing was lost.
    (sum, sum - a == b && sum - b == a)
}

#[inline]
pub(super) fn multiply(a: f64, b: f64) -> Outcome {
    (a * b, product_fits(a, b))
}

#[inline]
pub(super) fn divide(a: f64, b: f64) -> Outcome {
    let quotient = a / b;
    (quotient, quotient * b == a && product_fits(quotient, b))
}

#[inline]
pub(super) fn square_root(a: f64, _: f64) -> Outcome {
    let root = a.sqrt();
    (root, root * root == a && product_fits(root, root))
}

/// Whether the product of two normal numbers has no more digits than a double.
#[inline]
fn product_fits(a: f64, b: f64) -> bool {
    let digits = |value: f64| u128::from(value.to_bits() & ((1 << 52) - 1) | 1 << 52);
    let product = digits(a) * digits(b);
    product.leading_zeros() + product.trailing_zeros() >= u128::BITS - f64::MANTISSA_DIGITS
}

/// Whether a number is finite, and too large for underflow to have touched it.
#[inline]
pub(super) fn is_ordinary(format: Format, bits: u64) -> bool {
    (2 * format.least_normal()..format.infinity()).contains(&(bits & !format.sign()))
}
