//! What the page gets instead of an answer.

use simsoc_driver::error::Error;

pub type Result<T> = std::result::Result<T, Refusal>;

/// Why a request was not carried out.
#[derive(Debug)]
pub enum Refusal {
    Bad(String),
    Forbidden(String),
    /// The file has changed since the page read it.
    Conflict(String),
    /// The run has made room for others.
    Gone,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Refusal {
        Refusal::Bad(error.plain_text())
    }
}
