//! The public Rust surface. It names no type of the inner crates, which are free to change.

mod machine;
mod program;
mod report;

pub use machine::Machine;
pub use program::Program;
pub use report::{Outcome, Report};

/// Why a program could not be started. Its text names the place and the cause, as the command's
/// does. What goes wrong while a program runs is no error, but an [`Outcome`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    fn new(error: simsoc_driver::error::Error) -> Error {
        Error(error.plain_text())
    }
}
