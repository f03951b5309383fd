//! Accesses to synchronisation words: the order that they make, and the updates that they can lose.

use simsoc_sim::addresses::LOCK_MEMORY;
use simsoc_sim::{Addr, SyncOp};

use super::clock::VectorClock;
use super::conflicts::{Conflict, RaceKind};
use super::roles::Role;
use super::shadow::AccessRecord;
use super::sync_word::{Read, SyncWord, Test, Write};
use super::{Races, Thread};
use crate::code::first_word;
use crate::locks::only_counts;

/// A test of a word that has let a thread through, which has not synchronised otherwise since.
#[derive(Clone, Copy)]
pub(super) struct Passed {
    addr: Addr,
    pc: u32,
    test: Test,
    /// The store by another thread that passed the same test, with nothing but the word between them.
    rival: Option<AccessRecord>,
}

/// The storing thread's vector clock at that time is not kept, so its present one is used.
fn past(threads: &[Thread], store: AccessRecord) -> VectorClock {
    let mut past = threads[store.thread as usize].clock.clone();
    past.set(store.thread, store.epoch);
    past
}

fn changed_bytes(old: u32, new: u32) -> u8 {
    let [a, b, c, d] = (old ^ new).to_le_bytes();
    u8::from(a != 0) | u8::from(b != 0) << 1 | u8::from(c != 0) << 2 | u8::from(d != 0) << 3
}

impl Races {
    /// The place in `words` of the word at `addr`, of which `bytes` are now synchronisation too.
    /// `None` once there is no room.
    #[inline]
    pub(super) fn sync_word(&mut self, addr: Addr, bytes: u8) -> Option<usize> {
        let shadow = self.shadow.word(addr)?;
        match shadow.sync_word {
            Some(place) if bytes & !shadow.sync_bytes == 0 => Some(place.get() as usize - 1),
            _ => self.make_sync(addr, bytes),
        }
    }

    #[cold]
    fn make_sync(&mut self, addr: Addr, bytes: u8) -> Option<usize> {
        let shadow = self.shadow.word(addr)?;
        let place = *self.word_places.entry(addr).or_insert(self.words.len());
        if place == self.words.len() {
            self.words.push(SyncWord::default());
        }
        let word = &mut self.words[place];
        if shadow.sync_word.is_none() {
            shadow.sync_word = std::num::NonZero::new(place as u32 + 1);
            word.forget_accesses();
        }
        let new = bytes & !shadow.sync_bytes;
        let was_data = shadow.sync_bytes == 0;
        for (bytes, store, reads) in shadow.histories(new).filter(|part| was_data || part.0 != 0xf)
        {
            if store != AccessRecord::default() {
                word.adopt(store, bytes);
            }
            for read in reads.iter().filter(|read| self.roles.of(read.pc).feeds) {
                let (thread, turn) = (read.thread, self.threads[read.thread as usize].turn);
                let (pc, after) = (read.pc, word.writes);
                word.note_read(Read { thread, turn, pc, bytes, after, unordered: None });
            }
        }
        shadow.sync_bytes |= bytes;
        word.bytes |= bytes;
        Some(place)
    }

    pub(super) fn role_of(&mut self, record: AccessRecord) -> Role {
        let is_hardware_task = usize::from(record.core) == self.names.cores;
        if is_hardware_task { Role::default() } else { self.roles.of(record.pc) }
    }

    /// Orders all that `record`'s thread has done before later loads of `bytes`.
    pub(super) fn release(&mut self, place: usize, bytes: u8, record: AccessRecord) {
        let clock = &mut self.threads[record.thread as usize].clock;
        self.words[place].release(bytes, clock);
        self.running[usize::from(record.core)].epoch = clock.tick(record.thread);
    }

    fn note_read(&mut self, place: usize, bytes: u8, by: AccessRecord, unordered: Option<Write>) {
        let (word, turn) = (&mut self.words[place], self.threads[by.thread as usize].turn);
        let (thread, pc, after) = (by.thread, by.pc, word.writes);
        word.note_read(Read { thread, turn, pc, bytes, after, unordered });
    }

