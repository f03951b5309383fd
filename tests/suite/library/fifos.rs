//! FIFOs and message passing.

use super::catalogue::delivered;
use super::example::Example;

const MANY_TO_MANY: [&str; 5] = [
    "messages/channel",
    "fifo/mwmr",
    "fifo/mwmr-two-locks",
    "fifo/hardware-task",
    "nonblocking/queue",
];

#[test]
fn fifos_deliver_everything_between_up_to_8_writers_and_8_readers() {
    for name in MANY_TO_MANY {
        for (writers, readers) in [(1, 1), (1, 8), (8, 1), (3, 7), (8, 8)] {
            let defines = format!("ROUNDS=20 WRITERS={writers} READERS={readers}");
            let settings = format!("cores={} bus.arbiter=random", writers + readers);
            let run = Example::new(name, &defines).run(&settings).succeeds();
            assert_eq!(run.output, delivered(20 * writers), "{}", run.label);
        }
    }
}

#[test]
fn the_checker_notices_each_way_in_which_a_fifo_can_fail() {
    // Each edit spoils the third item, 24, or the second and the third, on their way out.
    for (edit, complaint) in [
        ("li $t0, 16\n bne $v0, 24, 1f\n move $v0, $t0", "twice"),
        ("bne $v0, 24, 1f\n li $v0, 0", "never sent"),
        ("bne $v0, 24, 1f\n li $v0, 25", "never sent"),
        ("bne $v0, 24, 1f\n li $v0, 48", "never sent"),
        ("srl $t0, $v0, 4\n bne $t0, 1, 1f\n xori $v0, $v0, 8", "overtook"),
    ] {
        let read = "lw    $v0, buffer";
        let spoilt = format!("{read}\n {edit}\n 1:");
        let run = Example::edited("messages/toggle", "ROUNDS=5", read, &spoilt).run("cores=2");
        assert!(run.exits(1).output.contains(complaint), "{edit}");
    }
}

#[test]
fn the_hardware_task_shows_in_the_report() {
    let run = Example::new("fifo/hardware-task", "ROUNDS=30 BURST=1").run("cores=4").succeeds();
    let task = run.report.hardware_task.as_ref().unwrap();
    assert_eq!((task.words_read, task.words_written), (60, 60));
    // A visit that moves one word makes 9 accesses.
    assert!(task.transactions >= 9 * 120, "{}", task.transactions);
    for fifo in ["input", "output"] {
        assert_eq!(run.lock(fifo).by_hardware_task, 60, "{fifo}");
    }
    let in_bursts = Example::new("fifo/hardware-task", "ROUNDS=30 BURST=8 LATENCY=500");
    assert!(in_bursts.run("cores=4").succeeds().lock("input").by_hardware_task < 15);
}

#[test]
fn the_readers_notice_a_hardware_task_that_computes_something_else() {
    let example = Example::edited("fifo/hardware-task", "", "TASK_ADDEND, 7", "TASK_ADDEND, 8");
    assert!(example.run("cores=2").exits(1).output.contains("never sent"));
}

#[test]
fn the_lossy_ring_loses_items_only_to_a_slow_consumer() {
    let missed = |defines| {
        let output = Example::new("fifo/lossy", defines).run("cores=2").succeeds().output;
        output.split_whitespace().last().unwrap().parse::<u32>().unwrap()
    };
    assert_eq!(missed("THINK=100 USE=10"), 0);
    assert!(missed("THINK=10 USE=100") > 500);
}

#[test]
fn buffering_lets_all_send_first_and_absorbs_delays() {
    Example::new("messages/synchronous", "SEND_FIRST=1").run("cores=4").exits(4);
    Example::new("messages/buffered", "SEND_FIRST=1").run("cores=4").succeeds();
    let [synchronous, buffered] = ["synchronous", "buffered"].map(|name| {
        let example = Example::new(&format!("messages/{name}"), "ROUNDS=32 THINK=500");
        example.run("cores=8").succeeds().report.cycles
    });
    assert!(3 * buffered < 2 * synchronous, "{buffered} and {synchronous}");
}
