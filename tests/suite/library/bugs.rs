//! What each bug on purpose does. `commands` runs the stated commands, and `grid` the fixes.

use super::catalogue::CURED_INVERSION;
use super::example::Example;

#[test]
fn false_sharing_goes_with_padding() {
    let [packed, padded] = ["FIX=0", "FIX=1"].map(|fix| {
        let report = Example::new("bugs/false-sharing", fix).run("cores=4").succeeds().report;
        let misses = serde_json::to_value(&report.cores[1].l1d.misses).unwrap();
        (misses["false_sharing"].as_u64().unwrap(), report.cycles)
    });
    assert!(packed.0 > 500 && padded.0 == 0 && packed.1 > 5 * padded.1, "{packed:?} {padded:?}");
}

#[test]
fn a_priority_arbiter_starves_the_highest_cores_unless_they_take_tickets() {
    let run = |fix| Example::new("bugs/starvation", fix).run("cores=4 bus.arbiter=priority");
    assert!(run("FIX=0").exits(1).output.ends_with(" 0\na core was starved\n"));
    assert_eq!(run("FIX=1").succeeds().output, "jobs done by each core: 50 50 50 50\n");
}

#[test]
fn the_deadlock_is_a_cycle_of_two_locks() {
    let run = Example::new("bugs/deadlock", "").run_twice("cores=2").exits(4);
    for (name, holder, waiter) in
        [("savings", "core 0", "core 1"), ("checking", "core 1", "core 0")]
    {
        let lock = run.lock(name);
        assert_eq!([&lock.holders[0].who, &lock.waiters[0].who], [holder, waiter]);
    }
}

#[test]
fn the_time_out_breaks_a_cycle_that_did_form() {
    // With no time-out, 2 cores would take each lock once for each of their 20 transfers.
    let run = Example::new("bugs/deadlock", "FIX=2").run("cores=2").succeeds();
    assert!(run.lock("savings").acquisitions + run.lock("checking").acquisitions > 80);
}

#[test]
fn an_urgent_task_that_spins_keeps_the_holder_off_its_core() {
    let run = Example::new("bugs/busy-wait", "").run_twice("cores=4").exits(4);
    let lock = run.lock("lock");
    assert_eq!([&lock.holders[0].who, &lock.waiters[0].who], ["task main_task", "task urgent"]);
}

#[test]
fn inheritance_makes_the_urgent_wait_independent_of_other_work() {
    let wait = |fix: u8, work: u64| {
        let example = Example::new("bugs/inversion", &format!("FIX={fix} WORK={work}"));
        let run = example.run("cores=1").exits(1 - fix);
        assert_eq!(run.output == CURED_INVERSION, fix == 1, "{}", run.output);
        run.lock("mutex").wait_cycles.max
    };
    // A turn of work takes 3 cycles.
    assert!(wait(0, 10_000) > 30_000 && wait(0, 30_000) > 90_000);
    assert!(wait(1, 10_000) < 10_000 && wait(1, 10_000) == wait(1, 30_000));
}
