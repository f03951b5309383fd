//! The registers and call stack of a fault, and the warnings of `--check conventions`.

use anstyle::{AnsiColor, Style};
use simsoc_analysis::{FaultContext, Warning};

use super::problems::{location, source};
use crate::words::{clipped, counted, printable};

const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const MOST_FRAMES: usize = 16;
const MOST_WARNINGS: usize = 30;

pub(super) fn fault_context(context: &FaultContext) -> String {
    let mut text = String::new();
    for register in &context.registers {
        let meaning = match register.meaning.as_str() {
            "" => String::new(),
            meaning => format!(" ({})", clipped(meaning, 50)),
        };
        text += &format!("  {} = {:#010x}{meaning}\n", register.name, register.value);
    }
    // One frame would only repeat the place of the fault, unless its function has a name to add.
    if context.stack.len() < 2 && context.stack.iter().all(|frame| frame.function.starts_with("0x"))
    {
        return text;
    }
    for (depth, frame) in context.stack.iter().take(MOST_FRAMES).enumerate() {
        let relation = if depth == 0 { "in" } else { "called from" };
        let place = match frame.place.file {
            Some(_) => location(&frame.place),
            None => format!("{:#010x}", frame.place.pc),
        };
        text += &format!("  {relation} {} at {place}\n", clipped(&frame.function, 40));
        if frame.recursive_calls > 0 {
            text += &format!("  ... {}\n", counted(frame.recursive_calls, "more recursive call"));
        }
    }
    let hidden = context.stack.iter().skip(MOST_FRAMES).map(|frame| 1 + frame.recursive_calls);
    if let hidden @ 1.. = hidden.sum() {
        text += &format!("  ... {}\n", counted(hidden, "more call"));
    }
    text
}

pub(super) fn warnings(warnings: &[Warning]) -> String {
    let show = |Warning { message, place, .. }: &Warning| {
        format!("{WARNING}warning:{WARNING:#} {}\n{}", printable(message), source(place))
    };
    let mut text: String = warnings.iter().take(MOST_WARNINGS).map(show).collect();
    if let Some(hidden @ 1..) = warnings.len().checked_sub(MOST_WARNINGS) {
        text += &format!("... {}, which --json lists\n", counted(hidden as u64, "more warning"));
    }
    text
}
