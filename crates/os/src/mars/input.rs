//! Reading numbers, characters and strings a line at a time, as MARS does.

use std::str::FromStr;

use simsoc_asm::Dialect;
use simsoc_base::stop::FaultKind;

use super::number::*;
use super::{failure, return_double, return_float};
use crate::call::{Call, V0};

/// An input line is cut here, so that input with no line ends cannot use up the host's memory.
pub(super) const MAX_LINE: usize = 1 << 20;

/// How far the console's input has been read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Input {
    dialect: Dialect,
    /// Characters taken singly from the present line, counted up to 2.
    column: u8,
    /// Whether a string has been read at the end of the input.
    ended: bool,
    has_warned: bool,
}

impl Input {
    pub fn new(dialect: Dialect) -> Input {
        Input { dialect, ended: dialect == Dialect::Mars, ..Input::default() }
    }

    pub fn read(&mut self, call: &mut Call, number: u32) -> Result<(), FaultKind> {
        match number {
            READ_INT => {
                let value = self.value(call, number, "a 32-bit integer", parse::<i32>)?;
                call.set_register(V0, value as u32);
            }
            READ_FLOAT => {
                let value = self.value(call, number, "a float", parse_real)?;
                return_float(call, value);
            }
            READ_DOUBLE => {
                let value = self.value(call, number, "a double", parse_real)?;
                return_double(call, value);
            }
            READ_STRING => {
                // A program may read until it gets an empty string. One that reads on would never end.
                let line = match self.line(call) {
                    Some(line) => line,
                    None if !std::mem::replace(&mut self.ended, true) => Vec::new(),
                    None => return Err(self.no_input(number, "a string")),
                };
                let [buffer, size, ..] = call.arguments();
                if size as i32 > 1 && line.len() > size as usize {
                    self.warn(call, "syscall 8 drops the part of a line that does not fit");
                }
                store_line(call, line, buffer, size)?;
            }
            _ if self.dialect == Dialect::Mars => {
                let first = |line: &[u8]| line.first().copied().filter(|&byte| byte != b'\n');
                let byte = self.value(call, number, "a character", first)?;
                call.set_register(V0, byte.into());
            }
            _ => {
                let byte = self.character(call).ok_or_else(|| self.no_input(number, "a character"));
                call.set_register(V0, byte?.into());
            }
        }
        Ok(())
    }

    fn value<T>(
        &mut self,
        call: &mut Call,
        number: u32,
        what: &str,
        parse: fn(&[u8]) -> Option<T>,
    ) -> Result<T, FaultKind> {
        let line = self.line(call).ok_or_else(|| self.no_input(number, what))?;
        parse(&line).ok_or_else(|| {
            let text: String =
                String::from_utf8_lossy(line.trim_ascii()).chars().take(40).collect();
            let hint = self.hint();
            failure(format!("syscall {number} wants {what}, but the input line is {text:?}{hint}"))
        })
    }

    /// In MARS a key such as the `y` of a yes-or-no question needs no Enter after it, so the
    /// end of a line that holds one character is not input.
    fn character(&mut self, call: &mut Call) -> Option<u8> {
        loop {
            let byte = call.guest.host().read_byte()?;
            match (byte, self.column) {
                (b'\r', _) => continue,
                (b'\n', 1) => {
                    self.column = 0;
                    self.warn(call, "syscall 12 skips the Enter after a single character");
                }
                (_, column) => {
                    self.column = if byte == b'\n' { 0 } else { (column + 1).min(2) };
                    return Some(byte);
                }
            }
        }
    }

    /// The rest of the present line, or the next line if nothing is left of it.
    pub fn line(&mut self, call: &mut Call) -> Option<Vec<u8>> {
        let line = read_line(call)?;
        if let (Dialect::Mars, Ok(text)) = (self.dialect, str::from_utf8(&line)) {
            Some(text.encode_utf16().map(|unit| unit as u8).collect())
        } else if std::mem::take(&mut self.column) > 0 && line == b"\n" {
            read_line(call)
        } else {
            Some(line)
        }
    }

    /// No handler gets this, since one that asks again would never end.
    fn no_input(&self, number: u32, what: &str) -> FaultKind {
        let hint = self.hint();
        let reason = format!("syscall {number} wants {what}, but the input has ended{hint}");
        FaultKind::Syscall(reason.into())
    }

    fn hint(&self) -> &'static str {
        if self.dialect == Dialect::Auto { " (with --dialect spim it goes on)" } else { "" }
    }

    /// Says once that input is lost which SPIM would give to the next call.
    fn warn(&mut self, call: &mut Call, loss: &str) {
        if self.dialect == Dialect::Auto && !std::mem::replace(&mut self.has_warned, true) {
            let message =
                format!("{loss}, as MARS does; with --dialect spim the next call gets it");
            call.guest.host().warn(&message);
        }
    }
}

/// The next line with a `\n` for whatever ended it, or `None` at the end of the input.
fn read_line(call: &mut Call) -> Option<Vec<u8>> {
    let host = call.guest.host();
    let mut bytes = std::iter::from_fn(|| host.read_byte()).peekable();
    bytes.peek()?;
    let mut line: Vec<u8> = bytes.take_while(|&byte| byte != b'\n').take(MAX_LINE).collect();
    line.pop_if(|last| *last == b'\r');
    line.push(b'\n');
    Some(line)
}

/// Stores as much of `line` as fits in `size` bytes with a NUL after it.
pub(super) fn store_line(
    call: &mut Call,
    mut line: Vec<u8>,
    buffer: u32,
    size: u32,
) -> Result<(), FaultKind> {
    if size as i32 <= 0 {
        return Ok(());
    }
    line.truncate(size as usize - 1);
    line.push(0);
    call.write_bytes(buffer, &line)
}

pub(super) fn parse<T: FromStr>(line: &[u8]) -> Option<T> {
    str::from_utf8(line).ok()?.trim_start_matches('\u{feff}').trim().parse().ok()
}

/// Also takes Java's suffixes, as in `1.5f`.
pub(super) fn parse_real<T: FromStr>(line: &[u8]) -> Option<T> {
    parse(line).or_else(|| match line.trim_ascii() {
        [number @ .., b'f' | b'F' | b'd' | b'D'] => parse(number),
        _ => None,
    })
}
