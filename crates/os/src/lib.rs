//! The operating system that programs call: MARS's services, or Linux's.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

mod call;
mod errno;
mod files;
pub mod guest;
mod kernel;
mod layout;
mod linux;
mod mars;
pub mod threads;

pub use call::{A0, A1, A3, RA, SP, V0};
pub use kernel::Os;
pub use layout::least_heap;
pub use linux::number as linux_calls;
pub use mars::number as mars_calls;
