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
        ("sw $s0, flag", "await(flag)"),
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
    let glance = "lw $t0, flag\n beqz $t0, 1f\n lw $t0, data\n 1:";
    races_on("sw $s0, data\n sw $s0, flag", glance, &["data", "flag"]);
    races_on("sw $s0, data\n cas $s0, $s0, flag", "faa $s0, flag\n lw $t0, data", &["data"]);
    races_on("lw $t0, flag\n addiu $t0, $t0, 1\n sw $t0, flag", "faa $s0, flag", &["flag"]);
}

#[test]
fn a_write_back_loses_updates_whatever_else_touches_the_word() {
    let add = |store| format!("lw $t0, a\n move $t1, $t0\n addiu $t1, $t1, 1\n {store} $t1, a");
    for first in ["faa $s0, a", "sw $s0, a\n await(a)", ".sync_data a"] {
        for store in ["sw", "xchg"] {
            let run = check(&format!("{first}\n {}", add("sw")), &add(store));
            assert_eq!(each(&run.json["races"], "kind"), ["lost_update"], "{first} {store}");
            assert_eq!(run.json["races"][0]["loaded_at"]["source"], "lw $t0, a");
        }
        let locked = format!("take(b)\n {}\n give(b)", add("sw"));
        races_on(&format!("{first}\n {locked}"), &locked, &[]);
    }
}

#[test]
fn data_beside_a_lock_of_one_byte_is_data() {
    let take = "1: ll $t0, a\n andi $t1, $t0, 1\n bnez $t1, 1b\n ori $t0, $t0, 1\n sc $t0, a\n beqz $t0, 1b";
    let inside = format!("{take}\n sb $s0, a+1\n sb $zero, a");
    races_on(&inside, &inside, &[]);
    races_on(&format!("{take}\n sb $zero, a\n sb $s0, a+1"), &inside, &["a+1"]);
}

#[test]
fn a_guess_says_how_to_declare_the_word() {
    let naive = "1: lw $t0, a\n bnez $t0, 1b\n sw $s0, a\n sw $s0, data\n sw $zero, a";
    for (first, second, kind) in [
        (naive, naive, "test_then_set"),
        ("sw $s0, a", "lw $t0, a\n beqz $t0, 2f\n nop\n 2:", "unordered"),
        ("sw $s0, a", "faa $s0, a", "overwrite"),
    ] {
        let run = check(first, second);
        assert_eq!(each(&run.json["races"], "kind"), [kind], "{}", run.stderr);
        assert!(
            unwrapped(&run.stderr).contains("declare it with `.sync_data a`"),
            "{}",
            run.stderr
        );
        races_on(&format!(".sync_data a\n {first}"), second, &[]);
    }
    assert_eq!(check("sw $s0, a", "lw $t0, a").json["races"][0]["hint"], Value::Null);
}

#[test]
fn a_loop_is_no_spin_loop_if_it_goes_on_whatever_the_word_holds() {
    let rounds = |body| format!("li $s1, 3\n 1: {body}\n addiu $s1, $s1, -1\n bnez $s1, 1b");
    for body in [
        "lw $t0, data\n beqz $t0, 2f\n addiu $s2, $s2, 1\n 2:",
        "la $t1, data\n 2: lbu $t0, ($t1)\n addiu $t1, $t1, 1\n bnez $t0, 2b",
        "li $t1, 0\n 2: lw $t0, data\n addiu $t1, $t1, 1\n blt $t1, $t0, 2b",
    ] {
        races_on("sw $s0, data", &rounds(body), &["data"]);
    }
    for spin in [
        "li $s1, 9\n 1: lw $t0, flag\n bnez $t0, 2f\n addiu $s1, $s1, -1\n bnez $s1, 1b\n halt\n 2:",
        "li $s1, 1\n 1: lw $t0, flag\n bnez $t0, 2f\n sll $s1, $s1, 1\n move $t1, $s1
         3: addiu $t1, $t1, -1\n bgtz $t1, 3b\n b 1b\n 2:",
    ] {
        races_on("sw $s0, data\n sw $s0, flag", &format!("{spin}\n lw $t0, data"), &[]);
    }
}

