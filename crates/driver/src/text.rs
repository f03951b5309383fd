//! Pieces of text for people.

use anstyle::{AnsiColor, Style};

pub const BOLD: Style = Style::new().bold();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();

pub fn without_styles(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

/// Those of `parts` that are not empty, with a blank line between two.
pub fn paragraphs(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

/// A line for each name and its summary.
pub fn listing<'a>(items: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> String {
    let width = items.clone().map(|(name, _)| name.len()).max().unwrap_or(0);
    items.map(|(name, summary)| format!("{BOLD}{name:width$}{BOLD:#}  {summary}\n")).collect()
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
