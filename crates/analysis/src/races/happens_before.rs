//! The edges of the happens-before relation: all that orders accesses between threads.

use simsoc_asm::AnnotationKind;
use simsoc_sim::addresses::{ACKNOWLEDGE_INTERRUPT, HARDWARE_TASK, LOCK_MEMORY, SEND_INTERRUPT};
use simsoc_sim::{
    Addr, BusKind, CoreId, Holder, InterruptLine, SyncObject, SyncOp, ThreadEvent, Transaction,
};

use super::clock::VectorClock;
use super::{Annotated, Races, Running, Thread, sites};
use crate::names::Moment;
use crate::owner::Owner;

const MOST_ENTRY_SECTIONS: usize = 8;

/// The vector clock of the thread on a core.
struct ThreadClock<'a> {
    running: &'a mut Running,
    clock: &'a mut VectorClock,
}

impl<'a> ThreadClock<'a> {
    fn on(core: CoreId, running: &'a mut [Running], threads: &'a mut [Thread]) -> ThreadClock<'a> {
        let running = &mut running[core.index()];
        ThreadClock { clock: &mut threads[running.thread as usize].clock, running }
    }

    fn acquire(&mut self, from: &VectorClock) {
        self.clock.join(from);
    }

    fn release(&mut self, to: &mut VectorClock) {
        to.join(self.clock);
        self.running.epoch = self.clock.tick(self.running.thread);
    }
}

impl Races {
    pub(super) fn acquire(&mut self, core: CoreId, from: &VectorClock) {
        ThreadClock::on(core, &mut self.running, &mut self.threads).acquire(from);
    }

    pub(super) fn release_to(&mut self, core: CoreId, to: &mut VectorClock) {
        ThreadClock::on(core, &mut self.running, &mut self.threads).release(to);
    }

    pub(super) fn fence(&mut self, core: CoreId) {
        let running = &mut self.running[core.index()];
        let Thread { clock, fences, .. } = &mut self.threads[running.thread as usize];
        fences.pass(clock);
        running.epoch = clock.tick(running.thread);
    }

    pub(super) fn arrive_at_barrier(&mut self, core: CoreId, object: SyncObject) {
        let barrier = self.barriers.entry(object).or_default();
        ThreadClock::on(core, &mut self.running, &mut self.threads).release(&mut barrier.arrived);
        self.episodes.insert(self.owners.on(core), barrier.episode);
    }

    pub(super) fn leave_barrier(&mut self, core: CoreId, object: SyncObject) {
        let opened = self
            .barriers
            .entry(object)
            .or_default()
            .leave(self.episodes.remove(&self.owners.on(core)));
        ThreadClock::on(core, &mut self.running, &mut self.threads).acquire(opened);
    }

    pub(super) fn atomic(&mut self, at: Moment, addr: Addr, op: SyncOp, old: u32, new: u32) {
        if !matches!(op, SyncOp::Load | SyncOp::Store) {
            self.place_access(at.core, at.pc, addr);
        }
        let record = self.record(at.core, at.pc);
        match op {
            SyncOp::Load => return,
            SyncOp::StoreConditional { success: false } => return self.failed_store(addr, record),
            SyncOp::Store if LOCK_MEMORY.contains(&addr.0) => {
                let Some(place) = self.sync_word(addr, 0xf) else { return };
                self.sync_store(place, addr, 0xf, record);
            }
            // Outside lock memory, a plain store also arrives as an `Access`.
            SyncOp::Store => {}
            _ => {
                let role = self.role_of(record);
                if op == SyncOp::LoadLinked && !role.is_linked && !LOCK_MEMORY.contains(&addr.0) {
                    return self.special_access(at.core, at.pc, addr, 0xf, false);
                }
                self.read_modify_write((addr, op), (old, new), (record, role));
            }
        }
        let kind = match (old, new, op) {
            (0, 1.., SyncOp::Store) | (.., SyncOp::FetchAdd) => return,
            (0, 1.., _) => AnnotationKind::LockAcquired,
            (1.., 0, _) => AnnotationKind::LockRelease,
            _ => return,
        };
        if kind == AnnotationKind::LockAcquired {
            self.running[at.core.index()].took_at = Some(at.pc);
        }
        let held = self.locksets.set_of(self.owners.on(at.core));
        self.update_locksets(kind, SyncObject::At(addr), at, held, Some(at.pc));
    }

    /// `took_at` is the atomic whose code decides whether the owner would have waited for ever.
    fn update_locksets(
        &mut self,
        kind: AnnotationKind,
        lock: SyncObject,
        at: Moment,
        held: u16,
        took_at: Option<Addr>,
    ) {
        let by = Holder { lock, owner: self.owners.on(at.core), core: at.core, since: at };
        let (sites, image) = (&mut self.blocking_sites, &self.names.image);
        let blocks =
            |pc: Addr| *sites.entry(pc).or_insert_with(|| sites::never_gives_up(image, pc.0));
        self.locksets.apply(kind, by, held, || took_at.is_none_or(blocks));
        self.refresh(at.core);
    }

