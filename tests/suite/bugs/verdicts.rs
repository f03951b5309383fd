//! Reports that name a program's trouble as what it is.

use serde_json::json;

use super::{case, each, explore_source, strings, unwrapped};
use crate::support::{Finished, run_source, simsoc};

fn run(source: &str, options: &str) -> Finished {
    run_source(&source.replace(';', "\n"), options).output()
}

#[track_caller]
fn says(run: &Finished, words: &str) {
    assert!(unwrapped(&run.stderr).contains(words), "no `{words}` in\n{}", run.stderr);
}

#[test]
fn an_early_read_or_an_ll_hides_no_race() {
    for name in ["request-hides-race", "ll-then-sw"] {
        let run = run_source(&case(name), "--cores 2 --check races").exits(6);
        let symbols = each(&run.json["races"], "symbol");
        assert!(!symbols.is_empty() && symbols.iter().all(|&name| name == "count"), "{symbols:?}");
    }
}

#[test]
fn false_sharing_within_a_word_is_of_bytes() {
    let run = run_source(&case("byte-flags"), "--cores 2 --check races").succeeds();
    says(&run, "cores use different bytes of the word at `flag`");
    assert_eq!(strings(&run.json["assumed_sync"]), ["flag", "turn"]);
}

#[test]
fn spinning_on_ll_is_explained() {
    let spin =
        |options| run_source(&case("llsc-spin"), "--cores 8 -D HOLD=400").args(options).succeeds();
    let (far, near) = (spin(""), spin("--set atomics.llsc=cache"));
    for words in [
        "135 transactions an acquisition",
        "each `ll` travels to the memory controller",
        "atomics.llsc=cache",
    ] {
        says(&far, words);
    }
    says(&near, "9.4 transactions an acquisition");
    assert!(!near.stderr.contains("`ll`"));
    let counter = simsoc("run example:counter/cas-loop --cores 8").succeeds();
    assert!(!counter.stderr.contains("`ll`"), "{}", counter.stderr);
}

/// P and V on the word at `$a0`, and whether a run without checks sees the word.
const SEMAPHORES: [(&str, bool); 4] = [
    (
        "P: ll $t0,($a0); beqz $t0,P; subu $t0,$t0,1; sc $t0,($a0); beqz $t0,P; jr $ra
         V: li $t0,1; faa $t0,($a0); jr $ra",
        true,
    ),
    (
        "P: lw $t0,($a0); slt $t1,$zero,$t0; beqz $t1,P; addiu $t1,$t0,-1; move $t2,$t0
         cas $t2,$t1,($a0); bne $t2,$t0,P; jr $ra; V: li $t0,1; faa $t0,($a0); jr $ra",
        true,
    ),
    (
        "P: lw $t0,($a0); blez $t0,P; li $t0,-1; faa $t0,($a0); bgtz $t0,1f; li $t0,1; faa $t0,($a0)
         b P; 1: jr $ra; V: li $t0,1; faa $t0,($a0); jr $ra",
        true,
    ),
    (
        "P: li $t0,1; tas $t0,4($a0); bnez $t0,P; lw $t0,($a0); bgtz $t0,1f; sw $zero,4($a0); b P
         1: addiu $t0,$t0,-1; sw $t0,($a0); sw $zero,4($a0); jr $ra
         V: li $t0,1; tas $t0,4($a0); bnez $t0,V; lw $t0,($a0); addiu $t0,$t0,1; sw $t0,($a0)
         sw $zero,4($a0); jr $ra",
        false,
    ),
];

/// Core 0 sends `sent` items through two slots, and core 1 waits for 6.
fn bounded_buffer(operations: &str, sent: u32) -> String {
    format!(
        ".data; empty: .word 2, 0; .align 6; full: .word 0, 0; .align 6; slots: .space 8; .text
         .entry take,1; main: li $s0,{sent}
         put: la $a0,empty; jal P; andi $t1,$s0,1; sll $t1,$t1,2; sw $s0,slots($t1); la $a0,full; jal V
         addiu $s0,$s0,-1; bnez $s0,put; li $v0,10; syscall
         take: li $s0,6
         get: la $a0,full; jal P; andi $t1,$s0,1; sll $t1,$t1,2; lw $t1,slots($t1); li $t9,100
         use: addiu $t9,$t9,-1; bnez $t9,use; la $a0,empty; jal V
         addiu $s0,$s0,-1; bnez $s0,get; li $v0,10; syscall
         {operations}"
    )
}

#[test]
fn semaphores_are_reported_as_such() {
    for (operations, is_seen) in SEMAPHORES {
        let whole = run(&bounded_buffer(operations, 6), "--cores 2 --check races");
        assert_eq!(whole.status, 0, "{}", whole.stderr);
        if is_seen {
            assert_eq!(whole.json["locks"], json!([]), "{operations}");
            assert_eq!(each(&whole.json["semaphores"], "name"), ["empty", "full"], "{operations}");
            for (index, value) in [(0, 2), (1, 0)] {
                let semaphore = &whole.json["semaphores"][index];
                assert_eq!([&semaphore["acquisitions"], &semaphore["value"]], [6, value]);
            }
            says(&whole, "waiting on the semaphore `empty`");
        }
        let short = run(&bounded_buffer(operations, 4), "--cores 2 --max-cycles 1M");
        says(&short, "core 1 waits on the semaphore `full`, and nobody is left to signal it");
    }
}

