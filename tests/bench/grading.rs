//! Marking a class.

use std::fs;
use std::path::Path;

use crate::measure::{Bench, heading};

const CLASS: usize = 200;
const LAB: &str = "programs/labs/llsc-lock/private";
/// Runs to the cycle limit on every core.
const ENDLESS: &str =
    ".globl acquire, release\nacquire: release: addiu $t0, $t0, 1\nbnez $t0, acquire\n";

pub fn class(bench: &Bench) -> Result<(), String> {
    let read = |path: &Path| fs::read_to_string(path).map_err(|error| error.to_string());
    let lab = Path::new(env!("CARGO_MANIFEST_DIR")).join(LAB);
    let solution = read(&lab.join("solution.s"))?;
    let entries = lab.join("wrong").read_dir().map_err(|error| error.to_string())?;
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let wrong = paths.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    let half_wrong = wrong.into_iter().flat_map(|wrong| [solution.clone(), wrong]).collect();

    fs::create_dir_all(bench.path("class")).map_err(|error| error.to_string())?;
    heading(&["200 submissions of `llsc-lock`", "s", "CPU s", "Peak MB"]);
    for (name, answers, perfect) in [
        ("all right", vec![solution.clone()], CLASS),
        ("half wrong", half_wrong, CLASS / 2),
        ("all endless loops", vec![ENDLESS.to_owned()], 0),
    ] {
        for (number, answer) in answers.iter().cycle().take(CLASS).enumerate() {
            bench.write(&format!("class/{number:03}.s"), answer)?;
        }
        let cost = bench
            .once("simsoc grade llsc-lock class --csv marks.csv --feedback feedback", &[0, 6])?;
        if !cost.output.contains(&format!("{CLASS} marked, {perfect} with full marks")) {
            return Err(format!("the marks are not as expected:\n{}", cost.output));
        }
        println!("| {name} | {:.1} | {:.1} | {:.0} |", cost.wall, cost.cpu, cost.megabytes);
    }
    Ok(())
}