    pub(super) fn sync_load(&mut self, place: usize, addr: Addr, bytes: u8, record: AccessRecord) {
        let role = self.role_of(record);
        let word = &mut self.words[place];
        word.split(bytes);
        if role.sync_bytes != 0 {
            word.publish_early_stores(bytes, |store| past(&self.threads, store));
            let is_anothers = word.last_writes(bytes).any(|write| write.by.thread != record.thread);
            word.is_handed_over |= is_anothers;
        }
        let thread = &mut self.threads[record.thread as usize];
        if let Some(condition) = role.condition {
            let test = (condition, bytes);
            // Later turns of a spin loop find the rival ordered by the first.
            let earlier =
                thread.passed.filter(|p| role.spins && (p.addr, p.pc) == (addr, record.pc));
            let rival = word.last_claim(test).filter(|store| !store.is_before(&thread.clock));
            let rival = rival.or(earlier.and_then(|earlier| earlier.rival));
            thread.passed = Some(Passed { addr, pc: record.pc, test, rival });
        } else if role.spins {
            thread.passed = None;
        }
        // A load that is tested may be what orders the store after the last write.
        let is_blind = role.feeds && !role.is_tested;
        let unordered = |write: &Write| is_blind && !write.by.is_before(&thread.clock);
        let unordered = word.last_writes(bytes).find(unordered);
        word.acquire(bytes, &mut thread.clock);
        if role.feeds {
            self.note_read(place, bytes, record, unordered);
        }
    }

    pub(super) fn sync_store(&mut self, place: usize, addr: Addr, bytes: u8, record: AccessRecord) {
        self.follow_transactions(record.thread, addr);
        self.words[place].split(bytes);
        let is_write_back = self.check_write_back(place, addr, (bytes, bytes), record);
        let (word, thread) = (&mut self.words[place], &mut self.threads[record.thread as usize]);
        let is_unordered = |store: &AccessRecord| !store.is_before(&thread.clock);
        if let Some(other) =
            word.last_writes(bytes).find(|w| w.is_write_back && is_unordered(&w.by))
        {
            self.conflicts.note(Conflict::of_writes(RaceKind::LostUpdate, addr, other.by, record));
        }
        if let Some(passed) = thread.passed.take_if(|p| p.addr == addr && p.test.1 & bytes != 0)
            && !self.roles.rechecks(passed.pc, record.pc)
        {
            if let Some(rival) = passed.rival.or(word.last_claim(passed.test).filter(is_unordered))
            {
                let kind = if is_write_back { RaceKind::LostUpdate } else { RaceKind::TestThenSet };
                let conflict = Conflict::of_writes(kind, addr, rival, record);
                self.conflicts.note(Conflict { load: Some(passed.pc), ..conflict });
            }
            word.note_claim(passed.test, record);
        }
        word.write(Write { by: record, bytes, is_write_back, number: 0 }, true);
        self.release(place, bytes, record);
    }

    /// Gives whether `store` writes back a value that its thread has loaded from the word. If so,
    /// it loses any other write that has come since the load, or that could have.
    #[inline]
    fn check_write_back(
        &mut self,
        place: usize,
        addr: Addr,
        (bytes, changed): (u8, u8),
        store: AccessRecord,
    ) -> bool {
        let (word, turn) = (&mut self.words[place], self.threads[store.thread as usize].turn);
        let is_source = |read: &Read| {
            read.turn == turn
                && read.bytes & bytes != 0
                && self.roles.writes_back(read.pc, store.pc)
        };
        let Some(read) = word.take_read(store.thread, changed, is_source) else { return false };
        let between = word.last_writes(bytes & read.bytes).find(|write| write.number > read.after);
        let other = between.or(read.unordered.filter(|write| write.bytes & bytes != 0));
        if let Some(other) = other.filter(|other| other.by.thread != store.thread) {
            let conflict = Conflict::of_writes(RaceKind::LostUpdate, addr, other.by, store);
            self.conflicts.note(Conflict { load: Some(read.pc), ..conflict });
        }
        true
    }

    /// An `sc` has failed. That loses its update, if the code never looks.
    pub(super) fn failed_store(&mut self, addr: Addr, record: AccessRecord) {
        if let Some(place) = self.sync_word(addr, 0) {
            self.check_write_back(place, addr, (0xf, 0), record);
        }
    }

