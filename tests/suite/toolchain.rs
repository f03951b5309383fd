//! `asm` and `disasm`, and working with the GNU tools.

use std::path::Path;
use std::process::Command;

use crate::support::{have_tool, run_source, simsoc};

const GREETING: &str = "\
        .data
text:   .asciiz \"hi\"
        .text
main:   la $a0, text
        li $v0, 4
        .lock_acquired door
again:  syscall
        .lock_release door
        bltz $v0, again
";

/// The standard output of a tool that must succeed.
fn tool(dir: &Path, command: &str) -> String {
    let words: Vec<_> = command.split_whitespace().collect();
    let output = Command::new(words[0]).args(&words[1..]).current_dir(dir).output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_listing_shows_what_each_line_became() {
    let listing = simsoc("asm a.s --listing").file("a.s", GREETING).succeeds().stdout;
    let expected = "
        -- a.s
        main:
          00400000  3c011001  lui $at, 0x1001      4  main: la $a0, text
          00400004  34240000  ori $a0, $at, 0
          00400008  24020004  addiu $v0, $zero, 4  5  li $v0, 4
        again:
                              .lock_acquired door
          0040000c  0000000c  syscall              7  again: syscall
                              .lock_release door
          00400010  0440fffe  bltz $v0, again      9  bltz $v0, again
        text:
          10010000  68 69 00                       2  text: .asciiz \"hi\"";
    assert_eq!(squeezed(&listing), squeezed(expected));
}

#[test]
fn asm_sums_up_and_disasm_writes_json() {
    let summary = simsoc("asm a.s").file("a.s", GREETING).succeeds().stdout;
    assert_eq!(summary, "5 instructions and 3 bytes of data; starts at main; delay slots off\n");
    let run = simsoc("disasm a.s").file("a.s", GREETING).json().succeeds();
    assert!(run.stdout.contains("00400010  0440fffe  bltz $v0, again"), "{}", run.stdout);
    assert_eq!((run.count("/instructions/3/word"), run.count("/instructions/3/line")), (12, 7));
    simsoc("asm a.s -o a.s").file("a.s", GREETING).fails(2, "it is an input");
    simsoc("asm a.s -o a.out").file("a.s", "frob").fails(2, "a.s:1:1");
}

#[test]
fn a_written_elf_file_runs_as_its_source_does() {
    let from_source = run_source(GREETING, "").succeeds();
    let written = simsoc("asm a.s -o a.out").file("a.s", GREETING).succeeds();
    let from_elf = simsoc("run").arg(written.path("a.out")).json().succeeds();
    assert_eq!(from_elf.stdout, "hi");
    for field in ["cycles", "cores", "bus", "locks"] {
        assert_eq!(from_elf.json[field], from_source.json[field], "{field}");
    }
}

#[test]
fn a_violation_is_shown_at_the_line_of_its_annotation() {
    let asserts = "li $t0, 3\n.assert $t0 > 0\n.assert $t0 == 4\n.assert $t0 < 9\nnop";
    let locks = "nop\n.lock_acquired door\n\nli $t0, 99\nhold: addi $t0, $t0, -1\nbnez $t0, hold\n\
                 .lock_release door\nnop";
    for (source, line, place) in
        [(asserts, 3, "/fault/line"), (locks, 2, "/locks/0/first_violation/intruder/line")]
    {
        let run = |command: &str| simsoc(command).file("a.s", source).json().exits(6);
        assert_eq!(run("run a.s --cores 2").count(place), line);
        let explored = run("explore a.s --cores 2");
        assert_eq!(explored.count("/violations/0/at/line"), line);
        assert!(explored.stdout.contains(&format!("a.s:{line} .")), "{}", explored.stdout);
    }
}

#[test]
fn objdump_reads_a_written_elf_file() {
    if !have_tool("mipsel-linux-gnu-objdump", "objdump_reads_a_written_elf_file") {
        return;
    }
    for order in ["", "--big-endian"] {
        let written = simsoc("asm a.s -o a.out").args(order).file("a.s", GREETING).succeeds();
        let dump = squeezed(&tool(&written.path(""), "mipsel-linux-gnu-objdump -d -l a.out"));
        assert!(dump.contains("a.s:9 400010: 0440fffe bltz v0,40000c <again>"), "{dump}");
    }
}

/// Prints 2, 14, 3, 105, 8, 0, 7, 65536, 3 and 1.
const COMPILED: &str = r#"
extern int shared;
static int table[100];
struct __attribute__((packed)) { char tag; int value; } packed = {1, 8};
const char *text = "hi\n";
double half = 1.5;
long long wide = 3LL << 40;
int counter;

static void print(int value) {
    register int a0 __asm__("$4") = value, v0 __asm__("$2") = 1;
    __asm__ volatile("syscall; li $4, 32; li $2, 11; syscall" : "+r"(v0), "+r"(a0) : : "memory");
}

__attribute__((noipa)) static int pick(int which) {
    switch (which) {
    case 0: return shared;
    case 1: return table[1] / shared;
    case 2: return half * which;
    case 3: return text[1];
    case 4: return packed.value;
    case 5: return __sync_fetch_and_add(&counter, 1);
    case 7: return 0x10000;
    case 8: return wide >> 40;
    case 9: return counter;
    }
    return 7;
}

int main(void) {
    for (int i = 0; i < 10; i++) {
        table[i] = 29 * i;
        print(pick(i));
    }
    return 0;
}
"#;

#[test]
fn compiler_output_assembles_and_runs() {
    if !have_tool("mipsel-linux-gnu-gcc", "compiler_output_assembles_and_runs") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("a.c"), COMPILED).unwrap();
    std::fs::write(dir.path().join("b.c"), "int shared = 2;").unwrap();
    for level in ["-O0", "-O2 -g"] {
        for model in ["", "-mno-abicalls -fno-pic", "-mno-abicalls -fno-pic -G8 -fcommon"] {
            tool(dir.path(), &format!("mipsel-linux-gnu-gcc -S {level} {model} a.c b.c"));
            let run = simsoc("run --quiet")
                .arg(dir.path().join("a.s"))
                .arg(dir.path().join("b.s"))
                .succeeds();
            assert_eq!(
                (&*run.stdout, &*run.stderr),
                ("2 14 3 105 8 0 7 65536 3 1 ", ""),
                "{level} {model}"
            );
        }
    }
}

