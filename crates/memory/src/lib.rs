//! Everything between a core's access and the word that it finds: caches, protocols, the
//! interconnect, the controller and the devices.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

pub mod cache;
pub mod coherence;
pub mod controller;
pub mod devices;
pub mod interconnect;
pub mod messages;
mod pool;
pub mod protocol;
mod replayer;
pub mod sink;
pub mod trace;

pub use replayer::Replayer;
