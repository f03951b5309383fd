//! `--check races`.

use serde_json::{Value, json};

use super::{each, strings, unwrapped};
use crate::cross::{BIG, Executable, LITTLE};
use crate::support::{Finished, run_source};

const PRELUDE: &str = "
        .include \"example:include/common.inc\"
        .data
        .align 6
data:   .word 0, 0
flag:   .word 0
a:      .word 0
b:      .word 0
c:      .word 0
        .macro take(%lock)
try:    li $t0, 1
        tas $t0, %lock
        bnez $t0, try
        .end_macro
        .macro give(%lock)
        sw $zero, %lock
        .end_macro
        .macro await(%word)
spin:   lw $t0, %word
        beqz $t0, spin
        .end_macro
        .text
";

/// Core 0 runs `first`, and core 1 runs `second` well afterwards. Both engines must agree.
fn check(first: &str, second: &str) -> Finished {
    let source = format!(
        "{PRELUDE} main: li $s0, 1\n {first}\n halt
         .entry late, 1\n late: li $s0, 1\n delay(1000)\n {second}"
    );
    let run = |engine: &str| run_source(&source, "--cores 2 --check races").args(engine).output();
    let fast = run("");
    assert_eq!(fast.json, run("--engine reference").json, "{}", fast.stderr);
    assert_eq!(fast.status, if fast.json["races"] == json!([]) { 0 } else { 6 }, "{}", fast.stderr);
    fast
}

#[track_caller]
fn races_on(first: &str, second: &str, symbols: &[&str]) {
    let run = check(first, second);
    assert_eq!(each(&run.json["races"], "symbol"), symbols, "{first}\n{second}\n{}", run.stderr);
}

#[test]
fn a_race_needs_a_write_and_a_common_byte() {
    races_on("sw $s0, data", "lw $t0, data", &["data"]);
    races_on("lw $t0, data", "sw $s0, data", &["data"]);
    races_on("lw $t0, data", "lw $t0, data", &[]);
    races_on("sw $s0, data", "sw $s0, data+4", &[]);
    races_on("sb $s0, data\n sh $s0, data+2", "sb $s0, data+1", &[]);
    races_on("sh $s0, data+2", "lb $t0, data+3", &["data+3"]);
    races_on("lb $t0, data+1", "sw $s0, data", &["data+1"]);
}

#[test]
fn a_store_before_a_words_first_atomic_orders_only_what_came_before_it() {
    let wait = "1: li $t0, 0\n xchg $t0, flag\n beqz $t0, 1b\n lw $t0, data";
    races_on("sw $s0, data\n sw $s0, flag", wait, &[]);
    races_on("sw $s0, flag\n sw $s0, data", wait, &["data"]);
}

#[test]
fn a_plain_store_races_with_ll_and_sc_that_count_but_not_with_those_that_lock() {
    let linked = |test| {
        format!("1: ll $t0, flag\n {test}\n addiu $t0, $t0, 1\n sc $t0, flag\n beqz $t0, 1b")
    };
    races_on("sw $zero, flag", &linked("nop"), &["flag"]);
    races_on("sw $zero, flag", &linked("bnez $t0, 1b"), &[]);
}

#[test]
fn each_kind_of_synchronisation_orders() {
    let linked = "1: ll $t0, flag\n addiu $t0, $t0, 1\n sc $t0, flag\n beqz $t0, 1b";
    let barrier = ".barrier_arrive g\n nop\n .barrier_leave g\n nop";
    for (release, acquire) in [
        ("take(a)\n give(a)", "take(a)\n give(a)"),
        ("faa $s0, flag", "await(flag)"),
        (linked, linked),
        ("sw $zero, 0xffff1000", "lw $t0, 0xffff1000"),
        (".sync_data flag\n sw $s0, flag", "await(flag)"),
        (".lock_acquired m\n nop\n .lock_release m\n nop", ".lock_acquired m\n nop"),
        (barrier, barrier),
    ] {
        races_on(&format!("sw $s0, data\n {release}"), &format!("{acquire}\n lw $t0, data"), &[]);
        races_on(
            &format!("{release}\n sw $s0, data"),
            &format!("{acquire}\n lw $t0, data"),
            &["data"],
        );
        races_on(
            &format!("sw $s0, data\n {release}"),
            &format!("lw $t0, data\n {acquire}"),
            &["data"],
        );
    }
}

