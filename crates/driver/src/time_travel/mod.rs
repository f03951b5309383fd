//! Stepping a machine forwards and backwards, for gdb and for the workbench.

mod stops;
mod tape;
mod timeline;

pub use stops::{Hit, Stops, Watch};
pub use tape::{Keyboard, LiveHost, MOST_OUTPUT};
pub use timeline::Timeline;
