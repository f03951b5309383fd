//! Sweeps: every combination of some programs and settings.

#![deny(clippy::disallowed_methods)]

mod execute;
mod experiment;
pub mod experiment_file;
mod plan;

pub use execute::Journal;
pub use experiment::{Experiment, MOST_RUNS, Setting, parse_define, parse_setting};
pub use plan::Plan;
