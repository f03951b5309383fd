//! Users' text, made fit for a terminal.

/// `text` with tabs as spaces, and with every character that could steer a terminal escaped.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match c {
            '\t' => shown.push(' '),
            c if c.is_control() || reorders => shown.extend(c.escape_default()),
            c => shown.push(c),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_users_text_cannot_steer_the_terminal() {
        assert_eq!(printable("a\x1b[2J\tb\r\u{202e}é"), "a\\u{1b}[2J b\\r\\u{202e}é");
    }
}
