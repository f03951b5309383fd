//! Counterexamples, and their replay on the timed machine.

use serde_json::{Value, json};

use super::{each, explore_source, replays};
use crate::support::simsoc;

const NAIVE: &str = "example:bugs/naive-lock -D ROUNDS=1 --cores 2";

#[test]
fn the_bundled_bugs_are_refuted_and_every_schedule_replays() {
    let weak = |model| format!("-D ROUNDS=1 -D FENCES=0 --set core.memory_model={model}");
    for (name, options, kind) in [
        ("bugs/naive-lock", "-D ROUNDS=1", "two_holders"),
        ("locks/peterson", &weak("tso"), "two_holders"),
        ("locks/dekker", &weak("pso"), "two_holders"),
        ("bugs/aba", "", "exit"),
        ("bugs/deadlock", "-D ROUNDS=1", "deadlock"),
        ("bugs/barrier-reuse", "-D ROUNDS=2", "deadlock"),
        ("counter/racy", "-D ROUNDS=2", "exit"),
    ] {
        let found = simsoc(&format!("explore example:{name} --cores 2 {options}")).json().exits(6);
        assert_eq!(found.json["violations"][0]["kind"], kind, "{name}");
        for violation in found.json["violations"].as_array().unwrap() {
            // The schedule brings its own settings.
            let on = |machine: &str| {
                replays(simsoc(&format!("run example:{name} {machine}")), violation)
            };
            assert_eq!(on("").json, on("--engine reference").json);
            on("--protocol dragon --set bus.split=true --set atomics.llsc=cache --set l1d.size=64");
        }
    }
}

#[test]
fn their_fixes_are_proved() {
    for fixed in [
        "bugs/aba -D FIX=1",
        "bugs/deadlock -D ROUNDS=1 -D FIX=1",
        "bugs/deadlock -D ROUNDS=1 -D FIX=2",
        "bugs/barrier-reuse -D ROUNDS=2 -D FIX=1",
        "locks/peterson -D ROUNDS=2 -D FENCES=0",
    ] {
        simsoc(&format!("explore example:{fixed} --cores 2")).succeeds();
    }
}

#[test]
fn the_counterexample_is_a_shortest_one_with_a_column_a_core() {
    let found = simsoc(&format!("explore {NAIVE}")).json().exits(6);
    // Each core must read 0 and write 1, and both reads must come before either write.
    let (read, write, enter) = ("reads lock = 0", "writes lock = 1", "ACQUIRES lock");
    assert_eq!(
        each(&found.json["violations"][0]["trace"], "does"),
        [read, read, write, enter, write, enter]
    );
    let column = |start: &str, text: &str| {
        let line = found.stdout.lines().find(|line| line.trim_start().starts_with(start));
        line.and_then(|line| line.find(text)).unwrap_or_else(|| panic!("{}", found.stdout))
    };
    assert_eq!(column("1 ", read), column("step", "core 0"));
    assert_eq!(column("2  ", read), column("step", "core 1"));
    assert_eq!(column("1 ", "naive-lock.s:"), column("step", "source"));
}

#[test]
fn each_kind_of_failure_is_found_and_replays() {
    let program = |code: &str| {
        format!(
            ".data\nx: .word 0\ny: .word 0\n.text\n{code}
             .entry setter, 1\n li $v0, 10\n syscall
             setter: li $t0, 1\n sw $t0, -4($sp)\n sw $t0, x\n sw $t0, -8($sp)\n sw $t0, y"
        )
    };
    for (code, options, kind) in [
        ("lw $t0, x\n .assert $t0 == 0\n nop", "", "assertion"),
        ("lw $t0, x\n lw $t1, x($t0)", "", "fault"),
        ("lw $a0, x\n li $v0, 17\n syscall", "--set core.memory_model=tso", "exit"),
        ("spin: lw $t0, x\n bnez $t0, spin", "", "deadlock"),
        ("lw $t0, x\n beqz $t0, on\n wait\n on: nop", "", "deadlock"),
        ("lw $t0, x\n again: addiu $t1, $t1, 1\n bnez $t0, again", "", "deadlock"),
        (
            "lw $t0, y\n lw $t1, x\n .assert $t0 <= $t1\n nop",
            "--set core.memory_model=pso",
            "assertion",
        ),
        (
            ".set noreorder\n lw $t0, x\n b on\n lw $t1, y\n on: .assert $t0 == $t1\n nop",
            "--set core.memory_model=tso --set core.store_buffer=1",
            "assertion",
        ),
        (
            "ll $t0, x+64\n sc $t0, x+64\n .assert $t0 == 1\n nop",
            "--set atomics.closed_by=access",
            "assertion",
        ),
    ] {
        let source = program(code);
        let found = explore_source(&source, options).args("--cores 2").exits(6);
        assert_eq!(each(&found.json["violations"], "kind"), [kind], "{code}");
        replays(
            simsoc("run program.s").args(options).file("program.s", source),
            &found.json["violations"][0],
        );
    }
}

