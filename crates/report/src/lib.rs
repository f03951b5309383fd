//! The report of a simsoc run, as text and as JSON.

mod diagram;
mod words;

pub use diagram::Diagram;
pub use words::{grouped, printable};
