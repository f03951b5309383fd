//! The machine model of simsoc.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

mod access;
mod announcer;
mod bus;
mod cache;
pub mod coherence;
pub mod config;
mod core;
mod devices;
mod engine;
mod event;
pub mod explore;
mod guest;
pub mod host;
mod machine;
mod memory;
mod os;
mod printable;
mod program;
pub mod protocol;
mod random;
mod replayer;
mod stats;
mod stop;
mod stuck;
mod sync;
pub mod trace;
mod units;

pub use crate::core::Cpu;
pub use devices::addresses;
pub use engine::Engine;
pub use event::*;
pub use machine::Machine;
pub use machine::inspect::{CachedLine, CoreView};
pub use machine::threads::{Activity, ThreadState};
pub use printable::printable;
pub use replayer::Replayer;
pub use stats::*;
pub use stop::*;
pub use stuck::{Stuck, Waiting};
pub use sync::{Holder, Holders, LockEvent, LockTable, Owner, Requests, SyncObject, SyncObjects};
pub use units::*;
