//! Follows docs/tutorial.md. web/tests/workbench.test.js takes its steps in the browser.

use std::fs;
use std::process::Command;

use crate::support::repository;
use crate::workbench::Server;

#[test]
fn every_command_of_the_tutorial_prints_what_it_shows() {
    let page = fs::read_to_string(repository("docs/tutorial.md")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (mut source, mut commands) = (String::new(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("asm", text) => {
                source = text.into();
                fs::write(folder.path().join("race.s"), text).unwrap();
            }
            ("diff", text) => {
                let without = |sign| -> String {
                    let kept = text.split_inclusive('\n').filter(|line| !line.starts_with(sign));
                    kept.map(|line| &line[1..]).collect()
                };
                assert!(source.contains(&without('+')), "{text}");
                source = source.replacen(&without('+'), &without('-'), 1);
                fs::write(folder.path().join("locked.s"), &source).unwrap();
            }
            ("console", text) => {
                for session in format!("\n{text}").split("\n$ simsoc ").skip(1) {
                    let (words, shown) = session.split_once('\n').unwrap_or((session, ""));
                    let mut command = Command::new(env!("CARGO_BIN_EXE_simsoc"));
                    command.args(words.split(' ')).current_dir(&folder).env("NO_COLOR", "1");
                    check(command, words, shown);
                    commands += 1;
                }
            }
            (kind, _) => panic!("nothing follows a block of the kind `{kind}`"),
        }
    }
    assert_eq!(commands, page.matches("\n$ ").count());
}

fn check(mut command: Command, words: &str, shown: &str) {
    if words.starts_with("ui ") {
        let built = Server::spawn(command).build();
        return assert!(built["run"].is_u64(), "{words}: {built}");
    }
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].join(&b'\n')).unwrap();
    let must_fail = shown.contains("error:");
    assert_eq!(output.status.code(), Some(if must_fail { 6 } else { 0 }), "{words}\n{printed}");
    let mut lines = printed.lines();
    for line in shown.lines() {
        assert!(lines.any(|printed| printed == line), "{words} lacks\n{line}\nin\n{printed}");
    }
}
