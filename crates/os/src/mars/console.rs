//! Printing numbers, characters and strings.

use simsoc_asm::Dialect;
use simsoc_base::host::Stream;
use simsoc_base::stop::FaultKind;

use super::number::*;
use super::{Mars, double_argument, float_argument, float_text};
use crate::call::{A0, Call};

impl Mars {
    pub(super) fn print(&self, call: &mut Call, number: u32) -> Result<(), FaultKind> {
        let a0 = call.register(A0);
        let bytes = match number {
            PRINT_INT => (a0 as i32).to_string().into(),
            PRINT_FLOAT => float_text::single(float_argument(call), self.float_format).into(),
            PRINT_DOUBLE => float_text::double(double_argument(call), self.float_format).into(),
            PRINT_STRING => call.read_string(a0)?,
            PRINT_CHAR => vec![a0 as u8],
            PRINT_HEX => format!("{a0:#010x}").into(),
            PRINT_BINARY => format!("{a0:032b}").into(),
            _ => a0.to_string().into(),
        };
        self.write(call, bytes);
        Ok(())
    }

    pub(super) fn write(&self, call: &mut Call, mut bytes: Vec<u8>) {
        // MARS keeps a character in one byte, which it prints as Latin-1.
        if self.dialect == Dialect::Mars {
            bytes = bytes.into_iter().map(char::from).collect::<String>().into();
        }
        call.guest.host().write(Stream::Output, &bytes);
    }
}
