//! Command lines that a POSIX shell reads back as they were meant.

/// `word` as one argument.
pub fn quote(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+=,./:@%".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

pub fn line(words: &[String]) -> String {
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ")
}

/// `simsoc` with these arguments.
pub fn command(words: &[String]) -> String {
    format!("simsoc {}", line(words))
}

/// The words for a flag and its value, which may itself look like a flag.
pub fn option(flag: &str, value: &str) -> Vec<String> {
    match value.starts_with('-') {
        true => vec![format!("{flag}={value}")],
        false => vec![flag.into(), value.into()],
    }
}
