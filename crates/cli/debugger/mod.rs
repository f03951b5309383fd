//! Stepping a machine forwards and backwards, for gdb and for the workbench.

pub mod gdb;
mod stops;
mod tape;
mod timeline;

pub use stops::{Hit, Stops, Watch};
pub use tape::{LiveHost, MOST_OUTPUT};
pub use timeline::Timeline;
