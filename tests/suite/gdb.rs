//! A real gdb against `run --gdb`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::cross::BIG;
use crate::support::{Invocation, have_tool, run_source, simsoc};

const PROGRAM: &str = "\
        .data
total:  .word 0
        .text
main:   coreid $s0
        li    $s1, 3
again:  li    $t0, 1
        bltz  $s1, main
        addiu $t1, $s0, 10
        jal   bump
        addiu $s1, $s1, -1
        bnez  $s1, again
        li    $v0, 10
        syscall
bump:   la    $t2, total
        faa   $t0, ($t2)
        jr    $ra
";

struct Debugged {
    /// What gdb printed.
    transcript: String,
    output: String,
    status: i32,
    report: Value,
}

impl Debugged {
    /// Each of `parts` must appear after the one before.
    #[track_caller]
    fn shows(&self, parts: &[&str]) {
        let mut rest = self.transcript.as_str();
        for part in parts {
            let found = rest.split_once(part);
            rest = found
                .unwrap_or_else(|| panic!("no `{part}` in its place in\n{}", self.transcript))
                .1;
        }
    }
}

/// `commands` has `;` between them. `None` if gdb is not installed.
fn debug(run: Invocation, input: &str, commands: &str) -> Option<Debugged> {
    if !have_tool("gdb-multiarch", "gdb") {
        return None;
    }
    let (mut command, dir) = run.args("--gdb 0 --quiet").into_command();
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut server = piped.spawn().unwrap();
    server.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let mut errors = BufReader::new(server.stderr.take().unwrap());
    let mut greeting = String::new();
    errors.read_line(&mut greeting).unwrap();
    let connect =
        greeting.trim().strip_prefix("Waiting for gdb: ").unwrap_or_else(|| panic!("{greeting}"));
    assert!(connect.starts_with("target remote 127.0.0.1:"));

    let mut gdb = Command::new("gdb-multiarch");
    gdb.current_dir(dir.path()).args([
        "-nx",
        "-batch",
        "-iex",
        "set debuginfod enabled off",
        "-ex",
        connect,
    ]);
    gdb.args(commands.split(';').flat_map(|command| ["-ex", command.trim()]));
    let gdb =
        assert_cmd::Command::from_std(gdb).timeout(Duration::from_secs(100)).output().unwrap();
    if gdb.status.code().is_none() {
        server.kill().unwrap();
    }
    let ended = server.wait_with_output().unwrap();
    Some(Debugged {
        transcript: String::from_utf8_lossy(&gdb.stdout).into(),
        output: String::from_utf8_lossy(&ended.stdout).into(),
        status: ended.status.code().expect("gdb did not finish"),
        report: serde_json::from_slice(&std::fs::read(dir.path().join("report.json")).unwrap())
            .unwrap(),
    })
}

/// Debugs `PROGRAM` on two cores, which must leave its report as it is without gdb.
fn undisturbed(commands: &str) -> Option<Debugged> {
    let debugged = debug(run_source(PROGRAM, "--cores 2"), "", commands)?;
    assert_eq!(debugged.report, run_source(PROGRAM, "--cores 2").succeeds().json);
    Some(debugged)
}

#[test]
fn shows_which_floating_point_formats_there_are() {
    // Bits 16, 17 and 20 of FIR: single, double and word.
    let Some(run) = undisturbed("print/x $fir; continue") else { return };
    run.shows(&["$1 = 0x130000"]);
}

#[test]
fn lists_the_cores_and_reads_the_registers_of_each() {
    let commands = "info threads; break 8 thread 2; continue; stepi; print $t1; thread 1; print $t1; delete; continue";
    let Some(run) = undisturbed(commands) else { return };
    run.shows(&[
        "(core 0)",
        "(core 1)",
        "Thread 2 hit Breakpoint 1",
        "8\t",
        "$1 = 11",
        "$2 = 10",
        "exited normally",
    ]);
}

#[test]
fn steps_over_branches_and_calls_with_no_delay_slots() {
    let commands =
        "stepi 3; stepi; stepi; next; next; next; break bump thread 1; continue; finish; stepi";
    let Some(run) = undisturbed(commands) else { return };
    run.shows(&["7\t", "8\t", "9\t", "10\t", "11\t", "6\tagain", "14\tbump", "9\t", "10\t"]);
}

#[test]
fn steps_and_runs_backwards() {
    let commands =
        "break 11 thread 1; continue; continue; print $s1; reverse-stepi; print $s1; reverse-stepi
        ; reverse-continue; print $s1; reverse-continue; monitor cycle; print $s1";
    let Some(run) = undisturbed(commands) else { return };
    run.shows(&[
        "$1 = 1",
        "10\t",
        "$2 = 2",
        "16\t",
        "11\t",
        "$3 = 2",
        "No more reverse-execution history",
        "$4 = 0",
    ]);
}

