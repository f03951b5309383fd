//! MARS's system calls and start-up state.

use crate::support::{Invocation, run_source};

/// `call N` makes a system call, `show R` prints a register and a space, and `;` ends a line.
fn program(data: &str, code: &str, options: &str) -> Invocation {
    let macros = ".macro call(%n); li $v0, %n; syscall; .end_macro
        .macro show(%r); move $a0, %r; call 1; li $a0, ' '; call 11; .end_macro";
    let source = format!("{macros}; .data; {data}; buffer: .space 64; .text; main: {code}");
    run_source(&source.replace(';', "\n"), options)
}

fn prints(data: &str, code: &str, input: &str) -> String {
    program(data, code, "").stdin(input).succeeds().stdout
}

#[test]
fn integers_characters_and_strings_print() {
    let code = "li $a0, -2; call 1; call 34; call 35; call 36; li $a0, 0x141; call 11; la $a0, text; call 4";
    let run = program(".byte 0; text: .byte 'h', 0xe9, 0", code, "").succeeds();
    let binary = "1".repeat(31) + "0";
    let expected = [format!("-20xfffffffe{binary}4294967294Ah").as_bytes(), &[0xe9]].concat();
    assert_eq!(run.stdout_bytes, expected);
}

#[test]
fn floats_are_read_and_printed_in_either_format() {
    let code = "call 6; mov.s $f12, $f0; call 2; show $0; call 7; mov.d $f12, $f0; call 3";
    let run = |options| program("", code, options).stdin("0.1f\n 1e10 \n").succeeds().stdout;
    assert_eq!(run(""), "0.10 1.0E10");
    assert_eq!(run("--set system.float_format=spim"), "0.100000000 10000000000");
}

#[test]
fn integers_are_read_a_line_at_a_time() {
    let code = "call 5; show $v0; call 5; show $v0; call 5; show $v0";
    assert_eq!(prints("", code, " -2147483648 \r\n+7\n010"), "-2147483648 7 10 ");
}

