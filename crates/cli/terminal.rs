//! Text for people. Colours reach only a terminal that wants them, and no write panics.

use std::io::Write;

use anstyle::{AnsiColor, Style};

use crate::error::{Error, Result};

pub const BOLD: Style = Style::new().bold();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();

/// Writes to standard output.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = anstream::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(Error::stdout)
}

/// Writes to standard error, where a failure has nowhere to be reported.
pub fn eprint(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// A clause that offers the nearest of `known`, or nothing if none is near.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let given = given.to_lowercase();
    let nearest = known.into_iter().map(|name| (strsim::damerau_levenshtein(&given, name), name));
    match nearest.min() {
        Some((distance, name)) if distance <= (name.len() / 3).max(1) => {
            format!("; did you mean `{name}`?")
        }
        _ => String::new(),
    }
}
