//! Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use simsoc_driver::error::Status;

/// Tools such as `timeout` send one interrupt twice.
const SAME_INTERRUPT: Duration = Duration::from_secs(1);

static HAS_COME: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl-C only shows in [`has_come`], and the command is to wind up when it sees it.
/// A later Ctrl-C ends a command that cannot, such as one that is blocked on a full pipe.
pub fn catch() {
    let mut first = None;
    // If this fails, Ctrl-C still ends the process, only without a report.
    let _ = ctrlc::set_handler(move || {
        HAS_COME.store(true, Ordering::Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > SAME_INTERRUPT {
            std::process::exit(Status::INTERRUPTED.0.into());
        }
    });
}

pub fn has_come() -> bool {
    HAS_COME.load(Ordering::Relaxed)
}
