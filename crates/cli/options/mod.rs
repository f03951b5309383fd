//! Groups of options that mean the same in every subcommand.

mod machine;

pub use machine::{MachineOptions, NamedFile};
