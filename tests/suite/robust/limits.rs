//! Past each limit of docs/limits.md there is a message, and no panic, hang or exhausted memory.

use crate::support::{Invocation, run_source, simsoc};

const MEMORY_CAP: u64 = 4 << 30;
/// Only a guard against a hang. The benchmark times these inputs.
const CPU_SECONDS: u32 = 60;

fn capped(invocation: Invocation) -> Invocation {
    invocation.capped(MEMORY_CAP, CPU_SECONDS)
}

fn elf() -> Vec<u8> {
    simsoc("asm example:hello -o -").succeeds().stdout_bytes
}

#[test]
fn absurd_sources_are_refused() {
    let parentheses = format!("li $t0, {}1{}", "(".repeat(200_000), ")".repeat(200_000));
    for (source, message) in [
        ("", "no instructions"),
        (".macro again\nagain\n.end_macro\nagain", "100"),
        (".include \"program.s\"", "include itself"),
        (".data\n.space 4000000000\n.text\nnop", "256 MiB"),
        (&parentheses, "100"),
    ] {
        let run = capped(run_source(source, "")).fails(2, message);
        assert!(run.stderr.contains("program.s") && run.stderr.len() < 4000, "{}", run.stderr);
    }
}

#[test]
fn a_truncated_or_foreign_elf_is_refused() {
    const MACHINE_FIELD: usize = 18;
    const X86: u8 = 3;
    let whole = elf();
    for length in [4, 30, 60, whole.len() / 2] {
        capped(simsoc("run cut").file("cut", &whole[..length])).fails(2, "cut");
    }
    let mut foreign = whole;
    foreign[MACHINE_FIELD] = X86;
    capped(simsoc("run foreign").file("foreign", foreign)).fails(2, "x86");
    if cfg!(target_os = "linux") {
        capped(simsoc("run").arg(env!("CARGO_BIN_EXE_simsoc"))).fails(2, "MIPS");
    }
}

#[test]
fn absurd_machines_are_refused() {
    let small_lines = "--set l1d.line=4 --set l1d.size=512KiB";
    for (options, message) in [
        ("--set l1d.size=64GiB", "from 0 to 4MiB"),
        ("--set l2.size=64GiB", "to 64MiB"),
        ("--set memory.limit=64GiB", "to 2GiB"),
        ("--cores 1000000", "from 1 to 256"),
        ("--cores 64 --set l1d.size=4MiB", "the most is 128MiB"),
        (&format!("--cores 64 {small_lines}"), "the most is 4194304"),
    ] {
        capped(simsoc("run example:hello").args(options)).fails(2, message);
    }
    let replay = simsoc("replay t --set l1d.size=4MiB").file("t", "0 r 0\n63 r 0");
    capped(replay).fails(2, "t:2: 64 cores");
    let sweep = simsoc("compare example:hello --cores 1-64 --seed 1-64000");
    capped(sweep).fails(2, "100,000");
}

#[test]
fn absurd_settings_files_are_refused() {
    let nested = format!("cores = {}1{}", "[".repeat(200_000), "]".repeat(200_000));
    let dotted = format!("{}a = 1", "a.".repeat(200_000));
    let long = "# comment\n".repeat(200_000);
    for command in ["config", "protocol check", "compare -e"] {
        let read = |text: &str| capped(simsoc(command).arg("f.toml").file("f.toml", text));
        for text in [&nested, &dotted] {
            assert!(read(text).fails(2, "f.toml").stderr.len() < 4000, "{command}");
        }
        read(&long).fails(2, "1 MiB");
    }
    let constants: String = (0..50_000).map(|number| format!("define.N{number} = 1\n")).collect();
    capped(simsoc("compare f.toml").file("f.toml", constants)).fails(2, "at most 1,000");
}

#[test]
fn runaway_programs_are_stopped() {
    let recursion = "main: addiu $sp, $sp, -8\n sw $ra, 0($sp)\n jal main";
    // The deadlock check follows the calls too, and once took gigabytes to do so.
    run_source(recursion, "").capped(512 << 20, CPU_SECONDS).fails(3, "stack overflow");
    capped(run_source("lw $t0, 0($zero)", "")).fails(3, "address 0x00000000");
    for bytes in [1 << 16, 1 << 20] {
        let sbrk = format!("1: li $a0, {bytes}\n li $v0, 9\n syscall\n sw $a0, ($v0)\n b 1b");
        capped(run_source(&sbrk, "")).fails(5, "memory.limit");
    }
    let asks_for_little = "li $a0, 4\n1: li $v0, 9\n syscall\n b 1b";
    run_source(asks_for_little, "").fails(5, "2 million times");
}

#[test]
fn output_ends_at_its_limit_in_the_same_cycle_on_both_engines() {
    let by_syscall = ".data\ns: .asciiz \"abc\"\n.text\n1: la $a0, s\n li $v0, 4\n syscall\n b 1b";
    let by_display = "li $t0, 0xffff0000\n li $t1, 'a'\n1: sw $t1, 12($t0)\n b 1b";
    for source in [by_syscall, by_display] {
        let [fast, reference] = ["fast", "reference"].map(|engine| {
            let run = run_source(source, "--cores 2 --set system.output_limit=1000 --engine");
            run.arg(engine).fails(5, "system.output_limit")
        });
        assert_eq!(fast.stdout.len(), 1000);
        assert_eq!((fast.json, fast.stdout), (reference.json, reference.stdout));
    }
    let three_bytes = "li $a0, 123\n li $v0, 1\n syscall";
    for limit in ["3", "0"] {
        let run = run_source(three_bytes, &format!("--set system.output_limit={limit}"));
        assert_eq!(run.succeeds().stdout, "123");
    }
}

#[test]
fn files_count_as_output() {
    let source = ".data\nname: .asciiz \"out\"\n.text\n\
                  la $a0, name\n li $a1, 1\n li $v0, 13\n syscall\n move $s0, $v0\n\
                  1: move $a0, $s0\n la $a1, name\n li $a2, 3\n li $v0, 15\n syscall\n b 1b";
    let run = run_source(source, "--set system.output_limit=10").fails(5, "system.output_limit");
    assert_eq!(run.read("out"), "outoutouto");
}

#[cfg(unix)]
#[test]
fn an_endless_file_is_refused() {
    for command in ["run", "config", "protocol check", "compare -e", "replay"] {
        capped(simsoc(command).arg("/dev/zero")).fails(2, "/dev/zero");
    }
}
