//! All that orders one thread's accesses before another's.

use simsoc_asm::AnnotationKind;
use simsoc_sim::addresses::{ACKNOWLEDGE_INTERRUPT, HARDWARE_TASK, LOCK_MEMORY, SEND_INTERRUPT};
use simsoc_sim::{Addr, BusKind, CoreId, SyncObject, SyncOp, ThreadEvent, Transaction};

use super::clock::Clock;
use super::shadow::Stamp;
use super::sites::Role;
use super::{Conflict, Races, Running, Thread, note, sites};
use crate::code::first_word;
use crate::locks::only_counts;
use crate::names::Moment;
use crate::owner::Owner;

const INTER_CORE_LINE: u32 = 1 << 12;
const DEEPEST_WAIT: usize = 8;

/// The thread on a core, as it hands its past on or takes on another's.
struct Actor<'a> {
    running: &'a mut Running,
    clock: &'a mut Clock,
}

impl<'a> Actor<'a> {
    fn on(core: CoreId, running: &'a mut [Running], threads: &'a mut [Thread]) -> Actor<'a> {
        let running = &mut running[core.index()];
        Actor { clock: &mut threads[running.thread as usize].clock, running }
    }

    fn acquire(&mut self, from: &Clock) {
        self.clock.join(from);
    }

    fn release(&mut self, to: &mut Clock) {
        to.join(self.clock);
        self.running.epoch = self.clock.tick(self.running.thread);
    }
}

impl Races {
    pub(super) fn use_sync_word(&mut self, core: CoreId, addr: Addr, writes: bool) {
        let mut actor = Actor::on(core, &mut self.running, &mut self.threads);
        let word = &mut self.words.entry(addr).or_default().clock;
        if writes { actor.release(word) } else { actor.acquire(word) }
    }

    pub(super) fn atomic(&mut self, at: Moment, addr: Addr, op: SyncOp, old: u32, new: u32) {
        let is_lock_memory = LOCK_MEMORY.contains(&addr.0);
        match op {
            SyncOp::Load | SyncOp::StoreConditional { success: false } => return,
            // Elsewhere, a plain store is an access too.
            SyncOp::Store if is_lock_memory => self.use_sync_word(at.core, addr, true),
            SyncOp::Store => {}
            _ => {
                self.check_counter(at, addr, op, old != new);
                self.pass_on_early_store(addr, old, new);
                self.use_sync_word(at.core, addr, false);
                // Nobody can tell that an atomic which changed nothing has happened.
                if old != new {
                    self.use_sync_word(at.core, addr, true);
                }
            }
        }
        let (lock, owner) = (SyncObject::At(addr), self.owners.on(at.core));
        if old == 0 && new != 0 && !matches!(op, SyncOp::Store | SyncOp::FetchAdd) {
            let (sites, image) = (&mut self.insistent_sites, &self.names.image);
            let waits =
                || *sites.entry(at.pc).or_insert_with(|| sites::never_gives_up(image, at.pc.0));
            self.holding.take(lock, owner, self.holding.set_of(owner), at, waits);
            self.running[at.core.index()].took_at = Some(at.pc);
        } else if old != 0 && new == 0 && op != SyncOp::FetchAdd {
            self.holding.free(lock, owner, at);
        } else {
            return;
        }
        self.refresh(at.core);
    }

    /// Makes `addr` synchronisation. A store that came before its first atomic is a release too, as
    /// when a core opens a lock that starts out taken, if the atomic can tell that it happened.
    fn pass_on_early_store(&mut self, addr: Addr, old: u32, new: u32) {
        let Some(store) = self.make_sync(addr).early_store else { return };
        let is_seen = old != first_word(&self.names.image, addr.0);
        let word = self.words.entry(addr).or_default();
        word.early_store.take_if(|_| is_seen || old != new);
        if is_seen && store != Stamp::default() {
            // What the storer knew then is not kept, so what it knows now stands in.
            let mut past = self.threads[store.thread as usize].clock.clone();
            past.set(store.thread, store.epoch);
            word.clock.join(&past);
        }
    }

    /// A plain store to a counter can undo an addition, however atomic that is.
    fn check_counter(&mut self, at: Moment, addr: Addr, op: SyncOp, has_changed: bool) {
        let stamp = self.stamp(at.core, at.pc);
        let mut unordered = || {
            let store = *self.shadow.word(addr)?.last_write();
            let is_ordered = store.is_before(&self.threads[stamp.thread as usize].clock);
            (!is_ordered && self.roles.of(store.pc) != Role::Fenced).then_some(store)
        };
        let linked = &mut self.running[at.core.index()].unordered_store;
        let store = match op {
            SyncOp::FetchAdd => unordered(),
            SyncOp::LoadLinked => {
                // A second try finds the store ordered by the first.
                let again = linked.filter(|&(ll, _)| ll == (at.pc, addr));
                *linked = unordered().map(|store| ((at.pc, addr), store)).or(again);
                None
            }
            SyncOp::StoreConditional { .. } => {
                linked.take().filter(|&((_, word), _)| word == addr).map(|(_, store)| store)
            }
            _ => None,
        };
        let judge = || only_counts(&self.names.image, at.pc.0);
        if let Some(store) = store
            && has_changed
            && *self.counting_sites.entry(at.pc).or_insert_with(judge)
        {
            let accesses = [(store, true), (stamp, true)];
            note(&mut self.conflicts, Conflict { addr, accesses, loses_update: true });
        }
    }

