//! A file of races that are known, and not to be reported. docs/threads.md describes the format.

use super::{LockWarning, Race};

const VERSION: u32 = 1;
const MOST_RULES: usize = 10_000;
const LONGEST_LINE: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Suppressions {
    races: Vec<String>,
    deadlocks: Vec<String>,
}

impl Suppressions {
    pub fn of_everything() -> Suppressions {
        Suppressions { races: vec!["*".into()], deadlocks: vec!["*".into()] }
    }

    /// An error has the number of the line and the cause.
    pub fn parse(text: &str) -> Result<Suppressions, (usize, String)> {
        let mut all = Suppressions::default();
        for (line, number) in text.lines().map(str::trim).zip(1..) {
            let (kind, value) = line
                .split_once(':')
                .map_or((line, ""), |(kind, value)| (kind.trim(), value.trim()));
            let cause = match kind {
                _ if line.is_empty() || line.starts_with('#') => continue,
                _ if line.len() > LONGEST_LINE => {
                    format!("a line may have at most {LONGEST_LINE} bytes")
                }
                _ if all.races.len() + all.deadlocks.len() == MOST_RULES => {
                    format!("a file may have at most {MOST_RULES} rules")
                }
                "version" if value.parse() == Ok(VERSION) => continue,
                "version" => format!("this simsoc reads version {VERSION}, not `{value}`"),
                "race" | "deadlock" if !value.is_empty() => {
                    if kind == "race" { &mut all.races } else { &mut all.deadlocks }
                        .push(value.into());
                    continue;
                }
                _ => "expected `race:PATTERN` or `deadlock:PATTERN`".into(),
            };
            return Err((number, cause));
        }
        Ok(all)
    }

    pub fn silences(&self, race: &Race) -> bool {
        let mut names = vec![race.symbol.clone()];
        for access in &race.accesses {
            let frames =
                access.stack.iter().map(|frame| (frame.function.as_str(), frame.at.place()));
            let own = access.at.place();
            let function = own.symbol.split('+').next().unwrap_or_default();
            for (function, place) in frames.chain([(function, own)]) {
                names.push(function.into());
                names.extend(
                    place
                        .file
                        .iter()
                        .zip(place.line)
                        .flat_map(|(file, line)| [file.clone(), format!("{file}:{line}")]),
                );
            }
        }
        self.races.iter().any(|pattern| names.iter().any(|name| is_match(pattern, name)))
    }

    pub fn silences_warning(&self, warning: &LockWarning) -> bool {
        let LockWarning::LockOrder { cycle } = warning else { return false };
        self.deadlocks
            .iter()
            .any(|pattern| cycle.iter().any(|nesting| is_match(pattern, &nesting.holds)))
    }
}

/// A pattern matches a whole name, or one that goes on with a member, an index, an offset or a
/// compiler's suffix. Before it may stand a folder or a scope. `*` stands for any text.
fn is_match(pattern: &str, name: &str) -> bool {
    let pattern = pattern.trim_start_matches('^').trim_end_matches('$');
    let starts = name
        .match_indices(['/', '\\', ':'])
        .map(|(at, _)| at + 1)
        .filter(|&at| !name[at..].starts_with(|c: char| c.is_ascii_digit()));
    let ends =
        || name.match_indices(['.', '[', '+', '-']).map(|(at, _)| at).take(16).chain([name.len()]);
    starts
        .take(16)
        .chain([0])
        .any(|start| ends().any(|end| start < end && is_glob_match(pattern, &name[start..end])))
}

fn is_glob_match(pattern: &str, text: &str) -> bool {
    let Some((first, pattern)) = pattern.split_once('*') else { return pattern == text };
    let (middle, last) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let inside = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inside.is_some_and(|inside| {
        middle.split('*').try_fold(inside, |rest, piece| Some(rest.split_once(piece)?.1)).is_some()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_names_and_their_parts() {
        for (pattern, name) in [
            ("hits", "hits"),
            ("bank", "bank.total"),
            ("t", "t[3]"),
            ("heap", "heap->n"),
            ("n", "main::n"),
            ("a.c:7", "src/a.c:7"),
            ("log_*", "log_line"),
            ("*o*o*", "foo"),
        ] {
            assert!(is_match(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [
            ("hit", "hits"),
            ("total", "subtotal"),
            ("a.c:7", "a.c:70"),
            ("7", "a.c:7"),
            ("ab*ba", "aba"),
        ] {
            assert!(!is_match(pattern, name), "{pattern} {name}");
        }
    }
}
