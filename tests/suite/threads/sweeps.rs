//! Scripted experiments on a Linux program.

use super::{items, program};
use crate::support::simsoc;

/// Shares the work that its input asks for among as many threads as its argument, and writes a file.
const SHARES: &str = r#"#include <pthread.h>
    #include <stdio.h>
    #include <stdlib.h>
    int each;
    static void *work(void *unused) { for (volatile int i = 0; i < each; i++); return 0; }
    int main(int argc, char **argv) {
        int count = atoi(argv[1]); pthread_t t[8];
        FILE *in = fopen("size.txt", "r"), *out = fopen("out.txt", "w");
        if (!in || !out || fscanf(in, "%d", &each) != 1) return 1;
        each /= count;
        for (int i = 1; i < count; i++) pthread_create(t + i, 0, work, 0);
        work(0);
        for (int i = 1; i < count; i++) pthread_join(t[i], 0);
        fprintf(out, "%d %s", count, getenv("TEAM"));
    }"#;

#[test]
fn a_program_gets_the_environment_that_it_is_given() {
    let Some(program) = program("a.c", SHARES).next() else { return };
    let run = program.simsoc("--env TEAM=a=b -- 1").file("size.txt", "1").succeeds();
    assert_eq!(run.read("out.txt"), "1 a=b");
    program.simsoc("--env TEAM").fails(2, "NAME=VALUE");
}

#[test]
fn a_sweep_gives_each_run_its_cores_its_input_and_a_folder() {
    let Some(program) = program("a.c", SHARES).next() else { return };
    let sweep = |options: &str| {
        let compare = simsoc("compare --cores 1,2,4 --env TEAM=of{cores}").arg(program.path());
        compare.json().file("size.txt", "100000").args(options).args("-- {cores}")
    };
    let run = sweep("--region work --fast-forward --scratch kept").succeeds();
    assert_eq!(run.read("kept/run-2/out.txt"), "4 of4");
    assert!(!run.path("out.txt").exists());
    let speedups = items(&run, "/runs").iter().map(|run| run["speedup"].as_f64().unwrap());
    let speedups: Vec<_> = speedups.collect();
    assert!(speedups[0] == 1.0 && speedups[1] > 1.8 && speedups[2] > 3.2, "{speedups:?}");

    assert!(!sweep("").succeeds().path("out.txt").exists());
    assert_eq!(sweep("--no-files").output().count("/runs/0/exit_code"), 1);
}
