//! The figures for short event streams, worked out by hand.

use std::sync::Arc;

use simsoc_analysis::{Analyses, Findings, LockWarning, Races, SyncSpans, SyncState};
use simsoc_sim::config::Config;
use simsoc_sim::*;

const LOCK: Addr = Addr(0x1001_0000);
const TAS: Addr = Addr(0x0040_0000);
const SOURCE: &str = "
        .data
lock:   .word 0
other:  .word 0
        .text
main:   tas $t0, ($s0)
        bnez $t0, main
        .lock_request queue
        .lock_acquired queue
        .lock_release queue
        .barrier_arrive gate
        .barrier_leave gate
        .task_switch $a0
        nop";
const REQUEST: u32 = 0;
const ACQUIRED: u32 = 1;
const RELEASE: u32 = 2;
const ARRIVE: u32 = 3;
const LEAVE: u32 = 4;
const SWITCH: u32 = 5;

struct Stream(Analyses);

impl Stream {
    fn new() -> Stream {
        let image = Arc::new(simsoc_asm::assemble_text(SOURCE).unwrap());
        Stream(Analyses::new(image, &Config { cores: 3, ..Config::default() }))
    }

    fn send(&mut self, cycle: u64, core: u16, kind: EventKind) -> &mut Stream {
        self.0.event(&Event { cycle: Cycle(cycle), core: CoreId(core), pc: TAS, kind });
        self
    }

    fn bus(&mut self, core: u16, addr: Addr) -> &mut Stream {
        let transaction = Transaction {
            kind: BusKind::BusRdX,
            addr,
            requested: Cycle(0),
            done: Cycle(0),
            busy: 1,
            bytes: 32,
            supplier: Supplier::Memory,
            invalidated: CoreSet::first(2),
            updated: CoreSet::EMPTY,
            ..Transaction::new(BusKind::BusRd, Addr(0))
        };
        self.send(0, core, EventKind::Bus(transaction))
    }

    /// One transaction, and an access that was issued 5 cycles earlier.
    fn sync(&mut self, cycle: u64, core: u16, op: SyncOp, old: u32, new: u32) -> &mut Stream {
        let sync = EventKind::Sync {
            addr: LOCK,
            op,
            old,
            new,
            issued: Cycle(cycle - 5),
            returns_to: Addr(0),
        };
        self.bus(core, LOCK).send(cycle, core, sync)
    }

    fn annotation(&mut self, cycle: u64, core: u16, index: u32) -> &mut Stream {
        self.send(cycle, core, EventKind::Annotation { index, value: 0 })
    }

    fn until(&self, cycle: u64) -> Findings {
        self.0.findings(Cycle(cycle))
    }
}

#[test]
fn a_found_lock_is_waited_for_from_the_first_failed_try() {
    let findings = Stream::new()
        .sync(10, 0, SyncOp::Swap, 0, 1)
        .sync(25, 1, SyncOp::Swap, 1, 1)
        .sync(35, 1, SyncOp::Swap, 1, 1)
        .sync(40, 0, SyncOp::Store, 1, 0)
        .sync(50, 0, SyncOp::Swap, 0, 1)
        .sync(60, 0, SyncOp::Store, 1, 0)
        .sync(80, 1, SyncOp::Swap, 0, 1)
        .sync(100, 1, SyncOp::Store, 1, 0)
        .until(100);
    let [lock] = &findings.locks[..] else { panic!("{findings:?}") };
    assert_eq!((lock.name.as_str(), &lock.per_core[..]), ("lock", &[2, 1, 0][..]));
    assert_eq!((lock.contended, lock.handovers, lock.most_ahead), (1, 1, 1));
    assert_eq!((lock.wait_cycles.mean(), lock.wait_cycles.max), (20.0, 80 - 20));
    assert_eq!((lock.hold_cycles.mean(), lock.hold_cycles.max), (20.0, 30));
    assert_eq!((lock.bus_transactions, lock.violations), (8, 0));
    assert_eq!(lock.fairness, 9.0 / (2.0 * 5.0));
    assert_eq!(lock.wait_fairness, 0.5);
}

#[test]
fn an_annotated_lock_is_waited_for_from_the_first_request() {
    let (node, data) = (Addr(0x2000), Addr(0x3000));
    let findings = Stream::new()
        .annotation(10, 0, REQUEST)
        .bus(0, node)
        .annotation(14, 0, ACQUIRED)
        .annotation(20, 1, REQUEST)
        .annotation(25, 1, REQUEST)
        .bus(1, node)
        .bus(0, data)
        .annotation(44, 0, RELEASE)
        .bus(0, node)
        .bus(0, data)
        .annotation(50, 1, ACQUIRED)
        .annotation(51, 0, RELEASE)
        .annotation(52, 1, ACQUIRED)
        .annotation(55, 2, ACQUIRED)
        .until(60);
    let lock = &findings.locks[0];
    assert_eq!((lock.acquisitions, lock.contended, lock.bus_transactions), (3, 1, 3));
    assert_eq!((lock.wait_cycles.total, lock.wait_cycles.max), (4 + 30, 30));
    assert_eq!(lock.hold_cycles.total, 30 + 10 + 5);
    assert_eq!((lock.violations, lock.holders.len()), (1, 2));
    let violation = lock.first_violation.as_ref().unwrap();
    assert_eq!((violation.holder.since.cycle, violation.intruder.who.as_str()), (50, "core 2"));
}

