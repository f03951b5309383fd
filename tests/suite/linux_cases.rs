//! The programs of tests/cases/linux. Their right results are qemu's, or Linux's own.

use crate::cross::{BIG, Executable, LITTLE, Target};

const FLAGS: &str = "-O1 -g -static -pthread -w";

fn case(target: Target, name: &str, flags: &str) -> Option<Executable> {
    let compile = || target.compile(&format!("{flags} tests/cases/linux/{name}"));
    target.installed("Linux cases").then(compile)
}

#[test]
fn a_program_can_name_its_own_files_in_full() {
    let Some(program) = case(LITTLE, "paths.c", FLAGS) else { return };
    assert_eq!(program.simsoc("").succeeds().stdout, "realpath 1\ngetcwd+name 1\ntmpfile 1\n");
}

#[test]
fn the_full_name_of_the_folder_leads_nowhere_else() {
    if !LITTLE.installed("Linux cases") {
        return;
    }
    let text = r#"#include <fcntl.h>
        int main(void) { int here = open(".", O_DIRECTORY);
          return (open("/simsoc/own", 0) >= 0) + 2 * (open("/simsoc/../secret", 0) >= 0)
            + 4 * (openat(here, "../secret", 0) >= 0) + 8 * (open("/simsocown", 0) >= 0); }"#;
    let run = LITTLE.compile_text("a.c", text, FLAGS);
    let run = run.simsoc("--files inner").file("inner/own", "").file("secret", "");
    run.fails(1, "outside the program's folder");
}

#[test]
fn a_nested_function_is_called_through_its_trampoline() {
    let Some(program) = case(LITTLE, "nested-function.c", FLAGS) else { return };
    let runs = ["", "--engine reference", "--check races,conventions --html a.html --trace a.txt"];
    let runs = runs.map(|options| program.simsoc("--cores 4").args(options).succeeds());
    for run in &runs {
        assert_eq!((&*run.stdout, run.count("/cycles")), ("7\n", runs[0].count("/cycles")));
    }
}

#[test]
fn signals_queue_and_a_robust_mutex_outlives_its_owner() {
    let Some(program) = case(LITTLE, "signals.c", FLAGS) else { return };
    // 165 is EOWNERDEAD on MIPS.
    assert_eq!(program.simsoc("--cores 4").succeeds().stdout, "queued 3\nsi_code 0\nrobust 165\n");
}

#[test]
fn argc_counts_the_name_in_a_program_with_no_c_library() {
    let flags = "-nostdlib -static -fno-pic -mno-abicalls";
    let Some(program) = case(LITTLE, "argc.S", flags) else { return };
    program.simsoc("-- a b").exits(3);
    program.simsoc("").exits(1);
    let text =
        ".globl __start\n__start: lw $t0, 12($sp)\n lb $a0, ($t0)\n li $v0, 4001\n syscall\n";
    LITTLE.compile_text("a.s", text, flags).simsoc("-- a b").exits(b'b'.into());
}

#[test]
fn errors_of_paths_are_those_of_linux() {
    for target in [LITTLE, BIG] {
        let Some(program) = case(target, "errors.c", FLAGS) else { return };
        let expected = String::from_utf8(program.qemu("", "").stdout).unwrap();
        assert!(expected.contains("O_DIRECTORY): 20\n") && expected.contains("value 2"));
        assert_eq!(program.simsoc("--quiet").succeeds().stdout, expected);
    }
}
