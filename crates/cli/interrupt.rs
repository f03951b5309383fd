//! Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::error::Status;

/// Tools such as `timeout` send one interrupt twice.
const SAME_INTERRUPT: Duration = Duration::from_secs(1);

/// From the first call on, Ctrl-C sets this flag, and the command is to wind up when it sees it.
/// A later Ctrl-C ends a command that cannot, such as one that is blocked on a full pipe.
pub fn flag() -> Arc<AtomicBool> {
    static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    let install = || {
        let flag = Arc::new(AtomicBool::new(false));
        let (raised, mut first) = (flag.clone(), None);
        // If this fails, Ctrl-C still ends the process, only without a report.
        let _ = ctrlc::set_handler(move || {
            raised.store(true, Ordering::Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > SAME_INTERRUPT {
                std::process::exit(Status::INTERRUPTED.0.into());
            }
        });
        flag
    };
    FLAG.get_or_init(install).clone()
}
