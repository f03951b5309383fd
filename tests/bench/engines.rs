//! The fast engine against the reference engine, and against itself as the work grows.

use crate::measure::{Bench, Cost, figure, heading};

/// The cycles of all cores together after which a long workload is cut off.
const CORE_CYCLES: u64 = 64_000_000;

/// The costs on the fast and the reference engine, whose reports must be the same.
fn both(bench: &Bench, arguments: &str) -> Result<(Cost, Cost), String> {
    let (fast, report) = bench.simsoc(&format!("run {arguments}"))?;
    let (reference, expected) = bench.simsoc(&format!("run {arguments} --engine reference"))?;
    if report == expected {
        Ok((fast, reference))
    } else {
        Err(format!("the engines differ on {arguments}"))
    }
}

pub fn side_by_side(bench: &Bench) -> Result<(), String> {
    let workloads = ["mix.s", "stencil.s", "queue.s", "storm.s"];
    for name in workloads {
        bench.copy(&format!("tests/workloads/{name}"), name, &[])?;
    }
    bench.copy("tests/workloads/pthreads.c", "pthreads.c", &[])?;
    bench.once("mipsel-linux-gnu-gcc -O2 -static -pthread pthreads.c -o pthreads", &[0])?;

    heading(&["Workload", "Cores", "Fast, s", "Reference, s", "Ratio", "Fast, peak MB"]);
    for program in workloads.into_iter().chain(["pthreads"]) {
        for cores in [1, 4, 16, 64] {
            let limit = CORE_CYCLES / cores;
            let (fast, slow) =
                both(bench, &format!("{program} --cores {cores} --max-cycles {limit}"))?;
            let ratio = slow.cpu / fast.cpu;
            println!(
                "| {program} | {cores} | {:.3} | {:.3} | {ratio:.1} | {:.0} |",
                fast.cpu, slow.cpu, fast.megabytes
            );
        }
    }
    Ok(())
}

pub fn spinning(bench: &Bench) -> Result<(), String> {
    heading(&["Ticket lock on 32 cores, held for", "Fast, s", "Reference, s", "Ratio"]);
    for turns in [700, 1700] {
        let arguments = format!("example:locks/ticket --cores 32 -D ROUNDS=50 -D HOLD={turns}");
        let (fast, slow) = both(bench, &arguments)?;
        println!(
            "| {} cycles | {:.3} | {:.3} | {:.0} |",
            3 * turns,
            fast.cpu,
            slow.cpu,
            slow.cpu / fast.cpu
        );
    }
    Ok(())
}

pub fn saturated_bus(bench: &Bench) -> Result<(), String> {
    bench.copy("tests/workloads/storm.s", "storm.s", &[("5000\n", "100000\n")])?;
    heading(&["storm.s, cores", "ns a transaction", "Times 4 cores"]);
    let mut first = None;
    for cores in [4, 16, 64] {
        let (cost, report) =
            bench.simsoc(&format!("run storm.s --cores {cores} --max-cycles 20000000"))?;
        let each = cost.cpu / figure(&report, "/bus/transactions")?;
        println!("| {cores} | {:.0} | {:.2} |", each * 1e9, each / *first.get_or_insert(each));
    }
    Ok(())
}

pub fn longer_runs(bench: &Bench) -> Result<(), String> {
    heading(&[
        "On 4 cores",
        "s",
        "Ten times the rounds, s",
        "Ratio",
        "Peak MB",
        "Ten times, peak MB",
    ]);
    for (name, rounds, more) in
        [("mix.s", "$s7, 100 ", "$s7, 1000 "), ("storm.s", "5000\n", "50000\n")]
    {
        let from = format!("tests/workloads/{name}");
        bench.copy(&from, "short.s", &[])?;
        bench.copy(&from, "long.s", &[(rounds, more)])?;
        let (short, _) = bench.simsoc("run short.s --cores 4")?;
        let (long, _) = bench.simsoc("run long.s --cores 4")?;
        let (ratio, peaks) = (long.cpu / short.cpu, [short.megabytes, long.megabytes]);
        println!(
            "| {name} | {:.3} | {:.3} | {ratio:.1} | {:.1} | {:.1} |",
            short.cpu, long.cpu, peaks[0], peaks[1]
        );
    }
    Ok(())
}