    /// An atomic, or an `ll` that has an `sc`. Only the bytes that it changes become
    /// synchronisation, so the neighbours of a lock of one byte stay data.
    pub(super) fn read_modify_write(
        &mut self,
        (addr, op): (Addr, SyncOp),
        (old, new): (u32, u32),
        (record, role): (AccessRecord, Role),
    ) -> Option<()> {
        let changed = changed_bytes(old, new);
        if changed != 0 {
            self.follow_transactions(record.thread, addr);
        }
        let shadow = self.shadow.word(addr)?;
        let is_linked = matches!(op, SyncOp::LoadLinked | SyncOp::StoreConditional { .. });
        let is_first_look = changed == 0 && shadow.sync_bytes == 0;
        let early_store = is_first_look.then(|| shadow.last_whole_write());
        let is_whole = is_first_look && !is_linked || LOCK_MEMORY.contains(&addr.0);
        let place = self.sync_word(addr, if is_whole { 0xf } else { changed | role.sync_bytes })?;
        if let Some(store) =
            early_store.filter(|&store| is_linked && store != AccessRecord::default())
        {
            self.words[place].adopt(store, 0xf);
        }
        self.check_counter(place, (addr, op), changed, record);
        let is_write_back =
            !matches!(op, SyncOp::LoadLinked | SyncOp::CompareSwap { success: true })
                && self.check_write_back(place, addr, (0xf, changed), record);

        let word = &mut self.words[place];
        word.is_certain = true;
        // A store counts as a release if the atomic sees its value, as when a core frees a lock
        // that starts out taken.
        if word.has_early_store() && old != first_word(&self.names.image, addr.0) {
            word.publish_early_stores(0xf, |store| past(&self.threads, store));
        }
        let thread = &mut self.threads[record.thread as usize];
        thread.passed = None;
        word.acquire(
            0xf,
            if role.is_relaxed { &mut thread.fences.pending } else { &mut thread.clock },
        );
        // An atomic that changes nothing cannot be observed, so it is no release.
        if changed != 0 {
            let is_write_back = is_write_back && op == SyncOp::Swap;
            word.write(Write { by: record, bytes: changed, is_write_back, number: 0 }, false);
            if role.is_relaxed {
                thread
                    .fences
                    .released_by(record.thread, record.epoch)
                    .into_iter()
                    .for_each(|clock| word.release(changed, clock));
                self.running[usize::from(record.core)].epoch = thread.clock.tick(record.thread);
            } else {
                self.release(place, changed, record);
            }
        }
        if role.feeds {
            self.note_read(place, 0xf, record, None);
        }
        Some(())
    }

    /// A plain store to a counter can undo an addition, however atomic that is.
    fn check_counter(
        &mut self,
        place: usize,
        (addr, op): (Addr, SyncOp),
        changed: u8,
        by: AccessRecord,
    ) {
        let unordered = |bytes| {
            let now = &self.threads[by.thread as usize].clock;
            let mut stores = self.words[place].last_plain_stores(bytes);
            stores.find(|store| !store.by.is_before(now) && !self.roles.is_fenced(store.by.pc))
        };
        let linked = &mut self.running[usize::from(by.core)].unordered_store;
        let store = match op {
            SyncOp::FetchAdd => unordered(changed),
            SyncOp::LoadLinked => {
                // A second try finds the store ordered by the first.
                let again = linked.filter(|&(ll, _)| ll == (by.pc, addr));
                *linked = unordered(0xf).map(|store| ((by.pc, addr), store)).or(again);
                None
            }
            SyncOp::StoreConditional { .. } => {
                linked.take().filter(|&((_, word), _)| word == addr).map(|(_, store)| store)
            }
            _ => None,
        };
        let judge = || only_counts(&self.names.image, by.pc);
        if let Some(store) = store.filter(|store| store.bytes & changed != 0)
            && *self.counting_sites.entry(by.pc).or_insert_with(judge)
        {
            let kind = if store.is_write_back { RaceKind::LostUpdate } else { RaceKind::Overwrite };
            self.conflicts.note(Conflict::of_writes(kind, addr, store.by, by));
        }
    }
}
