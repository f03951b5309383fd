//! What the source may look like, and what it becomes.

use simsoc_asm::{Endian, Options, decode_text};

use crate::{build, code, data, disassembled, image, load, warns};

#[test]
fn constants_and_addresses_take_as_many_instructions_as_in_mars() {
    for (line, expansion) in [
        ("li $t0, -32768", "addiu $t0, $zero, -32768"),
        ("li $t0, 0xffffffff", "addiu $t0, $zero, -1"),
        ("li $t0, 40000", "ori $t0, $zero, 0x9c40"),
        ("li $t0, 0x10000", "lui $at, 1; ori $t0, $at, 0"),
        ("la $t0, far", "lui $at, 0x1001; ori $t0, $at, 0x8004"),
        ("la $t0, ($t1)", "addiu $t0, $t1, 0"),
        ("la $t0, 8($t1)", "ori $at, $zero, 8; addu $t0, $t1, $at"),
        ("la $t0, far($t1)", "lui $at, 0x1001; ori $at, $at, 0x8004; addu $t0, $t1, $at"),
        ("lw $t0, far", "lui $at, 0x1002; lw $t0, -32764($at)"),
        ("sw $t0, far-8($t1)", "lui $at, 0x1001; addu $at, $at, $t1; sw $t0, 32764($at)"),
        ("tas $t0, 0($a0)", "tas $t0, ($a0)"),
        ("faa $t0, 4($a0)", "addiu $at, $a0, 4; faa $t0, ($at)"),
        ("cas $t0, $t1, far", "lui $at, 0x1001; ori $at, $at, 0x8004; cas $t0, $t1, ($at)"),
    ] {
        let far = ".data\n.space 0x8004\nfar: .word 0\n.text";
        assert_eq!(code(&format!("{far}\n{line}")), expansion, "{line} after its label");
        assert_eq!(code(&format!("{line}\n{far}")), expansion, "{line} before its label");
    }
}

#[test]
fn operands_may_be_written_loosely() {
    for (loose, strict) in [
        ("add $t0 $t1 $t2", "add $t0, $t1, $t2"),
        ("addi, $t0,, $t1 -1,", "addi $t0, $t1, -1"),
        ("ADDI $T0,1", "addi $t0, $t0, 1"),
        ("add $8, $s8", "add $t0, $t0, $fp"),
        ("lw $t0, 4 ( $sp )", "lw $t0, 4($sp)"),
        ("lw $t0, 4, ($sp)", "lw $t0, 4($sp)"),
        ("lw $t0($sp)", "lw $t0, 0($sp)"),
        ("lw $t0, (1+1)*2($sp)", "lw $t0, 4($sp)"),
        ("li $a0, '\\n' # c", "addiu $a0, $zero, 10"),
        ("li $a0, '#' // c", "addiu $a0, $zero, 35"),
        ("li /* c */ $a0, ';'", "addiu $a0, $zero, 59"),
        ("sll $t0, $t1, $t2", "sllv $t0, $t1, $t2"),
        ("j $ra", "jr $ra"),
        ("add : b :b add", "beq $zero, $zero, 0x00400000"),
        ("c.lt.d 1 $f0 $f2", "c.lt.d $fcc1, $f0, $f2"),
        ("l.d $f2, ($a0)", "ldc1 $f2, 0($a0)"),
        ("lwxc1 $f1, $t0($a0)", "lwxc1 $f1, $t0($a0)"),
        ("lwc1 $2, ($sp)", "lwc1 $f2, 0($sp)"),
        ("mtc1.d $2, $4", "mtc1 $v0, $f4; mtc1 $v1, $f5"),
        ("mul.s $f0, $f1", "mul.s $f0, $f0, $f1"),
        ("syscall 3; nop", "syscall 3; nop"),
        ("coreid $t0; ncores $t1", "rdhwr $t0, $0; rdhwr $t1, $30"),
        ("li\u{a0}$t0,\u{a0}–5", "addiu $t0, $zero, -5"),
        ("li $t0, ‘a’", "addiu $t0, $zero, 97"),
    ] {
        assert_eq!(code(loose), strict, "{loose}");
    }
    assert_eq!(disassembled(&warns("jal $ra", "jr $ra")), "jalr $ra");
    assert_eq!(disassembled(&warns("li $t0, 010", "octal")), "addiu $t0, $zero, 8");
}

