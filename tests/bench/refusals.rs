//! How soon an absurd input or a runaway program is stopped, with 4 GiB of address space.

use std::fs;

use crate::measure::{Bench, heading};

const MACHINE_FIELD: usize = 18;
const X86: u8 = 3;

pub fn absurd_inputs(bench: &Bench) -> Result<(), String> {
    let simsoc = env!("CARGO_BIN_EXE_simsoc");
    bench.write("capped.sh", &format!("ulimit -v 4194304 && exec '{simsoc}' run \"$@\""))?;
    bench.once("simsoc asm example:hello -o elf", &[0])?;
    let elf = fs::read(bench.path("elf")).map_err(|error| error.to_string())?;
    let mut foreign = elf.clone();
    foreign[MACHINE_FIELD] = X86;
    let parentheses = format!("li $t0, {}1{}", "(".repeat(200_000), ")".repeat(200_000));
    let recursion = "main: addiu $sp, $sp, -8\n sw $ra, 0($sp)\n jal main";
    let sbrk = |bytes| format!("1: li $a0, {bytes}\n li $v0, 9\n syscall\n sw $a0, ($v0)\n b 1b");
    let cases: [(&str, Vec<u8>, &str, i32); 12] = [
        ("An empty source", Vec::new(), "", 2),
        ("A macro that calls itself", ".macro m\nm\n.end_macro\nm".into(), "", 2),
        ("A file that includes itself", ".include \"input\"".into(), "", 2),
        ("`.space 4000000000`", ".data\n.space 4000000000\n.text\nnop".into(), "", 2),
        ("200,000 nested parentheses", parentheses.into(), "", 2),
        ("A truncated ELF", elf[..elf.len() / 2].into(), "", 2),
        ("An x86 ELF", foreign, "", 2),
        ("`l1d.size=64GiB`", "nop".into(), "--set l1d.size=64GiB", 2),
        ("Endless recursion", recursion.into(), "", 3),
        ("A null pointer", "lw $t0, 0($zero)".into(), "", 3),
        ("Endless `sbrk` of 4 KiB, each written", sbrk(4096).into(), "", 5),
        ("Endless `sbrk` of 64 bytes, each written", sbrk(64).into(), "", 5),
    ];
    heading(&["Input", "Status", "s", "Peak MB"]);
    for (name, contents, options, status) in cases {
        fs::write(bench.path("input"), contents).map_err(|error| error.to_string())?;
        let cost = bench.once(&format!("sh capped.sh input {options}"), &[status])?;
        println!("| {name} | {status} | {:.2} | {:.0} |", cost.wall, cost.megabytes);
    }
    Ok(())
}
