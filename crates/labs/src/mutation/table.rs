//! The mutants of a protocol table: each entry with another next state or another action.

use simsoc_sim::protocol::{Entry, Protocol, trigger_name};

use super::Mutant;

const ANSWERS: [&str; 5] = ["", "Supply", "Flush", "WriteBack", "Update"];
const TRANSACTIONS: [&str; 6] = ["", "BusRd", "BusRdX", "BusUpgr", "BusUpd", "BusWr"];

pub fn mutants(table: &Protocol, lines: &[String]) -> Vec<Mutant> {
    if table.messages().is_some() {
        return of_messages(lines);
    }
    let names: Vec<_> = table.states().map(|state| table.state_name(state)).collect();
    let mut mutants = Vec::new();
    for state in table.states() {
        for &trigger in table.triggers() {
            let Some((entry, line)) =
                table.entry(state, trigger).zip(table.entry_line(state, trigger))
            else {
                continue;
            };
            let (line, event, text) = (line - 1, trigger_name(trigger), entry.text(table));
            let Some((before, after)) = lines.get(line).and_then(|it| around_value(it, event))
            else {
                continue;
            };
            for variant in variants(entry, &text, &names).into_iter().filter(|it| *it != text) {
                let state = table.state_name(state);
                mutants.push(Mutant {
                    line,
                    replacements: vec![format!("{before}{variant}{after}")],
                    change: format!("{state} {event} `{variant}` for `{text}`"),
                });
            }
        }
    }
    mutants
}

fn of_messages(lines: &[String]) -> Vec<Mutant> {
    let mutants = simsoc_network::protocol::mutants("", &lines.join("\n")).unwrap_or_default();
    let mutant = |simsoc_network::protocol::Mutant { line, change, text }| {
        // An entry may take several lines.
        let replacements = text.split('\n').skip(line - 1).map(String::from).collect();
        Mutant { line: line - 1, replacements, change }
    };
    mutants.into_iter().map(mutant).collect()
}

/// The line up to the text of the entry for `event`, and from the quote that closes it.
fn around_value<'a>(line: &'a str, event: &str) -> Option<(&'a str, &'a str)> {
    let (lower, event) = (line.to_ascii_lowercase(), event.to_ascii_lowercase());
    let is_key =
        |&end: &usize| lower[end..].trim_start_matches(['"', '\'', ' ', '\t']).starts_with('=');
    let key_end = lower.match_indices(&event).map(|(at, _)| at + event.len()).find(is_key)?;
    let equals = key_end + line[key_end..].find('=')?;
    let start = equals + line[equals..].find(['"', '\''])? + 1;
    let end = start + line[start..].find(['"', '\''])?;
    Some((&line[..start], &line[end..]))
}

/// Those that are not well formed will be refused.
fn variants(entry: Entry, text: &str, states: &[&str]) -> Vec<String> {
    let actions: &[&str] = match entry {
        // It never runs, so nothing in its place could be noticed.
        Entry::Impossible => return Vec::new(),
        Entry::Access(_) => &TRANSACTIONS,
        Entry::Evict { .. } | Entry::Snoop(_) => &ANSWERS,
    };
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut variants, mut start) = (Vec::new(), 0);
    for piece in text.split_inclusive(|c| !is_in_word(c)) {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        let kind =
            [states, actions].into_iter().find(|kind| !word.is_empty() && kind.contains(&word));
        let (before, after) = (&text[..start], &text[start + word.len()..]);
        let others = kind.unwrap_or_default().iter();
        variants.extend(others.map(|other| format!("{before}{other}{after}").trim().to_owned()));
        start += piece.len();
    }
    if text.starts_with("->") {
        variants.extend(actions[1..].iter().map(|action| format!("{action} {text}")));
    }
    variants.extend(matches!(entry, Entry::Snoop(_)).then(|| "impossible".into()));
    variants
}
