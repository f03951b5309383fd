//! Interrupts, the task manager and the kernel.

use super::example::Example;
use crate::support::{Finished, run_source};

#[test]
fn an_interrupt_between_ll_and_sc_makes_the_sc_fail() {
    // The program spends 3,000 cycles between the two for every 10 elsewhere.
    let failures = |ticks: u32, place: &str| {
        let defines = format!("TICKS={ticks} PERIOD=10000 HOLD=1000");
        let example = Example::new("interrupts/interrupted-sc", &defines);
        let run = example.run_twice(&format!("atomics.llsc={place}")).succeeds();
        run.report.cores[0].sc.failures
    };
    for place in ["controller", "cache"] {
        assert_eq!([failures(1, place), failures(5, place)], [1, 5], "{place}");
    }
}

#[test]
fn the_running_flag_keeps_a_task_on_one_core() {
    let guard = "bnez  $t0, pass ";
    let unguarded = Example::edited("tasks/cooperative", "", guard, "nop ");
    unguarded.run("cores=1").succeeds();
    unguarded.run("cores=4").exits(6);
}

#[test]
fn tasks_run_in_parallel() {
    for name in ["tasks/cooperative", "kernel/semaphore", "kernel/monitor"] {
        let example = Example::new(name, "ROUNDS=20 THINK=5000");
        let [one, six] =
            [1, 6].map(|n| example.run(&format!("cores={n}")).succeeds().report.cycles);
        assert!(one > 4 * six, "{name}: {one} and {six}");
    }
}

#[test]
fn lock_figures_follow_the_task() {
    for cores in [1, 2, 4] {
        let run = Example::new("kernel/semaphore", "").run(&format!("cores={cores}")).succeeds();
        let shares = &run.lock("guard").per_task;
        assert_eq!(shares.iter().map(|task| task.acquisitions).collect::<Vec<_>>(), [20; 6]);
        assert_eq!(shares[0].name, "task writers");
    }
}

#[test]
fn a_task_that_waits_on_a_semaphore_runs_no_instructions() {
    // The reader's time goes on waiting for one writer's 4 * 100,000 turns, of 2 instructions.
    let instructions = |name| {
        let defines = "WRITERS=1 READERS=1 ROUNDS=4 SLICE=0";
        let slow = "delay(100000)\n        send";
        let example = Example::edited(name, defines, "delay(THINK)\n        send", slow);
        example.run("cores=2").succeeds().report.instructions
    };
    assert!(instructions("kernel/semaphore") < 820_000);
    assert!(instructions("kernel/monitor") < 820_000);
    assert!(instructions("kernel/yielding-mutex") > 1_200_000);
}

#[test]
fn semaphores_taken_in_the_wrong_order_deadlock() {
    let right = "call(semaphore_wait, items)\n        lock";
    let wrong = "lock\n call(semaphore_wait, items)";
    Example::edited("kernel/semaphore", "", right, wrong).run_twice("cores=4").exits(4);
}

/// Runs `tasks` on the kernel. `create(n, function, priority)` starts one with n in `$a0`.
fn on_kernel(tasks: &str, options: &str) -> Finished {
    let source = format!(
        r#"
        .include "example:include/kernel.inc"
        .include "example:include/mutex.inc"
        .data
        coroutines(tasks, 4)
        .macro create(%n, %function, %priority)
        la $a0, tasks + %n * CO_SIZE
        la $a1, %function
        li $a2, %n
        li $a3, %priority
        jal task_create
        .end_macro
        .macro call(%function, %object)
        la $a0, %object
        jal %function
        .end_macro
        .macro join(%n)
        call(task_join, tasks + %n * CO_SIZE)
        .end_macro
        .text
        {tasks}"#
    );
    run_source(&source, &format!("--max-cycles 10M {options}")).output()
}

#[test]
fn the_most_urgent_task_runs_first_and_equals_in_order() {
    let tasks = "say: print_number($a0)\n jr $ra
        boss: enter\n create(1, say, 2)\n create(2, say, 3)\n create(3, say, 2)\n return
        main: enter\n create(0, boss, 4)\n print_text(\".\")\n return";
    assert_eq!(on_kernel(tasks, "-D SLICE=0").stdout, "213.");
}

#[test]
fn preemption_keeps_every_register() {
    let numbers = || (1..=25).chain([30, 31]);
    let fill: String = numbers().map(|n| format!("addiu ${n}, $k0, {n}\n")).collect();
    let sum: String = numbers().skip(1).map(|n| format!("addu $1, $1, ${n}\n")).collect();
    // Every register but $2, which counts the turns, goes into a sum that each task prints.
    let tasks = format!(
        "task: enter\n di\n sll $k0, $a0, 8\n mthi $k0\n mtlo $k0\n .set noat\n {fill}
         li $2, 5000\n ei\n turn: addiu $2, $2, -1\n bnez $2, turn
         {sum} mfhi $2\n addu $1, $1, $2\n mflo $2\n addu $s0, $1, $2\n .set at
         di\n print_number($s0)\n print_text(\" \")\n ei\n return
         main: enter\n create(0, task, 1)\n create(1, task, 1)\n create(2, task, 1)
         join(0)\n join(1)\n join(2)\n return"
    );
    let expected = [0, 1, 2].map(|task| numbers().sum::<u32>() - 2 + 28 * (task << 8));
    for cores in [1, 2] {
        let run = on_kernel(&tasks, &format!("--cores {cores} -D SLICE=200"));
        let mut sums: Vec<u32> = run.stdout.split_whitespace().flat_map(str::parse).collect();
        sums.sort_unstable();
        assert_eq!(sums, expected, "{}", run.stderr);
        let kernel_lock = &run.json["locks"][0];
        assert!(kernel_lock["acquisitions"].as_u64().unwrap() > 100, "{kernel_lock}");
    }
}

#[test]
fn priority_is_inherited_along_a_chain_of_mutexes() {
    // `high` waits for `middle`, which waits for `main`. `other` outranks both of those.
    let tasks = r#"
        .data
        first: .word 0, 0
        second: .word 0, 0
        .text
        middle: enter
        call(mutex_lock, second)
        call(mutex_lock, first)
        call(mutex_unlock, first)
        call(mutex_unlock, second)
        return
        high: enter
        call(mutex_lock, second)
        print_text("high ")
        call(mutex_unlock, second)
        return
        other: print_text("other ")
        jr $ra
        main: enter
        call(mutex_lock, first)
        create(0, middle, 2)
        create(1, high, 4)
        create(2, other, 3)
        call(mutex_unlock, first)
        print_text("main")
        return"#;
    assert_eq!(on_kernel(tasks, "-D INHERIT=0").stdout, "other high main");
    assert_eq!(on_kernel(tasks, "-D INHERIT=1").stdout, "high other main");
}

#[test]
fn a_task_that_faults_ends_the_run_with_its_own_line() {
    let run = on_kernel("main: li $t0, 2\n lw $t1, 0($t0)", "");
    assert_eq!(run.status, 3);
    assert!(run.stderr.contains("lw $t1, 0($t0)"), "{}", run.stderr);
}
