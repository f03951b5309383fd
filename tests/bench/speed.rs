//! The benchmark: `cargo bench --bench speed` runs every section, or those named after `--`.
//!
//! It prints Markdown for docs/performance.md. Each ratio compares runs made moments apart.
//! `SIMSOC_BASELINE` names an older binary to run beside this one.

mod checking;
mod engines;
mod grading;
mod kinds;
mod measure;
mod refusals;
mod threads;
mod tiled;
mod tools;
mod workbench;
mod yardstick;

use measure::Bench;

type Section = fn(&Bench) -> Result<(), String>;

const SECTIONS: &[(&str, Section)] = &[
    ("kinds", kinds::kinds_of_work),
    ("mix", yardstick::mix),
    ("engines", engines::side_by_side),
    ("spin", engines::spinning),
    ("storm", engines::saturated_bus),
    ("tiles", tiled::tiles),
    ("length", engines::longer_runs),
    ("start", tools::start_up),
    ("replay", tools::replay),
    ("assembler", tools::assembler),
    ("refusals", refusals::absurd_inputs),
    ("sweep", checking::sweep),
    ("races", checking::races),
    ("following", threads::following),
    ("forward", threads::fast_forward),
    ("proofs", checking::proofs),
    ("grade", grading::class),
    ("back", workbench::stepping_back),
];

fn main() -> std::process::ExitCode {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    if let Some(unknown) =
        wanted.iter().find(|&name| SECTIONS.iter().all(|section| section.0 != name))
    {
        let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
        eprintln!("there is no section `{unknown}`; there are {}", names.join(", "));
        return 2.into();
    }
    let bench = Bench::new();
    let mut failures = 0;
    for (name, section) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            if let Err(reason) = section(&bench) {
                println!("Not measured: {reason}");
                failures += 1;
            }
            bench.report_on_baseline();
        }
    }
    u8::from(failures > 0).into()
}
