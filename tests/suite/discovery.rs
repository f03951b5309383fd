//! Which words count as locks, on programs written in many styles.

use crate::cross::{BIG, LITTLE};
use crate::support::{Finished, run_source};

const ROUNDS: u64 = 6;

/// Each core runs `enter`, a short critical section and `leave`, ROUNDS times. `$s0` points at
/// `word`, `$s1` is the core's number plus 1, and `$s3` points at a line of the core's own.
fn program(initial: i32, enter: &str, leave: &str) -> String {
    let source = format!(
        ".data; .align 6; word: .word {initial}; .align 6; aux: .word 0, 0; .align 6; sum: .word 0
         .align 6; nodes: .space 1024
         .text
         main: la $s0, word; coreid $s1; sll $s3, $s1, 6; la $t0, nodes; addu $s3, $s3, $t0
         addiu $s1, $s1, 1; li $s2, {ROUNDS}
         round: {enter}
         lw $t8, sum; li $t9, 20; hold: addiu $t9, $t9, -1; bnez $t9, hold
         addiu $t8, $t8, 1; sw $t8, sum; sync
         {leave}
         addiu $s2, $s2, -1; bnez $s2, round
         li $v0, 10; syscall
         take: li $t0, 1; xchg $t0, ($a0); bnez $t0, take; jr $ra
         give: sw $zero, ($a0); jr $ra"
    );
    source.replace(';', "\n")
}

/// Each lock as `name:acquisitions`, in name order.
fn locks(run: &Finished) -> Vec<String> {
    let named = |lock: &serde_json::Value| {
        format!("{}:{}", lock["name"].as_str().unwrap(), lock["acquisitions"])
    };
    let mut locks: Vec<_> = run.json["locks"].as_array().unwrap().iter().map(named).collect();
    locks.sort();
    locks
}

#[track_caller]
fn expect(names: &[&str], initial: i32, enter: &str, leave: &str) {
    let machines =
        [(1, ""), (2, "--set atomics.llsc=cache"), (4, ""), (4, "--set core.memory_model=tso")];
    for (cores, options) in machines {
        let options = format!("--cores {cores} {options} --max-cycles 1M");
        let run = run_source(&program(initial, enter, leave), &options).succeeds();
        let expected: Vec<_> = names.iter().map(|n| format!("{n}:{}", cores * ROUNDS)).collect();
        assert_eq!(locks(&run), expected, "{options}\n{enter}\n{leave}");
    }
}

const TAS: &str = "1: li $t0, 1; tas $t0, ($s0); bnez $t0, 1b";
const CLEAR: &str = "sw $zero, ($s0)";
const LL_ADD: &str = "1: ll $t0, ($s0); addiu $t0, $t0, 1; sc $t0, ($s0); beqz $t0, 1b";
const LL_SUB: &str = "1: ll $t0, ($s0); addiu $t0, $t0, -1; sc $t0, ($s0); beqz $t0, 1b";
const TICKET: &str = "li $s4, 1; faa $s4, aux; 2: lw $t0, aux+4; bne $t0, $s4, 2b";
const NEXT_TICKET: &str = "addiu $s4, $s4, 1; sw $s4, aux+4";

