//! `simsoc run`: its streams, exit statuses and report.

use std::io::Read;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{run_source, simsoc};

const FOREVER: &str = "main: addiu $t0, $t0, 1\n b main";
const PRINT_LINE: &str = "li $a0, 10\n li $v0, 11\n syscall\n";

#[test]
fn bad_usage_exits_with_2_and_names_the_cause() {
    for (words, cause) in [
        ("run nothing.s", "cannot read nothing.s: No such file"),
        ("run .", "it is a directory"),
        ("run example:locks/tass", "did you mean `locks/tas`?"),
        ("run locks/tas", "write example:locks/tas"),
        ("run example:hello --set l1d.wys=2", "`l1d.wys`; did you mean `l1d.ways`?"),
        ("run example:hello --set l1d.ways=0", "l1d.ways must be a whole number from 1"),
        ("run example:hello --set l1d.line=24", "l1d.line must be a power of two"),
        ("run example:hello --set l1d.size=64GiB", "from 0 to 4MiB, not `64GiB`"),
        ("run example:hello --set l1d.size", "expected KEY=VALUE"),
        ("run example:hello --cores 0", "cores must be a whole number from 1 to 256"),
        ("run example:hello --cores 257", "from 1 to 256, not `257`"),
        ("run example:hello --cores -1", "from 1 to 256, not `-1`"),
        ("run example:hello --protocol mesy", "did you mean `mesi`?"),
        ("run example:hello --config nothing.toml", "cannot read nothing.toml"),
        ("run example:hello --max-cycles soon", "expected a whole number"),
        ("run example:hello -D =1", "expected NAME=VALUE"),
        ("run example:hello --json nowhere/out.json", "cannot write nowhere/out.json"),
    ] {
        assert_eq!(simsoc(words).fails(2, cause).stdout, "", "{words}");
    }
    run_source("nop\n frob $t0", "").fails(2, "program.s:2");
}

#[test]
fn no_output_replaces_a_source_or_an_included_file() {
    for victim in ["lab/main.s", "lab/part.inc"] {
        let run = simsoc(&format!("run lab/main.s --json {victim}"))
            .file("lab/main.s", ".include \"part.inc\"")
            .file("lab/part.inc", "nop")
            .fails(2, "it is an input");
        assert!(!run.read(victim).contains("schema"));
    }
}

#[test]
fn standard_output_is_the_programs_alone() {
    let run = simsoc("run example:hello --cores 2").succeeds();
    assert_eq!(run.stdout, "Hello, world!\n".repeat(2));
    assert!(run.stderr.starts_with("Exited with 0 after"), "{}", run.stderr);
    assert_eq!(simsoc("run example:hello --quiet").succeeds().stderr, "");
}

#[test]
fn the_programs_status_is_the_commands() {
    let run = run_source("li $a0, 42\n li $v0, 17\n syscall", "").exits(42);
    assert_eq!((&run.json["outcome"], run.count("/exit_code")), (&json!("exited"), 42));
}

#[test]
fn several_sources_defines_input_and_arguments_reach_the_program() {
    let main = ".globl main\n.eqv EXTRA 1\nmain: move $s0, $a0\n li $v0, 5\n syscall\n\
                addu $a0, $v0, $s0\n addiu $a0, $a0, EXTRA\n j show";
    let run = simsoc("run main.s show.s -D EXTRA=300")
        .file("main.s", main)
        .file("show.s", ".globl show\nshow: li $v0, 1\n syscall")
        .stdin("4000\n")
        .args("-- one --two")
        .succeeds();
    assert_eq!(run.stdout, "4302");
}

#[test]
fn a_fault_names_the_core_the_cycle_and_the_line() {
    let source = "coreid $t0\n beqz $t0, done\n lw $t1, 2($sp) # \x1b[2J\n done: nop";
    let run = run_source(source, "--cores 2 --quiet").fails(3, "misaligned load");
    let cycle = run.count("/fault/cycle");
    for text in
        [&format!("core 1, cycle {cycle}:"), "program.s:3", "3 | lw $t1, 2($sp) # \\u{1b}[2J"]
    {
        assert!(run.stderr.contains(text), "{}", run.stderr);
    }
    assert_eq!((&run.json["outcome"], run.count("/fault/line")), (&json!("fault"), 3));
}

#[test]
fn a_failed_assertion_is_a_violation() {
    let run = run_source("li $t0, 3\n .assert $t0 == 4\n nop", "").fails(6, "$t0 is 3");
    assert_eq!(run.json["outcome"], "violation");
}

#[test]
fn max_cycles_ends_with_the_report_so_far() {
    let run = run_source(FOREVER, "--cores 2 --max-cycles 123456").fails(5, "--max-cycles");
    assert_eq!((&run.json["outcome"], run.count("/cycles")), (&json!("limit"), 123_456));
    assert!(run.stderr.contains("Stopped after 123,456 cycles"), "{}", run.stderr);
    assert!(run.stderr.contains(" at program.s:"), "{}", run.stderr);

    let needed = simsoc("run example:hello").json().succeeds().count("/cycles");
    simsoc(&format!("run example:hello --max-cycles {needed}")).succeeds();
    simsoc("run example:hello --max-cycles 0").exits(5);
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_with_the_report_so_far_even_while_waiting_for_input() {
    use std::io::{BufRead, BufReader};

    for rest in [FOREVER, "main: li $v0, 5\n syscall"] {
        let source = format!("__start: {PRINT_LINE}{rest}");
        let (mut command, dir) = run_source(&source, "").into_command();
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let _open_input = child.stdin.take();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        let kill = format!("kill -INT {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(130));
        assert!(String::from_utf8_lossy(&output.stderr).contains("Interrupted after"));
        let report = std::fs::read(dir.path().join("report.json")).unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&report).unwrap()["outcome"], "interrupted");
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_printer_quietly() {
    let source = format!("main: {PRINT_LINE} b main");
    let (mut command, _dir) = run_source(&source, "--max-cycles 1G").into_command();
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(141), &b""[..]));
}