#[test]
fn figures_follow_the_task_from_core_to_core() {
    let switch = |task| EventKind::Annotation { index: SWITCH, value: task };
    let findings = Stream::new()
        .send(1, 0, switch(7))
        .sync(10, 0, SyncOp::Swap, 0, 1)
        .send(11, 0, switch(8))
        .sync(25, 0, SyncOp::Swap, 1, 1)
        .send(30, 1, switch(7))
        .sync(40, 1, SyncOp::Store, 1, 0)
        .sync(50, 0, SyncOp::Swap, 0, 1)
        .until(50);
    let lock = &findings.locks[0];
    let tasks: Vec<_> = lock.per_task.iter().map(|t| (&*t.name, t.wait_cycles.total)).collect();
    assert_eq!(tasks, [("task 7", 0), ("task 8", 30)]);
    assert_eq!((lock.foreign_releases, lock.holders[0].who.as_str()), (0, "task 8"));
}

#[test]
fn the_hardware_task_is_counted_apart_from_the_cores() {
    let findings =
        Stream::new().sync(10, 3, SyncOp::Swap, 0, 1).sync(20, 3, SyncOp::Store, 1, 0).until(20);
    assert_eq!(
        (findings.locks[0].by_hardware_task, &*findings.locks[0].per_core),
        (1, &[0; 3][..])
    );
}

#[test]
fn an_episode_is_counted_once_though_a_fast_core_arrives_again() {
    let findings = Stream::new()
        .annotation(0, 0, ARRIVE)
        .annotation(10, 1, ARRIVE)
        .bus(1, LOCK)
        .annotation(12, 1, LEAVE)
        .bus(1, LOCK)
        .annotation(13, 1, ARRIVE)
        .annotation(20, 0, LEAVE)
        .annotation(30, 0, ARRIVE)
        .annotation(31, 0, LEAVE)
        .until(31);
    let gate = &findings.barriers[0];
    assert_eq!((gate.episodes, gate.arrivals, gate.bus_transactions), (2, 4, 1));
    assert_eq!((gate.wait_cycles.total, gate.wait_cycles.max), (2 + 20 + 1, 20));
    assert_eq!(gate.waiters[0].who, "core 1");
}

#[test]
fn a_hot_line_keeps_its_count_among_many_cold_ones() {
    let mut stream = Stream::new();
    for line in 0..200_000 {
        stream.bus(0, Addr(0x2000_0000 + 32 * line));
        if line % 100 == 0 {
            stream.bus(1, LOCK).bus(2, Addr(LOCK.0 + 4));
        }
    }
    let findings = stream.until(0);
    let hottest = &findings.lines[0];
    assert_eq!(hottest.symbols, ["lock", "other"]);
    assert_eq!((hottest.transactions, hottest.invalidations), (4000, 8000));
    assert_eq!(hottest.cores, [1, 2]);
}

fn annotations(script: &[(u16, u32)]) -> impl Iterator<Item = Event<'static>> {
    (1..).zip(script).map(|(cycle, &(core, index))| Event {
        cycle: Cycle(cycle),
        core: CoreId(core),
        pc: TAS,
        kind: EventKind::Annotation { index, value: 0 },
    })
}

#[test]
fn the_race_check_remembers_both_of_two_holders() {
    let image = Arc::new(simsoc_asm::assemble_text(SOURCE).unwrap());
    let mut races = Races::new(image, &Config { cores: 3, ..Config::default() });
    let mut stream = Stream::new();
    for event in annotations(&[(0, ACQUIRED), (1, ACQUIRED), (1, RELEASE), (2, RELEASE)]) {
        races.event(&event);
        stream.0.event(&event);
    }
    let warnings = races.findings(&stream.until(5).locks).lock_warnings;
    let [LockWarning::ForeignRelease { holder, by, .. }] = &warnings[..] else {
        panic!("{warnings:?}")
    };
    assert_eq!((holder.as_deref(), &*by.who), (Some("core 0"), "core 2"));
}

#[test]
fn the_timeline_has_each_wait_and_hold() {
    let image = Arc::new(simsoc_asm::assemble_text(SOURCE).unwrap());
    let (mut timeline, mut spans) = (SyncSpans::new(image, &Config::default()), Vec::new());
    for event in annotations(&[REQUEST, ACQUIRED, ARRIVE, LEAVE, RELEASE].map(|index| (0, index))) {
        timeline.event(&event, |span| spans.push((span.track, span.state, span.cycles)));
    }
    use SyncState::{Holding, Waiting};
    assert_eq!(spans, [(0, Waiting, 1..2), (1, Waiting, 3..4), (0, Holding, 2..5)]);
}
