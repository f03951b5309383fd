//! Signals other than Ctrl-C.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use crate::support::run_source;

/// Prints an empty line, and exits with the number that it then reads.
const ASKS: &str = "li $a0, 10\n li $v0, 11\n syscall\n li $v0, 5\n syscall
    move $a0, $v0\n li $v0, 17\n syscall";

fn signalled(mut command: Command, signal: &str) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    child
}

fn under_env(option: &str, command: &Command) -> Command {
    let mut outer = Command::new("env");
    outer.arg(option).arg(command.get_program()).args(command.get_args());
    outer.current_dir(command.get_current_dir().unwrap());
    outer
}

#[test]
fn sigterm_and_sighup_end_a_run_with_its_files_whole() {
    for signal in ["TERM", "HUP"] {
        let (command, dir) = run_source(ASKS, "--trace t.txt").into_command();
        let mut child = signalled(under_env("--default-signal", &command), signal);
        let _open_input = child.stdin.take();
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(130), "{signal}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("Interrupted after"));
        let mut names: Vec<_> =
            dir.path().read_dir().unwrap().map(|e| e.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, ["program.s", "report.json", "t.txt"]);
    }
}

#[test]
fn sighup_stays_ignored_as_under_nohup() {
    let (command, _dir) = run_source(ASKS, "").into_command();
    let mut child = signalled(under_env("--ignore-signal=HUP", &command), "HUP");
    std::thread::sleep(std::time::Duration::from_millis(200));
    child.stdin.take().unwrap().write_all(b"7\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(7));
}
