//! Cache coherence: protocol tables, and the one piece of code that runs them.

mod rules;

pub use rules::*;
