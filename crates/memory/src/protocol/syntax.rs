//! The text of one entry, taken apart with no regard to what its names mean.
//!
//! ```text
//! entry  = "impossible" | branch | names "->" "shared" "?" branch ":" branch
//! branch = name | [names] "->" name | "(" branch ")"
//! names  = name {"," name}
//! ```

use super::error::quote;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Written<'a> {
    Impossible,
    Plain(Branch<'a>),
    Conditional { actions: Vec<&'a str>, shared: Branch<'a>, alone: Branch<'a> },
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Branch<'a> {
    pub actions: Vec<&'a str>,
    pub next: &'a str,
}

const ARROW: &str = "->";
const FORM: &str = "write `ACTION -> STATE`, or `-> STATE` for no action";

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(is_name_character)
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

pub(super) fn parse(text: &str) -> Result<Written<'_>, String> {
    let tokens = tokens(text)?;
    if matches!(tokens[..], [word] if word.eq_ignore_ascii_case("impossible")) {
        return Ok(Written::Impossible);
    }
    let Some(question) = tokens.iter().position(|&token| token == "?") else {
        return branch(&tokens).map(Written::Plain);
    };
    let condition = branch(&tokens[..question])?;
    if !condition.next.eq_ignore_ascii_case("shared") {
        return Err(format!("the only condition is `shared ?`, not `{} ?`", quote(condition.next)));
    }
    match tokens[question + 1..].split(|&token| token == ":").collect::<Vec<_>>()[..] {
        [shared, alone] => Ok(Written::Conditional {
            actions: condition.actions,
            shared: branch(shared)?,
            alone: branch(alone)?,
        }),
        _ => Err("a condition has two outcomes: write `shared ? STATE : STATE`".into()),
    }
}

fn branch<'a>(tokens: &[&'a str]) -> Result<Branch<'a>, String> {
    let tokens = match tokens {
        ["(", inner @ .., ")"] => inner,
        _ => tokens,
    };
    let (actions, next) = match tokens {
        [] | [.., ARROW] => return Err(format!("the next state is missing: {FORM}")),
        [next] => (&[][..], *next),
        [actions @ .., ARROW, next] => (actions, *next),
        _ => return Err(format!("expected `->` and one state at the end: {FORM}")),
    };
    if !is_name(next) {
        return Err(format!("expected a state, found `{}`", quote(next)));
    }
    if actions.is_empty() {
        return Ok(Branch { actions: Vec::new(), next });
    }
    let names = actions.split(|&token| token == ",").map(|part| match part {
        [name] if is_name(name) => Ok(*name),
        _ => Err(format!("expected actions with commas between them before the `->`: {FORM}")),
    });
    Ok(Branch { actions: names.collect::<Result<_, _>>()?, next })
}

fn tokens(text: &str) -> Result<Vec<&str>, String> {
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
