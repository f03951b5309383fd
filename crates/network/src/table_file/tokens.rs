//! The words and signs of one entry.

use super::error::quote;

pub const ARROW: &str = "->";
pub const FORM: &str = "write `ACTION -> STATE`, or `-> STATE` for no action";

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(is_name_character)
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Names match in any letter case.
pub fn position(names: &[&str], name: &str) -> Option<usize> {
    names.iter().position(|known| known.eq_ignore_ascii_case(name))
}

pub fn tokens(text: &str) -> Result<Vec<&str>, String> {
    // The other arrows are what a slide or a word processor makes of `->`.
    const ARROWS: [&str; 4] = [ARROW, "\u{2192}", "\u{2013}>", "\u{2014}>"];
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        if let Some(after) = ARROWS.iter().find_map(|arrow| rest.strip_prefix(arrow)) {
            tokens.push(ARROW);
            rest = after.trim_start();
            continue;
        }
        let length = match first {
            ',' | '?' | ':' | '(' | ')' => 1,
            _ if is_name_character(first) => {
                rest.find(|c| !is_name_character(c)).unwrap_or(rest.len())
            }
            _ => {
                let (shown, code) = (quote(&first.to_string()), u32::from(first));
                return Err(format!("unexpected character `{shown}` (U+{code:04X}): {FORM}"));
            }
        };
        tokens.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}