#[test]
fn every_style_of_one_word_lock_is_found() {
    let styles = [
        "1: move $t0, $s1; xchg $t0, ($s0); bnez $t0, 1b",
        "1: li $t0, 0; cas $t0, $s1, ($s0); bnez $t0, 1b",
        "1: lw $t0, ($s0); bnez $t0, 1b; cas $t0, $s1, ($s0); bnez $t0, 1b",
        "1: ll $t0, ($s0); bnez $t0, 1b; addiu $t0, $t0, 1; sc $t0, ($s0); beqz $t0, 1b",
        "1: li $t0, 1; ll $t1, ($s0); sc $t0, ($s0); beqz $t0, 1b; bnez $t1, 1b",
        "1: ll $t1, ($s0); ori $t0, $t1, 4; sc $t0, ($s0); beqz $t0, 1b; andi $t1, $t1, 4; bnez $t1, 1b",
        "1: ll $t0, word; beqz $t0, 2f; j 1b; 2: move $t0, $s1; sc $t0, word; beqz $t0, 1b",
        "move $a0, $s0; jal take",
        &format!("{TAS}; sw $s1, ($s0)"),
    ];
    for enter in styles {
        expect(&["word"], 0, enter, CLEAR);
    }
    for leave in
        ["li $t0, 0; xchg $t0, ($s0)", "li $t0, 1; cas $t0, $zero, ($s0)", "sb $zero, ($s0)"]
    {
        expect(&["word"], 0, TAS, leave);
    }
}

#[test]
fn the_free_value_need_not_be_zero() {
    expect(
        &["word"],
        1,
        "1: li $t0, 0; xchg $t0, ($s0); beqz $t0, 1b",
        "li $t0, 1; xchg $t0, ($s0)",
    );
    let by_number = "coreid $t1; 1: li $t0, -1; cas $t0, $t1, ($s0); bgez $t0, 1b";
    expect(&["word"], -1, by_number, "li $t0, -1; sw $t0, ($s0)");
    let down = "1: ll $t0, ($s0); blez $t0, 1b; addiu $t0, $t0, -1; sc $t0, ($s0); beqz $t0, 1b";
    expect(&["word"], 1, down, LL_ADD);
    expect(&[], 3, down, LL_ADD);
}

#[test]
fn a_mutex_with_a_contended_value_is_found() {
    let enter = "li $t0, 0; li $t1, 1; cas $t0, $t1, ($s0); beqz $t0, 2f
                 1: li $t0, 2; xchg $t0, ($s0); bnez $t0, 1b; 2:";
    expect(&["word"], 0, enter, "li $t0, 0; xchg $t0, ($s0); blt $t0, 2, 3f; nop; 3:");
    expect(
        &["word"],
        0,
        enter,
        &format!("li $t0, -1; faa $t0, ($s0); beq $t0, 1, 3f; {CLEAR}; 3:"),
    );
}

#[test]
fn a_lock_that_starts_out_taken_is_found() {
    let opened = "bne $s1, 1, 1f; bne $s2, 6, 1f; li $t0, 99; 2: addiu $t0, $t0, -1; bnez $t0, 2b
                  sw $zero, ($s0); 1: move $t0, $s1; xchg $t0, ($s0); bnez $t0, 1b";
    expect(&["word"], 1, opened, CLEAR);
}

#[test]
fn counters_and_lists_are_not_locks() {
    let cas_add = |n| {
        format!(
            "1: lw $t0, word; addiu $t1, $t0, {n}; move $t2, $t0; cas $t2, $t1, word; bne $t2, $t0, 1b"
        )
    };
    let push = "1: ll $t0, ($s0); sw $t0, ($s3); move $t1, $s3; sc $t1, ($s0); beqz $t1, 1b";
    let pop = "1: ll $s3, ($s0); beqz $s3, 1b; lw $t1, ($s3); sc $t1, ($s0); beqz $t1, 1b";
    let cas_push =
        "1: lw $t0, ($s0); sw $t0, ($s3); move $t1, $t0; cas $t1, $s3, ($s0); bne $t1, $t0, 1b";
    let maximum =
        "1: ll $t0, ($s0); bge $t0, $s1, 2f; move $t0, $s1; sc $t0, ($s0); beqz $t0, 1b; 2:";
    expect(&[], 0, "li $t0, 1; faa $t0, ($s0)", "li $t0, -1; faa $t0, ($s0)");
    expect(&[], 0, LL_ADD, LL_SUB);
    expect(&[], 0, LL_ADD, CLEAR);
    expect(&[], 0, &cas_add(1), &cas_add(-1));
    let through_call = |n| {
        format!(
            "1: lw $a1, word; addiu $a2, $a1, {n}; jal 3f; beqz $v0, 1b; b 4f
             3: move $t0, $a1; cas $t0, $a2, word; seq $v0, $t0, $a1; jr $ra; 4:"
        )
    };
    expect(&[], 0, &through_call(1), &through_call(-1));
    expect(&[], 0, push, pop);
    expect(&[], 0, cas_push, pop);
    expect(&[], 0, maximum, "");
    expect(&[], 0, TICKET, NEXT_TICKET);
    expect(&[], 0, "li $t0, 1; xchg $t0, ($s0); li $t0, 0", "xchg $t0, ($s0); li $t0, 0");
}