    pub(super) fn annotation(&mut self, at: Moment, index: u32, value: u32) {
        let Some((kind, object)) = self.names.annotation(index, value) else { return };
        let owner = self.owners.on(at.core);
        let mut thread_clock = ThreadClock::on(at.core, &mut self.running, &mut self.threads);
        let took_at = thread_clock.running.took_at.take();
        let Annotated { entry_sections, released } = self.annotated.entry(owner).or_default();
        let releases = (kind == AnnotationKind::LockRelease).then_some(object);
        // An annotation at the head of a loop fires on every turn.
        let is_repeat =
            std::mem::replace(released, releases).is_some_and(|last| Some(last) == releases);
        if is_repeat && !self.locksets.holds(owner, object) {
            return;
        }
        let place = entry_sections.iter().position(|&(awaited, _)| awaited == object);
        let held = place.map_or(thread_clock.running.locks, |place| entry_sections[place].1 as u16);
        let has_room = place.is_none() && entry_sections.len() < MOST_ENTRY_SECTIONS;
        match kind {
            AnnotationKind::LockRequest if has_room => {
                entry_sections.push((object, thread_clock.running.locks.into()))
            }
            AnnotationKind::LockAcquired => {
                entry_sections.truncate(place.unwrap_or(entry_sections.len()));
                thread_clock.acquire(self.annotated_locks.entry(object).or_default());
            }
            AnnotationKind::LockRelease => {
                // A release ends the wait of a try-lock that gave up.
                entry_sections.clear();
                thread_clock.release(self.annotated_locks.entry(object).or_default());
            }
            AnnotationKind::BarrierArrive if has_room => {
                let barrier = self.barriers.entry(object).or_default();
                thread_clock.release(&mut barrier.arrived);
                entry_sections.push((object, barrier.episode));
            }
            AnnotationKind::BarrierLeave => {
                let episode = place.map(|place| entry_sections[place].1);
                entry_sections.truncate(place.unwrap_or(entry_sections.len()));
                thread_clock.acquire(self.barriers.entry(object).or_default().leave(episode));
            }
            AnnotationKind::TaskSwitch => {
                self.owners.switch(at.core, Owner::Task(object));
                self.end_turn(at.core);
            }
            _ => {}
        }
        self.update_locksets(kind, object, at, held, took_at.filter(|_| place.is_none()));
    }

    fn linux_thread(&mut self, id: u32) -> u32 {
        self.linux_threads.get(&id).copied().unwrap_or_else(|| {
            let number = self.add_thread(Owner::Thread(id));
            self.linux_threads.insert(id, number);
            number
        })
    }

    pub(super) fn switch_to_thread(&mut self, core: CoreId, id: u32) {
        self.running[core.index()].thread = self.linux_thread(id);
        self.running[core.index()].linux_thread = id;
        self.followed.iter_mut().for_each(|followed| _ = followed.thread(id));
        self.owners.switch(core, Owner::Thread(id));
        self.refresh(core);
    }

    /// Orders what the thread on `core` has done before all that thread `to` will do.
    fn hand_over(&mut self, core: CoreId, to: u32) {
        let mut past = VectorClock::default();
        ThreadClock::on(core, &mut self.running, &mut self.threads).release(&mut past);
        self.threads[to as usize].clock.join(&past);
    }

    pub(super) fn thread_event(&mut self, core: CoreId, event: ThreadEvent) {
        match event {
            ThreadEvent::Switch { to: Some(id) } => self.switch_to_thread(core, id),
            // The library's futexes order nothing, and the program's only if it uses atomics on them.
            ThreadEvent::Wake { addr, .. }
                if self.followed.is_some() && !self.word_places.contains_key(&addr) => {}
            ThreadEvent::Wait { .. } if self.followed.is_some() => {}
            ThreadEvent::Exit { thread, cleared } if self.followed.is_some() => {
                self.end_followed_thread(core, thread, cleared)
            }
            ThreadEvent::Spawn { child: id } | ThreadEvent::Wake { thread: id, .. } => {
                let thread = self.linux_thread(id);
                self.hand_over(core, thread);
            }
            ThreadEvent::Discard { start, end } => self.shadow.forget(start.0, end.0),
            ThreadEvent::Wait { addr } => _ = self.sync_word(addr, 0xf),
            ThreadEvent::Exit { cleared, .. } => {
                if let Some(place) = cleared.and_then(|addr| self.sync_word(addr, 0xf)) {
                    self.release(place, 0xf, self.record(core, Addr(0)));
                }
                self.threads[self.running[core.index()].thread as usize].clock =
                    VectorClock::default();
            }
            _ => {}
        }
    }

    #[inline]
    pub(super) fn device(&mut self, core: CoreId, transaction: &Transaction) {
        let writes = transaction.kind == BusKind::DeviceWrite;
        if !writes && transaction.kind != BusKind::DeviceRead {
            return;
        }
        let task = CoreId(self.names.cores as u16);
        let mut thread_clock = ThreadClock::on(core, &mut self.running, &mut self.threads);
        match transaction.addr.0 {
            SEND_INTERRUPT => thread_clock.release(&mut self.interrupts),
            ACKNOWLEDGE_INTERRUPT => thread_clock.acquire(&self.interrupts),
            addr if HARDWARE_TASK.contains(&addr) && writes => self.hand_over(core, task.0.into()),
            addr if HARDWARE_TASK.contains(&addr) => {
                self.hand_over(task, self.running[core.index()].thread)
            }
            _ => {}
        }
    }

    /// The core's registers may be another task's from here on.
    fn end_turn(&mut self, core: CoreId) {
        let thread = &mut self.threads[self.running[core.index()].thread as usize];
        (thread.turn, thread.passed) = (thread.turn.wrapping_add(1), None);
    }

    pub(super) fn exception(&mut self, core: CoreId, cause: u32) {
        self.end_turn(core);
        if cause & InterruptLine::InterCore as u32 != 0 {
            ThreadClock::on(core, &mut self.running, &mut self.threads).acquire(&self.interrupts);
        }
    }
}
