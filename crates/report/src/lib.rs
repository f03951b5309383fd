//! The report of a simsoc run, as text and as JSON.

mod counters;
mod diagram;
mod report;
mod sweep;
mod text;
mod words;

pub use counters::{
    BusReport, CacheReport, CoreReport, HardwareTaskReport, MemoryReport, NamedCounts, ScReport,
};
pub use diagram::Diagram;
pub use report::{Ending, FaultReport, Outcome, Report};
pub use sweep::{Axis, Row, Shard, Sweep, View};
pub use words::{grouped, printable};