#[test]
fn an_election_is_not_a_lock_but_a_lock_that_is_never_released_is() {
    let head = ".data\nword: .word 0\n.text\nmain: li $t0, 1\ntas $t0, word\n";
    let election = run_source(&format!("{head}bnez $t0, done\nnop\ndone: nop"), "--cores 4");
    assert_eq!(locks(&election.succeeds()), [""; 0]);
    let kept = run_source(&format!("{head}bnez $t0, main"), "").succeeds();
    assert_eq!(locks(&kept), ["word:1"]);
    assert_eq!(kept.json["locks"][0]["holders"][0]["who"], "core 0");
}

#[test]
fn both_locks_of_a_deadlock_are_reported() {
    let source = ".data; a: .word 0; .align 6; b: .word 0; .text; .entry other, 1
        main: la $s0, a; la $s1, b; j both
        other: la $s0, b; la $s1, a
        both: li $t0, 1; tas $t0, ($s0); bnez $t0, both
        li $t0, 200; 1: addiu $t0, $t0, -1; bnez $t0, 1b
        2: li $t0, 1; tas $t0, ($s1); bnez $t0, 2b";
    let run = run_source(&source.replace(';', "\n"), "--cores 2 --max-cycles 2k").exits(5);
    assert_eq!(locks(&run), ["a:1", "b:1"]);
    assert!(run.stderr.contains("core 1 waits for `a`, which core 0 took at program.s:"));
}

#[test]
fn an_annotated_lock_is_reported_once_whatever_it_is_built_on() {
    let queue = "sw $zero, ($s3); li $t0, 1; sw $t0, 4($s3); move $t0, $s3; xchg $t0, ($s0)
                 beqz $t0, 2f; sw $s3, ($t0); 1: lw $t0, 4($s3); bnez $t0, 1b; 2:";
    let pass_on =
        "lw $t1, ($s3); bnez $t1, 2f; move $t0, $s3; cas $t0, $zero, ($s0); beq $t0, $s3, 3f
                   1: lw $t1, ($s3); beqz $t1, 1b; 2: sw $zero, 4($t1); 3:";
    let guarded = "2: move $a0, $s0; jal take; lw $t1, aux; li $t2, 1; sw $t2, aux; jal give
                   beqz $t1, 3f; 1: lw $t1, aux; bnez $t1, 1b; b 2b; 3:";
    let unguard = "move $a0, $s0; jal take; sw $zero, aux; jal give";
    let calls = ("move $a0, $s0; jal take", "jal give");
    for (operand, name) in [("word", "word"), ("$s0", "word"), ("mutex", "mutex"), ("sum", "sum")] {
        let (request, acquired) =
            (format!(".lock_request {operand}"), format!(".lock_acquired {operand}"));
        let release = |leave| format!(".lock_release {operand}; {leave}");
        for (enter, leave) in [(TAS, CLEAR), (queue, pass_on), calls] {
            expect(&[name], 0, &format!("{request}; {enter}; {acquired}"), &release(leave));
            expect(&[name], 0, &format!("{enter}; {acquired}"), &release(leave));
        }
        expect(&[name], 0, &format!("{request}; {guarded}; {acquired}"), &release(unguard));
    }
}