#[test]
fn a_compiled_program_brings_its_names_and_lines() {
    if !have_tool("mips-linux-gnu-gcc", "a_compiled_program_brings_its_names_and_lines") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    let text = "#include <stdio.h>\nint table[5];\nint main(void) {\n  return puts(\"hi\");\n}\n";
    std::fs::write(dir.path().join("a.c"), text).unwrap();
    tool(dir.path(), "mips-linux-gnu-gcc -g -static a.c -o static");
    let run = simsoc("asm --listing").arg(dir.path().join("static")).succeeds();
    assert!(
        run.stdout.contains("-- a.c") && run.stdout.contains("4  return puts(\"hi\");"),
        "{}",
        run.stdout
    );

    let elf = simsoc_asm::Source {
        name: "static".into(),
        bytes: std::fs::read(dir.path().join("static")).unwrap(),
    };
    let image =
        simsoc_asm::load(&[elf], &Default::default(), &simsoc_asm::NoIncludes).unwrap().image;
    assert_eq!(image.name_of(image.address_of("_IO_puts").unwrap() + 4), "puts+4");
    assert_eq!(image.name_of(image.address_of("table").unwrap() + 16), "table+16");
    assert!(matches!(image.abi, simsoc_asm::Abi::Linux { program_headers: 0x0040_0034, .. }));

    for (flags, remedy) in
        [("", "`-static`"), ("-c", "leave out `-c`"), ("-static -mmicromips", "-mno-micromips")]
    {
        tool(dir.path(), &format!("mips-linux-gnu-gcc {flags} a.c -o other"));
        simsoc("run").arg(dir.path().join("other")).fails(2, remedy);
    }
}
