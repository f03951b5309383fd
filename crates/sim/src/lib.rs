//! The machine model of simsoc.
#![allow(dead_code)]

pub mod coherence;
pub mod config;
mod core;
mod event;
mod guest;
pub mod host;
mod machine;
mod memory;
mod os;
pub mod protocol;
mod stats;
mod stop;
pub mod trace;
mod units;

pub use crate::core::Cpu;
pub use event::*;
pub use machine::{Engine, Machine};
pub use stats::*;
pub use stop::*;
pub use units::*;
