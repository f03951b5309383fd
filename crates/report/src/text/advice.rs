//! The registers and call stack of a fault, hints, where threads stand, and the warnings of `--check conventions`.

use simsoc_analysis::{FaultContext, Hint, ThreadReport, Warning};

use super::problems::{location, source, warning};
use super::wrapped;
use crate::words::{clipped, counted, left_out, listed, printable, quoted};

const MOST_FRAMES: usize = 16;
/// The most functions named for a stack that has no source lines.
const MOST_NAMES: usize = 6;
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

pub(crate) fn hints(hints: &[Hint]) -> String {
    let show = |hint: &Hint| {
        wrapped("  hint: ", "    ", &printable(&hint.message)) + &source(hint.at.place())
    };
    hints.iter().take(MOST_NAMES).map(show).collect()
}

pub(super) fn warnings(warnings: &[Warning]) -> String {
    let show =
        |Warning { message, place, .. }: &Warning| warning(&printable(message)) + &source(place);
    warnings.iter().take(MOST_WARNINGS).map(show).collect::<String>()
        + &left_out("", warnings.len(), MOST_WARNINGS, "warning")
}

/// A line for each group of threads that stand at the same place.
pub(super) fn threads(threads: &[ThreadReport]) -> String {
    let mut groups: Vec<(String, Vec<String>)> = Vec::new();
    for thread in threads {
        let position = thread_position(thread);
        match groups.iter_mut().find(|(other, _)| *other == position) {
            Some((_, ids)) => ids.push(thread.id.to_string()),
            None => groups.push((position, vec![thread.id.to_string()])),
        }
    }
    let hidden: usize = groups.iter().skip(MOST_FRAMES).map(|(_, ids)| ids.len()).sum();
    let line = |(position, ids): (String, Vec<String>)| {
        let (noun, verb) = if ids.len() == 1 { ("thread", "is") } else { ("threads", "are") };
        wrapped("  ", "    ", &format!("{noun} {} {verb} {position}", listed(ids, 4)))
    };
    let mut text: String = groups.into_iter().take(MOST_FRAMES).map(line).collect();
    if hidden > 0 {
        text += &format!("  {} elsewhere\n", counted(hidden as u64, "thread"));
    }
    text
}

/// The innermost line of the user's own code, and the library function that it has called.
fn thread_position(thread: &ThreadReport) -> String {
    let mut text = thread.state.to_string();
    if let Some(name) = &thread.blocked_on {
        text += &format!(" on {}", quoted(name));
    }
    let names: Vec<_> = thread.stack.iter().map(|frame| clipped(&frame.function, 40)).collect();
    match thread.stack.iter().position(|frame| frame.is_programs) {
        Some(own) => {
            let library =
                own.checked_sub(1).map(|callee| format!("{}, called from ", names[callee]));
            let place = location(&thread.stack[own].place);
            format!("{text} in {}{} at {place}", library.unwrap_or_default(), names[own])
        }
        None if names.len() > MOST_NAMES => {
            format!("{text} in {} from ...", names[..MOST_NAMES].join(" from "))
        }
        None => format!("{text} in {}", names.join(" from ")),
    }
}
