//! What a fault tells the programmer, and `--check conventions`.

use crate::cross::{BIG, LITTLE};
use crate::support::{Finished, run_source};

/// Each frame as `function:line`, with `+N` for the recursive calls folded into it.
fn stack(run: &Finished) -> String {
    let frames = run.json["fault"]["stack"].as_array().unwrap().iter().map(|frame| {
        let name = format!("{}:{}", frame["function"].as_str().unwrap(), frame["line"]);
        match frame["recursive_calls"].as_u64().unwrap() {
            0 => name,
            more => format!("{name}+{more}"),
        }
    });
    frames.collect::<Vec<_>>().join(" ")
}

/// `;` ends a line, so that a line's number is its place in the list.
fn faults(lines: &str) -> Finished {
    run_source(&lines.replace(';', "\n"), "--quiet --set memory.stack=64KiB").exits(3)
}

#[test]
fn a_fault_shows_the_line_the_registers_and_the_calls() {
    let run = faults(
        ".data; table: .word 1, 2; .text; main: la $a0, table; jal outer; li $v0, 10; syscall;\
         outer: addi $sp, $sp, -8; sw $ra, 4($sp); addi $a0, $a0, 2; jal leaf; lw $ra, 4($sp); jr $ra;\
         leaf: li $t0, 3; loop: sw $t0, 4($a0); jr $ra",
    );
    let expected = "    --> program.s:15
    15 | loop: sw $t0, 4($a0)
  $a0 = 0x10010002 (table+2)
  $t0 = 0x00000003 (3)
  in leaf at program.s:15
  called from outer at program.s:11
  called from main at program.s:5
";
    assert!(run.stderr.ends_with(expected), "{}", run.stderr);
}

#[test]
fn a_pseudo_instruction_shows_its_own_operands() {
    let division = faults("li $t1, 9; div $t0, $t1, $t2").stderr;
    assert!(division.contains("$t1 = 0x00000009 (9)\n  $t2 = 0x00000000 (0)"), "{division}");
    let indexed = faults(".data; array: .word 0; .text; li $t3, 1; lw $t0, array($t3)").stderr;
    assert!(indexed.contains("$t3 = 0x00000001 (1)"), "{indexed}");
}

#[test]
fn calls_are_found_however_a_function_keeps_its_return_address() {
    let leaf = "; leaf: lw $t0, ($0)";
    let cases = [
        ("f: move $s0, $ra; nop; nop; nop; jal leaf; jr $s0", "f:6"),
        (
            "f: sw $ra, -4($sp); move $fp, $sp; li $t0, 3; sllv $t0, $t0, $t0; sub $sp, $sp, $t0; jal leaf",
            "f:7",
        ),
        (
            "f: subi $sp, $sp, 4; sw $ra, ($sp); li $t0, 9; more: subi $sp, $sp, 4; subi $t0, $t0, 1; bnez $t0, more; jal leaf",
            "f:8",
        ),
        ("jr $ra; rest: jal leaf; f: subu $sp, $sp, 40000; sw $ra, 8($sp); b rest", "f:3"),
        ("f: addi $sp, $sp, -4; sw $ra, ($sp); la $t0, case; jr $t0; case: jal leaf", "f:6"),
    ];
    for (function, frame) in cases {
        let run = faults(&format!("main: jal f; {function}{leaf}"));
        let line = function.split(';').count() + 2;
        assert_eq!(stack(&run), format!("leaf:{line} {frame} main:1"), "{function}");
    }
    let by_pointer = faults("main: la $t0, f; jalr $t0; jr $ra; f: nop; inner: lw $t0, ($0)");
    assert_eq!(stack(&by_pointer), "f:5 main:2");
    let delayed = faults(
        ".set noreorder; main: jal f; nop; f: sw $ra, -8($sp); jal g; addiu $sp, $sp, -8; g: jr $ra; lw $t0, ($0)",
    );
    assert_eq!(stack(&delayed), "g:8 f:5 main:2");
}

#[test]
fn a_lost_return_address_ends_the_stack_rather_than_inventing_one() {
    assert_eq!(stack(&faults("main: jal f; f: jal g; lw $t0, ($0); g: jr $ra")), "f:3");
    let smashed = faults("main: jal f; f: sw $ra, ($sp); sw $0, ($sp); lw $ra, ($sp); jr $ra");
    assert_eq!(stack(&smashed), "f:5");
    assert!(smashed.stderr.contains("$ra = 0x00000000"), "{}", smashed.stderr);
}

