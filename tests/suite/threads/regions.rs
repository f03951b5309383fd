//! `--region` and `--fast-forward`.

use super::{assert_says, case, program};
use crate::support::{run_source, simsoc};

const MARKED: &str = "
    .data
    table:  .space 4096
    .text
    main:   li    $t0, 4092
    fill:   sw    $t0, table($t0)
            addiu $t0, $t0, -4
            bgez  $t0, fill
            la    $s0, table
    .region_begin
            li    $t0, 100
    sum:    lw    $t1, 8($s0)
            addu  $a0, $a0, $t1
            addiu $t0, $t0, -1
            bnez  $t0, sum
    .region_end
            li    $v0, 1
            syscall";

#[test]
fn marks_in_assembly_bound_the_region_and_cost_nothing() {
    let run = run_source(MARKED, "").succeeds();
    assert_eq!(run.count("/region/instructions"), 401);
    assert_eq!(run.count("/region/cores/0/l1d/reads"), 100);
    assert_eq!(run.count("/region/cores/0/l1d/read_misses"), 0);
    let unmarked = run_source(&MARKED.replace(".region", "# "), "").succeeds();
    assert_eq!(unmarked.json["cores"], run.json["cores"]);
    assert_eq!(run_source(MARKED, "--engine reference").succeeds().json, run.json);

    let assembled = simsoc("asm a.s -o a.elf").file("a.s", MARKED).succeeds();
    let loaded = simsoc("run").arg(assembled.path("a.elf")).json().succeeds();
    assert_eq!(loaded.json["region"], run.json["region"]);
}

#[test]
fn after_a_fast_forward_the_caches_are_cold() {
    let run = run_source(MARKED, "--fast-forward").succeeds();
    assert_eq!(run.stdout.trim(), "800");
    assert_eq!(run.count("/region/instructions"), 401);
    assert_eq!(run.count("/region/cores/0/l1d/read_misses"), 1);
    assert_says(&run, "cold");
}

#[test]
fn a_region_must_exist() {
    simsoc("run example:hello --fast-forward").fails(2, "--region");
    run_source(MARKED, "--region summ").fails(2, "summ");
}

#[test]
fn the_threads_region_leaves_out_the_serial_part() {
    for program in case("heap-locks.c") {
        let whole = program.simsoc("--cores 4").succeeds();
        for region in ["threads", "work"] {
            let run = program.simsoc(&format!("--cores 4 --region {region}")).succeeds();
            assert_eq!(run.json["cores"], whole.json["cores"]);
            let (start, cycles) = (run.count("/region/start"), run.count("/region/cycles"));
            assert!(start > 20_000 && cycles > 500_000 && start + cycles < run.count("/cycles"));
        }
    }
}

/// The timed run is the plain twin of the untimed one.
#[test]
fn a_fast_forward_computes_the_same() {
    let text = r#"#include <pthread.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <string.h>
        pthread_mutex_t m; pthread_barrier_t b; unsigned seed, total; unsigned char pool[3][4096];
        static void churn(unsigned char *own, unsigned r, int n) {
            while (n--) {
                r = r * 1103515245 + 12345;
                unsigned char *p = own + (r >> 8 & 4087); double d; short s;
                switch (r >> 29) {
                case 0: memcpy(&d, own + 8, 8); d = (r & 255) / 3.0; memcpy(p, &d, 8); break;
                case 1: memcpy(&s, p, 2); own[n & 4095] = s >> 3; break;
                case 2: __atomic_fetch_add(&total, *p, __ATOMIC_RELAXED); break;
                case 3: memcpy(p, &r, 4); break;
                default: *p += own[r & 4095] + 1;
                }
            }
        }
        __attribute__((noinline)) void kernel(long id) { churn(pool[id], seed + 7, 200); total; }
        static void *work(void *id) {
            for (int round = 0; round < 3; round++) {
                churn(pool[((long)id + round) % 3], seed * 31 + round, 3000);
                pthread_barrier_wait(&b);
                if (round == seed % 3) kernel((long)id);
                pthread_barrier_wait(&b);
            }
            return 0;
        }
        int main(int argc, char **argv) {
            pthread_t t[2]; seed = atoi(argv[1]); pthread_barrier_init(&b, 0, 3);
            for (long i = 0; i < 2; i++) pthread_create(t + i, 0, work, (void *)(i + 1));
            work(0);
            for (int i = 0; i < 2; i++) pthread_join(t[i], 0);
            for (int i = 0; i < 3 * 4096; i++) total = total * 33 + pool[i / 4096][i % 4096];
            printf("%u\n", total);
        }"#;
    let machines = [
        "--cores 3",
        "--cores 1",
        "--cores 2 --set core.memory_model=tso",
        "--cores 4 --protocol dragon",
    ];
    for program in program("a.c", text) {
        for (seed, machine) in machines.into_iter().enumerate() {
            let [timed, untimed] = ["", "--fast-forward"].map(|how| {
                program.simsoc(&format!("{machine} --region kernel {how} -- {seed}")).succeeds()
            });
            assert_eq!(untimed.stdout, timed.stdout, "{machine}");
            assert_eq!(untimed.json["region"]["fast_forward"], true);
        }
    }
}
