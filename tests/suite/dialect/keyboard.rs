//! The keyboard on a terminal, which `script` provides.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use crate::support::{have_tool, repository};

/// Prints `>` once it has polled, and then the code of each key; `q` ends it, and `f` is a fault.
const ECHO: &str = "
    main:   li $s0, 0xffff0000; lw $t0, ($s0); li $a0, '>'; li $v0, 11; syscall
    poll:   lw $t0, ($s0); beqz $t0, poll
            lw $a0, 4($s0); li $v0, 1; syscall
            teqi $a0, 'f'; bne $a0, 'q', poll";

/// What the terminal shows of a run of `source`, at whose `>` the `keys` are typed. The terminal's
/// settings must be the same afterwards.
fn on_terminal(source: &str, keys: &str) -> String {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("a.s"), source).unwrap();
    let run = "timeout --foreground 60 \"$SIMSOC\" run a.s --quiet 2>/dev/null";
    let mut script = Command::new("script")
        .args(["-qc", &format!("trap : INT; stty -g; {run}; echo; stty -g"), "/dev/null"])
        .envs([("SIMSOC", env!("CARGO_BIN_EXE_simsoc")), ("SHELL", "/bin/sh")])
        .current_dir(dir.path())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut screen, mut shown, mut byte) = (script.stdout.take().unwrap(), String::new(), [0]);
    while screen.read_exact(&mut byte).is_ok() {
        shown.push(byte[0].into());
        if byte == *b">" {
            script.stdin.as_mut().unwrap().write_all(keys.as_bytes()).unwrap();
        }
    }
    script.wait().unwrap();
    let [before, output, after] = shown.lines().collect::<Vec<_>>()[..] else { panic!("{shown}") };
    assert_eq!(before, after);
    output.into()
}

#[test]
fn polling_never_waits_and_keys_need_no_enter() {
    if !have_tool("script", "the keyboard on a terminal") {
        return;
    }
    let frames = std::fs::read_to_string(repository("tests/cases/dialect/poll-no-key.s")).unwrap();
    assert_eq!(on_terminal(&frames, ""), ".....");
    assert_eq!(on_terminal(ECHO, "aq"), ">97113");
    assert_eq!(on_terminal(ECHO, "f"), ">102");
    assert_eq!(on_terminal(ECHO, "\x03"), ">");
}
