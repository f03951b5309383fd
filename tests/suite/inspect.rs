//! Final registers and memory, and memory images.

use serde_json::json;

use crate::support::{run_source, simsoc};

const PROGRAM: &str = "
        .extern outside 8
        .data
array:  .word 1, -2, 3
bytes:  .byte 0xaa, 0xbb
        .align 2
zeros:  .space 64
        .text
main:   addiu $t0, $zero, -7
        lui $t1, 0x1001
        sw $t0, 8($t1)
        lui $t2, 0x3fc0
        mtc1 $t2, $f2
";

#[test]
fn a_run_shows_its_final_registers_and_memory() {
    let options = "--quiet --cores 2 --registers --memory array,zeros,0x10010004:2,0x20000000";
    let run = run_source(PROGRAM, options).succeeds();
    assert_eq!(run.stdout, "");
    for line in [
        "Registers of core 1\n",
        "$t0   0xfffffff9          -7    $t8   0x00000000           0\n",
        "$f2   0x3fc00000         1.5    $f3 ",
        "Memory at array\n0x10010000  00000001 fffffffe fffffff9           1 -2 -7\n",
        "the same up to 0x1001004f\n",
        "0x20000000  --------",
    ] {
        assert!(run.stderr.contains(line), "no {line} in\n{}", run.stderr);
    }
    assert_eq!(run.count("/registers/1/gpr/9"), 0x1001_0000);
    assert_eq!(run.count("/registers/0/fpr/2"), 0x3fc0_0000);
    let pair = json!({"name": "0x10010004:2", "address": 0x1001_0004, "words": [!1u32, !6u32]});
    assert_eq!(run.json["memory_words"][2], pair);
    assert_eq!(run.json["memory_words"][3]["words"], json!([null]));
    assert!(run_source(PROGRAM, "").succeeds().json.get("registers").is_none());
}

#[test]
fn registers_are_shown_after_a_fault_too() {
    let run = run_source("li $s0, 5\n lw $t0, 0($zero)", "--registers").exits(3);
    assert_eq!(run.count("/registers/0/gpr/16"), 5);
    assert_eq!(run.count("/registers/0/pc"), 0x0040_0004);
}

#[test]
fn memory_images_are_written_in_each_format() {
    let dump = |command: &str| {
        simsoc(command).arg("-").arg("p.s").file("p.s", PROGRAM).succeeds().stdout_bytes
    };
    // MARS 4.5 dumps these words.
    let text = "2408fff9\n3c091001\nad280008\n3c0a3fc0\n448a1000\n";
    assert_eq!(dump("asm --dump .text HexText"), text.as_bytes());
    assert_eq!(dump("asm --dump .text logisim"), format!("v2.0 raw\n{text}").as_bytes());
    assert_eq!(dump("asm --dump main:1 bits"), b"00100100000010001111111111111001\n");
    assert_eq!(dump("asm --dump main:1 binary"), [0xf9, 0xff, 0x08, 0x24]);
    assert_eq!(dump("asm --big-endian --dump main:1 binary"), [0x24, 0x08, 0xff, 0xf9]);
    assert_eq!(dump("asm --dump bytes hex-bytes"), b"aa\nbb\n00\n00\n");
    assert_eq!(dump("asm --dump 0x10010004-0x10010008 hex"), b"fffffffe\n00000003\n");
    let data = format!("00000001\nfffffffe\nfffffff9\n0000bbaa\n{}", "00000000\n".repeat(16));
    assert_eq!(dump("run --dump .data hex"), data.as_bytes());
}

#[test]
fn a_wrong_place_or_format_is_refused_before_the_run() {
    for (options, message) in [
        ("--memory aray", "did you mean `array`?"),
        ("--memory array:0", "is empty"),
        ("--memory 0xfffffffc:2", "past the last address"),
        ("--memory 0..0x10000000", "more than 16 MiB"),
        ("--dump .kdata hex k.hex", "nothing in .kdata"),
        ("--dump .text intel t.hex", "`intel` is no format"),
        ("--dump .text hex program.s", "it is an input"),
    ] {
        run_source(PROGRAM, options).fails(2, message);
    }
}
