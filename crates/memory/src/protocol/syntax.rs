//! The text of one entry, taken apart with no regard to what its names mean.
//!
//! ```text
//! entry  = "impossible" | branch | names "->" "shared" "?" branch ":" branch
//! branch = name | [names] "->" name | "(" branch ")"
//! names  = name {"," name}
//! ```

use simsoc_network::table_file::{ARROW, FORM, is_name, quote, tokens};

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
