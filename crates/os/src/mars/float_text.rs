//! Floating-point numbers as MARS (that is, Java) and SPIM print them.

use std::fmt::LowerExp;

use simsoc_base::config::FloatFormat;

pub(super) fn single(value: f32, format: FloatFormat) -> String {
    match format {
        _ if !value.is_finite() => not_finite(value.into(), format),
        FloatFormat::Mars => java(value),
        FloatFormat::Spim => format!("{value:.8}"),
    }
}

pub(super) fn double(value: f64, format: FloatFormat) -> String {
    match format {
        _ if !value.is_finite() => not_finite(value, format),
        FloatFormat::Mars => java(value),
        FloatFormat::Spim => general(value),
    }
}

fn not_finite(value: f64, format: FloatFormat) -> String {
    let sign = if value < 0.0 { "-" } else { "" };
    match (format, value.is_nan()) {
        (FloatFormat::Mars, true) => "NaN".into(),
        (FloatFormat::Mars, false) => format!("{sign}Infinity"),
        (FloatFormat::Spim, true) => "nan".into(),
        (FloatFormat::Spim, false) => format!("{sign}inf"),
    }
}

/// A finite number as its sign, its digits, and the power of ten of the first digit.
struct Decimal {
    sign: &'static str,
    digits: String,
    exponent: i32,
}

impl Decimal {
    /// From Rust's exponent notation. Trailing zeros are dropped.
    fn parse(text: &str) -> Decimal {
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
        Decimal {
            sign: if text.starts_with('-') { "-" } else { "" },
            digits: digits.trim_end_matches('0').into(),
            exponent: exponent.parse().unwrap_or(0),
        }
    }

    /// The number with its first digit at the power `place`; `whole` follows if it has no fraction.
    fn at(&self, place: i32, whole: &str) -> String {
        let Decimal { sign, digits, .. } = self;
        match usize::try_from(place).map(|place| place + 1) {
            Err(_) => format!("{sign}0.{}{digits}", "0".repeat((-place - 1) as usize)),
            Ok(width) if digits.len() <= width => format!("{sign}{digits:0<width$}{whole}"),
            Ok(width) => format!("{sign}{}.{}", &digits[..width], &digits[width..]),
        }
    }
}

/// Java's `toString`: the fewest digits, but at least two, that tell the number from its neighbours.
fn java(value: impl LowerExp) -> String {
    let mut decimal = Decimal::parse(&format!("{value:e}"));
    if decimal.digits.len() == 1 {
        decimal = Decimal::parse(&format!("{value:.1e}"));
    }
    match decimal.exponent {
        exponent @ -3..7 => decimal.at(exponent, ".0"),
        exponent => format!("{}E{exponent}", decimal.at(0, ".0")),
    }
}

/// C's `%.18g`.
fn general(value: f64) -> String {
    let decimal = Decimal::parse(&format!("{value:.17e}"));
    match decimal.exponent {
        exponent @ -4..18 => decimal.at(exponent, ""),
        exponent => format!("{}e{exponent:+03}", decimal.at(0, "")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mars_prints_as_java_does() {
        let doubles = [
            (0.0, "0.0"),
            (-0.0, "-0.0"),
            (100.0, "100.0"),
            (0.1 + 0.2, "0.30000000000000004"),
            (0.001, "0.001"),
            (0.00099, "9.9E-4"),
            (9_999_999.0, "9999999.0"),
            (1e7, "1.0E7"),
            (-12_345_678.9, "-1.23456789E7"),
            (f64::MAX, "1.7976931348623157E308"),
            (f64::from_bits(1), "4.9E-324"),
            (f64::NEG_INFINITY, "-Infinity"),
            (f64::NAN, "NaN"),
        ];
        for (value, text) in doubles {
            assert_eq!(double(value, FloatFormat::Mars), text);
        }
        for (value, text) in
            [(0.1, "0.1"), (f32::MAX, "3.4028235E38"), (f32::from_bits(1), "1.4E-45")]
        {
            assert_eq!(single(value, FloatFormat::Mars), text);
        }
    }

    #[test]
    fn spim_prints_as_c_does() {
        let doubles = [
            (0.0, "0"),
            (2.5, "2.5"),
            (0.1, "0.100000000000000006"),
            (1e17, "100000000000000000"),
            (1e18, "1e+18"),
            (-0.00001, "-1.00000000000000008e-05"),
            (f64::INFINITY, "inf"),
        ];
        for (value, text) in doubles {
            assert_eq!(double(value, FloatFormat::Spim), text);
        }
        assert_eq!(single(0.1, FloatFormat::Spim), "0.10000000");
    }
}
