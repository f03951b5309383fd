//! Every correct program and every fix, with what it must print and the locks that it has.

/// What a program prints on a number of cores. A `#` stands for any number.
type Output = fn(u32) -> String;

pub struct Entry {
    pub name: String,
    /// They keep a run short, and choose a fix.
    pub defines: String,
    pub output: Output,
    /// In alphabetical order.
    pub locks: Vec<&'static str>,
}

pub const BARRIERS: [&str; 6] =
    ["two-phase", "sense", "combining-tree", "tournament", "dissemination", "mcs-tree"];

/// The locks that the shared harness drives, and their names in the report.
const LOCKS: [(&str, &str); 17] = [
    ("tas", "lock"),
    ("xchg", "lock"),
    ("ttas", "lock"),
    ("backoff", "lock"),
    ("llsc", "lock"),
    ("cas", "lock"),
    ("hardware", "lock_memory[0]"),
    ("ticket", "ticket"),
    ("anderson", "anderson"),
    ("graunke-thakkar", "graunke_thakkar"),
    ("clh", "clh"),
    ("mcs", "mcs"),
    ("peterson", "peterson"),
    ("filter", "filter"),
    ("dekker", "dekker"),
    ("lamport-fast", "lamport_fast"),
    ("bakery", "bakery"),
];

