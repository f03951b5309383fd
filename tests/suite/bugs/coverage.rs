//! What a proof says that it covers, and the locks that it finds without annotations.

use super::{case, each, explore_source, replays, strings, unwrapped};
use crate::support::simsoc;

/// Each core runs `enter` and `leave` twice. Nothing else is checked.
fn looping(first: &str, enter: &str, leave: &str) -> String {
    let source = format!(
        ".data; word: .word 0; one: .word 1; .align 6; guard: .word 0; readers: .word 0; .text
         main: {first}; li $s0, 2
         round: {enter}; nop; {leave}; addiu $s0, $s0, -1; bnez $s0, round; li $v0, 10; syscall"
    );
    source.replace(';', "\n")
}

const TAS: &str = "1: li $t0, 1; tas $t0, word; bnez $t0, 1b";
const FREE: &str = "sw $zero, word";

#[test]
fn a_proof_lists_what_the_program_gives_it_to_check() {
    let marked = format!("{TAS}; .lock_acquired m");
    let exit = |status| format!("beqz $zero, 1f; li $a0, {status}; li $v0, 17; syscall; 1:");
    for (first, enter, leave, cores, checked) in [
        ("nop", "nop", "nop", 2, ""),
        (&*exit(0), "nop", "nop", 2, ""),
        (&exit(1), "nop", "nop", 2, "exit_status"),
        (".assert $s1 == 0", "nop", "nop", 2, "assertions"),
        (".assert $s1 == 0", "nop", "nop", 1, "assertions"),
        ("nop", TAS, FREE, 2, "mutual_exclusion"),
        ("nop", TAS, FREE, 1, ""),
        ("nop", &marked, ".lock_release m; sw $zero, word", 2, "mutual_exclusion"),
        ("coreid $t0; beqz $t0, 1f; li $v0, 10; syscall; 1:", TAS, FREE, 2, ""),
    ] {
        let run = explore_source(&looping(first, enter, leave), &format!("--cores {cores}"));
        let run = run.succeeds();
        let expected: Vec<_> = checked.split_whitespace().chain(["faults", "deadlock"]).collect();
        assert_eq!(strings(&run.json["checked"]), expected, "{first}; {enter}");
        assert_eq!(
            run.stdout.contains("Proved"),
            cores > 1 && !checked.is_empty(),
            "{}",
            run.stdout
        );
        let says = if checked.is_empty() { "- Only faults and deadlock" } else { "- Checked: " };
        assert!(run.stdout.lines().nth(1).unwrap().starts_with(says), "{}", run.stdout);
    }
}

#[test]
fn a_lock_with_no_annotations_is_refuted_if_it_lets_two_in() {
    let blind = "1: lw $t0, word; bnez $t0, 1b";
    let sources = [
        case("nothing-checked"),
        looping("nop", "1: ll $t0, word; bnez $t0, 1b; li $t0, 1; sc $t0, word", FREE),
        looping("nop", &format!("{blind}; li $t0, 1; xchg $t0, word; li $t0, 0"), FREE),
        looping("nop", &format!("{blind}; li $t0, 1; tas $t0, word"), FREE),
        looping("nop", &format!("{blind}; li $t1, 1; cas $t0, $t1, word"), FREE),
        // Every core sets the lock up, or frees it twice.
        looping(FREE, TAS, FREE),
        looping("nop", TAS, &format!("{FREE}; {FREE}")),
    ];
    for source in sources {
        for options in ["", "--reduction none", "--set core.memory_model=tso"] {
            let found = explore_source(&source, "--cores 2").args(options).output();
            assert_eq!(each(&found.json["violations"], "kind"), ["two_holders"], "{source}");
        }
    }
    let source = case("nothing-checked");
    let found = explore_source(&source, "--cores 2").exits(6);
    assert!(found.stdout.contains("`flag` can have two holders"), "{}", found.stdout);
    replays(simsoc("run program.s").file("program.s", source), &found.json["violations"][0]);
}

#[test]
fn a_right_lock_with_no_annotations_is_proved() {
    let down = "1: ll $t0, one; blez $t0, 1b; addiu $t0, $t0, -1; sc $t0, one; beqz $t0, 1b";
    let up = "1: ll $t0, one; addiu $t0, $t0, 1; sc $t0, one; beqz $t0, 1b";
    for (enter, leave) in [
        (TAS, FREE),
        ("1: ll $t0, word; bnez $t0, 1b; li $t0, 1; sc $t0, word; beqz $t0, 1b", FREE),
        ("1: li $t0, 0; cas $t0, $s0, word; bnez $t0, 1b", "li $t0, 0; xchg $t0, word"),
        ("1: lw $t0, 0xffff1000; bnez $t0, 1b", "sw $zero, 0xffff1000"),
        ("li $t0, 1; tas $t0, word; bnez $t0, 2f", "sw $zero, word; 2:"),
        (down, up),
    ] {
        for options in ["--cores 3", "--cores 2 --set core.memory_model=pso"] {
            let run = explore_source(&looping("nop", enter, leave), options).succeeds();
            assert_eq!(run.json["checked"][0], "mutual_exclusion", "{enter}");
        }
    }
}

#[test]
fn a_lock_that_the_last_reader_frees_is_neither_refuted_nor_proved() {
    let count = |by: i32, then: &str| {
        format!(
            "2: li $t0, 1; tas $t0, guard; bnez $t0, 2b; lw $t1, readers; addiu $t2, $t1, {by}
             sw $t2, readers; {then}; 3: sw $zero, guard"
        )
    };
    let enter = count(1, &format!("bnez $t1, 3f; {TAS}"));
    let leave = count(-1, &format!("bnez $t2, 3f; {FREE}"));
    let late = "coreid $t0; sll $t0, $t0, 10; 1: addiu $t0, $t0, -1; bgtz $t0, 1b";
    let run = explore_source(&looping(late, &enter, &leave), "--cores 2").succeeds();
    let text = unwrapped(&run.stdout);
    assert!(text.contains("Checked: mutual exclusion (of `guard`)"), "{text}");
    assert!(text.contains("Not checked: mutual exclusion of `word`"), "{text}");
}