#[test]
fn what_looks_like_order_and_is_none() {
    races_on("sw $s0, data\n sw $s0, flag", "await(flag)\n lw $t0, data", &["flag", "data"]);
    races_on("sw $s0, data\n cas $s0, $s0, flag", "faa $s0, flag\n lw $t0, data", &["data"]);
    races_on("lw $t0, flag\n addiu $t0, $t0, 1\n sw $t0, flag", "faa $s0, flag", &["flag"]);
}

#[test]
fn the_words_of_an_annotated_lock_are_no_data() {
    for request in [".lock_request m", ""] {
        let section = |ticket: u32| {
            format!(
                "{request}\n 1: lw $t0, flag\n bne $t0, {ticket}, 1b\n .lock_acquired m
                 sw $s0, data\n .lock_release m\n addiu $t0, $t0, 1\n sw $t0, flag"
            )
        };
        races_on(&section(0), &section(1), &[]);
        races_on(&(section(0) + "\n sw $s0, a"), &(section(1) + "\n sw $s0, a"), &["a"]);
    }
}

#[test]
fn a_race_is_told_once_with_its_cores_lines_and_locks() {
    let fill = |lock: &str| {
        format!(
            "take({lock})\n li $t1, 40\n 1: sw $s0, data+64($t1)\n addiu $t1, $t1, -4
             bnez $t1, 1b\n give({lock})"
        )
    };
    let run = check(&fill("a"), &fill("b"));
    let [race] = &run.json["races"].as_array().unwrap()[..] else { panic!("{}", run.stderr) };
    for (core, lock) in [(0, "a"), (1, "b")] {
        let access = &race["accesses"][core];
        assert_eq!((&access["core"], &access["write"]), (&json!(core), &json!(true)));
        assert_eq!(access["source"], "1: sw $s0, data+64($t1)");
        assert_eq!(strings(&access["locks"]), [lock]);
        assert!(run.stderr.contains(&format!("core {core} writes it, holding `{lock}`")));
    }
    assert_eq!(run.json["outcome"], "violation");
}

fn warnings(first: &str, second: &str) -> Value {
    check(first, second).json["lock_warnings"].clone()
}

#[test]
fn opposite_lock_orders_are_warned_of_unless_they_cannot_meet() {
    let (ab, ba) =
        ("take(a)\n take(b)\n give(b)\n give(a)", "take(b)\n take(a)\n give(a)\n give(b)");
    let run = check(ab, ba);
    assert_eq!(each(&run.json["lock_warnings"][0]["cycle"], "takes"), ["b", "a"]);
    assert!(run.stderr.contains("the order in which `a` and `b` are taken could deadlock"));

    assert_eq!(warnings(ab, ab), json!([]));
    assert_eq!(warnings(&format!("{ab}\n{ba}"), "nop"), json!([]));
    let gated = |inner| format!("take(c)\n {inner}\n give(c)");
    assert_eq!(warnings(&gated(ab), &gated(ba)), json!([]));
    let tries = "take(b)\n tas $s0, a\n bnez $s0, 1f\n give(a)\n 1: give(b)";
    assert_eq!(warnings(ab, tries), json!([]));
}

#[test]
fn a_release_by_another_core_is_warned_of() {
    let found = check("take(a)\n give(a)\n take(a)", "give(a)");
    let annotated = check(".lock_acquired a\n nop", ".lock_release a\n nop");
    for run in [found, annotated] {
        assert_eq!(each(&run.json["lock_warnings"], "kind"), ["foreign_release"]);
        assert!(
            run.stderr.contains("core 1 released `a`") && run.stderr.contains("core 0 held it")
        );
    }
}

#[test]
fn a_load_that_the_compiler_has_moved_into_a_delay_slot_is_no_race() {
    let flags =
        "-O2 -g -march=mips32r2 -mno-abicalls -fno-pic -ffreestanding -nostdlib -static -no-pie
                 -T programs/c/simsoc.ld programs/c/start.c programs/c/counter.c";
    if LITTLE.installed("races in bare-metal C") {
        LITTLE.compile(flags).simsoc("--cores 3 --check races").succeeds();
    }
}

