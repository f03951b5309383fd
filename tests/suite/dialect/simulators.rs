//! The rows of docs/from-mars.md that show only when a program runs.

use crate::support::{Finished, run_source, simsoc};

const PRINT: &str = ".macro print (%r)\nmove $a0, %r; li $v0, 34; syscall\n.end_macro\n";

/// SPIM has no call 34.
const PRINT_IN_SPIM: &str = ".macro print (%r)
    move $t8, %r; li $t9, 8; li $v0, 11; li $a0, '0'; syscall; li $a0, 'x'; syscall
    digit: rol $t8, $t8, 4; andi $a0, $t8, 15; lb $a0, digits($a0); syscall
    addiu $t9, $t9, -1; bnez $t9, digit
    .end_macro
    .data; digits: .ascii \"0123456789abcdef\"; .text\n";

/// What the program prints, with a space in place of each `0x` and its zeros.
#[track_caller]
fn printed(source: &str, options: &str, input: &str) -> String {
    let print = if options.contains("spim") { PRINT_IN_SPIM } else { PRINT };
    let run = run_source(&format!("{print}{source}"), options).stdin(input).succeeds();
    let short = |text: &str| match u32::from_str_radix(text, 16) {
        Ok(value) => format!("{value:x}"),
        Err(_) => text.into(),
    };
    let parts = run.stdout.split("0x").filter(|part| !part.is_empty());
    parts.map(short).collect::<Vec<_>>().join(" ")
}

#[test]
fn cvt_truncates_until_a_rounding_mode_is_set_and_never_in_an_elf_file() {
    let convert = "li.s $f0, 2.7; cvt.w.s $f0, $f0; mfc1 $t0, $f0; print ($t0)\n";
    assert_eq!(printed(&format!("{convert}ctc1 $zero, $31\n{convert}"), "", ""), "2 3");
    assert_eq!(printed(&format!(".set noreorder\n{convert}"), "", ""), "3");
    let built = simsoc("asm a.s -o a.out").file("a.s", format!("{PRINT}{convert}")).succeeds();
    assert_eq!(simsoc("run").arg(built.path("a.out")).succeeds().stdout, "0x00000003");
}

#[test]
fn a_far_branch_is_taken_by_both_engines_and_from_an_elf_file() {
    let source = "main: li $t0, 300
        again: addiu $t0, $t0, -1; bnez $t0, far; print ($t1); li $v0, 10; syscall
        .text 0x00500000
        far: addiu $t1, $t1, 1; b again";
    assert_eq!(printed(source, "", ""), "12b");
    assert_eq!(printed(source, "--engine reference", ""), "12b");
    let built = simsoc("asm a.s -o a.out").file("a.s", format!("{PRINT}{source}")).succeeds();
    assert_eq!(simsoc("run").arg(built.path("a.out")).succeeds().stdout, "0x0000012b");
}

#[test]
fn registers_and_the_heap_start_as_in_each_simulator() {
    let source = "main: print ($sp); print ($gp); print ($ra); mfc0 $t0, $12; print ($t0)
        li $a0, 4; li $v0, 9; syscall; sw $v0, ($v0); print ($v0); li $v0, 10; syscall";
    let cases = [
        ("--dialect mars", "7fffeffc 10008000 0 ff11 10040000"),
        ("--dialect spim", "7fffffe4 10008000 400018 3000ff10 10020000"),
        ("--dialect mars --set memory.layout=compact-data", "2ffc 1800 0 ff11 2000"),
        ("--dialect mars --set memory.layout=compact-text", "3ffc 1800 0 ff11 3000"),
    ];
    for (options, expected) in cases {
        assert_eq!(printed(source, options, ""), expected, "{options}");
    }
    run_source(source, "--dialect spim --set memory.layout=compact-data").fails(2, "is MARS's");
}

#[test]
fn a_compact_layout_has_its_handler_at_0x4180() {
    let source = "nop; teq $zero, $zero\n.ktext 0x4180\nmfc0 $t0, $14; print ($t0)";
    assert_eq!(printed(source, "--set memory.layout=compact-data", ""), "3004");
    assert_eq!(printed(source, "--set memory.layout=compact-text", ""), "4");
}

#[test]
fn a_program_ends_as_in_each_simulator() {
    run_source("main: jr $ra", "--dialect mars").fails(3, "jump to 0x00000000");
    run_source("main: jr $ra", "--dialect spim").succeeds();
    run_source("main: nop", "--dialect mars").succeeds();
    run_source("main: nop", "--dialect spim").fails(3, "--> program.s:1");
}

#[test]
fn spims_handler_names_an_exception_and_goes_on() {
    let source = "main: li $t0, 7; lw $t0, 0x10020000; div $t1, $t0, $zero; print ($t0); jr $ra";
    let expected = "  Exception 7  [Bad data address]  occurred and ignored\n  \
        Exception 9  [Breakpoint]  occurred and ignored\n 7";
    assert_eq!(printed(source, "--dialect spim", ""), expected);
    let misaligned = "main: la $t0, jump+2\njump: jr $t0; jr $ra";
    assert!(printed(misaligned, "--dialect spim", "").starts_with("  Exception 4  ["));
}