#[test]
fn data_directives_lay_out_their_values() {
    assert_eq!(data(".byte 1, -1 'a'\n.half 0x1234"), [1, 255, 97, 0, 0x34, 0x12]);
    assert_eq!(data(".byte 1 -2 3 - 1 7:2"), [1, 254, 2, 7, 7]);
    assert_eq!(data(".byte\n1, 2,\n-3"), [1, 2, 253]);
    assert_eq!(data("x: .word 1\nx, x+1")[4..], [0, 0, 1, 0x10, 1, 0, 1, 0x10]);
    assert_eq!(data(r##".asciiz "#a\t\"", "\101\x42\0""##), b"#a\t\"\0AB\0\0");
    assert_eq!(data(".ascii “hi”\n\"’\""), "hi’".as_bytes());
    assert_eq!(data(".float 1, -.5e+1 2.:1"), [0, 0, 0x80, 0x3f, 0, 0, 0xa0, 0xc0, 0, 0, 0, 0x40]);
    assert_eq!(data(".byte 1\n.double -0")[8..], [0, 0, 0, 0, 0, 0, 0, 0x80]);
    assert_eq!(data(".space 2, 9\n.balign 4, 1\n.fill 2, 1, 3"), [9, 9, 1, 1, 3, 3]);
    assert_eq!(data(".byte 1\n.4byte 2"), [1, 2, 0, 0, 0]);
    assert_eq!(data(".data: x: .byte 5"), [5]);
    assert_eq!(warns("nop\n.data\n.byte 257", "8 bits").segments[1].bytes, [1]);
}

#[test]
fn expressions_have_the_precedence_of_c() {
    let bytes = data(".byte 1+2*3, (1+2)*3, 1<<2+1, 6&3|8, -7/2, 7%4, ~0, !5, 2<3, 1||0&&0, 8-2-1");
    assert_eq!(bytes, [7, 9, 8, 10, 253, 3, 255, 0, 1, 1, 5]);
    assert_eq!(
        data("s: .ascii \"abc\"\nlength = . - s\n.byte length, later\nlater = e - s\ne:"),
        b"abc\x03\x05"
    );
    assert_eq!(
        code("lui $t0, %hi(0x12348000)\naddiu $t0, $t0, %lo(0x12348000)"),
        "lui $t0, 0x1235; addiu $t0, $t0, -32768"
    );
    assert_eq!(data("n = L\n.byte n\nn = n + 1\n.byte n\nn = 9\nL = 4"), [4, 5]);
    assert_eq!(code("ins $t0, $t1, AT, 4\nAT = 8"), "ins $t0, $t1, 8, 4");
}

#[test]
fn a_label_moves_with_aligned_data_unless_alignment_is_off() {
    let offset = |text: &str| {
        image(&format!("nop\n.data\n.byte 1\n{text}")).address_of("x").unwrap() - 0x1001_0000
    };
    assert_eq!(offset("x:\n.word 1"), 4);
    assert_eq!(offset("x: .align 3\n.space 1"), 8);
    assert_eq!(offset("x: .space 4"), 1);
    assert_eq!(offset(".align 0\nx: .word 1"), 1);
    assert_eq!(offset(".align 0\n.data\nx: .word 1"), 4);
}

#[test]
fn sections_follow_the_map_of_mars() {
    let image = image(
        ".extern e 8\n.kdata\nkd: .word 1\n.ktext 0x80000180\nkt: eret\n.data\nd: .space 6\nd2: .byte 1
         .text\nt: nop\n.asciiz \"hi\"\n.globl main\nmain: nop",
    );
    let symbols: Vec<_> =
        image.symbols.iter().map(|s| (s.name.as_str(), s.addr, s.size, s.is_code)).collect();
    let expected = [
        ("t", 0x0040_0000, 8, true),
        ("main", 0x0040_0008, 4, true),
        ("e", 0x1000_0000, 8, false),
        ("d", 0x1001_0000, 6, false),
        ("d2", 0x1001_0006, 1, false),
        ("kt", 0x8000_0180, 4, true),
        ("kd", 0x9000_0000, 4, false),
    ];
    assert_eq!(symbols, expected);
    assert_eq!((image.entry, image.segments[0].size), (0x0040_0008, 12));
    assert_eq!(image.data_in_text, vec![0x0040_0004..0x0040_0007; 1]);
    assert_eq!(image.source_at(0x0040_0008).unwrap().text, Some("main: nop"));
}

#[test]
fn the_entry_is_the_first_of_the_start_labels_or_the_first_instruction() {
    assert_eq!(image("main: nop\n_start: nop\n__start: nop").entry, 0x0040_0008);
    assert_eq!(image("main: nop\n_start: nop").entry, 0x0040_0004);
    assert_eq!(image(".word 7\nnop").entry, 0x0040_0004);
}

#[test]
fn numeric_labels_look_back_and_ahead() {
    assert_eq!(code("1: j 1f\n1: j 1b\nj 1f\n1:"), "j 0x00400004; j 0x00400004; j 0x0040000c");
}

#[test]
fn files_share_only_what_they_export() {
    let first = ".globl main\nmain: jal f\nloop: j loop";
    let second = ".globl f\nloop: j loop\nf: j main";
    let linked = build(&[("a.s", first), ("b.s", second)], &Options::default()).unwrap().image;
    assert_eq!(disassembled(&linked), "jal 0x0040000c; j 0x00400004; j 0x00400008; j 0x00400000");
    let hidden = build(&[("a.s", first), ("b.s", "f: nop")], &Options::default()).unwrap_err();
    assert!(hidden.to_string().contains("add `.globl f`"), "{hidden}");
    let twice = build(&[("a.s", second), ("b.s", second)], &Options::default()).unwrap_err();
    assert!(twice.to_string().contains("two files export `f`"), "{twice}");
}

#[test]
fn noreorder_turns_delay_slots_on_and_the_other_slots_are_filled() {
    let with = |text: &str, delay_slots| {
        let image =
            build(&[("a.s", text)], &Options { delay_slots, ..Options::default() }).unwrap().image;
        (image.delay_slots, disassembled(&image))
    };
    let mixed = "jr $t0\n.set noreorder\njr $t1\n.set reorder\njr $t2";
    assert_eq!(with(mixed, None), (true, "jr $t0; nop; jr $t1; jr $t2; nop".into()));
    assert_eq!(with(mixed, Some(false)), (false, "jr $t0; jr $t1; jr $t2".into()));
    assert_eq!(with("jr $t0", Some(true)), (true, "jr $t0".into()));
    assert_eq!(with("jr $t0 # .set noreorder", None), (false, "jr $t0".into()));
    assert_eq!(code(".set noreorder\nli $t0, 0x10000"), "lui $t0, 1");
    warns(".set noreorder\njr $ra\nli $t0, 0x12345", "only the first is in the delay slot");
}

#[test]
fn big_endian_reverses_words_and_data() {
    let options = Options { endian: Endian::Big, ..Options::default() };
    let image = build(&[("a.s", "syscall\n.half 0x1234")], &options).unwrap().image;
    assert_eq!(image.segments[0].bytes, [0, 0, 0, 12, 0x12, 0x34, 0, 0]);
}

#[test]
fn files_assemble_alike_however_they_were_saved() {
    let clean = "# é\nmain: la $a0, s\n\n.data\ns: .asciiz \"x\"\n";
    let utf16 = |mark: &str, unit: fn(u16) -> [u8; 2]| {
        format!("{mark}{clean}").encode_utf16().flat_map(unit).collect()
    };
    let variants: [Vec<u8>; 7] = [
        format!("\u{feff}{clean}").into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    for bytes in variants {
        assert_eq!(decode_text(&bytes), clean);
        assert_eq!(load(bytes).unwrap().image, image(clean));
    }
}

#[test]
fn the_bytes_of_a_string_pass_through_unchanged() {
    let high: Vec<u8> = (0x80..=0xff).collect();
    let text = [b"nop\n.data\n.ascii \"", &high[..], b"\""].concat();
    assert_eq!(load(text).unwrap().image.segments[1].bytes, high);
    assert_eq!(data(".ascii \"é\""), [0xc3, 0xa9]);
}

#[test]
fn a_conversion_for_mips_i_needs_no_scratch_register() {
    assert_eq!(code("trunc.w.d $f0, $f2, $2"), "trunc.w.d $f0, $f2");
}