#[test]
fn a_watch_sees_every_write_of_both_cores_and_sees_them_backwards() {
    let Some(run) =
        undisturbed(&format!("watch *(int *)&total; {} reverse-continue", "continue;".repeat(6)))
    else {
        return;
    };
    let values: Vec<String> =
        [1, 2, 3, 4, 5, 6, 5].iter().map(|value| format!("New value = {value}\n")).collect();
    run.shows(&values.iter().map(String::as_str).collect::<Vec<_>>());
    assert!(
        run.transcript.contains("Thread 1 hit Hardware")
            && run.transcript.contains("Thread 2 hit Hardware")
    );
}

#[test]
fn no_hit_is_lost_when_cores_reach_a_breakpoint_together() {
    // Core n waits for cycle 500 + n / 2, so that two arrive at once and two just after.
    let source = "coreid $t1\nsrl $t1,$t1,1\naddiu $t1,$t1,500\nmtc0 $t1,$11\ndi\nwait\nli $s0,5
                  again: addiu $s0,$s0,-1\nbnez $s0,again\n";
    let commands = "break again; ignore 1 100; continue; info breakpoints";
    let Some(run) = debug(run_source(source, "--cores 4 --set l1i.line=64"), "", commands) else {
        return;
    };
    run.shows(&["already hit 20 times"]);
}

#[test]
fn going_back_neither_reads_nor_prints_again() {
    let source = "li $v0,5\nsyscall\nmove $a0,$v0\nli $v0,1\nsyscall\nend: nop\n";
    let commands =
        "break end; continue; reverse-continue; print $a0; continue; print $a0; continue";
    let Some(run) = debug(run_source(source, ""), "42\n7\n", commands) else { return };
    run.shows(&["$1 = 0", "$2 = 42"]);
    assert_eq!(run.output, "42");
}

#[test]
fn changes_a_register_and_memory() {
    let source = ".data\nword: .word 1\n.text\nmain: li $t0,2\nsum: lw $a0,word\naddu $a0,$a0,$t0\nli $v0,1\nsyscall\n";
    let commands = "break sum; continue; set $t0 = 30; set *(int *)&word = 400; reverse-stepi; delete; continue";
    let Some(run) = debug(run_source(source, ""), "", commands) else { return };
    assert_eq!(run.output, "430");
}

#[test]
fn a_fault_stops_where_it_happened() {
    let Some(run) = debug(run_source("nop\nlw $t0,0($zero)\n", ""), "", "continue; continue")
    else {
        return;
    };
    run.shows(&["received signal SIGSEGV", "2\tlw", "terminated with signal SIGSEGV"]);
    assert_eq!((run.status, run.report["outcome"].as_str()), (3, Some("fault")));
}

#[test]
fn kill_ends_the_run_with_the_report_so_far() {
    let Some(run) = debug(run_source(PROGRAM, ""), "", "stepi; kill") else { return };
    assert_eq!((run.status, run.report["instructions"].as_u64()), (130, Some(1)));
}

#[test]
fn debugs_a_big_endian_c_program() {
    if !BIG.installed("gdb on C") {
        return;
    }
    let source = "int total;\nint twice(int x) {\n  return 2 * x;\n}\nint main(void) {\n  total = twice(21);\n  return total;\n}\n";
    let program = BIG.compile_text("twice.c", source, "-g -static");
    let run = || simsoc("run --cores 2").arg(program.path()).json();
    let commands =
        "break twice; continue; backtrace; finish; watch total; continue; delete; continue";
    let Some(debugged) = debug(run(), "", commands) else { return };
    debugged.shows(&[
        "twice (x=21)",
        "in main ()",
        "Value returned is $1 = 42",
        "New value = 42",
        "exited with code 052",
    ]);
    assert_eq!(debugged.report, run().exits(42).json);
}

#[test]
fn a_port_in_use_is_a_clear_error() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = taken.local_addr().unwrap().port();
    simsoc(&format!("run example:hello --gdb {port}"))
        .fails(2, &format!("cannot listen on port {port}"));
}

#[test]
fn a_hardware_breakpoint_stops_and_outlives_a_software_one_at_its_address() {
    let commands =
        "hbreak bump; break bump; continue; delete 2; continue; print $t1; delete; continue";
    let Some(run) = undisturbed(commands) else { return };
    run.shows(&[
        "Hardware assisted breakpoint 1",
        "hit Breakpoint 1",
        "hit Breakpoint 1",
        "$1 = 1",
    ]);
}
