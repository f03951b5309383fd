//! A line on the terminal that shows that a long job is alive.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget};

/// How long the console must have been quiet before the line appears.
const PATIENCE: Duration = Duration::from_millis(500);

/// Draws nothing unless standard error is a terminal, and leaves nothing behind.
pub struct Progress {
    enabled: bool,
    started: Instant,
    /// `None` if the console has been used since the last call of [`Progress::show`].
    quiet_since: Cell<Option<Instant>>,
    line: RefCell<Option<ProgressBar>>,
}

impl Progress {
    pub fn new(enabled: bool) -> Progress {
        let started = Instant::now();
        let enabled = enabled && !ProgressDrawTarget::stderr().is_hidden();
        Progress { enabled, started, quiet_since: Some(started).into(), line: RefCell::default() }
    }

    pub fn show(&self, message: impl FnOnce() -> String) {
        let quiet_since = self.quiet_since.get().unwrap_or_else(Instant::now);
        self.quiet_since.set(Some(quiet_since));
        if self.enabled && quiet_since.elapsed() >= PATIENCE {
            let seconds = self.started.elapsed().as_secs();
            let mut line = self.line.borrow_mut();
            let line = line.get_or_insert_with(ProgressBar::new_spinner);
            line.set_message(format!("{} ({seconds} s; Ctrl-C stops and reports)", message()));
            line.tick();
        }
    }

    /// Makes way for other output.
    pub fn hide(&self) {
        self.quiet_since.set(None);
        if let Some(line) = self.line.take() {
            line.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.hide();
    }
}