#[test]
fn a_repeated_release_leaves_the_next_holder_its_lock() {
    let first = ".lock_acquired m\n li $t1, 1500\n 1: .lock_release m\n addiu $t1, $t1, -1
                 bnez $t1, 1b\n sw $s0, data";
    let run = check(first, ".lock_acquired m\n delay(1000)\n sw $s0, data");
    assert_eq!(strings(&run.json["races"][0]["accesses"][1]["locks"]), ["m"], "{}", run.stderr);
}

const BARE_C: &str = r#"
#include "programs/c/simsoc.h"
volatile int wants[2], turn, next, serving, arrived, sense, count;
static int read(volatile int *word) { return *word; }
static void write(volatile int *word, int value) { *word = value; }
int main(void) {
    int me = core_id(), own_sense = 0;
    for (int round = 0; round < 4; round++) {
        wants[me] = 1;
        turn = 1 - me;
        while (wants[1 - me] && turn != me) {}
        count++;
        wants[me] = 0;
        own_sense = !own_sense;
        if (fetch_and_add(&arrived, 1) == 1) { arrived = 0; sense = own_sense; }
        else while (read(&sense) != own_sense) {}
        int ticket = fetch_and_add(&next, 1), early = EARLY ? count : 0;
        while (serving != ticket) {}
        write(&count, (EARLY ? early : count) + 1);
        serving++;
        while (serving < 2 * round + 2) {}
    }
    if (EARLY) fetch_and_add(&count, 0);
    return 0;
}
"#;

#[test]
fn compiled_spin_loops_synchronise_and_compiled_write_backs_are_followed() {
    if !LITTLE.installed("races in bare-metal C") {
        return;
    }
    for (level, early) in [("-O0", 0), ("-O0", 1), ("-O2", 0), ("-O2", 1), ("-Os", 0)] {
        let flags = format!(
            "{level} -DEARLY={early} -I. -g -march=mips32r2 -mno-abicalls -fno-pic -ffreestanding
             -nostdlib -static -no-pie -T programs/c/simsoc.ld programs/c/start.c"
        );
        let program = LITTLE.compile_text("spin.c", BARE_C, &flags);
        let run = program.simsoc("--cores 2 --check races").exits(6 * early);
        assert!(
            each(&run.json["races"], "symbol").iter().all(|&name| name == "count"),
            "{}",
            run.stderr
        );
    }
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
fn c11_atomics_order_a_ticket_lock_but_not_a_load_and_a_store() {
    let globals =
        "_Atomic int next, serving, total; int guarded; struct { char lock, count; } small;";
    let ticket = "int own = next++; while (serving != own) {} guarded++; serving = serving + 1";
    let byte = "while (__atomic_test_and_set(&small.lock, 5)) {} small.count++; __atomic_clear(&small.lock, 5)";
    let late = format!("{byte}; small.count++");
    for (body, racy) in
        [(ticket, ""), (byte, ""), ("total = total + 1", "total"), (&late, "small.count")]
    {
        let body = format!("for (int i = 0; i < 20; i++) {{ {body}; usleep(5); }}");
        let Some(program) = pthreads(globals, &body, &body) else { return };
        let run = check_linux(&program, "--cores 3");
        let mut symbols = each(&run.json["races"], "symbol");
        symbols.dedup();
        assert_eq!(symbols.concat(), racy, "{}", run.stderr);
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

/// With no snoops, a core that ran ahead would report its accesses out of order.
#[test]
fn both_engines_find_the_same_races_without_coherence() {
    for arbiter in ["tdma", "round-robin"] {
        let line = format!(
            "run example:locks/llsc -D ROUNDS=4 --check races --max-cycles 25000 --cores 16 \
             --protocol none --set atomics.llsc=cache --set memory.latency=3 --set l1i.size=256 \
             --set l1i.ways=4 --set bus.split=true --set bus.arbiter={arbiter}"
        );
        let [fast, plain] = ["fast", "reference"].map(|engine| {
            crate::support::simsoc(&format!("{line} --engine {engine}")).json().output()
        });
        assert_ne!(plain.json["races"], json!([]));
        assert_eq!(fast.json["races"], plain.json["races"]);
    }
}
