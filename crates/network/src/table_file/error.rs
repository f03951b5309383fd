//! What is wrong with a protocol file.

use std::fmt;

use simsoc_base::printable;

/// More problems than this mean that the file is something else altogether.
const MOST_SHOWN: usize = 40;
const LONGEST_QUOTE: usize = 100;

/// Every problem found in one file, in line order.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct ProtocolError {
    pub file_name: String,
    pub problems: Vec<Problem>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Counted from 1.
    pub line: usize,
    pub message: String,
    /// The line's text, cut short and safe to print.
    pub source: String,
}

impl fmt::Display for ProtocolError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = printable(&self.file_name);
        let plural = if self.problems.len() == 1 { "" } else { "s" };
        write!(f, "the protocol file has {} problem{plural}", self.problems.len())?;
        for Problem { line, message, source } in self.problems.iter().take(MOST_SHOWN) {
            write!(f, "\n{file}:{line}: {message}")?;
            if !source.is_empty() {
                write!(f, "\n{line:>6} | {source}")?;
            }
        }
        if self.problems.len() > MOST_SHOWN {
            write!(f, "\nand {} more", self.problems.len() - MOST_SHOWN)?;
        }
        Ok(())
    }
}

/// A user's text as a message may repeat it.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => printable(&text[..end]) + "...",
        None => printable(text),
    }
}

/// The message for a `word` that is none of the `known` names of its `kind`.
pub fn unknown(kind: &str, word: &str, known: &[&str]) -> String {
    let word = quote(word);
    let distance =
        |name: &str| strsim::damerau_levenshtein(&word.to_lowercase(), &name.to_lowercase());
    // Any one-letter name is one edit from any other, which makes no near miss.
    let close = |name: &&&str| distance(name) <= name.len().max(word.len()).min(5) / 2;
    match known.iter().filter(close).min_by_key(|name| distance(name)) {
        Some(name) => format!("unknown {kind} `{word}`; did you mean `{name}`?"),
        None => format!("unknown {kind} `{word}`; expected one of {}", known.join(", ")),
    }
}
