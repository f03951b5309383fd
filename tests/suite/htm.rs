//! Transactional memory as a user meets it: the programs, the report, and the tools that find bugs.

use serde_json::{Value, json};

use crate::support::simsoc;

fn table(options: &str) -> Value {
    simsoc(&format!("run example:htm/hash-table --cores 8 {options}")).json().succeeds().json
}

#[test]
fn elision_wins_while_keys_seldom_collide() {
    let lead = |keys: u32| {
        let cycles =
            |sync| table(&format!("-D KEYS={keys} -D SYNC={sync}"))["cycles"].as_f64().unwrap();
        cycles("ONE_LOCK") / cycles("ELISION")
    };
    assert!(lead(1024) >= 3.0 && lead(1) < 1.5, "{} and {}", lead(1024), lead(1));
}

#[test]
fn a_transaction_larger_than_the_cache_takes_the_lock() {
    let report = table("-D ROUNDS=10 -D SPAN=64 --set l1d.size=1KiB");
    assert_eq!(
        (&report["htm"]["commits"], &report["locks"][0]["acquisitions"]),
        (&json!(0), &json!(80))
    );
    assert!(report["htm"]["aborts"]["capacity"].as_u64() > Some(0));
}

/// Core 0 lingers in a transaction that has written `a`. Core 1 then reads `b`, in the same line.
const FALSE_SHARING: &str = "        .data
a:      .word 0
b:      .word 0
        .text
        .entry other, 1
main:   tstart $t0
        bnez  $t0, second
        sw    $t0, a
forever: b    forever
second: tstart $t0
        bnez  $t0, third
        tcancel
third:  tstart $t0
        tcommit
        jr    $ra
other:  li    $t0, 300
wait:   addiu $t0, $t0, -1
        bnez  $t0, wait
        lw    $t0, b
";

#[test]
fn the_report_names_both_sides_of_a_conflict() {
    for protocol in ["mesi", "moesi", "directory", "dir-mesi"] {
        let command = simsoc(&format!("run p.s --cores 2 --protocol {protocol}"));
        let run = command.file("p.s", FALSE_SHARING).json().succeeds();
        let htm = &run.json["htm"];
        assert_eq!(htm["commits"], 1);
        assert_eq!(
            htm["aborts"],
            json!({"conflict": 1, "capacity": 0, "cancelled": 1, "other": 0})
        );
        // The other core's loop takes 900 cycles, and `tcancel` comes 2 after its `tstart`.
        assert!((900..1200).contains(&htm["sites"][0]["wasted_cycles"].as_u64().unwrap()), "{htm}");
        let conflict = &htm["conflicts"][0];
        let found = [
            &conflict["name"],
            &conflict["false_sharing"],
            &conflict["used_at"]["line"],
            &conflict["by"]["line"],
        ];
        assert_eq!(found, [&json!("a"), &json!(1), &json!(8), &json!(19)], "{protocol}");
    }
}

#[test]
fn explore_proves_the_elision_and_refutes_the_bug_with_a_schedule() {
    let brief = "--cores 2 -D ROUNDS=2 -D HOLD=0 -D THINK=0";
    for model in ["sc", "tso", "pso"] {
        let options = format!("{brief} --set core.memory_model={model}");
        simsoc(&format!("explore example:htm/elision {options}")).succeeds();
        simsoc(&format!("explore example:bugs/unsubscribed {options} -D FIX=1")).succeeds();
        let refuted =
            simsoc(&format!("explore example:bugs/unsubscribed {options} --save s.json")).exits(6);
        let replay = simsoc(&format!("run example:bugs/unsubscribed {options} --schedule s.json"));
        assert_eq!(
            replay.file("s.json", refuted.read("s.json")).exits(1).stdout,
            "counted 3 of 4\n"
        );
    }
}

#[test]
fn the_new_mnemonics_still_serve_as_names() {
    let source = ".data\ntstart: .word 5\n.text\n.macro tcommit\nli $v0,1\n.end_macro\n.eqv tcancel 2\n\
                  lw $a0,tstart\naddiu $a0,$a0,tcancel\ntcommit\nsyscall\n";
    assert_eq!(simsoc("run p.s").file("p.s", source).succeeds().stdout, "7");
}

/// Core 0 adds to `n` at once, and core 1 long after. `first` and `second` surround the additions.
fn additions([first, second]: [(&str, &str); 2]) -> String {
    let add = "lw $t1, n\naddiu $t1, $t1, 1\nsw $t1, n";
    format!(
        ".data\nn: .word 0\n.align 6\nlock: .word 0\n.text\n.entry other, 1\n\
         main: {}\n{add}\n{}\nend: jr $ra\n\
         other: li $t0, 500\nwait: addiu $t0, $t0, -1\nbnez $t0, wait\n{}\n{add}\n{}\njr $ra\n",
        first.0, first.1, second.0, second.1
    )
}

#[test]
fn the_race_check_orders_what_transactions_order() {
    let plain = ("nop", "nop");
    let atomic = ("tstart $t0\nbnez $t0, end", "tcommit");
    let cancelled = ("tstart $t0\nbnez $t0, end", "tcancel");
    let elided = ("tstart $t0\nbnez $t0, end\nlw $t0, lock\nbnez $t0, end", "tcommit");
    let locked = ("take: li $t0, 1\ntas $t0, lock\nbnez $t0, take", "sw $zero, lock");
    for (pair, races) in [
        ([atomic, atomic], false),
        ([atomic, plain], true),
        ([plain, atomic], true),
        ([cancelled, plain], false),
        ([plain, cancelled], false),
        ([elided, locked], false),
        ([locked, elided], false),
        ([atomic, locked], true),
        ([locked, atomic], true),
    ] {
        let command = simsoc("run p.s --cores 2 --check races").file("p.s", additions(pair));
        let run = command.json().output();
        assert_eq!(run.json["races"][0]["symbol"] == "n", races, "{pair:?}: {}", run.json["races"]);
    }
}

#[test]
fn a_core_that_elides_a_lock_is_not_waiting_for_it() {
    // A real wait spans at most one hold by each of the other cores, and their hand-overs.
    let lock = &table("")["locks"][0];
    assert!(lock["wait_cycles"]["max"].as_u64().unwrap() < 4000, "{lock}");

    let source = ".data\nlock: .word 0\n.text\nmain: .lock_request lock\ntstart $t0\nbnez $t0, main\n\
                  .lock_acquired lock\nnop\n.lock_release lock\ntcommit\n\
                  li $t0, 1000\nwait: addiu $t0, $t0, -1\nbnez $t0, wait\n\
                  .lock_request lock\nnop\n.lock_acquired lock\nnop\n.lock_release lock\nnop\n";
    let lock = &simsoc("run p.s").file("p.s", source).json().succeeds().json["locks"][0];
    assert!(lock["acquisitions"] == 1 && lock["wait_cycles"]["max"].as_u64() < Some(100), "{lock}");
}
