//! Cache coherence: protocol tables, and the code that runs them.
//!
//! On a bus a transaction takes effect all at once, in the cycle in which it is granted. So there
//! are no transient states, and time matters only to the memory banks. [`crate::messages`] has the other
//! kind of protocol.

mod at_controller;
mod caches;
mod rules;
mod serve;
mod snoop_filter;
mod system;
mod tenure;
mod transit;

pub use caches::{Caches, CachesMut, Touch};
pub use rules::*;
pub use system::{MemorySystem, Transition};
pub use tenure::{Grant, Tenure};
