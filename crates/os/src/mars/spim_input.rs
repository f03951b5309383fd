//! Reading as SPIM does: no byte is lost, and neither bad input nor its end is a fault.

use simsoc_base::stop::FaultKind;

use super::input::MAX_LINE;
use super::number::*;
use super::{return_double, return_float};
use crate::call::{Call, V0};

/// The most of a line that is taken for a number.
const NUMBER_BYTES: usize = 255;

pub(super) fn read(call: &mut Call, number: u32) -> Result<(), FaultKind> {
    match number {
        READ_STRING => {
            let [buffer, size, ..] = call.arguments();
            if size as i32 > 0 {
                let mut bytes = up_to_line_end(call, (size as usize - 1).min(MAX_LINE));
                bytes.push(0);
                call.write_bytes(buffer, &bytes)?;
            }
        }
        READ_CHAR => {
            let byte = call.guest.host().read_byte().filter(|&byte| byte != 0).unwrap_or(b'\n');
            call.set_register(V0, byte as i8 as u32);
        }
        _ => {
            let line = up_to_line_end(call, NUMBER_BYTES);
            match number {
                READ_INT => call.set_register(V0, leading::<i64>(&line) as u32),
                READ_FLOAT => return_float(call, leading::<f64>(&line) as f32),
                _ => return_double(call, leading(&line)),
            }
        }
    }
    Ok(())
}

fn up_to_line_end(call: &mut Call, most: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < most && bytes.last() != Some(&b'\n') {
        let Some(byte) = call.guest.host().read_byte() else { break };
        bytes.push(byte);
    }
    bytes
}

/// The longest number that `line` starts with, or 0, as C's `atol` and `atof` give it.
fn leading<T: std::str::FromStr + Default>(line: &[u8]) -> T {
    let line = line.trim_ascii();
    let parse = |length: usize| str::from_utf8(&line[..length]).ok()?.parse().ok();
    (1..=line.len()).rev().find_map(parse).unwrap_or_default()
}
