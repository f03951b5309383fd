//! What `run` records. web/tests has the tests that need a browser.

use std::collections::HashMap;
use std::process::Command;

use serde_json::Value;

use crate::support::{Finished, have_tool, run_source, simsoc};

const ALL: &str = "--html page --perfetto perfetto --vcd vcd --trace text --record accesses";

/// Core 0 writes a word, and core 1 reads it some time later.
const HAND_OVER: &str = "
        .data
word:   .word 0
other:  .space 64
        .text
        .entry reader, 1
main:   lui $t0, 0x1001
        sw $t0, 0($t0)
        li $v0, 10
        syscall
reader: lui $t0, 0x1001
        div $t0, $t0
        mflo $t1
        lw $t1, 0($t0)";

fn trace(options: &str) -> Vec<String> {
    let run = run_source(HAND_OVER, "--cores 2 --trace text").args(options).succeeds();
    let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    run.read("text").lines().skip(1).map(squeeze).collect()
}

fn total(run: &Finished, pointer: &str) -> u64 {
    let cores = run.json["cores"].as_array().unwrap().len();
    (0..cores).map(|core| run.count(&format!("/cores/{core}/{pointer}"))).sum()
}

#[test]
fn recording_changes_no_result_and_no_engine_changes_a_recording() {
    let run = |options: &str| {
        let run =
            simsoc("run example:locks/llsc --cores 3 -D ROUNDS=5 --set core.memory_model=tso");
        run.args(options).json().succeeds()
    };
    let (plain, fast, reference) = (run(""), run(ALL), run(&format!("{ALL} --engine reference")));
    assert_eq!(
        (&plain.json, &plain.stdout, &plain.stderr),
        (&fast.json, &fast.stdout, &fast.stderr)
    );
    for file in ["page", "perfetto", "vcd", "text", "accesses"] {
        assert!(fast.read(file) == reference.read(file), "{file}");
    }
    // By itself the dump needs less of the machine.
    assert!(run("--vcd vcd").read("vcd") == fast.read("vcd"));
}

#[test]
fn the_text_trace_has_the_cycles_of_the_timing_rules() {
    // Fetches take cycles 5-62 and 63-80. The store is issued in 64 and waits for the bus. The load
    // is issued in 103, after the division, and waits for the store's 58 cycles.
    let shared = [
        "81 0 bus BusRdX 0x10010000 <word>; 32 bytes from memory; queued 16; done at 139",
        "81 0 state 0x10010000 <word> I -> M on PrWr",
        "81 0 write 0x10010000 <word>",
        "139 1 bus BusRd 0x10010000 <word>; 32 bytes from cache0; queued 35; done at 151",
        "139 0 state 0x10010000 <word> M -> S on BusRd",
        "139 1 state 0x10010000 <word> I -> S on PrRd",
        "139 1 read 0x10010000 <word>",
    ];
    assert_eq!(trace("--trace-addresses word"), shared);
    assert_eq!(
        trace("--trace-addresses 0x10010000..0x10010004 --trace-cores 1 --trace-only bus"),
        [shared[3]]
    );
    assert_eq!(trace("--trace-addresses other --trace-cycles 81..139"), shared[..2]);
    let instructions = trace("--trace-only instructions");
    assert_eq!(instructions.len(), 8);
    assert_eq!(instructions[1], "64 0 exec 0x00400004 sw $t0, 0($t0) # program.s:8");
}

#[test]
fn replaying_the_recorded_accesses_gives_the_same_cache_figures() {
    // With one core, the order of accesses is all that decides hits and misses.
    let machine = "--set l1d.size=128 --set atomics.llsc=cache";
    for program in ["barriers/jacobi", "locks/llsc", "locks/ticket"] {
        let run =
            simsoc(&format!("run example:{program} {machine} --record accesses")).json().succeeds();
        let replay = simsoc("replay accesses").args(machine).file("accesses", run.read("accesses"));
        assert_eq!(
            replay.json().succeeds().json["cores"][0]["l1d"],
            run.json["cores"][0]["l1d"],
            "{program}"
        );
    }
    let run =
        simsoc("run example:locks/llsc --cores 4 -D ROUNDS=5 --record accesses").args(machine);
    let run = run.json().succeeds();
    let replay = simsoc("replay accesses").file("accesses", run.read("accesses")).json().succeeds();
    for figure in ["l1d/reads", "l1d/writes"] {
        assert_eq!(total(&replay, figure), total(&run, figure));
    }
}

#[test]
fn the_perfetto_timeline_adds_up_to_the_report_of_a_run_that_was_cut_short() {
    let run = simsoc("run example:locks/tas --cores 5 --max-cycles 9000 --perfetto trace")
        .json()
        .exits(5);
    let trace: Value = serde_json::from_str(&run.read("trace")).unwrap();
    let mut cycles: HashMap<&str, i64> = HashMap::new();
    for event in trace["traceEvents"].as_array().unwrap() {
        *cycles.entry(event["name"].as_str().unwrap()).or_default() += match event["ph"].as_str() {
            Some("X") => event["dur"].as_i64().unwrap(),
            Some("b") => -event["ts"].as_i64().unwrap(),
            Some("e") => event["ts"].as_i64().unwrap(),
            _ => 0,
        };
    }
    for cause in ["bus_wait", "data_miss", "fetch_miss"] {
        assert_eq!(cycles[cause] as u64, total(&run, &format!("stalls/{cause}")), "{cause}");
    }
    let running =
        ["instructions", "stalls/branch", "stalls/load_use"].map(|part| total(&run, part));
    assert_eq!(cycles["running"] as u64, running.iter().sum::<u64>());
    assert_eq!(cycles["holds lock"] as u64, run.count("/locks/0/hold_cycles/total"));
}

