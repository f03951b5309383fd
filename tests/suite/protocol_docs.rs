//! Follows the pages on protocols and replay as a reader would.
//!
//! A block that starts with `# NAME` is saved under that name, a `diff` block edits the latest
//! file, and each command of a `console` block must print what the page shows.

use std::collections::BTreeMap;

use crate::support::{repository, simsoc};

/// The commands that were run.
pub fn follow(page: &str) -> usize {
    let page = std::fs::read_to_string(repository(page)).unwrap();
    let mut files: BTreeMap<&str, String> = BTreeMap::new();
    let (mut latest, mut commands) = ("", 0);
    for block in page.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        let side = |sign| {
            let lines = body.lines().filter_map(|line| line.strip_prefix([' ', sign]));
            lines.collect::<Vec<_>>().join("\n")
        };
        if language == "console" {
            for session in format!("\n{body}").split("\n$ simsoc ").skip(1) {
                let (command, shown) = session.split_once('\n').unwrap_or((session, ""));
                run(command, shown, &files);
                commands += 1;
            }
        } else if language == "diff" {
            let file = files.get_mut(latest).unwrap();
            assert_eq!(file.matches(&side('-')).count(), 1, "{body}");
            *file = file.replace(&side('-'), &side('+'));
        } else if let Some(name) = body.lines().next().and_then(|line| line.strip_prefix("# ")) {
            latest = name;
            files.insert(name, body.into());
        }
    }
    commands
}

/// A line of `...` in `shown` stands for any lines.
fn run(command: &str, shown: &str, files: &BTreeMap<&str, String>) {
    let mut invocation = files.iter().fold(simsoc(""), |call, (name, text)| call.file(name, text));
    for (index, part) in command.split('"').enumerate() {
        invocation = if index % 2 == 1 { invocation.arg(part) } else { invocation.args(part) };
    }
    let finished = invocation.output();
    let printed = format!("{}{}", finished.stdout, finished.stderr);
    if !shown.contains("...") {
        return assert_eq!(printed.trim_end(), shown.trim_end(), "{command}");
    }
    assert_ne!(finished.status, 2, "{command}: {printed}");
    let mut rest = &printed[..];
    for piece in shown.split("...").map(str::trim) {
        let found = rest.split_once(piece);
        rest = found.unwrap_or_else(|| panic!("{command}: no\n{piece}\nin\n{printed}")).1;
    }
}

#[test]
fn the_walk_through_writing_a_protocol_is_true() {
    assert!(follow("docs/protocols.md") >= 5);
}

#[test]
fn the_walk_through_writing_a_message_level_protocol_is_true() {
    assert_eq!(follow("docs/directory-protocols.md"), 3);
}

#[test]
fn the_replay_examples_are_true() {
    assert!(follow("docs/replay.md") >= 3);
}
