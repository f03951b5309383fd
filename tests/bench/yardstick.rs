//! mix.s on simsoc, against an emulator that models no timing and an interpreter that models none.

use crate::measure::{Bench, figure, heading};

const SOURCE: &str = "tests/workloads/mix.s";
pub const MIX_ROUNDS: &str = "li    $s7, 100 ";
const CHECKSUM: &str = "298157587\n";

/// Builds a workload in assembly for qemu, with one edit that sets its rounds.
pub fn build_for_linux(bench: &Bench, name: &str, rounds: (&str, &str)) -> Result<(), String> {
    // Linux wants another entry point, and exit in place of the printing.
    let exit = "li    $a0, 0\n        li    $v0, 4001\n";
    let edits = [("main:", ".globl __start\n__start:"), rounds, ("li    $v0, 1\n", exit)];
    bench.copy(&format!("tests/workloads/{name}.s"), "linux.s", &edits)?;
    let flags = "-mips32 -nostdlib -static -mno-abicalls -fno-pic";
    bench.once(&format!("mipsel-linux-gnu-gcc {flags} linux.s -o {name}"), &[0]).map(drop)
}

pub fn mix(bench: &Bench) -> Result<(), String> {
    build_for_linux(bench, "mix", (MIX_ROUNDS, "li $s7, 3000 "))?;
    let qemu = bench.best("qemu-mipsel mix", &[0])?;
    let unit = qemu.cpu / 3000.0;

    heading(&[
        "Simulator",
        "Cores",
        "ms a round a core",
        "Times qemu",
        "Million instructions a second",
        "Peak MB",
    ]);
    println!("| qemu-mipsel | 1 | {:.3} | 1 | | {:.0} |", unit * 1e3, qemu.megabytes);
    bench.copy(SOURCE, "mix.s", &[])?;
    for cores in [1, 4, 16, 64] {
        let (cost, report) = bench.simsoc(&format!("run mix.s --cores {cores}"))?;
        // Cores that print at the same time mix their lines, but not the digits of a number.
        if cost.output.matches(CHECKSUM.trim()).count() != cores {
            return Err(format!("mix.s printed {:?}", cost.output));
        }
        let round = cost.cpu / 100.0 / cores as f64;
        let rate = figure(&report, "/instructions")? / cost.cpu / 1e6;
        println!(
            "| simsoc | {cores} | {:.3} | {:.1} | {rate:.0} | {:.0} |",
            round * 1e3,
            round / unit,
            cost.megabytes
        );
    }
    bench.copy(SOURCE, "short.s", &[(MIX_ROUNDS, "li $s7, 5 ")])?;
    let spim = bench.best("spim -file short.s", &[0])?;
    let round = spim.cpu / 5.0;
    println!("| spim | 1 | {:.0} | {:.0} | | {:.0} |", round * 1e3, round / unit, spim.megabytes);
    Ok(())
}
