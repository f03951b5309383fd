//! Where the time went.

use super::{assert_says, case, items};
use crate::support::{run_source, simsoc};

#[test]
fn a_writer_waits_for_a_reader() {
    for program in case("rwlock-wait.c") {
        let run = program.simsoc("--cores 4").succeeds();
        assert_eq!(run.json["locks"][0]["name"], "table");
        assert!((200_000..260_000).contains(&run.count("/locks/0/wait_cycles/max")));
        assert!(run.count("/locks/0/hold_cycles/max") < 1000);
        assert_eq!(run.count("/waiting/lock"), run.count("/locks/0/wait_cycles/total"));
    }
}

#[test]
fn three_of_four_openmp_threads_wait_at_a_barrier() {
    for program in case("omp-imbalance.c") {
        let run = program.simsoc("--cores 4").succeeds();
        assert_says(&run, "3 of 4 threads wait at a barrier");
        assert_eq!(run.count("/waited_for/0/at/0/line"), 8);
        assert!(items(&run, "/locks").is_empty());
    }
}

#[test]
fn threads_that_retry_in_step_are_named() {
    for program in case("scoped-livelock.cpp") {
        let run = program.simsoc("--cores 2 --max-cycles 3M").output();
        if run.status != 0 {
            assert_says(&run, "thread 2 and thread 3");
            assert_says(&run, "--jitter");
        }
    }
}

#[test]
fn spinning_in_assembly_is_waiting() {
    let source = "
        .data
        flag:   .word 0
        .text
        main:   coreid $t0
                la    $s0, flag
                bnez  $t0, spin
                li    $t1, 5000
        work:   addiu $t1, $t1, -1
                bnez  $t1, work
                sw    $s0, ($s0)
        spin:   lw    $t1, ($s0)
                beqz  $t1, spin";
    let run = run_source(source, "--cores 3").succeeds();
    assert_eq!(run.count("/waiting_by_thread/0/waiting/spin"), 0);
    assert!(run.count("/waiting_by_thread/1/waiting/spin") > 14_000);
    assert_eq!(run.count("/waited_for/0/at/0/line"), 12);
    assert_eq!(run_source(source, "--cores 3 --engine reference").succeeds().json, run.json);
}

#[test]
fn a_wait_has_one_cause() {
    for (example, cause, table) in
        [("locks/ticket", "lock", "locks"), ("barriers/sense", "barrier", "barriers")]
    {
        let run = simsoc(&format!("run example:{example} --cores 4")).json().succeeds();
        let waited = run.count(&format!("/waiting/{cause}"));
        assert_eq!(waited, run.count(&format!("/{table}/0/wait_cycles/total")));
        assert!(run.count("/waiting/spin") < waited / 20);
    }
}
