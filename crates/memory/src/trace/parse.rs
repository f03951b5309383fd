//! What any line means in each format.

use super::line::{Line, core, decimal, hexadecimal, is_valgrinds, operation};
use super::record::{Format, Record, TraceAccess};

/// A format, and what the lines so far have shown of its form.
#[derive(Clone, Copy)]
pub(super) struct Parser {
    pub format: Format,
    /// Whether lines name their core, once the first access has shown it.
    pub names_cores: Option<bool>,
    /// valgrind has spoken in this file, so the traced program may too.
    is_log: bool,
}

impl Parser {
    pub fn new(format: Format) -> Parser {
        let names_cores = (format != Format::Simsoc).then_some(false);
        Parser { format, names_cores, is_log: false }
    }

    pub fn record(&mut self, text: &[u8]) -> Result<Record, String> {
        let line = Line::split(text);
        if line.count == 0 {
            return Ok(Record::Nothing);
        }
        let record = match self.format {
            Format::Simsoc => self.simsoc(&line)?,
            Format::Dinero | Format::Cs4223 | Format::Labelled => self.labelled(&line)?,
            Format::Lackey => self.lackey(&line)?,
            Format::Pin => pin(&line)?,
        };
        record.ok_or_else(|| match (self.format, self.names_cores) {
            _ if text.contains(&0) => "the line has a NUL byte, so this is no text trace".into(),
            (Format::Simsoc, Some(false)) => {
                format!("expected `r|w HEXADDR` as before, found {}", line.quoted())
            }
            (format, _) => format!("expected {}, found {}", format.form(), line.quoted()),
        })
    }

    fn simsoc(&mut self, line: &Line) -> Result<Option<Record>, String> {
        let (core, what, addr) = match (line.count, self.names_cores, line.fields) {
            (_, None, _) if line.is_header() => return Ok(Some(Record::Nothing)),
            (3, None | Some(true), [who, what, addr, _]) => (Some(core(who)?), what, addr),
            (2, None | Some(false), [what, addr, ..]) if operation(what).is_some() => {
                (None, what, addr)
            }
            _ => return Ok(None),
        };
        let write = operation(what).ok_or_else(|| Line::bad_operation(what))?;
        let access = TraceAccess { core, write, addr: hexadecimal(addr)?, bytes: 1 };
        self.names_cores = Some(core.is_some());
        Ok(Some(Record::Access(access)))
    }

    fn labelled(&self, line: &Line) -> Result<Option<Record>, String> {
        let ([label, value, size, _], is_dinero) = (line.fields, self.format == Format::Dinero);
        // Dinero takes the rest of a line for a comment.
        let label = match (label, line.count) {
            _ if line.is_header() => return Ok(Some(Record::Nothing)),
            ([label], 2) => label.to_ascii_lowercase(),
            ([label], 3..) if is_dinero => label.to_ascii_lowercase(),
            _ => return Ok(None),
        };
        Ok(Some(match label {
            b'0' | b'1' => Record::access(label == b'1', hexadecimal(value)?, 1),
            b'2' => self.format.label_2(hexadecimal(value)?),
            _ if !is_dinero => return Ok(None),
            b'r' | b'w' => {
                let bytes = hexadecimal(size).map_or(1, |size| size.min(0xffff) as u16);
                Record::access(label == b'w', hexadecimal(value)?, bytes)
            }
            b'i' => hexadecimal(value).and(Ok(Record::Fetch))?,
            b'3'..=b'5' | b'm' | b'c' | b'v' => hexadecimal(value).and(Ok(Record::Other))?,
            _ => return Ok(None),
        }))
    }

    fn lackey(&mut self, line: &Line) -> Result<Option<Record>, String> {
        if is_valgrinds(line.text) {
            self.is_log = true;
            return Ok(Some(Record::Nothing));
        }
        let record = match (line.count, line.fields) {
            (3, [&[letter], addr, size, _]) => match (hexadecimal(addr), decimal(size)) {
                (Ok(addr), Some(bytes)) => Record::of_letter(letter, addr, bytes),
                _ => None,
            },
            (2, [b"SB", ..]) => Some(Record::Other),
            _ => None,
        };
        let is_damaged = matches!(line.text, [b' ', b'L' | b'S' | b'M', b' ', ..]);
        Ok(record.or((self.is_log && !is_damaged).then_some(Record::Other)))
    }
}

/// A size and the value may follow the address.
fn pin(line: &Line) -> Result<Option<Record>, String> {
    let [pc, what, addr, size] = line.fields;
    let (3.., Some(write), Ok(_)) = (line.count, operation(what), hexadecimal(pc)) else {
        return Ok(None);
    };
    // This is how `printf` writes a null pointer, which a prefetch may use.
    let addr = if addr == b"(nil)" { 0 } else { hexadecimal(addr)? };
    Ok(Some(Record::access(write, addr, decimal(size).unwrap_or(1))))
}
