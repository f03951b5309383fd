//! What makes a run take one interleaving rather than another.

use std::path::{Path, PathBuf};

use simsoc_analysis::LockHolders;
use simsoc_sim::Machine;
use simsoc_sim::config::Config;
use simsoc_sim::schedule::{Policy, Schedule};

use crate::error::{Error, Result};
use crate::options::MachineOptions;
use crate::shell;

pub enum Steering {
    None,
    Schedule(PathBuf, Schedule),
    Jitter(u64),
    /// A Linux program's threads run one at a time, by random priorities from this seed.
    Priorities(u64),
}

/// Reads a schedule. It also gives the settings that it was made with, where the options give none.
pub fn follow(
    path: &Path,
    bytes: &[u8],
    machine: &mut MachineOptions,
    defines: &mut Vec<(String, String)>,
) -> Result<Steering> {
    let schedule =
        parse(bytes).map_err(|reason| Error::usage(format!("{}: {reason}", path.display())))?;
    let settings = [
        format!("cores={}", schedule.cores),
        format!("seed={}", schedule.seed),
        format!("core.memory_model={}", schedule.memory_model.name()),
        format!("l1d.line={}", schedule.line),
    ];
    machine.set.splice(0..0, settings);
    machine
        .environment
        .splice(0..0, schedule.threads.iter().flat_map(|threads| threads.environment.clone()));
    if defines.is_empty() {
        defines.clone_from(&schedule.defines);
    }
    Ok(Steering::Schedule(path.into(), schedule))
}

fn parse(bytes: &[u8]) -> std::result::Result<Schedule, String> {
    let not_one = |error| format!("this is not a schedule from `simsoc explore --save`: {error}");
    let text = simsoc_asm::decode_text(bytes);
    let json: serde_json::Value = serde_json::from_str(&text).map_err(not_one)?;
    match json["schedule"].as_u64() {
        Some(version) if version > Schedule::VERSION.into() => {
            Err(format!("this schedule has format {version}, which needs a newer simsoc"))
        }
        _ => serde_json::from_str(&text).map_err(not_one),
    }
}

impl Steering {
    /// The command line that gives this.
    pub fn words(&self) -> Vec<String> {
        match self {
            Steering::None => Vec::new(),
            Steering::Schedule(path, _) => shell::option("--schedule", &path.to_string_lossy()),
            Steering::Jitter(seed) => shell::option("--jitter", &seed.to_string()),
            Steering::Priorities(seed) => shell::option("--priorities", &seed.to_string()),
        }
    }

    pub fn apply(&self, machine: &mut Machine, config: &Config) -> Result<()> {
        match self {
            Steering::None => {}
            Steering::Jitter(seed) => machine.add_jitter(*seed),
            Steering::Priorities(seed) => {
                let holders = LockHolders::new(&machine.platform().program.image);
                let points = holders.map(|holders| holders.switch_points()).unwrap_or_default();
                machine
                    .control_threads(Policy::Priorities(*seed), &points)
                    .map_err(|error| Error::usage(format!("--priorities: {error}")))?;
            }
            Steering::Schedule(path, schedule) => machine
                .follow_schedule(schedule, config)
                .map_err(|error| Error::usage(format!("{}: {error}", path.display())))?,
        }
        Ok(())
    }
}
