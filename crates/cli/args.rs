//! Groups of flags that mean the same in every subcommand.

use std::path::PathBuf;

use simsoc_analysis::Suppressions;
use simsoc_driver::checks::{Checks, read_suppressions};
use simsoc_driver::error::Result;
use simsoc_driver::files::Files;
use simsoc_driver::options::{MachineOptions, ProgramOptions, parse_define, parse_variable};
use simsoc_driver::region::Region;
use simsoc_driver::shell;
use simsoc_driver::simulation::RunOptions;
use simsoc_driver::steering::{self, Steering};

#[derive(Clone, clap::Args)]
pub struct ProgramArgs {
    /// Assembly source (several files are linked), an ELF file, or example:NAME
    #[arg(required = true, value_name = "PROGRAM")]
    sources: Vec<String>,

    /// Define a constant, overriding the source's own value; may be repeated
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = parse_define)]
    defines: Vec<(String, String)>,
}

impl ProgramArgs {
    pub fn options(self) -> ProgramOptions {
        ProgramOptions { sources: self.sources, defines: self.defines }
    }

    pub fn on(self, machine: MachineArgs, arguments: Vec<String>) -> RunOptions {
        RunOptions { program: self.options(), machine: machine.options(), arguments }
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Machine")]
pub struct MachineArgs {
    /// Number of cores, 1 to 256
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    cores: Option<String>,

    /// A config file, or a preset; `simsoc config` prints the defaults
    #[arg(long, value_name = "FILE|PRESET")]
    config: Option<String>,

    /// The coherence protocol: a bundled one, or a table of your own
    #[arg(long, value_name = "NAME|FILE")]
    protocol: Option<String>,

    /// Set one config key, such as l1d.size=4KiB; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,

    /// Seed of every random choice
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    seed: Option<String>,

    /// Where MARS and SPIM differ, do as this one does
    #[arg(long, value_name = "NAME", value_parser = ["auto", "mars", "spim"], ignore_case = true)]
    dialect: Option<String>,

    /// Give a Linux program an environment variable; may be repeated
    #[arg(long = "env", value_name = "NAME=VALUE", value_parser = parse_variable)]
    environment: Vec<String>,
}

impl MachineArgs {
    pub fn options(self) -> MachineOptions {
        let MachineArgs { cores, config, protocol, mut set, seed, dialect, environment } = self;
        set.extend(dialect.map(|name| format!("dialect={name}")));
        MachineOptions { cores, config, protocol, set, seed, environment }
    }
}

#[derive(clap::Args)]
pub struct CheckArgs {
    /// Check the program as it runs, which is slower; repeat it, or separate names with commas
    #[arg(long = "check", value_name = "NAME", value_delimiter = ',', ignore_case = true)]
    checks: Vec<Check>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Check {
    /// Find data races (status 6), and warn of lock orders that could deadlock
    Races,
    /// Warn of unset registers, and of calls that do not restore $s0-$s7, $fp, $sp or $ra
    Conventions,
}

impl CheckArgs {
    pub fn options(&self) -> Checks {
        let has = |check| self.checks.contains(&check);
        Checks { races: has(Check::Races), conventions: has(Check::Conventions) }
    }
}

#[derive(clap::Args)]
pub struct SteeringArgs {
    /// Follow a schedule that `explore --save` wrote, and then run on
    #[arg(long, value_name = "FILE", conflicts_with = "jitter")]
    schedule: Option<PathBuf>,

    /// Pause cores at random, in a way that this seed decides
    #[arg(long, value_name = "SEED")]
    jitter: Option<u64>,

    /// Run a Linux program's threads one at a time, by random priorities that this seed decides
    #[arg(long, value_name = "SEED", conflicts_with_all = ["jitter", "schedule"])]
    priorities: Option<u64>,
}

impl SteeringArgs {
    pub fn load(&self, run: &mut RunOptions, files: &mut Files) -> Result<Steering> {
        let Some(path) = &self.schedule else {
            let random =
                self.jitter.map(Steering::Jitter).or(self.priorities.map(Steering::Priorities));
            return Ok(random.unwrap_or(Steering::None));
        };
        steering::follow(path, &files.read(path)?, &mut run.machine, &mut run.program.defines)
    }
}

#[derive(Clone, clap::Args)]
pub struct RegionArgs {
    /// Count only from the first call of this function to its last return, or while there are `threads`
    #[arg(long, value_name = "FUNCTION|threads")]
    region: Option<String>,

    /// Run all that lies outside the region with no timing; the region starts with empty caches
    #[arg(long)]
    fast_forward: bool,
}

impl RegionArgs {
    pub fn options(&self) -> Region {
        Region { name: self.region.clone(), fast_forward: self.fast_forward }
    }
}

#[derive(clap::Args)]
pub struct SuppressionArgs {
    /// With --check races, leave out the races that this file lists
    #[arg(long, alias = "suppress", value_name = "FILE", requires = "checks")]
    suppressions: Option<PathBuf>,
}

impl SuppressionArgs {
    pub fn load(&self, files: &mut Files) -> Result<Suppressions> {
        self.suppressions
            .as_ref()
            .map_or(Ok(Suppressions::default()), |path| read_suppressions(path, files))
    }

    /// The command line that gives this.
    pub fn words(&self) -> Vec<String> {
        self.suppressions
            .iter()
            .flat_map(|path| shell::option("--suppressions", &path.to_string_lossy()))
            .collect()
    }
}