#[test]
fn bad_or_missing_input_is_a_fault() {
    let cases = [
        (5, "12x\n", r#"wants a 32-bit integer, but the input line is "12x""#),
        (5, "2147483648\n", "wants a 32-bit integer"),
        (5, "\x1b[2J\n", r"\u{1b}[2J"),
        (5, "", "the input has ended"),
        (6, "\n", "wants a float"),
        (7, "one\n", "wants a double"),
        (12, "", "wants a character, but the input has ended"),
    ];
    for (number, input, message) in cases {
        program("", &format!("call {number}"), "").stdin(input).fails(3, message);
    }
}

#[test]
fn a_string_is_cut_to_its_buffer_and_the_end_of_input_reads_as_empty_once() {
    let code = "again: la $a0, buffer; li $a1, 4; call 8; call 4; li $a0, '|'; call 11; b again";
    let run = program("", code, "").stdin("ab\r\nabc\nabcdef\n\nz").fails(3, "the input has ended");
    assert_eq!(run.stdout, "ab\n|abc|abc|\n|z\n||");
}

#[test]
fn characters_are_read_one_by_one() {
    assert_eq!(prints("", &"call 12; show $v0;".repeat(3), "ab\n"), "97 98 10 ");
    let menu = "call 12; show $v0; call 12; show $v0; call 5; show $v0";
    assert_eq!(prints("", menu, "a\r\nb\n7\n"), "97 98 7 ");
}

#[test]
fn the_heap_grows_by_words_up_to_the_limit() {
    let code = "li $a0, 5; call 9; move $a0, $v0; call 34; li $a0, 0x800000; call 9
        sw $v0, 0x7ffffc($v0); move $a0, $v0; call 34";
    assert_eq!(prints("", code, ""), "0x100400000x10040008");
    let after_data = prints(".space 0x40000", "call 9; move $a0, $v0; call 34", "");
    assert_eq!(after_data, "0x10051000");
    program("", code, "--set memory.limit=1MiB").fails(5, "memory.limit");
    program("", "li $a0, -4; call 9", "").fails(3, "cannot allocate -4 bytes");
}

#[test]
fn exit_halts_one_core_and_exit2_ends_the_run() {
    let code =
        "coreid $t0; bnez $t0, other; call 10; other: li $a0, 1; call 32; li $a0, 41; call 17";
    program("", code, "--cores 2").exits(41);
    for unknown in [0, 18, 61, 4999, -1] {
        program("", &format!("call {unknown}"), "").fails(3, "unknown syscall");
    }
}

const WRITE_FILE: &str = "la $a0, name; li $a1, 1; call 13; move $s0, $v0; show $s0
    move $a0, $s0; la $a1, name; li $a2, 3; call 15; show $v0; move $a0, $s0; call 16;";

#[test]
fn files_are_written_appended_to_and_read() {
    let append = WRITE_FILE.replace("li $a1, 1", "li $a1, 9");
    let read = "move $a0, $s0; la $a1, buffer; li $a2, 4; call 14; show $v0;".repeat(3);
    let code = format!(
        "{WRITE_FILE} {append} la $a0, name; li $a1, 0; call 13; move $s0, $v0; {read}
        move $a0, $s0; call 15; show $v0; li $a0, 2; call 15; li $a0, 0; call 14; show $v0"
    );
    let run = program(r#"name: .asciiz "out.txt""#, &code, "--quiet");
    let run = run.file("out.txt", "older and longer").stdin("x\ny\n").succeeds();
    assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("3 3 3 3 4 2 0 -1 4 ", "utto"));
    assert_eq!(run.read("out.txt"), "outout");
}

#[test]
fn files_stay_inside_the_allowed_folder() {
    let write = |name: &str, options| {
        program(&format!("name: .asciiz {name:?}"), WRITE_FILE, options).file("in/deep/keep", "")
    };
    assert_eq!(write("deep/../new", "--files in").succeeds().read("in/new"), "dee");
    assert_eq!(write("missing/new", "--files in").succeeds().stdout, "-1 -1 ");
    let elsewhere = tempfile::tempdir().unwrap();
    let absolute = elsewhere.path().join("new");
    for name in ["../new", "deep/../../new", absolute.to_str().unwrap()] {
        let run = write(name, "--files in").fails(0, "outside the program's folder");
        assert_eq!(run.stdout, "-1 -1 ");
        assert!(!run.path("new").exists() && !absolute.exists());
    }
    assert!(!write("new", "--no-files").fails(0, "turned off").path("new").exists());
    write("new", "--files nowhere").fails(2, "nowhere");
    write("new", "--files in --no-files").fails(2, "--no-files");
}

#[cfg(unix)]
#[test]
fn a_link_does_not_lead_out_of_the_folder() {
    use std::os::unix::fs::symlink;
    let [folder, outside] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let kept = outside.path().join("kept");
    std::fs::write(&kept, "kept").unwrap();
    symlink(&kept, folder.path().join("file")).unwrap();
    symlink(outside.path(), folder.path().join("dir")).unwrap();
    symlink(outside.path().join("new"), folder.path().join("dangling")).unwrap();
    for name in ["file", "file/", "file/.", "dir/new", "dir/kept", "dangling", "dangling/"] {
        let run = program(&format!("name: .asciiz {name:?}"), WRITE_FILE, "--files");
        assert_eq!(run.arg(folder.path()).succeeds().stdout, "-1 -1 ", "{name}");
    }
    assert_eq!(std::fs::read_to_string(kept).unwrap(), "kept");
    assert!(!outside.path().join("new").exists());
}

#[test]
fn sleep_and_sound_take_simulated_time() {
    let time = "call 30; show $a0;";
    let code = format!(
        "{time} li $a0, 25; call 32; {time} li $a1, 10; call 31; {time} li $a1, 10; call 33; {time}"
    );
    let run = program("", &code, "--set core.clock_mhz=2").succeeds();
    assert_eq!(run.stdout, "0 25 25 35 ");
    assert!((70_000..72_000).contains(&run.count("/cycles")));
}

#[test]
fn a_seeded_generator_gives_javas_numbers() {
    let seed = "li $a0, 1; li $a1, 42; call 40;";
    let below = "li $a0, 1; li $a1, 10; call 42; show $a0;".repeat(5);
    let code = format!(
        "{seed} call 41; show $a0; {seed} {below}
        {seed} call 43; mov.s $f12, $f0; call 2; show $0; {seed} call 44; mov.d $f12, $f0; call 3"
    );
    assert_eq!(prints("", &code, ""), "-1170105035 0 3 8 4 0 0.72756370 0.7275636800328681");
    program("", "li $a1, 0; call 42", "").fails(3, "a bound above 0");
}

#[test]
fn an_unseeded_generator_follows_the_machines_seed() {
    let draw = |options| program("", "call 41; call 1", options).succeeds().stdout;
    assert_eq!(draw("--seed 1"), draw("--seed 1"));
    assert_ne!(draw("--seed 1"), draw("--seed 2"));
}

#[test]
fn dialogs_use_the_console() {
    let data = r#"ask: .asciiz "?""#;
    let integer = "la $a0, ask; call 51; show $a0; show $a1;".repeat(4);
    assert_eq!(prints(data, &integer, "7\nx\n\n"), "?\n7 0 ?\n0 -1 ?\n0 -3 ?\n0 -2 ");
    let string = "la $a0, ask; la $a1, buffer; li $a2, 3; call 54; show $a1; la $a0, ask; la $a1, buffer; call 59;";
    assert_eq!(prints(data, &string.repeat(2), "ab\nxyz\n"), "?\n0 ?ab\n?\n-4 ?xy\n");
    let others = "la $a0, ask; call 52; mov.s $f12, $f0; call 57; call 53; mov.d $f12, $f0; call 58
        li $a1, -5; call 56; call 55; call 50; call 1";
    assert_eq!(
        prints(data, others, "1.5\n2\nno\n"),
        "?\n?1.5\n?\n?2.0\n?-5\n?\n? [yes/no/cancel]\n1"
    );
}

#[test]
fn arguments_arrive_as_in_mars() {
    let code = "show $a0; lw $t0, ($sp); show $t0; lw $a0, 4($a1); call 4; lw $a0, 4($sp); call 4; lw $t0, 8($a1); show $t0";
    assert_eq!(program("", code, "-- first second").succeeds().stdout, "2 2 secondfirst0 ");
}

#[test]
fn each_core_has_its_own_guarded_stack() {
    let code =
        "move $a0, $sp; call 34; move $a0, $gp; call 34; sw $0, 0x103ffffc; sw $0, 4000($sp)";
    assert_eq!(prints("", code, ""), "0x7fffeffc0x10008000");
    let dive =
        "coreid $t0; bne $t0, 2, done; down: addi $sp, $sp, -4096; sw $0, ($sp); b down; done:";
    let run = program("", dive, "--cores 4 --set memory.stack=64KiB").fails(3, "stack overflow");
    assert_eq!(run.count("/fault/core"), 2);
}

#[test]
fn a_program_says_how_many_cores_it_needs() {
    program("", ".cores 2-4; nop", "")
        .fails(2, "needs 2 to 4 cores and the machine has 1: run it with --cores 2");
    program("", ".cores 2-4; nop", "--cores 3").succeeds();
}

#[test]
fn linux_calls_work_in_assembly_too() {
    let code = "li $a0, 1; la $a1, text; li $a2, 2; call 4004; show $v0; li $a0, 9; call 4004; show $v0; show $a3
        li $a0, 5; call 4001";
    assert_eq!(program(r#"text: .ascii "hi""#, code, "").exits(5).stdout, "hi2 9 1 ");
}

#[test]
fn a_program_that_never_sets_a_size_reads_a_whole_string() {
    let read = "la $a0, buffer; call 8; call 4";
    assert_eq!(prints("", read, "text\n"), "text\n");
    assert_eq!(prints("", &format!("show $a1; {read}"), "text\n"), "0 ");
}
