//! A long job at a terminal: its progress line, Ctrl-C and its threads.

use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use simsoc_driver::platform::Supervisor;

use crate::{interrupt, terminal};

/// How long the console must have been quiet before the line appears.
const PATIENCE: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);
/// As much as the main thread has, on which the assembler's limits are tested.
const STACK_BYTES: usize = 8 << 20;

/// Draws nothing unless standard error is a terminal, and leaves nothing behind.
pub struct Job {
    /// By default, one for each processor.
    threads: Option<NonZeroUsize>,
    is_shown: bool,
    hint: &'static str,
    started: Instant,
    /// When the line may next be drawn, and how wide it is now.
    line: Mutex<(Option<Instant>, usize)>,
}

impl Job {
    /// A job that Ctrl-C kills.
    pub fn new(quiet: bool, threads: Option<NonZeroUsize>) -> Job {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let is_shown = !quiet && !is_dumb && io::stderr().is_terminal();
        Job { threads, is_shown, hint: "", started: Instant::now(), line: Mutex::default() }
    }

    /// Makes Ctrl-C ask the job to wind up instead.
    pub fn interruptible(mut self) -> Job {
        interrupt::catch();
        self.hint = "; Ctrl-C stops and reports";
        self
    }

    /// Makes way for other output.
    pub fn hide(&self) {
        if let Ok((_, width @ 1..)) = self.line.lock().map(|mut line| std::mem::take(&mut *line)) {
            terminal::eprint(&format!("\r{:width$}\r", ""));
        }
    }
}

impl Supervisor for Job {
    fn is_interrupted(&self) -> bool {
        interrupt::has_come()
    }

    fn progress(&self, message: &dyn Fn() -> String) {
        let (true, Ok(mut line)) = (self.is_shown, self.line.try_lock()) else { return };
        let (now, width) = (Instant::now(), line.1);
        if now >= *line.0.get_or_insert(now + PATIENCE) {
            let text = format!("{} ({} s{})", message(), (now - self.started).as_secs(), self.hint);
            terminal::eprint(&format!("\r{text:width$}"));
            *line = (Some(now + REDRAW), width.max(text.len()));
        }
    }

    fn for_each(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        let threads = self.threads.or_else(|| thread::available_parallelism().ok());
        let next = AtomicUsize::new(0);
        let work = || {
            let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            claimed.take_while(|&index| index < count).for_each(task)
        };
        thread::scope(|scope| {
            for _ in 1..threads.map_or(1, NonZeroUsize::get).min(count) {
                // The other threads take the share of one that cannot be started.
                let _ = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
            }
            work();
        });
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.hide();
    }
}
