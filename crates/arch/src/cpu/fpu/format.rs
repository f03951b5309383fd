//! The two IEEE 754 formats, with the NaNs of MIPS before 2008.

/// How a number is laid out in the low bits of a `u64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Single,
    Double,
}

pub const SINGLE: Format = Format::Single;
pub const DOUBLE: Format = Format::Double;

/// What a bit pattern stands for, apart from its sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Zero,
    Finite(Magnitude),
    Infinite,
    Nan,
}

/// `digits` x 2^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Magnitude {
    pub digits: u128,
    pub exponent: i32,
}

impl Format {
    #[inline]
    fn exponent_bits(self) -> u32 {
        if self == SINGLE { 8 } else { 11 }
    }

    #[inline]
    pub fn fraction_bits(self) -> u32 {
        if self == SINGLE { 23 } else { 52 }
    }

    #[inline]
    pub fn sign(self) -> u64 {
        1 << (self.exponent_bits() + self.fraction_bits())
    }

    #[inline]
    pub fn infinity(self) -> u64 {
        self.sign() - self.least_normal()
    }

    #[inline]
    pub fn least_normal(self) -> u64 {
        1 << self.fraction_bits()
    }

    #[inline]
    fn bias(self) -> i32 {
        (1 << (self.exponent_bits() - 1)) - 1
    }

    #[inline]
    pub fn one(self) -> u64 {
        (self.bias() as u64) << self.fraction_bits()
    }

    /// The power of two that the last bit of a subnormal number is worth.
    pub fn least_exponent(self) -> i32 {
        1 - self.bias() - self.fraction_bits() as i32
    }

    /// The only NaN that arithmetic produces: every fraction bit is set but the first.
    pub fn default_nan(self) -> u64 {
        self.infinity() | (self.least_normal() / 2 - 1)
    }

    /// The first fraction bit marks a signalling NaN: the reverse of most other processors.
    pub fn is_signalling(self, bits: u64) -> bool {
        let pattern = self.infinity() | (self.least_normal() / 2);
        bits & pattern == pattern
    }

    /// A finite number's leading one comes at bit 63 of its digits.
    pub(super) fn classify(self, bits: u64) -> Class {
        let size = bits & !self.sign();
        match size {
            0 => Class::Zero,
            _ if size == self.infinity() => Class::Infinite,
            _ if size > self.infinity() => Class::Nan,
            _ => {
                // Subnormal numbers have the scale of the least normal ones, and no hidden bit.
                let scale = (size >> self.fraction_bits()).max(1) - 1;
                let digits = size - (scale << self.fraction_bits());
                let shift = digits.leading_zeros();
                let exponent = self.least_exponent() + scale as i32 - shift as i32;
                Class::Finite(Magnitude { digits: (digits << shift).into(), exponent })
            }
        }
    }

    /// The same value on the host. A NaN's bits may change.
    #[inline]
    pub fn widen(self, bits: u64) -> f64 {
        if self == SINGLE { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
    }

    /// The nearest value in this format.
    #[inline]
    pub fn narrow(self, value: f64) -> u64 {
        if self == SINGLE { (value as f32).to_bits().into() } else { value.to_bits() }
    }
}
