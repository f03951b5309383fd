//! The commands around the simulator.

use std::fs::File;
use std::io::{BufWriter, Write};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::measure::{Bench, figure, heading};

pub fn start_up(bench: &Bench) -> Result<(), String> {
    heading(&["Hello world, cores", "ms", "Peak MB"]);
    for cores in [1, 64] {
        let cost = bench.best(&format!("simsoc run example:hello --cores {cores}"), &[0])?;
        println!("| {cores} | {:.1} | {:.0} |", cost.wall * 1e3, cost.megabytes);
    }
    Ok(())
}

/// Of 16 accesses, `shared` go to 1 MiB that all cores share, and the rest to 8 KiB of the core's own.
pub fn write_trace(bench: &Bench, cores: u32, accesses: u32, shared: u32) -> std::io::Result<()> {
    let mut random = Pcg32::seed_from_u64(0);
    // Streamed, since a child's peak memory starts from this process's.
    let mut trace = BufWriter::new(File::create(bench.path("trace"))?);
    for _ in 0..accesses {
        let (core, letter) =
            (random.random_range(0..cores), if random.random_ratio(1, 8) { 'w' } else { 'r' });
        let addr = match random.random_ratio(shared, 16) {
            true => 0xa000_0000 + random.random_range(0..1u32 << 20),
            false => 0x7000_0000 + (core << 16) + random.random_range(0..1 << 13),
        };
        writeln!(trace, "{core} {letter} {addr:x}")?;
    }
    trace.flush()
}

pub fn replay(bench: &Bench) -> Result<(), String> {
    heading(&["Trace, cores", "Accesses", "Misses", "Million a second", "Peak MB"]);
    for (cores, millions) in [(1, 10), (4, 1), (4, 10), (16, 10), (64, 10)] {
        write_trace(bench, cores, millions * 1_000_000, 1).map_err(|error| error.to_string())?;
        let (cost, report) = bench.simsoc("replay trace")?;
        let misses = |core| {
            let of = |kind| figure(&report, &format!("/cores/{core}/l1d/{kind}_misses"));
            Ok(of("read")? + of("write")?)
        };
        let share =
            (0..cores).map(misses).sum::<Result<f64, String>>()? / f64::from(millions) / 1e4;
        let rate = f64::from(millions) / cost.cpu;
        println!(
            "| {cores} | {millions} million | {share:.0}% | {rate:.1} | {:.0} |",
            cost.megabytes
        );
    }
    Ok(())
}

pub fn assembler(bench: &Bench) -> Result<(), String> {
    heading(&["Source lines", "s", "Peak MB"]);
    for lines in [100_000, 1_000_000] {
        let write = || {
            let mut source = BufWriter::new(File::create(bench.path("long.s"))?);
            for label in 0..lines / 4 {
                writeln!(
                    source,
                    "l{label}: lw $t0, 4($sp)  # load\n  addi $t0, $t0, {}",
                    label % 1000
                )?;
                writeln!(source, "  la $a0, l{label}\n  bne $t0, $t1, l{label}")?;
            }
            source.flush()
        };
        write().map_err(|error: std::io::Error| error.to_string())?;
        let cost = bench.best("simsoc asm long.s", &[0])?;
        println!("| {lines} | {:.2} | {:.0} |", cost.cpu, cost.megabytes);
    }
    Ok(())
}