#[test]
fn the_json_has_the_promised_fields_and_adds_up() {
    let run = simsoc("run example:locks/llsc --cores 3").json().succeeds();
    let promised = [
        ("", "schema outcome exit_code cycles instructions config barriers lines races"),
        ("/cores/2", "instructions cycles stalls sc/attempts sc/failures"),
        ("/cores/2/l1d", "reads writes read_misses write_misses writebacks invalidations"),
        ("/cores/2/l1d/misses", "cold capacity conflict true_sharing false_sharing"),
        ("/bus", "transactions by_kind bytes busy_cycles utilization"),
        ("/locks/0", "name acquisitions contended per_core bus_transactions fairness violations"),
        ("/locks/0", "wait_cycles/mean wait_cycles/max hold_cycles/mean hold_cycles/max"),
    ];
    for (object, fields) in promised {
        for field in fields.split(' ') {
            assert!(run.json.pointer(&format!("{object}/{field}")).is_some(), "{object}/{field}");
        }
    }
    let sum =
        |counts: &Value| counts.as_object().unwrap().values().flat_map(Value::as_u64).sum::<u64>();
    assert_eq!(run.count("/bus/transactions"), sum(&run.json["bus"]["by_kind"]));
    for core in run.json["cores"].as_array().unwrap() {
        assert_eq!(core["cycles"], core["instructions"].as_u64().unwrap() + sum(&core["stalls"]));
    }
    // ll and sc bypass the caches, and each release is one store.
    let at_controller = run.count("/bus/by_kind/LoadLinked") + run.count("/bus/by_kind/StoreCond");
    assert_eq!(run.count("/locks/0/bus_transactions"), at_controller + 300);
}

#[test]
fn the_json_holds_no_absolute_path() {
    let table = include_str!("../../configs/protocols/msi.toml");
    let setup = simsoc("config").file("bad.s", "lw $t0, 1").file("mine.toml", table).succeeds();
    let run = simsoc("run --protocol").arg(setup.path("mine.toml")).arg(setup.path("bad.s"));
    let json = run.json().exits(3).json;
    assert_eq!([&json["config"]["protocol"], &json["fault"]["file"]], ["mine.toml", "bad.s"]);
}

#[test]
fn the_text_leads_with_the_lock_and_fits_a_screen() {
    for cores in [4, 64] {
        let run = simsoc(&format!("run example:locks/ttas --cores {cores} -D ROUNDS=10")).json();
        let run = run.succeeds();
        let lines: Vec<_> = run.stderr.lines().collect();
        assert!(lines.len() <= 30 && lines.iter().all(|line| line.len() <= 90), "{}", run.stderr);
        let cycles: u64 = (0..cores).map(|core| run.count(&format!("/cores/{core}/cycles"))).sum();
        let share = 100.0 * run.count("/locks/0/wait_cycles/total") as f64 / cycles as f64;
        let finding = format!("- Cores spent {share:.0}% of their cycles waiting for `lock`");
        assert!(lines[1].starts_with(&finding), "{}", run.stderr);
    }
}

#[test]
fn false_sharing_is_pointed_out_by_name() {
    let source = ".data\nleft: .word 0\nright: .word 0\n.text\n\
                  main: coreid $t0\n sll $t0, $t0, 2\n li $t1, 500\n\
                  1: sw $t1, left($t0)\n addiu $t1, $t1, -1\n bnez $t1, 1b";
    let run = run_source(source, "--cores 2").succeeds();
    let text = run.stderr.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("`left` and `right` share a line"), "{}", run.stderr);
    assert_eq!(run.json["lines"][0]["symbols"], json!(["left", "right"]));
}

#[test]
fn the_manuals_sample_is_what_the_command_prints() {
    let words = "run example:locks/ttas --cores 4";
    let run = simsoc(words).succeeds();
    let sample = format!("$ simsoc {words}\n{}{}```", run.stdout, run.stderr);
    let manual = include_str!("../../docs/report.md");
    assert!(manual.contains(&sample), "docs/report.md should show:\n{sample}");
}

#[test]
fn the_command_that_repeats_a_random_run_opens_no_file_either() {
    let source = ".data\nname: .asciiz \"made\"\n.text\n\
                  la $a0, name\n li $a1, 1\n li $v0, 13\n syscall\n .assert $v0 != -1\n nop";
    let found = simsoc("explore p.s --random 1").file("p.s", source).json().exits(6);
    let command = found.json["violations"][0]["command"].as_str().unwrap();
    let again = simsoc(command.strip_prefix("simsoc ").unwrap()).file("p.s", source).exits(6);
    assert!(!again.path("made").exists());
}

#[test]
fn random_runs_that_pass_still_show_what_a_check_warns_of() {
    let source = "main: li $s0, 1\n jal f\n li $v0, 10\n syscall\nf: li $s0, 2\n jr $ra";
    let runs = simsoc("explore p.s --random 3 --check conventions").file("p.s", source).succeeds();
    assert_eq!(runs.stdout.matches("passed, with a warning").count(), 1, "{}", runs.stdout);
    assert!(runs.stdout.contains("$s0"), "{}", runs.stdout);
}
