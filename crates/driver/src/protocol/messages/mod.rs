//! A message-level protocol's tables and the verdict on them.

pub mod check;
pub(super) mod show;