#[test]
fn spim_stops_at_a_call_that_it_lacks_or_that_fails() {
    run_source("main: li $v0, 34; syscall", "--dialect spim").fails(3, "unknown syscall 34");
    run_source("main: li $a0, 0; li $v0, 4; syscall", "--dialect spim").fails(3, "unmapped");
}

#[test]
fn spim_minds_a_missing_label_only_when_it_gets_there() {
    let source = "main: beqz $s0, done; jal missing\ndone: jr $ra";
    let run = run_source(source, "--dialect spim").succeeds();
    assert!(run.stderr.contains("`missing` is not defined"), "{}", run.stderr);
    run_source(&source.replace("beqz", "bnez"), "--dialect spim").fails(3, "jal missing");
}

#[test]
fn numbers_and_characters_are_read_as_in_each_simulator() {
    let read = |call| format!("li $v0, {call}; syscall; print ($v0)\n");
    let numbers = format!("main: {}jr $ra", read(5).repeat(3));
    assert_eq!(printed(&numbers, "--dialect spim", " 12ab\nx\n"), "c 0 0");
    let characters = read(12).repeat(2);
    assert_eq!(printed(&characters, "--dialect mars", "ab\ncd\n"), "61 63");
    let float =
        "main: li $v0, 6; syscall; mov.s $f12, $f0; li $v0, 2; syscall; li $v0, 10; syscall";
    assert_eq!(printed(float, "--dialect spim", "1.5e1x\n"), "15.00000000");
    assert_eq!(printed(float, "--dialect mars", "1.5e1\n"), "15.0");
}

#[test]
fn marss_device_page_keeps_bytes_and_gives_keys_without_a_poll() {
    let source = "li $s0, 0xffff1000; li $t0, 0x11223344; sw $t0, ($s0); sb $zero, 1($s0)
        lw $t0, ($s0); print ($t0); lbu $t0, 2($s0); print ($t0)
        lw $t0, 0xffff0004; print ($t0); sw $zero, 0xffff0004; lw $t0, 0xffff0004; print ($t0)";
    assert_eq!(printed(source, "--dialect mars", "w"), "11220044 22 77 0");
}

#[test]
fn pixels_over_marss_console_are_kept_and_do_nothing() {
    let source = "li $s0, 0xffff0000; li $t0, 0xff00ff
        paint: sw $t0, ($s0); addiu $s0, $s0, 4; bltu $s0, 0xffff2000, paint";
    let run =
        run_source(source, "--dialect mars --quiet --memory 0xffff0000:8").stdin("k").succeeds();
    assert_eq!(
        (run.stdout.as_str(), run.stderr.matches("00ff00ff").count()),
        ("", 8),
        "{}",
        run.stderr
    );
}

#[test]
fn marss_display_interrupts_once_for_each_character() {
    let source = "li $s0, 0xffff0000; li $t0, 2; sw $t0, 8($s0); li $t0, 'a'; sw $t0, 12($s0)
        li $t0, 5000
        wait: addiu $t0, $t0, -1; bnez $t0, wait; print ($s1); print ($k0)
        .ktext 0x80000180
        addiu $s1, $s1, 1; mfc0 $k0, $13; eret";
    assert_eq!(printed(source, "--dialect mars", ""), "a 1 200");
}

#[test]
fn the_dialect_is_a_key_that_every_command_takes() {
    let source = "li $s0, 1\nmain: .assert $s0 == 1\nli $v0, 10\nsyscall";
    for command in ["run", "explore", "compare"] {
        let run = |options| simsoc(&format!("{command} a.s {options}")).file("a.s", source);
        let fails = |run: Finished| (run.stdout + &run.stderr).contains("must equal 1");
        assert!(fails(run("").output()), "{command}");
        assert!(!fails(run("--dialect mars").succeeds()), "{command}");
        let config = run("--config m.toml").file("m.toml", "dialect = \"mars\"");
        assert!(!fails(config.succeeds()), "{command}");
    }
}

/// SPIM 8.0 prints the same with `-delayed_branches -delayed_loads`.
#[test]
fn delayed_loads_and_a_branch_in_a_delay_slot_are_as_in_spim() {
    let source = ".data\nw: .word 7, 9\n.text\n.globl main
        main: la $s0, w; li $v0, 1
        li $t0, 1; lw $t0, ($s0); move $a0, $t0; syscall; move $a0, $t0; syscall
        lw $a0, 4($s0); li $a0, 2; syscall
        lw $a0, ($s0); syscall; syscall
        li $t0, 3; lw $t0, ($s0); lw $t0, 4($s0); move $a0, $t0; move $t1, $t0; syscall
        move $a0, $t1; syscall
        j one; j wrong; li $a0, 4; li $a0, 0
        one: syscall
        bnez $zero, wrong; j two; li $a0, 5
        wrong: li $a0, 0
        two: syscall; li $v0, 10; syscall";
    let options = "--dialect spim --set core.delay_slots=on --set core.load_delay=true";
    assert_eq!(run_source(source, options).succeeds().stdout, "179977945");
    simsoc("explore a.s --cores 2 --set core.load_delay=true").file("a.s", "nop").exits(5);
}
