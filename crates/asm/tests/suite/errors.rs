//! What bad source is told.

use crate::{image, load, refuses, warns};

#[test]
fn all_errors_come_at_once_in_source_order() {
    let errors = load("main:\tj mian\n  adi $t0, $t0, 1\n  é: li $t10, 1\n.wrod 4").unwrap_err();
    let found: Vec<_> = errors
        .iter()
        .map(|error| {
            let place = error.place.as_ref().unwrap();
            (place.line, place.column, place.length, error.help.as_deref().unwrap())
        })
        .collect();
    let expected = [
        (1, 9, 4, "did you mean `main`?"),
        (2, 3, 3, "did you mean `add` or `addi` or `andi`?"),
        (3, 9, 4, "there are $t0 to $t9"),
        (4, 1, 5, "did you mean `.word`?"),
    ];
    assert_eq!(found, expected);
    let text = errors.to_string();
    assert!(text.contains("a.s:2:3") && text.contains("2 |   adi $t0, $t0, 1"), "{text}");
    assert!(!text.contains('\x1b') && errors.render(true).contains('\x1b'));
}

#[test]
fn each_slip_is_named() {
    for (text, message) in [
        ("addi $t0, $t1, $t2", "`add` adds two registers"),
        ("add t0, $t1, $t2", "did you mean `$t0`?"),
        ("add $t0, $t1, t2", "did you mean the register `$t2`?"),
        ("lw $t0, 4(sp)", "expected a general register"),
        ("lw $t0, 4($zer0)", "did you mean `$zero`?"),
        ("lw $t0, $t1", "parentheses"),
        ("move $t0, 5", "`li` loads a number"),
        ("nop ; all done", "a comment starts with `#`"),
        ("lwc1 $t0, 0($sp)", "takes a floating-point register"),
        ("mflo", "the form is `mflo rd`"),
        ("sll $t0, $t0, 32", "from 0 to 31"),
        ("ext $t0, $t0, 30, 3", "from 1 to 2"),
        ("li $t0, x << 32\nx: nop", "does not fit in 32 bits"),
        ("li $t0, 1.5", "expected a whole number"),
        ("li $t0, 1/0", "division by zero"),
        ("li $t0, 'ab'", "exactly one character"),
        ("li $t0, 5 × 2", "U+00D7"),
        ("add.d $f1, $f2, $f4", "even register"),
        ("x: nop\nx: nop", "the first definition is at a.s:1"),
        ("loop addi $t0, $t0, 1", "write `loop:`"),
        (".data\n.word 1\nmsg .asciiz \"a\"", "write `msg:`"),
        (".data\nx: word 1", "did you mean `.word`?"),
        (".asciiz \"a”", "U+201D"),
        (".word \"a\"", "strings go in `.asciiz`"),
        (".float 1e39", "too large for single precision"),
        (".double -1e999", "too large for double precision"),
        (".space N\nN = 4", "define it above"),
        ("a = b\nb = a\nli $t0, a", "defined by itself"),
        ("j 1b", "no label `1:` above"),
        ("j 1f", "no label `1:` below"),
        ("b far\n.data\nfar: .word 0", "out of reach"),
        ("nop\nnop\n.text 0x00400004\nnop", "inside the segment"),
        (".include \"gone\"", "cannot include `gone`: no such file"),
        (".data\nmain: li $v0, 10", "put `.text` before the code"),
        (".macro f\nj nowhere\n.end_macro\nf", "in the macro `f`, called at a.s:4"),
    ] {
        refuses(text, message);
    }
    image("b far\n.space 0x1fffc\nfar: nop");
    crate::warns("b far\n.space 0x20000\nfar: nop", "out of reach");
}

#[test]
fn what_assembles_but_misleads_draws_a_warning() {
    let stray = warns("nop\n.data\nsyscall", "this instruction is in a data segment");
    assert_eq!(stray.segments[1].bytes, [12, 0, 0, 0]);
    warns("x: sw $at, x", "needs `$at`");
    warns(".set noat\nx: lw $t0, x", "`.set noat`");
    warns("li $t0, 1\nmain: nop", "first instructions never run");
    assert_eq!(warns("nop\n.data\nx: 1, 2", "read as a `.word`").segments[1].size, 8);
    assert_eq!(crate::disassembled(&warns("x: jalr x", "read as `jal`")), "jal 0x00400000");
    warns(".set noreoder\nnop", "did you mean `noreorder`?");
    warns("nop\n.ascii \"\\d\"", "is not an escape");
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let text = load("frob \"\x1b[2J\u{9b}\"\n.error \"\x07\"\n\x1b").unwrap_err().to_string();
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}
