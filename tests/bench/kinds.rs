//! The kinds of work that people run, each beside qemu where qemu can run it.

use std::fs::File;
use std::io::{BufWriter, Write};

use crate::measure::{Bench, figure, heading};
use crate::tools::write_trace;
use crate::yardstick::{MIX_ROUNDS, build_for_linux};

/// Names a file with more rows: the arguments of one `simsoc run` on each line.
const MORE_ROWS: &str = "SIMSOC_ALSO";

/// qemu does this many times the work, so that its start hardly counts.
const QEMU_SCALE: f64 = 20.0;

const TRACE_ACCESSES: u32 = 2_000_000;

/// The name, simsoc's arguments, and qemu's if it has any.
const KINDS: &[(&str, &str, &str)] = &[
    ("`locks/tas`, 16 cores", "run example:locks/tas --cores 16 -D ROUNDS=2000", ""),
    ("`locks/ttas`, 16 cores", "run example:locks/ttas --cores 16 -D ROUNDS=1000", ""),
    ("`locks/llsc`, 16 cores", "run example:locks/llsc --cores 16 -D ROUNDS=1000", ""),
    ("`locks/mcs`, 16 cores", "run example:locks/mcs --cores 16 -D ROUNDS=4000", ""),
    ("`barriers/sense`, 16 cores", "run example:barriers/sense --cores 16 -D ROUNDS=8000", ""),
    ("`fifo/mwmr`, 4 cores", "run example:fifo/mwmr --cores 4 -D ROUNDS=10000", ""),
    ("stream.s: all misses", "run stream.s", "stream"),
    ("stencil.s, 1 core", "run stencil.s", ""),
    ("poisson.c, 4 threads", "run poisson --cores 4 -- 4 2", "poisson 4 40"),
    ("doubles.c", "run doubles -- 8000", "doubles 160000"),
    ("mix.s under `wti`", "run mix.s --protocol wti", "mix"),
    ("mix.s under `tso`", "run mix.s --set core.memory_model=tso", "mix"),
    ("mix.s under `pso`", "run mix.s --set core.memory_model=pso", "mix"),
    ("mix.s: all hits", "run mix.s", "mix"),
    ("replay, a stream of misses", "replay stream.trace", ""),
    ("replay, random misses", "replay trace", ""),
];

fn prepare(bench: &Bench) -> Result<(), String> {
    for name in ["mix.s", "stream.s", "stencil.s", "poisson.c", "doubles.c"] {
        bench.copy(&format!("tests/workloads/{name}"), name, &[])?;
        if let Some(program) = name.strip_suffix(".c") {
            let flags = "-O2 -static -pthread";
            bench.once(&format!("mipsel-linux-gnu-gcc {flags} {name} -o {program}"), &[0])?;
        }
    }
    build_for_linux(bench, "mix", (MIX_ROUNDS, "li $s7, 2000 "))?;
    build_for_linux(bench, "stream", (".eqv ROUNDS 200", ".eqv ROUNDS, 4000"))?;
    let written = write_stream(bench).and_then(|()| write_trace(bench, 4, TRACE_ACCESSES, 15));
    written.map_err(|error| error.to_string())
}

/// Four cores each go round 128 KiB of their own, a line at a time, and write every other line.
fn write_stream(bench: &Bench) -> std::io::Result<()> {
    let mut trace = BufWriter::new(File::create(bench.path("stream.trace"))?);
    for (core, step) in (0..TRACE_ACCESSES).map(|access| (access % 4, access / 4)) {
        let addr = 0x1000_0000 + (core << 20) + step % 4096 * 32;
        writeln!(trace, "{core} {} {addr:x}", if step % 2 == 0 { 'r' } else { 'w' })?;
    }
    trace.flush()
}

pub fn kinds_of_work(bench: &Bench) -> Result<(), String> {
    prepare(bench)?;
    heading(&[
        "Work",
        "s",
        "Million instructions a second",
        "Million transactions a second",
        "Times qemu's time",
        "Times the baseline's speed",
    ]);
    for (name, arguments, for_qemu) in KINDS {
        row(bench, name, arguments, for_qemu)?;
    }
    if let Some(path) = std::env::var_os(MORE_ROWS) {
        let rows =
            std::fs::read_to_string(path).map_err(|error| format!("{MORE_ROWS}: {error}"))?;
        for line in rows.lines().filter(|line| !line.trim().is_empty()) {
            row(bench, line, &format!("run {line}"), "")?;
        }
    }
    Ok(())
}

fn row(bench: &Bench, name: &str, arguments: &str, for_qemu: &str) -> Result<(), String> {
    let (cost, report) = bench.simsoc(arguments)?;
    let rate = |pointer| figure(&report, pointer).ok().map(|count| count / cost.cpu / 1e6);
    let qemu = match for_qemu {
        "" => None,
        _ => Some(bench.best(&format!("qemu-mipsel {for_qemu}"), &[0])?.cpu / QEMU_SCALE),
    };
    let cell = |value: Option<f64>, digits: usize| {
        value.map(|value| format!("{value:.digits$}")).unwrap_or_default()
    };
    println!(
        "| {name} | {:.2} | {} | {} | {} | {} |",
        cost.cpu,
        cell(rate("/instructions").filter(|&rate| rate > 0.0), 0),
        cell(rate("/bus/transactions"), 1),
        cell(qemu.map(|qemu| cost.cpu / qemu), 1),
        cell(cost.baseline_cpu.map(|baseline| baseline / cost.cpu), 1),
    );
    Ok(())
}
