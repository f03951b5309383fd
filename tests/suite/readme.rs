//! Runs every command that the README shows.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::protocol_docs::follow;
use crate::support::{repository, simsoc};

const README: &str = include_str!("../../README.md");

/// The lines of `sh` blocks without their comments, and the commands between backticks.
fn commands() -> Vec<&'static str> {
    let mut commands = Vec::new();
    for (index, part) in README.split("```").enumerate() {
        if index % 2 == 0 {
            let quoted = part.split('`').skip(1).step_by(2);
            commands.extend(quoted.filter(|text| text.starts_with("simsoc ")));
        } else if let Some(script) = part.strip_prefix("sh\n") {
            commands.extend(script.lines().map(|line| line.split('#').next().unwrap().trim()));
        }
    }
    commands
}

#[test]
fn the_sample_output_is_true() {
    assert!(follow("README.md") >= 1);
}

#[test]
fn every_command_works() {
    let commands = commands();
    assert!(commands.len() >= 10, "{commands:?}");
    for line in commands {
        let launchers = ["simsoc ", "cargo run --release -- "];
        let Some(rest) = launchers.iter().find_map(|launcher| line.strip_prefix(launcher)) else {
            // One is running now, and .ci/run does the others.
            let known = ["cargo test", "cargo xtask web", "cargo install --locked --path ."];
            assert!(known.contains(&line), "nothing runs `{line}`");
            continue;
        };
        let call = simsoc("").file("program.s", "main: coreid $a0\n li $v0, 1\n syscall");
        let call = shlex::split(rest).unwrap().into_iter().fold(call, |call, word| call.arg(word));
        if rest.split(' ').next() == Some("ui") {
            let (mut command, _dir) = call.args("--no-open --port 0").into_command();
            let mut server = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
            let address = BufReader::new(server.stdout.take().unwrap()).lines().next();
            server.kill().and_then(|()| server.wait()).unwrap();
            assert!(address.unwrap().unwrap().starts_with("http://127.0.0.1:"), "{line}");
        } else {
            call.exits(if rest.contains("example:counter/racy") { 6 } else { 0 });
        }
    }
}

#[test]
fn every_link_leads_to_a_file_and_every_page_is_linked() {
    for target in README.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
        assert!(target.starts_with("https:") || repository(target).exists(), "{target}");
    }
    for page in std::fs::read_dir(repository("docs")).unwrap() {
        let name = page.unwrap().file_name().into_string().unwrap();
        assert!(!name.ends_with(".md") || README.contains(&format!("(docs/{name}")), "{name}");
    }
}
