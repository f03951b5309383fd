//! Bare-metal C, compiled as docs/c.md says.

use crate::cross::{BIG, Executable, LITTLE, Target};

const FLAGS: &str = "-g -fno-pic -mplt -ffreestanding -nostdlib -static -Iprograms/c";

fn compile(target: Target, program: &str) -> Executable {
    target.compile(&format!(
        "{FLAGS} -Wall -Wextra -T programs/c/simsoc.ld programs/c/start.c {program} -lgcc"
    ))
}

#[test]
fn the_manual_gives_these_flags() {
    assert!(include_str!("../../docs/c.md").contains(FLAGS));
}

#[test]
fn found_and_annotated_locks_count_exactly() {
    for (target, level, model) in
        [(LITTLE, "-O2", "sc"), (LITTLE, "-O0", "tso"), (BIG, "-O2", "pso")]
    {
        if !target.installed("bare-metal C") {
            return;
        }
        let program = compile(target, &format!("{level} programs/c/counter.c"));
        let run = program.simsoc(&format!("--cores 4 --set core.memory_model={model}")).succeeds();
        assert_eq!(run.stdout, "400 400\n");
        let locks = run.json["locks"].as_array().unwrap();
        let mut found: Vec<_> =
            locks.iter().map(|lock| format!("{} {}", lock["name"], lock["per_core"])).collect();
        found.sort();
        assert_eq!(found, [r#""spinlock" [100,100,100,100]"#, r#""tickets" [100,100,100,100]"#]);
    }
}

#[test]
fn the_rest_of_the_header_works() {
    for (target, level) in [(LITTLE, "-O2"), (BIG, "-O0")] {
        if !target.installed("bare-metal C") {
            return;
        }
        let program = compile(target, &format!("{level} tests/c/bare.c"));
        let run = program.simsoc("--cores 3 -- total:").stdin("10\nAbc\n").exits(11);
        assert_eq!(run.stdout, "total:60 5668 12345678 2.50x00000041ccopiedbc\n");
        assert_eq!(run.json["locks"][0]["name"], "lock_memory[3]");
        assert_eq!(run.count("/locks/0/acquisitions"), 30);
        assert_eq!(run.json["barriers"][0]["name"], "arrived");
    }
}

#[test]
fn start_up_code_can_copy_data_from_its_load_address() {
    if !LITTLE.installed("bare-metal C") {
        return;
    }
    let script = tempfile::NamedTempFile::new().unwrap();
    let sections = "SECTIONS { .text 0x400000 : { *(.text) } /DISCARD/ : { *(.MIPS.* .reginfo) }
        .data 0x10010000 : AT(0x480000) { *(.data) } stored = LOADADDR(.data); }";
    std::fs::write(&script, sections).unwrap();
    let text = ".globl __start\n__start: lw $t0, stored\n sw $t0, answer\n lw $a0, answer
        li $v0, 17\n syscall\n .data\nanswer: .word 42\n";
    let flags = "-mno-abicalls -fno-pic -static -nostdlib -Wl,--build-id=none -T";
    let flags = format!("{flags} {}", script.path().display());
    LITTLE.compile_text("a.s", text, &flags).simsoc("").exits(42);
}

#[test]
fn the_compiler_breaks_a_handoff_that_does_not_tell_it_the_order() {
    if !LITTLE.installed("the compiler example") {
        return;
    }
    let run = |options: &str| {
        let program = compile(LITTLE, &format!("{options} programs/c/handoff.c"));
        program.simsoc("--cores 2 --max-cycles 200000").output()
    };
    let spinning = run("-O2 -DVERSION=1");
    assert!(matches!(spinning.status, 4 | 5) && spinning.stdout.is_empty(), "{}", spinning.stderr);
    assert_eq!(run("-O2 -DVERSION=2").stdout, "0\n");
    for options in ["-O2 -DVERSION=3", "-O0 -DVERSION=1", "-O0 -DVERSION=2"] {
        let run = run(options);
        assert_eq!((run.status, run.stdout.as_str()), (0, "42\n"), "{options}");
    }
}
