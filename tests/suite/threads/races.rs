//! `--check races` where the thread library is known.

use super::{assert_says, case, items, program, texts};
use crate::support::simsoc;

const CHECK: &str = "--cores 4 --check races";

#[test]
fn no_library_call_hides_a_race() {
    for program in case("hidden-race.c") {
        for noise in 0..=4 {
            let run = program.simsoc(&format!("{CHECK} -- {noise}")).exits(6);
            assert_eq!(texts(&run, "/races", "symbol"), ["shared"], "{noise}");
        }
    }
}

#[test]
fn readers_do_not_exclude_each_other() {
    for program in case("rwlock-race.c") {
        assert!(texts(&program.simsoc(CHECK).exits(6), "/races", "symbol").contains(&"hits"));
    }
}

#[test]
fn right_programs_have_no_race_and_no_warning() {
    for (name, args) in [
        ("relaxed-flag.c", "-- 1"),
        ("relaxed-flag.c", "-- 2"),
        ("omp-runtime-race.c", ""),
        ("condvar-order.c", ""),
    ] {
        for program in case(name) {
            let run = program.simsoc(&format!("{CHECK} {args}")).succeeds();
            assert!(items(&run, "/races").is_empty() && items(&run, "/lock_warnings").is_empty());
        }
    }
}

#[test]
fn a_flag_orders_nothing_without_both_fences() {
    let text = "#include <pthread.h>
        #include <stdatomic.h>
        atomic_int flag; int data, fences;
        static void *reader(void *unused) {
            while (!atomic_load_explicit(&flag, memory_order_relaxed));
            if (fences & 1) atomic_thread_fence(memory_order_acquire);
            return (void *)(long)*(volatile int *)&data;
        }
        int main(int argc, char **argv) {
            pthread_t t; fences = argv[1][0]; pthread_create(&t, 0, reader, 0);
            data = 1;
            if (fences & 2) atomic_thread_fence(memory_order_release);
            atomic_store_explicit(&flag, 1, memory_order_relaxed);
            pthread_join(t, 0);
        }";
    for program in program("a.c", text) {
        for fences in 0..4 {
            let run = program.simsoc(&format!("{CHECK} -- {fences}")).output();
            assert_eq!(texts(&run, "/races", "symbol"), &["data"][fences / 3..], "{fences}");
        }
    }
}

#[test]
fn openmp_constructs_order_what_they_should() {
    let text = "int guarded, summed, tasked, once, flag, a[64], loose;
        int main(void) {
            #pragma omp parallel
            {
                #pragma omp critical
                guarded++;
                #pragma omp atomic write
                flag = 1;
                #pragma omp for reduction(+:summed)
                for (int i = 0; i < 64; i++) summed += a[i] = i;
                #pragma omp single
                {
                    #pragma omp task depend(out:tasked)
                    tasked = a[63];
                    #pragma omp task depend(in:tasked)
                    once = tasked;
                    #pragma omp task
                    loose++;
                    #pragma omp task
                    loose++;
                }
            }
            return guarded + summed + once != 4 + 2016 + 63;
        }";
    for program in program("omp.c", text) {
        let run = program.simsoc(CHECK).exits(6);
        assert!(
            texts(&run, "/races", "symbol").iter().all(|&name| name == "loose"),
            "{}",
            run.stderr
        );
    }
}

const COPIES: &str = "#include <pthread.h>
    #include <string.h>
    struct { int id; char text[64]; } note; const char *volatile word = \"hello, world\";
    __attribute__((noinline)) void jot(void) { strcpy(note.text, word); word; }
    static void *work(void *unused) { jot(); return 0; }
    int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); jot(); pthread_join(t, 0); }";

#[test]
fn both_stacks_of_a_race_begin_with_the_programs_own_frames() {
    for program in program("a.c", COPIES) {
        let run = program.simsoc(CHECK).exits(6);
        assert!(run.json["races"][0]["symbol"].as_str().unwrap().starts_with("note.text["));
        let mut callers = Vec::new();
        for access in items(&run, "/races/0/accesses") {
            assert_eq!(access["stack"][0]["function"], "jot");
            assert_eq!(access["stack"][0]["line"], 4);
            callers.push(access["stack"][1]["function"].as_str().unwrap());
        }
        callers.sort_unstable();
        assert_eq!(callers, ["main", "work"]);
    }
}

#[test]
fn a_suppression_silences_a_race_by_variable_function_or_line() {
    let Some(program) = program("a.c", COPIES).next() else { return };
    let with =
        |rules: &str| program.simsoc(CHECK).args("--suppressions known").file("known", rules);
    for rule in ["race:note", "race:jot", "race:wo*", "# ours\nrace:a.c:4"] {
        let run = with(rule).succeeds();
        assert!(run.count("/suppressed_races") > 0);
        assert_says(&run, "suppress");
    }
    with("race:no\nrace:a.c:40").exits(6);
    with("\nraces:note").fails(2, "known:2");
    with("version:2").fails(2, "reads version 1");
    simsoc("run example:hello --suppressions known").file("known", "").fails(2, "--check");
}
