//! MARS's dialog boxes, on the console: the message is a line of output, the answer a line of input.

use simsoc_base::stop::FaultKind;

use super::input::{parse, parse_real, store_line};
use super::number::*;
use super::{Mars, double_argument, float_argument, float_text, return_double, return_float};
use crate::call::{A0, A1, Call};

/// What an input dialog leaves in `$a1`.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Done = 0,
    Unreadable = -1,
    /// The input has ended.
    Cancelled = -2,
    Empty = -3,
    TooLong = -4,
}

impl Mars {
    fn show(&self, call: &mut Call, suffix: &[u8]) -> Result<(), FaultKind> {
        let addr = call.register(A0);
        let mut message = call.read_string(addr)?;
        message.extend(suffix);
        if !message.ends_with(b"\n") {
            message.push(b'\n');
        }
        self.write(call, message);
        Ok(())
    }

    pub(super) fn tell(&self, call: &mut Call, number: u32) -> Result<(), FaultKind> {
        let (a1, format) = (call.register(A1), self.float_format);
        let suffix = match number {
            TELL => Vec::new(),
            TELL_INT => (a1 as i32).to_string().into(),
            TELL_FLOAT => float_text::single(float_argument(call), format).into(),
            TELL_DOUBLE => float_text::double(double_argument(call), format).into(),
            _ => call.read_string(a1)?,
        };
        self.show(call, &suffix)
    }

    pub(super) fn ask(&mut self, call: &mut Call, number: u32) -> Result<(), FaultKind> {
        self.show(call, if number == ASK_CONFIRM { b" [yes/no/cancel]" } else { b"" })?;
        let answer = self.input.line(call);
        let line = answer.as_deref().unwrap_or_default();
        let status = |readable: bool| match line {
            b"" => Status::Cancelled,
            b"\n" => Status::Empty,
            _ if readable => Status::Done,
            _ => Status::Unreadable,
        };
        let status = match number {
            ASK_CONFIRM => {
                let choice = match line.trim_ascii().first() {
                    Some(b'y' | b'Y' | b'0') => 0,
                    Some(b'n' | b'N' | b'1') => 1,
                    _ => 2,
                };
                call.set_register(A0, choice);
                return Ok(());
            }
            ASK_INT => {
                let value = parse::<i32>(line);
                call.set_register(A0, value.unwrap_or(0) as u32);
                status(value.is_some())
            }
            ASK_FLOAT => {
                let value = parse_real(line);
                return_float(call, value.unwrap_or(0.0));
                status(value.is_some())
            }
            ASK_DOUBLE => {
                let value = parse_real(line);
                return_double(call, value.unwrap_or(0.0));
                status(value.is_some())
            }
            _ if status(true) != Status::Done => status(true),
            _ => {
                let [_, buffer, size, _] = call.arguments();
                store_line(call, line.to_vec(), buffer, size)?;
                // The line's end need not fit, but its text and the NUL must.
                if line.len() as i64 > i64::from(size as i32) {
                    Status::TooLong
                } else {
                    Status::Done
                }
            }
        };
        call.set_register(A1, status as i32 as u32);
        Ok(())
    }
}