#[test]
fn endless_recursion_is_folded() {
    // 64 KiB of stack hold 8,191 frames of 8 bytes, and the next call faults.
    let run = faults("main: jal f; f: addi $sp, $sp, -8; sw $ra, ($sp); jal f");
    assert_eq!(stack(&run), "f:3 f:4+8190 main:1");
    assert!(run.stderr.contains("... 8,190 more recursive calls"), "{}", run.stderr);
}

#[test]
fn compiled_functions_are_unwound() {
    let source = "#include <alloca.h>
        #include <stdlib.h>
        int *volatile nowhere;
        int compare(const void *a, const void *b) { return *nowhere; }
        __attribute__((noipa)) int sort(int n) { int *p = alloca(n); qsort(p, 2, 4, compare); return *p; }
        __attribute__((noipa)) int big(int n) { volatile char pad[70000]; pad[n] = sort(n); return pad[1]; }
        int main(int argc, char **argv) { return big(argc * 40) + 1; }";
    for (target, level) in [(LITTLE, "-O0"), (LITTLE, "-O2"), (BIG, "-O2")] {
        if !target.installed("unwinding compiled code") {
            return;
        }
        let program = target.compile_text("deep.c", source, &format!("-g -static {level}"));
        let stack = stack(&program.simsoc("").exits(3));
        assert!(
            stack.starts_with("compare:4 ") && stack.ends_with(" sort:5 big:6 main:7"),
            "{stack}"
        );
    }
}

/// Each warning as `kind:line`.
fn warnings(lines: &str) -> String {
    let run =
        run_source(&lines.replace(';', "\n"), "--check conventions --cores 2 --max-cycles 5000")
            .output();
    let warnings = run.json["warnings"].as_array().unwrap().iter();
    let found = warnings
        .map(|warning| format!("{}:{}", warning["kind"].as_str().unwrap(), warning["line"]));
    found.collect::<Vec<_>>().join(" ")
}

#[test]
fn each_slip_is_reported_once_at_its_line() {
    let main = "main: jal f; jal f; li $v0, 10; syscall;";
    let cases = [
        ("f: add $t0, $t1, $t2; jr $ra", "unset_register:5"),
        ("f: li $v0, 1; syscall; jr $ra", "unset_register:6"),
        ("f: mflo $t0; add.s $f0, $f1, $f1; jr $ra", "unset_register:5 unset_register:6"),
        ("f: li $s1, 4; li $s1, 5; jr $ra", "saved_register:6"),
        ("f: addi $sp, $sp, -8; addi $sp, $sp, 4; jr $ra", "stack_pointer:7"),
        ("f: jal g; jr $ra; g: jr $ra", "return_address:6"),
    ];
    for (function, expected) in cases {
        assert_eq!(warnings(&format!("{main}{function}")), expected, "{function}");
    }
    let source = "main: jal f\nli $v0, 10\nsyscall\nf: li $s0, 7\njr $ra";
    run_source(source, "--check conventions --quiet")
        .fails(0, "warning: `f` changes $s0 from 0 to 7");
    assert_eq!(run_source(source, "--quiet").succeeds().stderr, "");
}

#[test]
fn sound_habits_draw_no_warning() {
    let program = "main: li $s0, 1; jal f; li $v0, 30; syscall; add $t0, $a0, $a1; li $v0, 10; syscall;\
        f: addi $sp, $sp, -8; sw $ra, ($sp); sw $s1, 4($sp); xor $s1, $t5, $t5; li $s1, 3; jal g;\
        lw $s1, 4($sp); lw $ra, ($sp); addi $sp, $sp, 8; jr $ra;\
        g: move $t9, $ra; ulw $t1, 1($gp); mul $t2, $t1, $t1; mflo $t2; bltzal $0, f; move $ra, $t9; jr $ra";
    assert_eq!(warnings(program), "");
    let delayed = ".set noreorder; main: jal f; li $s0, 1; li $v0, 10; syscall; f: addiu $sp, $sp, -8; jr $ra; addiu $sp, $sp, 8";
    assert_eq!(warnings(delayed), "");
    let switching =
        "main: jal switch; li $v0, 10; syscall; switch: li $s0, 1; move $sp, $gp; jr $ra";
    assert_eq!(warnings(switching), "");
}
