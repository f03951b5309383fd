//! What simsoc does with a machine: runs, searches, replays and time travel.
//!
//! Files, the clock and threads are reached only through the traits of [`platform`], so a command
//! line and a web page can share all of it.

#![deny(clippy::disallowed_methods)]

pub mod bundled;
pub mod checks;
pub mod digest;
pub mod error;
pub mod explore;
pub mod files;
pub mod inspect;
pub mod options;
pub mod platform;
pub mod protocol;
pub mod region;
pub mod replay;
pub mod scratch_host;
pub mod sealed_host;
pub mod shell;
pub mod simulation;
pub mod steering;
pub mod text;
pub mod time_travel;
pub mod toml_text;
pub mod typography;
