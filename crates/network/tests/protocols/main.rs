//! Message-level protocols: reading them, running them and checking them.

mod checking;
mod loading;
mod rumur;
mod running;

use simsoc_network::protocol::MessageProtocol;

const MSI: &str = include_str!("../../../../configs/protocols/dir-msi.toml");
const MESI: &str = include_str!("../../../../configs/protocols/dir-mesi.toml");

fn parse(text: &str) -> MessageProtocol {
    MessageProtocol::parse("mine.toml", text).unwrap_or_else(|error| panic!("{error}"))
}

/// `text` with each `key = value` in place of that key's line in `[section]`, or added to it. A
/// key alone is removed.
fn edited(text: &str, edits: &[(&str, &str)]) -> String {
    let mut lines: Vec<&str> = text.lines().collect();
    for (section, line) in edits {
        let key = |line: &str| line.split('=').next().unwrap().trim().to_owned();
        let start = lines.iter().position(|it| *it == format!("[{section}]")).unwrap() + 1;
        let mut section = lines[start..].iter().take_while(|it| !it.starts_with('['));
        match section.position(|old| key(old) == key(line)) {
            Some(at) => lines[start + at] = if line.contains('=') { line } else { "" },
            None => lines.insert(start, line),
        }
    }
    lines.join("\n")
}

/// dir-msi, but a home that has recalled a line bounces each GetS until it is done.
fn with_retries(edits: &[(&str, &str)]) -> String {
    let retries = [
        ("message", "Nack = 'response'"),
        ("home.MI_D", "GetS = 'Nack to sender -> MI_D'"),
        ("cache.IS_D", "Nack = 'GetS to home -> IS_D'"),
    ];
    edited(&edited(MSI, &retries), edits)
}
