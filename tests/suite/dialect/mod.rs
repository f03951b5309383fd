//! Programs for MARS and SPIM at run time.

mod cases;
#[cfg(target_os = "linux")]
mod keyboard;
mod pseudo;
mod simulators;
