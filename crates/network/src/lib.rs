//! The network on chip, and the message-level protocols that run over it.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

pub mod check;
pub mod murphi;
pub mod noc;
pub mod protocol;
pub mod table_file;