#[test]
fn an_empty_critical_section_hides_nothing() {
    let source =
        ".data\nx: .word 0\n.text\nspin: lw $t0, x\n bnez $t0, spin\n li $t0, 1\n sw $t0, x
                  .lock_acquired x\n .lock_release x\n sw $zero, x";
    let found = explore_source(source, "--cores 2").exits(6);
    assert_eq!(each(&found.json["violations"], "kind"), ["two_holders"]);
    replays(simsoc("run program.s").file("program.s", source), &found.json["violations"][0]);
}

#[test]
fn the_printed_command_replays_the_saved_file() {
    let found = simsoc(&format!("explore {NAIVE} --save bug.json")).exits(6);
    let command =
        found.stdout.lines().find_map(|line| line.strip_prefix("Replay it with: simsoc "));
    simsoc(command.unwrap())
        .file("bug.json", found.read("bug.json"))
        .fails(6, "two holders at once");

    let proved =
        simsoc("explore example:locks/tas -D ROUNDS=1 --cores 2 --save bug.json").succeeds();
    assert!(!proved.path("bug.json").exists());
}

/// A file in version 1 of the format, which must keep working.
#[test]
fn a_schedule_written_by_hand_from_the_manual_is_followed() {
    let source = "coreid $a0\n li $v0, 1\n syscall";
    let failing = format!("{source}\n li $v0, 17\n syscall");
    let found = explore_source(&failing, "--cores 2").exits(6);
    let schedule = json!({
        "schedule": 1, "fingerprint": found.json["violations"][0]["schedule"]["fingerprint"],
        "defines": [], "cores": 2, "memory_model": "sc", "line": 32, "seed": 0, "never_finishes": false,
        "moves": [{ "move": "run", "core": 1, "actions": 3 }, { "move": "run", "core": 0, "actions": 5 }],
    });
    let run = simsoc("run program.s --schedule s.json").file("program.s", failing);
    assert_eq!(run.file("s.json", schedule.to_string()).succeeds().stdout, "10");
}

#[test]
fn a_schedule_that_does_not_fit_is_refused() {
    let found = simsoc(&format!("explore {NAIVE}")).json().exits(6);
    let good = &found.json["violations"][0]["schedule"];
    let with = |field: &str, value: Value| {
        let mut changed = good.clone();
        changed[field] = value;
        changed.to_string()
    };
    let moves = |only: Value| with("moves", json!([only]));
    for (text, options, status, message) in [
        (good.to_string(), "--cores 3", 2, "it was made for --cores 2"),
        (good.to_string(), "-D ROUNDS=2", 2, "another program"),
        (good.to_string(), "--set core.memory_model=tso", 2, "core.memory_model=sc"),
        (with("schedule", json!(3)), "", 2, "needs a newer simsoc"),
        ("[1, 2".into(), "", 2, "s.json: this is not a schedule"),
        (moves(json!({ "move": "run", "core": 9, "actions": 1 })), "", 2, "move 1 is for a core"),
        (
            moves(json!({ "move": "run", "core": 0, "actions": 99999 })),
            "",
            5,
            "move 1 of the schedule",
        ),
        (moves(json!({ "move": "drain", "core": 0, "word": 0 })), "", 5, "no such store"),
    ] {
        let run = simsoc("run example:bugs/naive-lock --schedule s.json").args(options);
        run.file("s.json", text).fails(status, message);
    }
}