    pub(super) fn annotation(&mut self, at: Moment, index: u32, value: u32) {
        let Some((kind, object)) = self.names.annotation(index, value) else { return };
        let owner = self.owners.on(at.core);
        let mut actor = Actor::on(at.core, &mut self.running, &mut self.threads);
        let took_at = actor.running.took_at.take();
        let waits = self.waits.entry(owner).or_default();
        let place = waits.iter().position(|&(awaited, _)| awaited == object);
        let has_room = place.is_none() && waits.len() < DEEPEST_WAIT;
        match kind {
            AnnotationKind::LockRequest if has_room => {
                waits.push((object, actor.running.locks.into()))
            }
            AnnotationKind::LockAcquired => {
                let held = place.map_or(actor.running.locks, |place| waits[place].1 as u16);
                waits.truncate(place.unwrap_or(waits.len()));
                actor.acquire(self.annotated_locks.entry(object).or_default());
                let (sites, image) = (&mut self.insistent_sites, &self.names.image);
                let insists = |pc: Addr| {
                    *sites.entry(pc).or_insert_with(|| sites::never_gives_up(image, pc.0))
                };
                let own_word = took_at.filter(|_| place.is_none());
                self.holding.take(object, owner, held, at, || own_word.is_none_or(insists));
            }
            AnnotationKind::LockRelease => {
                // A release ends the wait of a try-lock that gave up.
                waits.clear();
                actor.release(self.annotated_locks.entry(object).or_default());
                self.holding.free(object, owner, at);
            }
            AnnotationKind::BarrierArrive if has_room => {
                let barrier = self.barriers.entry(object).or_default();
                actor.release(&mut barrier.arrived);
                waits.push((object, barrier.episode));
            }
            AnnotationKind::BarrierLeave => {
                let barrier = self.barriers.entry(object).or_default();
                // The first to leave ends the episode, so an early return to it orders nothing.
                if place.is_none_or(|place| waits[place].1 == barrier.episode) {
                    barrier.episode += 1;
                    barrier.opened.clone_from(&barrier.arrived);
                }
                waits.truncate(place.unwrap_or(waits.len()));
                actor.acquire(&barrier.opened);
            }
            AnnotationKind::TaskSwitch => self.owners.switch(at.core, Owner::Task(object)),
            _ => {}
        }
        self.refresh(at.core);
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
        self.owners.switch(core, Owner::Thread(id));
        self.refresh(core);
    }

    /// Orders what the thread on `core` has done before all that thread `to` will do.
    fn hand_over(&mut self, core: CoreId, to: u32) {
        let mut past = Clock::default();
        Actor::on(core, &mut self.running, &mut self.threads).release(&mut past);
        self.threads[to as usize].clock.join(&past);
    }

    pub(super) fn thread_event(&mut self, core: CoreId, event: ThreadEvent) {
        match event {
            ThreadEvent::Switch { to: Some(id) } => self.switch_to_thread(core, id),
            ThreadEvent::Spawn { child: id } | ThreadEvent::Wake { thread: id, .. } => {
                let thread = self.linux_thread(id);
                self.hand_over(core, thread);
            }
            ThreadEvent::Discard { start, end } => self.shadow.discard(start, end),
            ThreadEvent::Wait { addr } => _ = self.make_sync(addr),
            ThreadEvent::Exit { cleared } => {
                if let Some(addr) = cleared {
                    self.make_sync(addr);
                    self.use_sync_word(core, addr, true);
                }
                self.threads[self.running[core.index()].thread as usize].clock = Clock::default();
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
        let task = CoreId(self.names.cores as u8);
        let mut actor = Actor::on(core, &mut self.running, &mut self.threads);
        match transaction.addr.0 {
            SEND_INTERRUPT => actor.release(&mut self.interrupts),
            ACKNOWLEDGE_INTERRUPT => actor.acquire(&self.interrupts),
            addr if HARDWARE_TASK.contains(&addr) && writes => self.hand_over(core, task.0.into()),
            addr if HARDWARE_TASK.contains(&addr) => {
                self.hand_over(task, self.running[core.index()].thread)
            }
            _ => {}
        }
    }

    pub(super) fn exception(&mut self, core: CoreId, cause: u32) {
        if cause & INTER_CORE_LINE != 0 {
            Actor::on(core, &mut self.running, &mut self.threads).acquire(&self.interrupts);
        }
    }
}