fn entry(name: &str, defines: &str, locks: &[&'static str], output: Output) -> Entry {
    Entry { name: name.into(), defines: defines.into(), output, locks: locks.into() }
}

pub fn counted(total: u32) -> String {
    format!("counted {total} of {total}\n")
}

pub fn delivered(total: u32) -> String {
    format!("delivered {total} items, each once and in order\n")
}

pub fn locks() -> Vec<Entry> {
    let brief = "ROUNDS=3 HOLD=5 THINK=5";
    let plain = |(name, lock)| entry(&format!("locks/{name}"), brief, &[lock], |n| counted(3 * n));
    let mut all = Vec::from(LOCKS.map(plain));
    all.extend([
        entry("locks/readers-writer", &format!("{brief} READS=2"), &["lock"], |n| counted(3 * n)),
        entry("locks/timeout", brief, &["lock"], |_| "time-outs: #\ncounted # of #\n".into()),
    ]);
    all
}

pub fn barriers() -> Vec<Entry> {
    let both = |name: &str| {
        let choice = format!("SIZE=24 BARRIER={}", name.to_uppercase().replace('-', "_"));
        [
            entry(&format!("barriers/{name}"), "ROUNDS=5 THINK=10", &[], |_| {
                "passed the barrier 5 times\n".into()
            }),
            entry("barriers/jacobi", &choice, &[], |_| super::barriers::jacobi_output(24)),
        ]
    };
    BARRIERS.into_iter().flat_map(both).collect()
}

pub fn communication() -> Vec<Entry> {
    let (brief, tight) = ("ROUNDS=5 THINK=3", "ROUNDS=5 THINK=3 SLOTS=2");
    let from_half: Output = |cores| delivered(5 * (cores / 2).min(8));
    let exchanged: Output = |_| "every core exchanged 5 messages\n".into();
    vec![
        entry("messages/toggle", brief, &[], |_| delivered(5)),
        entry("messages/channel", brief, &["lock"], from_half),
        entry("messages/synchronous", brief, &[], exchanged),
        entry("messages/buffered", &format!("{tight} SEND_FIRST=1"), &[], exchanged),
        entry("fifo/ring", "ROUNDS=20 SLOTS=4 THINK=0", &[], |_| counted(20)),
        entry("fifo/lossy", "ROUNDS=40 SLOTS=4 THINK=0", &[], |_| {
            "received # in order, and missed #\n".into()
        }),
        entry("fifo/mwmr", tight, &["fifo"], from_half),
        entry("fifo/mwmr-two-locks", tight, &["read_lock", "write_lock"], from_half),
        entry("fifo/hardware-task", tight, &["input", "output"], from_half),
        entry("counter/cas-loop", brief, &[], |n| counted(5 * n)),
        entry("counter/wait-free", brief, &[], |n| counted(5 * n)),
        entry("graphics/mandelbrot", "ROWS=2 STEPS=2", &[], |_| counted(256)),
        entry("graphics/mandelbrot", "ROWS=2 STEPS=2 SHARE=2", &[], |_| counted(256)),
        entry("nonblocking/stack", brief, &[], |n| counted(5 * n)),
        entry("nonblocking/queue", brief, &[], from_half),
    ]
}

pub const CURED_INVERSION: &str = "Low has the mutex\nHigh wants the mutex\nLow gives up the mutex\n\
    High has the mutex\nMedium starts its work\nMedium has finished\n";

pub fn fixes() -> Vec<Entry> {
    let accounts = &["checking", "savings"];
    let fresh: Output = |_| "core 0 wrote 42, and then core 1 read 42\n".into();
    vec![
        entry("bugs/aba", "FIX=1 DAWDLE=300", &[], |_| {
            "the stack holds the one node that nobody has\n".into()
        }),
        entry("bugs/deadlock", "FIX=1 ROUNDS=2 HOLD=5", accounts, |_| counted(2000)),
        entry("bugs/deadlock", "FIX=2 ROUNDS=2 HOLD=5", accounts, |_| counted(2000)),
        entry("bugs/barrier-reuse", "FIX=1 ROUNDS=4 THINK=5 PAUSE=50", &[], |_| {
            "passed the barrier 4 times\n".into()
        }),
        entry("bugs/false-sharing", "FIX=1 ROUNDS=20", &[], |n| counted(20 * n)),
        entry("bugs/starvation", "FIX=1 ROUNDS=10 HOLD=5 THINK=5", &["lock"], |cores| {
            format!("jobs done by each core:{}\n", " #".repeat(cores as usize))
        }),
        entry("bugs/stale-data", "FIX=0", &[], fresh),
        entry("bugs/stale-data", "FIX=1", &[], fresh),
        entry("bugs/busy-wait", "FIX=1", &["kernel_lock", "lock"], |_| counted(2)),
        entry("bugs/inversion", "FIX=1 WORK=1500", &["kernel_lock", "mutex"], |_| {
            CURED_INVERSION.into()
        }),
    ]
}

pub fn interrupts_and_tasks() -> Vec<Entry> {
    let buffer = |name: &str, locks: &[&'static str]| {
        let defines = "WRITERS=2 READERS=3 ROUNDS=3 SLOTS=1 HOLD=40 THINK=40 SLICE=300";
        entry(&format!("kernel/{name}"), defines, locks, |_| delivered(6))
    };
    vec![
        entry("hello", "", &[], |cores| "Hello, world!\n".repeat(cores as usize)),
        entry("sum", "", &[], |_| "The sum is 31\n".into()),
        entry("interrupts/timer", "TICKS=3 PERIOD=100", &[], |_| {
            "every core worked through 3 ticks, and slept through as many\n".into()
        }),
        entry("interrupts/exceptions", "", &[], |_| {
            "exception 12: overflow\n\
             exception 4: a load from a misaligned address\n\
             exception 5: a store to an unmapped address\n\
             exception 13: a trap\n\
             exception 9: a breakpoint\n\
             exception 8: a system call that the simulator does not serve\n"
                .into()
        }),
        entry("interrupts/inter-core", "ROUNDS=3", &[], |n| counted(3 * n)),
        entry("interrupts/interrupted-sc", "TICKS=5", &[], |_| "counted # of #\n".into()),
        entry("tasks/coroutine", "DISKS=3", &[], |_| {
            format!("disks moved: 1 2 1 3 1 2 1\n{}", counted(7))
        }),
        entry("tasks/cooperative", "TASKS=4 ROUNDS=4 THINK=20", &["manager_lock"], |_| counted(4)),
        buffer("yielding-mutex", &["kernel_lock", "mutex"]),
        buffer("blocking-mutex", &["kernel_lock", "mutex"]),
        buffer("semaphore", &["guard", "kernel_lock"]),
        buffer("monitor", &["kernel_lock", "mutex"]),
    ]
}

/// These need a write-back invalidation protocol.
pub fn transactions() -> Vec<Entry> {
    let brief = "ROUNDS=5 HOLD=5 THINK=3";
    let table = |defines: &str| {
        entry("htm/hash-table", &format!("{brief} {defines}"), &[], |n| counted(5 * n))
    };
    vec![
        entry("htm/counter", "ROUNDS=5 THINK=3", &[], |n| counted(5 * n)),
        entry("htm/elision", brief, &[], |n| counted(5 * n)),
        entry("bugs/unsubscribed", &format!("{brief} FIX=1"), &[], |n| counted(5 * n)),
        table("KEYS=3"),
        table("SPAN=8"),
        table("SYNC=ONE_LOCK KEYS=3"),
        table("SYNC=BUCKET_LOCKS KEYS=3"),
    ]
}

pub fn all() -> impl Iterator<Item = Entry> {
    for_any_protocol().chain(transactions())
}

pub fn for_any_protocol() -> impl Iterator<Item = Entry> {
    [locks(), barriers(), communication(), fixes(), interrupts_and_tasks()].into_iter().flatten()
}
