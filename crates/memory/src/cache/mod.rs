//! Caches: the array that every level is built on, and what the L1 data cache adds to it.

pub mod array;
pub mod data;
pub mod history;
pub mod sharing;
mod wide;
