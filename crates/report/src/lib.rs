//! The report of a simsoc run, as text and as JSON.

mod words;

pub use words::{grouped, printable};
