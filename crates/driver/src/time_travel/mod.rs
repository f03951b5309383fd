//! Time travel: stepping a machine forwards and backwards, for gdb and for the workbench.

mod replay_log;
mod stops;
mod timeline;

pub use replay_log::{Keyboard, LiveHost, MOST_OUTPUT, Position};
pub use stops::{Hit, Stops, Watch};
pub use timeline::Timeline;
