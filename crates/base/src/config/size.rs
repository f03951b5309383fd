//! Numbers and sizes as people write them.

/// Reads `40`, `50_000` or `0x40`.
pub(super) fn parse_number(text: &str) -> Option<u128> {
    let digits = text.trim().replace('_', "").to_ascii_lowercase();
    match digits.strip_prefix("0x") {
        Some(hex) => u128::from_str_radix(hex, 16).ok(),
        None => digits.parse().ok(),
    }
}

/// Reads `16384`, `16KiB`, `16k`, `16 KB` or `1.5MiB`. As is usual for caches, every unit is a
/// power of two.
pub(super) fn parse_size(text: &str) -> Option<u128> {
    parse_number(text).or_else(|| {
        let text = text.trim().to_ascii_lowercase();
        let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic())?);
        let shift = match unit {
            "b" | "byte" | "bytes" => 0,
            "k" | "kb" | "kib" => 10,
            "m" | "mb" | "mib" => 20,
            "g" | "gb" | "gib" => 30,
            "t" | "tb" | "tib" => 40,
            _ => return None,
        };
        let (whole, fraction) = number.trim().split_once('.').unwrap_or((number, ""));
        let scaled = parse_number(&format!("{whole}{fraction}"))?.checked_mul(1 << shift)?;
        let scale = 10u128.checked_pow(fraction.len() as u32)?;
        // `1.024 KB` may have a thousands separator, and is no whole number of bytes if not.
        (scaled.is_multiple_of(scale) && (shift > 0 || scale == 1)).then(|| scaled / scale)
    })
}

/// `bytes` in the largest unit that divides it: `16KiB`, or `96` with no unit.
pub fn format_size(bytes: u64) -> String {
    let units = [(30, "GiB"), (20, "MiB"), (10, "KiB")];
    match units.into_iter().find(|&(shift, _)| bytes != 0 && bytes.trailing_zeros() >= shift) {
        Some((shift, unit)) => format!("{}{unit}", bytes >> shift),
        None => bytes.to_string(),
    }
}
