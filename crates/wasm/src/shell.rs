//! The driver's platform in a worker, which has a clock and no files.

use std::sync::Mutex;
use std::time::Duration;

use include_dir::{Dir, include_dir};
use simsoc_driver::bundled::Bundle;
use simsoc_driver::platform::{Clock, Platform, Supervisor};
use simsoc_workbench::{Launch, PageFiles, Refusal, Workbench};

static CONFIGS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../../configs");
static PROGRAMS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../../programs");

/// What a message is, by HTTP's numbers. A refusal has its own.
const PROGRESS: u16 = 102;
const ANSWER: u16 = 200;
const PANIC: u16 = 500;
const PROGRESS_GAP: Duration = Duration::from_millis(100);

/// Left to itself the allocator grows the memory by 64 KiB at a time, and a browser takes long over
/// each growth. Room that is never touched costs nothing.
const ROOM_FOR_A_REQUEST: usize = 64 << 20;
const ROOM_FOR_A_TASK: usize = 512 << 20;

type Tell = fn(u16, &str);

pub struct Shell {
    worker: &'static Worker,
    workbench: Workbench,
}

struct Worker {
    milliseconds: fn() -> f64,
    tell: Tell,
    /// When it may next tell of progress.
    due: Mutex<Duration>,
}

impl Shell {
    pub fn new(milliseconds: fn() -> f64, tell: Tell) -> Shell {
        std::panic::set_hook(Box::new(move |panic| tell(PANIC, &panic.to_string())));
        let worker = &*Box::leak(Box::new(Worker { milliseconds, tell, due: Mutex::default() }));
        let bundle = Bundle { configs: &CONFIGS, programs: &PROGRAMS };
        let platform = Platform { bundle, fs: &PageFiles, clock: worker, warn: |_| {} };
        let launch =
            Launch { manual: simsoc_workbench::manual!("../../docs"), ..Launch::default() };
        let workbench = Workbench::new(launch, platform).expect("the default machine is valid");
        Shell { worker, workbench }
    }

    pub fn answer(&mut self, request: &[u8], is_task: bool) {
        make_room(if is_task { ROOM_FOR_A_TASK } else { ROOM_FOR_A_REQUEST });
        let answer = match is_task {
            true => serde_json::from_slice(request)
                .map(|task| self.workbench.tasks().carry_out(task, self.worker)),
            false => serde_json::from_slice(request).map(|request| self.workbench.answer(request)),
        };
        let answer = answer.unwrap_or_else(|error| Err(Refusal::bad_request(error)));
        let (kind, text) = answer.map_or_else(Refusal::explain, |json| (ANSWER, json));
        (self.worker.tell)(kind, &text);
    }
}

/// The allocator keeps what is given back. If there is no such room, the work may still fit.
fn make_room(bytes: usize) {
    let mut room = Vec::<u8>::new();
    let _ = room.try_reserve_exact(bytes);
    std::hint::black_box(room);
}

impl Clock for Worker {
    fn now(&self) -> Duration {
        Duration::from_secs_f64((self.milliseconds)() / 1000.0)
    }
}

impl Supervisor for Worker {
    /// The page stops a task by ending its worker.
    fn is_interrupted(&self) -> bool {
        false
    }

    fn progress(&self, message: &dyn Fn() -> String) {
        if let Ok(mut due) = self.due.lock()
            && self.now() >= *due
        {
            *due = self.now() + PROGRESS_GAP;
            (self.tell)(PROGRESS, &message());
        }
    }
}
