//! A short cut for lines that are as tidy as a tool writes them. `parse` reads the same lines to
//! the same effect, and all others.

use simsoc_base::units::{CoreId, MAX_CORES};

use super::line::{HEX_DIGITS, NOT_HEX};
use super::record::{Format, Record, TraceAccess};

/// The record of the line that starts `text`, and the text after that line.
#[inline(always)]
pub(super) fn record(format: Format, names_cores: bool, text: &[u8]) -> Option<(Record, &[u8])> {
    let (record, rest) = match format {
        Format::Simsoc => simsoc(names_cores, text)?,
        Format::Dinero | Format::Cs4223 | Format::Labelled => {
            let [label @ b'0'..=b'2', b' ', rest @ ..] = text else { return None };
            match (label, hex(rest)?) {
                (b'2', (value, rest)) => (format.label_2(value), rest),
                (_, (addr, rest)) => (Record::access(*label == b'1', addr, 1), rest),
            }
        }
        Format::Lackey => {
            let ([letter, b' ', b' ', rest @ ..] | [b' ', letter, b' ', rest @ ..]) = text else {
                return None;
            };
            let (addr, [b',', rest @ ..]) = hex(rest)? else { return None };
            let (bytes, rest) = small_number(rest)?;
            (Record::of_letter(*letter, addr, bytes)?, rest)
        }
        Format::Pin => {
            let (_, [b':', b' ', kind @ (b'R' | b'W'), b' ', rest @ ..]) = hex(text)? else {
                return None;
            };
            let (addr, rest) = hex(rest)?;
            (Record::access(*kind == b'W', addr, 1), rest)
        }
    };
    let ([b'\n', after @ ..] | [b'\r', b'\n', after @ ..]) = rest else { return None };
    Some((record, after))
}

/// The access and the length of a line as `run --record` and most courses write it: `3 w a1663dc4`.
#[inline(always)]
pub(super) fn recorded(text: &[u8; 16]) -> Option<(TraceAccess, usize)> {
    let (first, second) = (text[0].wrapping_sub(b'0'), text[1].wrapping_sub(b'0'));
    let (core, width) =
        if second < 10 { (first.wrapping_mul(10).wrapping_add(second), 2) } else { (first, 1) };
    let &[b' ', kind @ (b'r' | b'w'), b' ', ref digits @ .., b'\n'] =
        text[width..].first_chunk::<12>()?
    else {
        return None;
    };
    let (addr, is_core) = (eight_digits(*digits)?, first < 10);
    let access = TraceAccess { core: Some(CoreId(core as _)), write: kind == b'w', addr, bytes: 1 };
    is_core.then_some((access, width + 12))
}

/// Such as `P3,W,0x40` or `w 40`.
#[inline(always)]
fn simsoc(names_cores: bool, text: &[u8]) -> Option<(Record, &[u8])> {
    let (core, rest) = match names_cores {
        false => (None, text),
        true => match small_number(text.strip_prefix(b"P").unwrap_or(text))? {
            (core, [b' ' | b',' | b'\t', rest @ ..]) if usize::from(core) < MAX_CORES => {
                (Some(CoreId(core as _)), rest)
            }
            _ => return None,
        },
    };
    let [kind @ (b'r' | b'R' | b'w' | b'W'), b' ' | b',' | b'\t', rest @ ..] = rest else {
        return None;
    };
    let (addr, rest) = hex(rest)?;
    let write = kind.eq_ignore_ascii_case(&b'w');
    Some((Record::Access(TraceAccess { core, write, addr, bytes: 1 }), rest))
}

/// Up to 16 digits. Most addresses have at least 8, which are taken at once.
#[inline(always)]
fn hex(text: &[u8]) -> Option<(u64, &[u8])> {
    let digits = text.strip_prefix(b"0x").unwrap_or(text);
    let ahead = digits.first_chunk::<16>()?;
    let (mut value, mut count) =
        eight_digits(*ahead.first_chunk()?).map_or((0, 0), |value| (value, 8));
    for &byte in &ahead[count..] {
        match HEX_DIGITS[usize::from(byte)] {
            NOT_HEX => break,
            digit => (value, count) = (value << 4 | u64::from(digit), count + 1),
        }
    }
    (count > 0).then(|| (value, &digits[count..]))
}

/// Eight lower-case digits, worked on side by side as the bytes of one word.
#[inline(always)]
fn eight_digits(text: [u8; 8]) -> Option<u64> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let word = u64::from_be_bytes(text);
    // Bit 6 marks a letter. A byte is a digit if its value, spelt out again, gives the same byte.
    let values = ((word & (0x0f * EACH)) + 9 * (word >> 6 & EACH)) & (0x0f * EACH);
    let letters = (values + 6 * EACH) >> 4 & EACH;
    let spelt = values + u64::from(b'0') * EACH + u64::from(b'a' - b'0' - 10) * letters;
    let pairs = (values | values >> 4) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs | pairs >> 8) & 0x0000_ffff_0000_ffff;
    (spelt == word).then_some((fours | fours >> 16) & 0xffff_ffff)
}

#[inline(always)]
fn small_number(text: &[u8]) -> Option<(u16, &[u8])> {
    match *text {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9', ref rest @ ..] => {
            Some((((tens - b'0') * 10 + (ones - b'0')).into(), rest))
        }
        [ones @ b'0'..=b'9', ref rest @ ..] => Some(((ones - b'0').into(), rest)),
        _ => None,
    }
}
