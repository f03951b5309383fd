//! The flags that describe an experiment.

use simsoc_driver::options::{parse_count, parse_variable};
use simsoc_sweep::{Experiment, Setting, parse_define, parse_setting};

use crate::args::RegionArgs;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "What to run (every list is separated by commas)")]
pub struct ExperimentArgs {
    /// Assembly sources, ELF files or example:NAME, each run by itself; or an experiment's .toml
    #[arg(value_name = "PROGRAM", help_heading = None)]
    pub programs: Vec<String>,

    /// Arguments for every program; {cores} stands for the run's number of cores
    #[arg(last = true, value_name = "ARGS", help_heading = None)]
    arguments: Vec<String>,

    /// Numbers of cores, such as 1,2,4 or 1-8
    #[arg(long, value_name = "N,...", value_delimiter = ',', allow_negative_numbers = true)]
    cores: Vec<String>,

    /// Coherence protocols
    #[arg(
        long = "protocol",
        alias = "protocols",
        value_name = "NAME|FILE,...",
        value_delimiter = ','
    )]
    protocols: Vec<String>,

    /// Config files or presets
    #[arg(
        long = "config",
        alias = "configs",
        value_name = "FILE|PRESET,...",
        value_delimiter = ','
    )]
    configs: Vec<String>,

    /// Values of a config key, such as l1d.line=16,32,64; may be repeated
    #[arg(long, value_name = "KEY=VALUE,...", value_parser = parse_setting)]
    set: Vec<Setting>,

    /// Where MARS and SPIM differ, do as this one does: mars, spim, or both in turn
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    dialect: Vec<String>,

    /// Values of a program's constant, such as HOLD=10,100; may be repeated
    #[arg(short = 'D', long, value_name = "NAME=VALUE,...", value_parser = parse_define)]
    define: Vec<Setting>,

    /// Seeds, such as 1-5; the table gives their mean and spread
    #[arg(long = "seed", alias = "seeds", value_name = "N,...", value_delimiter = ',')]
    seeds: Vec<String>,

    /// End each run after this many cycles, so that none holds up the sweep [default: 1G]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_cycles: Option<u64>,

    /// The standard input of every run; its name may have {cores} [default: none]
    #[arg(long, value_name = "FILE")]
    input: Option<String>,

    /// Give Linux programs an environment variable, whose value may have {cores}; may be repeated
    #[arg(long = "env", value_name = "NAME=VALUE", value_parser = parse_variable)]
    environment: Vec<String>,

    /// The folder whose files the runs may read; what each writes is its own [default: .]
    #[arg(long, value_name = "DIR")]
    files: Option<String>,

    /// Let the runs open no files
    #[arg(long, conflicts_with = "files")]
    no_files: bool,

    #[command(flatten)]
    region: RegionArgs,

    /// The figures to show, by their CSV columns; the ratio is of the first
    #[arg(
        long = "metric",
        alias = "metrics",
        value_name = "NAME,...",
        value_delimiter = ',',
        help_heading = "Results"
    )]
    metrics: Vec<String>,

    /// What the others are compared with, such as protocol=msi [default: the first value]
    #[arg(long, value_name = "KEY=VALUE", help_heading = "Results")]
    baseline: Option<String>,

    /// Show a table for each metric, with a column for each value of this key, such as cores
    #[arg(long, value_name = "KEY", help_heading = "Results")]
    across: Option<String>,

    /// A heading for the table and the page
    #[arg(long, value_name = "TEXT", help_heading = "Results")]
    title: Option<String>,
}

impl ExperimentArgs {
    pub fn experiment(&self) -> Experiment {
        let mut given = self.clone();
        given.set.extend((!given.dialect.is_empty()).then(|| ("dialect".into(), given.dialect)));
        Experiment {
            programs: given.programs,
            arguments: given.arguments,
            cores: given.cores,
            protocols: given.protocols,
            configs: given.configs,
            set: given.set,
            define: given.define,
            seeds: given.seeds,
            max_cycles: given.max_cycles,
            input: given.input,
            environment: given.environment,
            region: given.region.options(),
            folder: given.files,
            no_files: given.no_files,
            metrics: given.metrics,
            baseline: given.baseline,
            across: given.across,
            title: given.title,
            ..Experiment::default()
        }
    }
}
