//! Cache coherence: protocol tables, and the one piece of code that runs them.
//!
//! A transaction takes effect all at once, in the cycle in which it is granted. So there are no
//! transient states, and this module knows of time only to ask the memory banks for it.

mod at_controller;
mod caches;
mod rules;
mod serve;
mod snoop_filter;
mod system;
mod tenure;

pub use caches::{Caches, CachesMut, Touch};
pub use rules::*;
pub use system::MemorySystem;
pub use tenure::{Grant, Tenure};
