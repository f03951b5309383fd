//! What it costs to sweep, to look for races, and to prove a lock.

use crate::measure::{Bench, figure, heading};

pub fn sweep(bench: &Bench) -> Result<(), String> {
    bench.copy("tests/workloads/mix.s", "mix.s", &[])?;
    let wall = |jobs| {
        let line = format!("simsoc compare mix.s --cores 2 --seed 1-8 --jobs {jobs} --quiet");
        Ok::<_, String>(bench.best(&line, &[0])?.wall)
    };
    let (one, two) = (wall(1)?, wall(2)?);
    heading(&["Eight equal runs on 1 thread, s", "On 2 threads, s", "Ratio"]);
    println!("| {one:.2} | {two:.2} | {:.2} |", two / one);
    Ok(())
}

pub fn races(bench: &Bench) -> Result<(), String> {
    heading(&["On 4 cores", "Plain, s", "With --check races, s", "Ratio"]);
    for name in ["mix.s", "stencil.s", "queue.s", "storm.s"] {
        bench.copy(&format!("tests/workloads/{name}"), name, &[])?;
        let plain = bench.best(&format!("simsoc run {name} --cores 4"), &[0])?;
        let checked = bench.best(&format!("simsoc run {name} --cores 4 --check races"), &[0, 6])?;
        println!(
            "| {name} | {:.3} | {:.3} | {:.1} |",
            plain.cpu,
            checked.cpu,
            checked.cpu / plain.cpu
        );
    }
    Ok(())
}

pub fn proofs(bench: &Bench) -> Result<(), String> {
    let listing = bench.once("simsoc examples", &[0])?.output;
    let names = listing.lines().filter_map(|line| line.split(' ').next());
    let locks: Vec<&str> = names.filter(|name| name.starts_with("locks/")).collect();
    heading(&["Cores", "Model", "Locks proved", "Slowest", "States", "s", "Highest peak MB"]);
    for (cores, model) in [(2, "sc"), (2, "pso"), (3, "sc"), (3, "pso")] {
        let mut proofs = Vec::new();
        for lock in &locks {
            let options = format!(
                "example:{lock} --cores {cores} -D ROUNDS=1 --set core.memory_model={model}"
            );
            // A lock that is made for two cores refuses three.
            if bench.once(&format!("simsoc run {options}"), &[2]).is_err() {
                let (cost, report) = bench.simsoc(&format!("explore {options}"))?;
                if report["complete"] != true {
                    return Err(format!("{options} was not proved"));
                }
                proofs.push((lock, figure(&report, "/states")?, cost));
            }
        }
        let peak = proofs.iter().map(|proof| proof.2.megabytes).fold(0.0, f64::max);
        let slowest = proofs.iter().max_by(|one, other| one.2.cpu.total_cmp(&other.2.cpu));
        let (lock, states, cost) = slowest.ok_or("no lock was found")?;
        println!(
            "| {cores} | {model} | {} | {lock} | {states} | {:.2} | {peak:.0} |",
            proofs.len(),
            cost.cpu
        );
    }
    Ok(())
}
