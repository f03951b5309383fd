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

impl Refusal {
    /// The HTTP status, which every transport gives the page, and the reason.
    pub fn explain(self) -> (u16, String) {
        match self {
            Refusal::Bad(reason) => (400, reason),
            Refusal::Forbidden(reason) => (403, reason),
            Refusal::Conflict(reason) => (409, reason),
            Refusal::Gone => (410, "this run made room for another page's".into()),
        }
    }

    pub fn bad_request(cause: impl std::fmt::Display) -> Refusal {
        Refusal::Bad(format!("bad request: {cause}"))
    }
}