#[test]
fn a_found_lock_beside_an_annotated_one_is_reported_too() {
    let take = format!(".lock_request queue; {TICKET}; .lock_acquired queue");
    let give = format!(".lock_release queue; {NEXT_TICKET}");
    let both = ["queue", "word"];
    expect(&both, 0, &format!("{TAS}; {take}"), &format!("{give}; {CLEAR}"));
    expect(&both, 0, &format!("{take}; {TAS}"), &format!("{CLEAR}; {give}"));
    expect(&both, 0, &take, &format!("{give}; {TAS}; {CLEAR}"));
    let flag = format!("{TAS}; sw $s1, aux; .lock_acquired queue");
    expect(&both, 0, &flag, &format!(".lock_release queue; sw $zero, aux; {CLEAR}"));
}

#[test]
fn without_coherence_a_found_lock_has_two_holders() {
    let run = run_source(&program(0, TAS, CLEAR), "--cores 2 --protocol none");
    run.fails(6, "`word` had two holders at once");
}

const COMPILED: &str = r#"
#include <pthread.h>
#include <stdatomic.h>
struct node { struct node *next; } nodes[4];
_Atomic(struct node *) my_stack;
atomic_int my_count, my_cas_count, my_bits, my_swap_lock, my_cas_lock;
atomic_flag my_flag_lock;
pthread_mutex_t my_mutex;
pthread_barrier_t my_barrier;
static void add(int n) {
    int old = my_cas_count;
    while (!atomic_compare_exchange_weak(&my_cas_count, &old, old + n)) {}
}
static void *work(void *own) {
    struct node *node = own;
    for (int round = 0; round < 5; round++) {
        my_count++; add(1); my_bits |= 2;
        node->next = my_stack;
        while (!atomic_compare_exchange_weak(&my_stack, &node->next, node)) {}
        pthread_mutex_lock(&my_mutex);
        node = my_stack;
        while (!atomic_compare_exchange_weak(&my_stack, &node, node->next)) {}
        pthread_mutex_unlock(&my_mutex);
        my_count--; add(-1); my_bits &= ~2;
        while (atomic_exchange(&my_swap_lock, 1)) {}
        my_swap_lock = 0;
        for (int free = 0; !atomic_compare_exchange_strong(&my_cas_lock, &free, 1);) free = 0;
        my_cas_lock = 0;
        while (atomic_flag_test_and_set(&my_flag_lock)) {}
        atomic_flag_clear(&my_flag_lock);
        pthread_barrier_wait(&my_barrier);
    }
    return 0;
}
int main(int threads, char **argv) {
    pthread_t ids[4];
    pthread_barrier_init(&my_barrier, 0, threads);
    for (int i = 0; i < threads; i++) pthread_create(&ids[i], 0, work, &nodes[i]);
    for (int i = 0; i < threads; i++) pthread_join(ids[i], 0);
}
"#;

#[test]
fn compiled_locks_are_told_from_compiled_counters() {
    for (target, level) in [(LITTLE, "-O2"), (BIG, "-O1"), (LITTLE, "-O0"), (BIG, "-Os")] {
        if !target.installed("lock discovery in C") {
            continue;
        }
        let program =
            target.compile_text("locks.c", COMPILED, &format!("-static -pthread {level}"));
        for (threads, args) in [(1, ""), (4, "-- 2 3 4")] {
            let run = program.simsoc(&format!("--cores 4 --max-cycles 50M {args}")).succeeds();
            let mut found = locks(&run);
            found.retain(|lock| lock.starts_with("my_"));
            let expected = ["cas_lock", "flag_lock", "mutex", "swap_lock"];
            let expected = expected.map(|name| format!("my_{name}:{}", 5 * threads));
            assert_eq!(found, expected, "{level}, {threads} threads");
        }
    }
}
