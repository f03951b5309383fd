//! One line of a trace.

use simsoc_base::units::{Addr, CoreId, MAX_CORES};

use super::TraceAccess;

const LONGEST_QUOTE: usize = 40;
const CORE_PREFIXES: [&str; 6] = ["", "p", "c", "cpu", "core", "proc"];
const READS: [&str; 6] = ["r", "read", "rd", "l", "ld", "load"];
const WRITES: [&str; 6] = ["w", "write", "wr", "s", "st", "store"];
/// A header has one of these in it, so that a first line of nonsense is still an error.
const HEADER_WORDS: [&str; 8] = ["addr", "core", "proc", "cpu", "thread", "op", "type", "access"];
/// What a spreadsheet saves for a formula that failed. These start no comment.
const ERROR_CELLS: [&str; 7] = ["#N/A", "#VALUE!", "#REF!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
/// Unicode's spaces, and curly quotes.
const WIDE_GAPS: [&str; 8] =
    ["\u{a0}", "\u{2007}", "\u{2009}", "\u{200b}", "\u{202f}", "\u{3000}", "“", "”"];
const NOT_HEX: u8 = 0xff;
const HEX_DIGITS: [u8; 256] = {
    let mut table = [NOT_HEX; 256];
    let mut byte = 0;
    while byte < table.len() {
        if let Some(digit) = (byte as u8 as char).to_digit(16) {
            table[byte] = digit as u8;
        }
        byte += 1;
    }
    table
};

pub(super) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// The access and the length of the line that starts `text`, if it is as tidy as `3 w a1663dc4`,
/// `P3,W,0x40` or `w 40`. This is only a short cut; [`Line`] reads such a line to the same effect.
#[inline]
pub(super) fn plain(text: &[u8], names_core: bool) -> Option<(TraceAccess, usize)> {
    let (core, rest) = match *text.strip_prefix(b"P").unwrap_or(text) {
        _ if !names_core => (0, text),
        [digit @ b'0'..=b'9', b' ' | b',' | b'\t', ref rest @ ..] => (digit - b'0', rest),
        [tens @ b'1'..=b'9', ones @ b'0'..=b'9', b' ' | b',' | b'\t', ref rest @ ..] => {
            ((tens - b'0') * 10 + (ones - b'0'), rest)
        }
        _ => return None,
    };
    let [operation, b' ' | b',' | b'\t', rest @ ..] = rest else { return None };
    let operation = operation.to_ascii_lowercase();
    let digits = rest.strip_prefix(b"0x").unwrap_or(rest);
    let (mut addr, mut count) = (0, 0);
    for &byte in digits.first_chunk::<8>()? {
        match HEX_DIGITS[usize::from(byte)] {
            NOT_HEX => break,
            digit => (addr, count) = (addr << 4 | u32::from(digit), count + 1),
        }
    }
    let ([b'\n', after @ ..] | [b'\r', b'\n', after @ ..]) = &digits[count..] else { return None };
    let write = operation == b'w';
    let valid = count > 0 && usize::from(core) < MAX_CORES && (write || operation == b'r');
    let access = TraceAccess { core: names_core.then_some(CoreId(core)), write, addr: Addr(addr) };
    valid.then_some((access, text.len() - after.len()))
}

/// A line's fields, without its comment.
pub(super) struct Line<'a> {
    text: &'a [u8],
    fields: [&'a [u8]; 3],
    /// May be more than `fields` holds.
    count: usize,
}

impl<'a> Line<'a> {
    pub fn split(text: &'a [u8]) -> Self {
        let mut line = Line { text, fields: [&[]; 3], count: 0 };
        let (mut start, mut at) = (0, 0);
        loop {
            let gap = match text[at..] {
                [b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z', ..] => None,
                [b'#', ..] if prefix_length(&text[at..], &ERROR_CELLS).is_some() => None,
                [] | [b'#', ..] | [b'/', b'/', ..] => Some(0),
                // The last two are the Ctrl-Z that ends a DOS file, and Latin-1's non-breaking space.
                [b' ' | b'\t' | b',' | b';' | b':' | b'"' | 0x1a | 0xa0, ..] => Some(1),
                _ => prefix_length(&text[at..], &WIDE_GAPS),
            };
            let Some(gap) = gap else {
                at += 1;
                continue;
            };
            if start < at {
                if let Some(field) = line.fields.get_mut(line.count) {
                    *field = &text[start..at];
                }
                line.count += 1;
            }
            if gap == 0 {
                return line;
            }
            at += gap;
            start = at;
        }
    }

    /// Reads `LABEL HEXADDR` as Dinero does: 0 is a read, 1 a write, and 2 no data access at all.
    pub fn spell_out_operation(&mut self) {
        match (self.count, self.fields[0]) {
            (2, b"0") => self.fields[0] = b"r",
            (2, b"1") => self.fields[0] = b"w",
            (2, b"2") if address(self.fields[1]).is_ok() => self.count = 0,
            _ => {}
        }
    }

    pub fn is_blank(&self) -> bool {
        self.count == 0
    }

    pub fn is_header(&self) -> bool {
        let is_data =
            |field: &&[u8]| core(field).is_ok() || field.first().is_some_and(u8::is_ascii_digit);
        let text = String::from_utf8_lossy(self.text).to_lowercase();
        let names_columns = !self.fields.iter().any(is_data)
            && operation(self.fields[0]).is_err()
            && (operation(self.fields[1]).is_err() || address(self.fields[2]).is_err())
            && HEADER_WORDS.iter().any(|word| text.contains(word));
        // Excel may name its separator on a line of its own.
        names_columns || self.count == 1 && self.fields[0] == b"sep="
    }

    /// `names_cores` is the form of the lines before, if there were any.
    pub fn access(&self, names_cores: Option<bool>) -> Result<TraceAccess, String> {
        let (core, write, addr) = match (self.count, names_cores, self.fields) {
            (3, None | Some(true), [who, what, addr]) => (Some(core(who)?), operation(what)?, addr),
            (2, None | Some(false), [what, addr, _])
                if is_one_of(what, &READS) || is_one_of(what, &WRITES) =>
            {
                (None, operation(what)?, addr)
            }
            _ if self.text.contains(&0) => {
                return Err("the line has a NUL byte, so this is no text trace".into());
            }
            (_, Some(false), _) => {
                return Err(format!(
                    "expected `r|w HEXADDR` as before, found {}",
                    quote(self.text)
                ));
            }
            _ => return Err(format!("expected `CORE r|w HEXADDR`, found {}", quote(self.text))),
        };
        Ok(TraceAccess { core, write, addr: address(addr)? })
    }
}

fn prefix_length(text: &[u8], prefixes: &[&str]) -> Option<usize> {
    prefixes.iter().find(|prefix| text.starts_with(prefix.as_bytes())).map(|prefix| prefix.len())
}

fn is_one_of(field: &[u8], words: &[&str]) -> bool {
    words.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(field))
}

fn core(field: &[u8]) -> Result<CoreId, String> {
    let (prefix, digits) = field.split_at(field.iter().take_while(|b| !b.is_ascii_digit()).count());
    if digits.is_empty()
        || !digits.iter().all(u8::is_ascii_digit)
        || !is_one_of(prefix, &CORE_PREFIXES)
    {
        let advice = "write a number such as 0 or P0; the columns are CORE r|w HEXADDR";
        return Err(format!("{} is not a core; {advice}", quote(field)));
    }
    match digits.iter().fold(0u8, |n, digit| n.saturating_mul(10).saturating_add(digit - b'0')) {
        number if usize::from(number) < MAX_CORES => Ok(CoreId(number)),
        _ => {
            let (core, last) = (quote(field), MAX_CORES - 1);
            Err(format!("core {core} is out of range: cores are 0 to {last}, in the first column"))
        }
    }
}

/// Whether it is a write.
fn operation(field: &[u8]) -> Result<bool, String> {
    if is_one_of(field, &READS) {
        Ok(false)
    } else if is_one_of(field, &WRITES) {
        Ok(true)
    } else {
        Err(format!("{} is not an operation; write r or w", quote(field)))
    }
}

fn address(field: &[u8]) -> Result<Addr, String> {
    let digits = match field {
        [b'0', b'x' | b'X', digits @ ..] if !digits.is_empty() => digits,
        _ => field,
    };
    let mut addr = 0u32;
    for &byte in digits {
        match HEX_DIGITS[usize::from(byte)] {
            NOT_HEX => return Err(format!("{} is not a hexadecimal address", quote(field))),
            _ if addr >> 28 != 0 => {
                return Err(format!("address {} has more than 32 bits", quote(field)));
            }
            digit => addr = addr << 4 | u32::from(digit),
        }
    }
    Ok(Addr(addr))
}

fn quote(text: &[u8]) -> String {
    let shown = String::from_utf8_lossy(&text[..text.len().min(LONGEST_QUOTE)]);
    let more = if text.len() > LONGEST_QUOTE { "..." } else { "" };
    format!("`{}{more}`", shown.replace('\t', " ").escape_debug())
}
