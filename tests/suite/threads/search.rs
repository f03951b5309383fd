//! The search for a failing schedule of a Linux program.

use super::{assert_says, case, flags, items};
use crate::cross::{Executable, LITTLE};
use crate::support::{Invocation, repository, simsoc};

fn explore(program: &Executable, options: &str) -> Invocation {
    simsoc("explore").arg(program.path()).json().args(options)
}

/// Each program whose name has this start, with its bug and without.
fn check_family(family: &str, count: usize) {
    let Some(flags) = flags("a.c") else { return };
    let files = repository("tests/cases/schedules").read_dir().unwrap();
    let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = names.filter(|name| name.starts_with(family)).collect();
    assert_eq!(names.len(), count);
    for name in names {
        let compile =
            |more| LITTLE.compile(&format!("tests/cases/schedules/{name} {flags} {more}"));
        for level in ["-O0", "-O2"] {
            let wrong = compile(level);
            let found = explore(&wrong, "--preemptions 2 --save bad.json").output();
            assert_eq!(found.status, 6, "{name} {level}\n{}{}", found.stdout, found.stderr);
            assert_says(&found, &format!("{name}:"));
            let again = wrong.simsoc("--schedule").arg(found.path("bad.json")).output();
            let status = match found.json["violations"][0]["kind"].as_str().unwrap() {
                "deadlock" => 4,
                "exit" => 1,
                _ => 3,
            };
            assert_eq!(again.status, status, "{name}");
        }
        let right = explore(&compile("-O2 -DFIXED"), "--preemptions 2").output();
        assert_eq!((right.status, right.count("/searched_to")), (0, 2), "{name}\n{}", right.stdout);
        assert_says(&right, "2 preemptions");
    }
}

#[test]
fn two_preemptions_find_bugs_of_order() {
    check_family("order", 3);
}

#[test]
fn two_preemptions_find_bugs_of_atomicity() {
    check_family("atomicity", 4);
}

#[test]
fn two_preemptions_find_lost_wake_ups() {
    check_family("wakeup", 3);
}

#[test]
fn two_preemptions_find_if_for_while() {
    check_family("if", 2);
}

#[test]
fn two_preemptions_find_bugs_of_lock_order() {
    check_family("lock-order", 3);
}

#[test]
fn the_fewest_preemptions_come_first() {
    let Some(flags) = flags("a.c") else { return };
    let program = LITTLE.compile(&format!("tests/cases/schedules/atomicity-counter.c -O2 {flags}"));
    explore(&program, "--preemptions 0").succeeds();
    assert_eq!(explore(&program, "--preemptions 3").exits(6).count("/violations/0/preemptions"), 1);
}

/// Programs of random steps, whose outputs tell the interleavings apart.
#[test]
fn merging_states_loses_no_output() {
    let Some(flags) = flags("a.c") else { return };
    let text = r#"#include <pthread.h>
        #include <stdio.h>
        #include <stdlib.h>
        pthread_mutex_t m[2]; volatile int x[2]; int seed;
        static void *work(void *id) {
            unsigned r = seed * 7919 + (long)id * 104729;
            for (int step = 0; step < 2; step++) {
                r = r * 1103515245 + 12345;
                int v = r >> 16 & 1, is_locked = r >> 17 & 3;
                if (is_locked) pthread_mutex_lock(m + v);
                x[v] = r >> 19 & 1 ? x[v] * 2 : x[v] + (long)id;
                if (is_locked) pthread_mutex_unlock(m + v);
            }
            return 0;
        }
        int main(int argc, char **argv) {
            pthread_t t[2]; seed = atoi(argv[1]);
            for (long i = 0; i < 2; i++) pthread_create(t + i, 0, work, (void *)(i + 1));
            for (int i = 0; i < 2; i++) pthread_join(t[i], 0);
            printf("%d %d\n", x[0], x[1]);
        }"#;
    let program = LITTLE.compile_text("a.c", text, &format!("-O1 {flags}"));
    let mut most = 0;
    for seed in 0..8 {
        let [merged, plain] = ["", "--reduction none"].map(|twin| {
            let run = explore(&program, &format!("--preemptions 2 {twin} -- {seed}")).succeeds();
            let mut outputs: Vec<_> =
                items(&run, "/outputs").iter().map(|it| it.to_string()).collect();
            outputs.sort();
            outputs
        });
        assert_eq!(merged, plain, "{seed}");
        most = most.max(plain.len());
    }
    assert!(most > 2);
}

#[test]
fn random_priorities_let_the_last_thread_run_first() {
    for program in case("random-misses.c") {
        let run = explore(&program, "--cores 4 --random 40").exits(6);
        assert_says(&run, "step == 1");
        assert_says(&run, "--priorities");
    }
}
