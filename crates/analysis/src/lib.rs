//! Observers of a simsoc machine's event stream: locks, barriers, races, profiles and timelines.
//!
//! [`Analyses`] runs beside every machine, so each event costs a few table look-ups at most, and memory
//! does not grow with the length of a run.
//!
//! This crate is internal to simsoc, and any version may change it. Use the `simsoc` crate, whose
//! surface later versions keep.

mod analyses;
mod barriers;
mod checks;
mod code;
mod conventions;
mod dataflow;
mod deadlock;
mod durations;
mod fault;
mod frame;
mod heat;
mod hints;
mod htm;
mod library;
mod lines;
mod locks;
mod names;
mod origins;
mod own_lines;
mod owner;
mod probes;
mod profile;
mod races;
mod routines;
mod semaphores;
mod sharing;
mod spins;
mod spot;
mod story;
mod sync_event;
mod threads;
mod timeline;
mod tracker;
mod waiting;

pub use analyses::{Analyses, Findings};
pub use barriers::BarrierReport;
pub use checks::{has_assertions, has_atomics, has_failing_exit};
pub use conventions::{Conventions, Warning, WarningKind};
pub use deadlock::{Blocked, Deadlock, Wait, WaitKind};
pub use durations::Durations;
pub use fault::{FaultContext, RegisterValue, StackFrame, call_stack};
pub use hints::{Hint, HintKind};
pub use htm::{Aborts, Endings, HtmConflict, HtmReport, HtmSite};
pub use library::{LockHolders, Retrying};
pub use lines::LineReport;
pub use locks::{LockReport, Party, Violation};
pub use names::{Place, address_name, portable_path};
pub use probes::{parallel_entries, probes, race_probes};
pub use profile::{AccessFinder, Cost, DataAccess, LineUse, Profile, WordUses};
pub use races::{
    Caller, LockWarning, Nesting, Race, RaceFindings, RaceKind, Races, RacingAccess, Suppressions,
    Touches,
};
pub use semaphores::SemaphoreReport;
pub use sharing::WordUse;
pub use spot::Spot;
pub use story::{Story, StoryStep};
pub use threads::ThreadReport;
pub use timeline::{
    BusClock, BusTimes, Layer, Span, StallTally, SyncSpan, SyncSpans, SyncState, SyncTrack,
    Timeline,
};
pub use waiting::{Cause, OwnerTime, WaitedFor, Waiting, WaitingReport};