fn check_linux(program: &Executable, machine: &str) -> Finished {
    program.simsoc(machine).args("--quiet --check races --max-cycles 500M").output()
}

#[test]
fn correct_pthread_programs_have_no_race() {
    for (target, flags) in [(LITTLE, "-g -O0"), (LITTLE, "-s -O2"), (BIG, "-O2")] {
        if !target.installed("races in Linux programs") {
            return;
        }
        for (name, status) in [("threads", 9), ("heap", 0)] {
            let program = target.compile(&format!("-static -pthread {flags} tests/c/{name}.c"));
            for machine in ["--set system.time_slice=1000", "--cores 4 --set core.memory_model=tso"]
            {
                let run = check_linux(&program, machine);
                assert_eq!((run.status, &*run.stderr), (status, ""), "{name} {flags} {machine}");
            }
        }
    }
}

fn pthreads(globals: &str, first: &str, second: &str) -> Option<Executable> {
    let text = format!(
        "#include <pthread.h>\n#include <string.h>\n#include <sched.h>\n#include <unistd.h>
         pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER;
         #define TAKE(m) pthread_mutex_lock(&m)\n#define GIVE(m) pthread_mutex_unlock(&m)
         {globals}
         void *first(void *p) {{ {first}; return p; }}
         void *second(void *p) {{ {second}; return p; }}
         int main(void) {{
             pthread_t t[2];
             pthread_create(&t[0], 0, first, 0);
             pthread_create(&t[1], 0, second, 0);
             pthread_join(t[0], 0);
             pthread_join(t[1], 0);
         }}"
    );
    let is_there = LITTLE.installed("bugs in Linux programs");
    is_there.then(|| LITTLE.compile_text("bug.c", &text, "-g -O0 -fno-builtin -static -pthread"))
}

#[test]
fn racy_pthread_programs_are_found_even_on_one_core() {
    for (first, second, locks) in [
        ("shared[0]++", "shared[0]++", json!([])),
        ("TAKE(a); shared[0]++; GIVE(a)", "TAKE(b); shared[0]++; GIVE(b)", json!(["a"])),
        ("memset(shared, 1, 4)", "memset(shared, 2, 4)", json!([])),
    ] {
        let (first, second) = (format!("{first}; usleep(2000)"), format!("usleep(500); {second}"));
        let Some(program) = pthreads("char shared[8];", &first, &second) else { return };
        for machine in ["", "--cores 3"] {
            let run = check_linux(&program, machine);
            assert_eq!(run.status, 6, "{first}");
            assert!(
                each(&run.json["races"], "symbol").iter().all(|name| name.starts_with("shared"))
            );
            assert_eq!(run.json["races"][0]["accesses"][0]["locks"], locks, "{}", run.stderr);
        }
    }
}

#[test]
fn stuck_pthread_programs_are_explained() {
    let crossed = ["TAKE(a); usleep(500); TAKE(b)", "TAKE(b); usleep(500); TAKE(a)"];
    for (bodies, message) in [
        (crossed, "cycle: thread 2 waits for `b`, held by thread 3; thread 3 waits for `a`"),
        (
            ["TAKE(a); GIVE(a); TAKE(a)", "usleep(500); TAKE(a)"],
            "`a`, but thread 2 ended holding it",
        ),
        (["while (!flag) {}", "while (!flag) sched_yield()"], "thread 2 spins on `flag`"),
        (["while (!flag) usleep(10)", ""], "thread 2 spins on `flag`"),
    ] {
        let Some(program) = pthreads("volatile int flag;", bodies[0], bodies[1]) else { return };
        for machine in ["", "--cores 3"] {
            let run = program.simsoc(machine).args("--max-cycles 50M").exits(4);
            assert!(unwrapped(&run.stderr).contains(message), "{}", run.stderr);
        }
    }
    // A thread that waits for its turn, or for its sleep to end, can still set the flag.
    let late = "for (volatile int i = 0; i < 20000; i++) {} usleep(3000); flag = 1";
    let Some(program) = pthreads("volatile int flag;", "while (!flag) {}", late) else { return };
    program.simsoc("").succeeds();
}
