//! Colour, closed pipes, completions and the man page.

use std::process::Stdio;

use crate::support::simsoc;

const PRINTERS: [&str; 10] = [
    "--help",
    "examples",
    "config --list",
    "protocol show mesi",
    "replay --accesses R0",
    "compare example:hello",
    "explore example:hello",
    "lab list",
    "run example:hello",
    "grade llsc-lock bad.s",
];

#[test]
fn colour_is_off_in_a_pipe_and_no_color_beats_a_demand_for_it() {
    for words in PRINTERS.into_iter().chain(["run bad.s", "run missing.s"]) {
        let has_colour = |variables: &[&str]| {
            let (mut command, _dir) = simsoc(words).file("bad.s", "frob").into_command();
            command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
            let output = command.envs(variables.iter().map(|name| (name, "1"))).output().unwrap();
            [output.stdout, output.stderr].concat().contains(&0x1b)
        };
        assert!(has_colour(&["CLICOLOR_FORCE"]), "{words}");
        assert!(!has_colour(&[]) && !has_colour(&["CLICOLOR_FORCE", "NO_COLOR"]), "{words}");
    }
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let more = ["man", "completions zsh", "disasm example:hello", "config --json -"];
    for words in PRINTERS.into_iter().chain(more) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let (mut command, _dir) = simsoc(words).file("bad.s", "frob").into_command();
        let output = command.stdin(Stdio::null()).stdout(writer).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            !complaint.contains("error") && !complaint.contains("panic"),
            "{words}: {complaint}"
        );
        assert!(output.status.code().is_some(), "{words}");
    }
}

#[test]
fn completions_and_the_man_page_know_nested_commands() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = simsoc("completions").arg(shell).succeeds().stdout;
        assert!(script.contains("max-cycles") && script.contains("svg"), "{shell}");
    }
    let page = simsoc("man").succeeds().stdout;
    for part in [".TH simsoc 1", ".SH \"SIMSOC PROTOCOL SHOW\"", r"\-\-max\-cycles", "Examples:"] {
        assert!(page.contains(part), "{part}");
    }
    let version = simsoc("--version").succeeds().stdout;
    assert_eq!(version.trim(), format!("simsoc {}", env!("CARGO_PKG_VERSION")));
}
