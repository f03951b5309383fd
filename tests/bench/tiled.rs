//! What the tiled machine costs the host, beside one core and beside the bus.

use crate::measure::{Bench, figure, heading};
use crate::yardstick::MIX_ROUNDS;

pub fn tiles(bench: &Bench) -> Result<(), String> {
    heading(&["mix.s under `mesh`, tiles", "ns an instruction", "Times one tile", "Peak MB"]);
    let mut first = None;
    for (cores, rounds) in [(1, 100), (16, 100), (256, 10)] {
        bench.copy(
            "tests/workloads/mix.s",
            "mix.s",
            &[(MIX_ROUNDS, &format!("li $s7, {rounds} "))],
        )?;
        let (cost, report) = bench.newest(&format!("run mix.s --config mesh --cores {cores}"))?;
        let each = cost.cpu / figure(&report, "/instructions")?;
        let ratio = each / *first.get_or_insert(each);
        println!("| {cores} | {:.2} | {ratio:.2} | {:.0} |", each * 1e9, cost.megabytes);
    }

    println!();
    heading(&["storm.s, cores", "ns a miss on the bus", "On the mesh", "Ratio"]);
    bench.copy("tests/workloads/storm.s", "storm.s", &[("5000\n", "100000\n")])?;
    for cores in [4, 16, 64, 256] {
        let each = |protocol: &str| -> Result<f64, String> {
            let machine = format!("--cores {cores} --protocol {protocol} --max-cycles 10M");
            let (cost, report) = bench.newest(&format!("run storm.s {machine}"))?;
            Ok(1e9 * cost.cpu / figure(&report, "/bus/transactions")?)
        };
        let (bus, mesh) = (each("mesi")?, each("dir-mesi")?);
        println!("| {cores} | {bus:.0} | {mesh:.0} | {:.1} |", mesh / bus);
    }
    Ok(())
}
