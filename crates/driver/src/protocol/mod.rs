//! A coherence protocol's table and the verdict on it, as text and as JSON.

pub mod check;
pub mod show;
