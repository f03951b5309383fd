//! What is wrong with a protocol file.

use simsoc_base::printable;
pub use simsoc_network::table_file::{Problem, ProtocolError};

const LONGEST_QUOTE: usize = 100;

/// A user's text as a message may repeat it.
pub(super) fn quote(text: &str) -> String {
    match text.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => printable(&text[..end]) + "...",
        None => printable(text),
    }
}

/// The message for a `word` that is none of the `known` names of its `kind`.
pub(super) fn unknown(kind: &str, word: &str, known: &[&str]) -> String {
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
