//! What a fast-forward saves, and what it costs to follow the thread library.

use crate::measure::{Bench, heading};

pub fn fast_forward(bench: &Bench) -> Result<(), String> {
    bench.copy("tests/workloads/regions.c", "regions.c", &[])?;
    bench.once("mipsel-linux-gnu-gcc -O2 -static regions.c -o regions", &[0])?;
    let (timed, _) = bench.newest("run regions --region kernel")?;
    let (untimed, _) = bench.newest("run regions --region kernel --fast-forward")?;
    heading(&["regions.c timed, s", "With --fast-forward, s", "Ratio"]);
    println!("| {:.3} | {:.3} | {:.1} |", timed.cpu, untimed.cpu, timed.cpu / untimed.cpu);
    Ok(())
}

/// A stripped file takes the same cycles, and nothing in it is followed or named.
pub fn following(bench: &Bench) -> Result<(), String> {
    bench.copy("tests/workloads/pthreads.c", "pthreads.c", &[])?;
    heading(&["pthreads.c, cores", "Stripped, s", "With -g, s", "Ratio"]);
    for cores in [4, 16] {
        let cost = |flag| {
            bench.once(
                &format!("mipsel-linux-gnu-gcc -O2 {flag} -static -pthread pthreads.c"),
                &[0],
            )?;
            Ok::<_, String>(bench.newest(&format!("run a.out --cores {cores}"))?.0.cpu)
        };
        let (stripped, named) = (cost("-s")?, cost("-g")?);
        println!("| {cores} | {stripped:.3} | {named:.3} | {:.2} |", named / stripped);
    }
    Ok(())
}