#[test]
fn a_deadlock_names_the_lock_that_a_semaphores_waiter_holds() {
    let run = run_source(&case("semaphores"), "--cores 2 --html page.html").exits(4);
    says(&run, "core 0 waits on the semaphore `empty` while it holds `mutex`, which core 1 needs");
    assert_eq!(each(&run.json["locks"], "name"), ["mutex"]);
    assert_eq!(each(&run.json["deadlock"]["waits"], "kind"), ["semaphore", "lock"]);
    let mut semaphores = each(&run.json["semaphores"], "name");
    semaphores.sort_unstable();
    assert_eq!(semaphores, ["empty", "full"]);
    assert!(run.read("page.html").contains(r#""semaphores":[{"name":"#));
}

#[test]
fn a_count_that_is_not_waited_on_is_no_semaphore() {
    let source = ".data; jobs: .word 9; left: .word 2; .text
        main: ll $t0,jobs; beqz $t0,out; addiu $t0,$t0,-1; sc $t0,jobs; b main
        out: li $t0,-1; faa $t0,left; wait: lw $t0,left; bnez $t0,wait";
    assert_eq!(run(source, "--cores 2").json["semaphores"], json!([]));
}

#[test]
fn a_function_that_loses_its_return_address_is_told_so() {
    let program =
        |outer| format!("main: jal outer; li $v0,10; syscall; outer: {outer}; inner: jr $ra");
    for (outer, status) in [
        ("jal inner; jr $ra", 4),
        ("jal inner; jal inner; li $t0,9; 1: addiu $t0,$t0,-1; bnez $t0,1b; jr $ra", 5),
        ("sw $ra,-4($sp); jal inner; jr $ra", 4),
        ("jal inner; lw $t0,($gp); beqz $t0,1f; syscall; 1: jr $ra", 4),
        ("jal inner; sw $ra,-4($sp); lw $ra,-4($sp); jr $ra", 4),
        ("jal inner; li $v0,1; syscall; jr $ra", 5),
        ("addiu $sp,$sp,-4; sw $ra,($sp); jal inner; lw $ra,4($sp); jr $ra", 3),
    ] {
        let run = run(&program(outer), "--max-cycles 20k");
        assert_eq!(run.status, status, "{outer}");
        says(&run, "`outer` has lost its return address");
        assert_eq!(each(&run.json["hints"], "kind"), ["lost_return_address"]);
        assert!(!run.stderr.to_lowercase().contains("deadlock"), "{}", run.stderr);
    }
    let explored = explore_source(&program("jal inner; jr $ra").replace(';', "\n"), "").exits(6);
    assert!(explored.stdout.contains("`outer` has lost its return address"), "{}", explored.stdout);

    says(&run("main: jal f; nop; f: jr $ra", ""), "`main` runs on into `f`");
    let saved = "sw $ra,-4($sp); jal inner; lw $ra,-4($sp); jr $ra";
    let endless = run(&format!("main: jal outer; b main; outer: {saved}; inner: jr $ra"), "");
    assert_eq!((endless.status, &endless.json["hints"]), (4, &json!([])));
}

#[test]
fn printing_through_lw_gets_a_hint() {
    let data = ".data; number: .word 0; text: .asciiz \"hi there\"; odd: .asciiz \"odd\"; .text";
    for (code, label) in [
        ("lw $a0,text; li $v0,4; syscall", "text"),
        ("li $v0,4; lw $a0,odd; syscall", "odd"),
        ("lw $t0,text; move $a0,$t0; jal print; print: li $v0,4; syscall", "text"),
        ("lw $a0,number; li $a1,4; li $v0,8; syscall", "number"),
    ] {
        let run = run_source(&format!("{data}; main: {code}").replace(';', "\n"), "")
            .stdin("a\n")
            .exits(3);
        says(&run, &format!("`lw` loads what is stored at `{label}`; for its address, use `la`"));
    }
    let null = run(&format!("{data}; main: lw $t0,number; lw $t1,($t0)"), "");
    assert_eq!((null.status, &null.json["hints"]), (3, &json!([])));
}

#[test]
fn a_sweep_names_its_overall_winner_and_where_the_ranking_changes() {
    let locks = "example:locks/tas example:locks/ttas example:locks/mcs";
    let sweep = simsoc(&format!(
        "compare {locks} --cores 2,4,8,16 --protocol mesi,dragon --html page.html"
    ));
    let sweep = sweep.succeeds();
    for sentence in [
        "Cycles: `locks/ttas` with `dragon` does best overall (by geometric mean); `locks/tas` with `dragon` leads at cores=2.",
        "The ranking by cycles changes: with `mesi`, `locks/mcs` does best (`locks/ttas` leads at cores=2).",
    ] {
        assert!(unwrapped(&sweep.stdout).contains(sentence), "{}", sweep.stdout);
        assert!(sweep.read("page.html").contains(sentence));
    }
}
