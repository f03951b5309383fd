//! What a program can observe of a MIPS32 multicore. The timed machine, the model checker and the
//! livelock detector all run these rules, and have no copy of their own.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

pub mod access;
pub mod addresses;
pub mod annotations;
pub mod cpu;
pub mod htm;
pub mod issue;
pub mod map;
pub mod monitor;
pub mod program;
pub mod store_buffer;
pub mod sync;
pub mod system;

pub use cpu::Cpu;