/// The cycles for which each one-bit signal of a dump is high, by `scope.name`.
fn high_cycles(dump: &str) -> HashMap<String, u64> {
    let (mut names, mut since, mut high) = (HashMap::new(), HashMap::new(), HashMap::new());
    let (mut scope, mut now) = ("", 0);
    for line in dump.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["$scope", _, name, _] => scope = name,
            ["$var", _, _, code, name, ..] => drop(names.insert(code, format!("{scope}.{name}"))),
            [word] if word.starts_with('#') => now = word[1..].parse().unwrap(),
            [word] if word.starts_with('1') => drop(since.entry(&word[1..]).or_insert(now)),
            [word] if word.starts_with('0') => {
                let began = since.remove(&word[1..]).unwrap_or(now);
                *high.entry(names[&word[1..]].clone()).or_default() += now - began;
            }
            _ => {}
        }
    }
    for (code, began) in since.into_iter().filter(|(code, _)| names.contains_key(code)) {
        *high.entry(names[code].clone()).or_default() += now - began;
    }
    high
}

#[test]
fn gtkwave_reads_the_dump_and_finds_the_reports_figures_in_it() {
    let has_gtkwave = have_tool("vcd2fst", "gtkwave_reads_the_dump");
    let machines = [
        "",
        "--protocol dragon",
        "--set bus.split=true",
        "--set atomics.rmw=bus-lock",
        "--protocol directory",
    ];
    for machine in machines {
        let run =
            simsoc("run example:locks/ttas --cores 4 -D ROUNDS=9 --vcd bus.vcd").args(machine);
        let run = run.json().succeeds();
        let mut dump = run.read("bus.vcd");
        if has_gtkwave {
            let tool = |name: &str, files: &[&str]| {
                let done =
                    Command::new(name).args(files).current_dir(run.path("")).output().unwrap();
                assert!(done.status.success() && done.stderr.is_empty(), "{name}: {done:?}");
                String::from_utf8(done.stdout).unwrap()
            };
            tool("vcd2fst", &["bus.vcd", "bus.fst"]);
            dump = tool("fst2vcd", &["bus.fst"]);
        }
        let high = high_cycles(&dump);
        assert_eq!(high["bus.busy"], run.count("/bus/busy_cycles"), "{machine}");
        let requests = (0..4).map(|core| high[&format!("core{core}.request")]);
        assert_eq!(requests.sum::<u64>(), run.count("/bus/wait_cycles"), "{machine}");
        assert!(dump.contains("sBusRd ") && dump.contains("10000000000010000000000000000 "));
    }
}

#[test]
fn a_page_stays_small_whatever_the_program() {
    // Stalls at random, a flood of output, thousands of locks, and a long source full of markup.
    let padding = format!("addiu $t7, $t7, 1 # {}\n", "<\"".repeat(100)).repeat(6000);
    let source = format!(
        "main: coreid $s0\n{padding}
         loop: mul $s0, $s0, 1103515245\naddiu $s0, $s0, 12345\nsrl $t0, $s0, 16\nandi $t0, $t0, 0x3ffc
         addu $t0, $t0, $gp\n.lock_acquired $t0\nlw $t1, ($t0)\n.lock_release $t0
         li $a0, '<'\nli $v0, 11\nsyscall\nbltz $s0, loop\nmul $t1, $s0, $s0\nb loop"
    );
    let run = simsoc("run program.s -q --cores 8 --max-cycles 2M --html page")
        .file("program.s", source)
        .output();
    let page = run.read("page");
    assert!(page.len() < 5_000_000, "{}", page.len());
    assert!(page.contains("\"is_cut\":true") && !page.contains("\"output_cut\":0"));
}

#[test]
fn bad_filters_and_paths_show_before_the_run() {
    let cases = [
        ("--trace t --trace-addresses wrod", "did you mean `word`?"),
        ("--trace t --trace-addresses other..word", "is empty"),
        ("--trace t --trace-cores 7", "the cores are 0 to 1"),
        ("--trace t --trace-cycles 9..9", "must be above FROM"),
        ("--trace-cores 1", "no trace to filter"),
        ("--trace t --vcd t", "named for two outputs"),
        ("--trace t --html program.s", "an input of this command"),
    ];
    for (options, message) in cases {
        let run = run_source(HAND_OVER, "--cores 2").args(options).fails(2, message);
        assert_eq!(std::fs::read_dir(run.path("")).unwrap().count(), 1, "{options}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_ends_a_trace_that_would_never_end() {
    let endless = "loop: li $v0, 11\nli $a0, 65\nsyscall\nb loop";
    run_source(endless, "--trace /dev/full").fails(2, "cannot write /dev/full: No space left");
}
