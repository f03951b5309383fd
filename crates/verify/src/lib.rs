//! Verdicts on a program that no single run gives: a model checker and a livelock detector.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

pub mod livelock;
pub mod model_checker;
