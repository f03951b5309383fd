//! The programs under the tools that find bugs.

use super::catalogue::{self, BARRIERS};
use super::example::Example;
use crate::support::simsoc;

fn flags(defines: &str) -> String {
    defines.split_whitespace().map(|define| format!("-D {define} ")).collect()
}

#[test]
fn no_correct_program_has_a_data_race_or_a_risky_lock_order() {
    for (entry, model) in ["sc", "tso", "pso"]
        .into_iter()
        .flat_map(|model| catalogue::all().map(move |entry| (entry, model)))
    {
        let allowed = Example::new(&entry.name, &entry.defines).image.cores.clone();
        let cores = allowed.map_or(5, |cores| 5.min(*cores.end()));
        let options = format!(
            "--cores {cores} --set core.memory_model={model} --check races {}",
            flags(&entry.defines)
        );
        let run = simsoc(&format!("run example:{} {options}", entry.name)).json().succeeds();
        assert_eq!(run.json["races"], serde_json::json!([]), "{}", run.line);
        // This fix keeps its opposite orders, and times out instead.
        if !entry.defines.starts_with("FIX=2") {
            assert!(!run.stderr.contains("warning:"), "{}\n{}", run.line, run.stderr);
        }
    }
}

/// Proves the program under pso, and refutes it without each of its fences in turn.
fn assert_has_just_its_fences(name: &str, defines: &str, cores: u32) {
    let explore = |lines: &[&str], most_states: &str| {
        let options = format!("--cores {cores} --max-states {most_states} {}", flags(defines));
        let command = simsoc(&format!("explore program.s --set core.memory_model=pso {options}"));
        command.file("program.s", lines.join("\n")).output()
    };
    let source = simsoc(&format!("examples {name}")).succeeds().stdout;
    let lines: Vec<_> = source.lines().collect();
    let whole = explore(&lines, "1M");
    assert_eq!(whole.status, 0, "{name}\n{}{}", whole.stdout, whole.stderr);
    for (index, line) in lines.iter().enumerate() {
        if matches!(line.split_whitespace().next(), Some("sync" | "fence")) {
            let without = [&lines[..index], &lines[index + 1..]].concat();
            assert_eq!(explore(&without, "20k").status, 6, "{name} without line {}", index + 1);
        }
    }
}

#[test]
fn the_locks_have_the_fences_that_they_need_and_no_more() {
    for lock in catalogue::locks() {
        assert_has_just_its_fences(&lock.name, "ROUNDS=2 HOLD=0 THINK=0", 2);
    }
}

#[test]
fn the_barriers_have_the_fences_that_they_need_and_no_more() {
    for barrier in BARRIERS {
        assert_has_just_its_fences(&format!("barriers/{barrier}"), "ROUNDS=3 THINK=0", 3);
    }
}

#[test]
fn the_other_programs_have_the_fences_that_they_need_and_no_more() {
    for (name, defines, cores) in [
        ("messages/toggle", "ROUNDS=2 THINK=0", 2),
        ("messages/channel", "ROUNDS=1 THINK=0 READERS=1", 3),
        ("messages/synchronous", "ROUNDS=2 THINK=0", 3),
        ("messages/buffered", "ROUNDS=2 THINK=0 SLOTS=1 SEND_FIRST=1", 3),
        ("fifo/ring", "ROUNDS=3 THINK=0 SLOTS=2", 2),
        ("fifo/lossy", "ROUNDS=4 THINK=0 USE=0 SLOTS=2", 2),
        ("fifo/mwmr", "ROUNDS=1 THINK=0 SLOTS=1 READERS=1", 3),
        ("fifo/mwmr-two-locks", "ROUNDS=1 THINK=0 SLOTS=2 READERS=1", 3),
        ("counter/cas-loop", "ROUNDS=2 THINK=0", 3),
        ("counter/wait-free", "ROUNDS=2 THINK=0", 3),
        ("nonblocking/stack", "ROUNDS=2 THINK=0", 2),
        ("nonblocking/queue", "ROUNDS=1 THINK=0", 4),
        ("bugs/aba", "FIX=1 DAWDLE=0", 2),
        ("bugs/deadlock", "FIX=1 ROUNDS=1 HOLD=0", 2),
        ("bugs/deadlock", "FIX=2 ROUNDS=1 HOLD=0 PATIENCE=2", 2),
        ("bugs/barrier-reuse", "FIX=1 ROUNDS=3 THINK=0 PAUSE=0", 2),
    ] {
        assert_has_just_its_fences(name, defines, cores);
    }
}
