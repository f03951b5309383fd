//! Running a protocol's rules: a core's access, the snoops that it causes, and evictions.

use simsoc_arch::access::Access;
use simsoc_base::event::{Supplier, Transaction};
use simsoc_base::stats::BusKind;
use simsoc_base::units::{CoreId, CoreSet, LineAddr, WORD_BYTES};

use super::system::{MemorySystem, Transition};
use super::{CachesMut, Reach, State, Tenure, Touch, Trigger};
use crate::cache::array::{MAX_LINE_WORDS, Slot};
use crate::cache::data::{DataCache, Performed};
use crate::cache::sharing::Bytes;

#[inline]
fn brings_line(kind: BusKind) -> bool {
    matches!(kind, BusKind::BusRd | BusKind::BusRdX)
}

#[inline]
fn carries_word(kind: BusKind) -> bool {
    matches!(kind, BusKind::BusUpd | BusKind::BusWr)
}

#[inline]
fn trigger(access: &Access) -> Trigger {
    if access.writes() { Trigger::Write } else { Trigger::Read }
}

impl MemorySystem {
    /// Carries out `access` in the `cache` of `core`, if its rule needs no transaction.
    #[inline]
    pub fn try_hit(
        &mut self,
        cache: &mut DataCache,
        core: CoreId,
        access: &Access,
    ) -> Option<Performed> {
        let line = self.line_of(access.addr);
        let slot = cache.array.find(line)?;
        let from = cache.info[slot].state;
        let rule = self.rules.of(from).access(access.writes());
        if rule.first.is_some() {
            return None;
        }
        *if access.writes() { &mut cache.stats.writes } else { &mut cache.stats.reads } += 1;
        let performed = cache.perform(slot, access);
        let to = rule.alone.next;
        self.enter(cache, slot, Transition { core, line, from, trigger: trigger(access), to });
        Some(performed)
    }

    /// Carries out `access` for a core that has the bus, and whose write-back buffer is empty.
    /// With `claim_shared`, the shared signal is raised even if no other cache holds the line.
    pub fn serve(
        &mut self,
        caches: &mut impl CachesMut,
        core: CoreId,
        access: &Access,
        claim_shared: bool,
        tenure: &mut Tenure,
    ) -> Performed {
        let line = self.line_of(access.addr);
        let cache = caches.reach(core, line, Touch::Change);
        let mut slot = cache.array.find(line);
        let from = slot.map_or(State::INVALID, |slot| cache.info[slot].state);
        let rule = *self.rules.of(from).access(access.writes());
        let Some(first) = rule.first else {
            return self
                .try_hit(cache, core, access)
                .expect("a rule for an absent line uses the bus");
        };
        if let Some(slot) = slot {
            self.publish_writes(cache, core, slot, line);
        }

        let others = self.reachable(line, core).without(core);
        let is_shared = !others.is_empty() || claim_shared && self.rules.reach != Reach::Nobody;
        let ending = if is_shared { rule.shared } else { rule.alone };
        let mut buffer = [0; MAX_LINE_WORDS];
        let data = &mut buffer[..self.line_bytes as usize / 4];
        let mut transaction = Transaction::new(first, access.addr);
        self.snoop(caches, others, &mut transaction, data, tenure);
        let cache = caches.reach(core, line, Touch::Change);
        self.count(cache, core, access, slot.is_some(), brings_line(first), tenure);
        self.sharing.note_loss(line, transaction.invalidated);
        if brings_line(first) {
            slot = Some(self.receive_line(cache, core, slot, data, &mut transaction, tenure));
        }

        let performed = match slot {
            Some(slot) => cache.perform(slot, access),
            None => self.perform_uncached(caches, core, access, &mut transaction, tenure),
        };
        self.deliver(caches, transaction, access, performed.new, tenure);
        if let Some(second) = ending.second {
            let mut transaction = Transaction::new(second, access.addr);
            let others = self.reachable(line, core).without(core);
            self.snoop(caches, others, &mut transaction, data, tenure);
            self.sharing.note_loss(line, transaction.invalidated);
            self.deliver(caches, transaction, access, performed.new, tenure);
        }

        let transition = Transition { core, line, from, trigger: trigger(access), to: ending.next };
        match slot {
            Some(slot) => self.enter(caches.reach(core, line, Touch::Change), slot, transition),
            None => {
                self.trace(transition);
                self.note_uncached_write(core, access);
            }
        }
        performed
    }

    fn count(
        &mut self,
        cache: &mut DataCache,
        core: CoreId,
        access: &Access,
        hit: bool,
        fills: bool,
        tenure: &mut Tenure,
    ) {
        let line = self.line_of(access.addr);
        let wanted = Bytes::of_word(self.word_in_line(access.addr), access.mask);
        let stats = &mut cache.stats;
        let (accesses, misses) = match access.writes() {
            true => (&mut stats.writes, &mut stats.write_misses),
            false => (&mut stats.reads, &mut stats.read_misses),
        };
        *accesses += 1;
        if hit {
            stats.upgrades += 1;
            return;
        }
        *misses += 1;
        let by_sharing = self.sharing.classify(line, core, wanted, fills);
        let class = by_sharing.unwrap_or_else(|| cache.history.classify(line, &cache.array));
        stats.misses[class] += 1;
        tenure.miss = Some((class, *access));
    }

    /// Shows `transaction` to `holders`. If it wants the line, the first offer goes to `data`.
    fn snoop(
        &mut self,
        caches: &mut impl CachesMut,
        holders: CoreSet,
        transaction: &mut Transaction,
        data: &mut [u32],
        tenure: &mut Tenure,
    ) {
        let (line, kind) = (self.line_of(transaction.addr), transaction.kind);
        for core in holders.iter() {
            let cache = caches.reach(core, line, Touch::Snoop(kind));
            let slot = cache.slot_of(line);
            self.publish_writes(cache, core, slot, line);
            let from = cache.info[slot].state;
            let rule = *self.rules.of(from).snooping(kind);
            if rule.supply && brings_line(kind) && transaction.supplier == Supplier::Nobody {
                data.copy_from_slice(cache.array.data(slot));
                transaction.supplied((Supplier::Cache(core), self.transfer_latency));
                transaction.consulted.insert(core);
            }
            if rule.write_back {
                self.flush(cache, core, slot, transaction, tenure);
            }
            if rule.update && carries_word(kind) {
                transaction.updated.insert(core);
            }
            let (trigger, to) = (Trigger::Snoop(kind), rule.next);
            self.react(
                cache,
                slot,
                Transition { core, line, from, trigger, to },
                transaction,
                tenure,
            );
        }
    }

    /// Writes a snooping cache's line to memory. Memory listens in on a line that is being
    /// supplied; any other crosses the bus on its own.
    pub(super) fn flush(
        &mut self,
        cache: &mut DataCache,
        core: CoreId,
        slot: Slot,
        transaction: &mut Transaction,
        tenure: &Tenure,
    ) {
        let start = self.line_of(transaction.addr).start();
        cache.stats.writebacks += 1;
        transaction.wait_for(self.controller.write(start, cache.array.data(slot), tenure.arrival));
        transaction.flushed.insert(core);
        transaction.consulted.insert(core);
        if transaction.supplier != Supplier::Cache(core) {
            transaction.bytes += self.line_bytes;
        }
    }

    /// Changes a snooping cache's state, and records in `transaction` what became of its copy.
    pub(super) fn react(
        &mut self,
        cache: &mut DataCache,
        slot: Slot,
        transition: Transition,
        transaction: &mut Transaction,
        tenure: &mut Tenure,
    ) {
        let Transition { core, line, from, to, .. } = transition;
        if to != from {
            transaction.consulted.insert(core);
        }
        if slot == cache.buffer_slot() && !self.rules.of(to).write_back {
            // The line was on its way out, and now owes memory nothing.
            self.enter(cache, slot, transition);
            if to != State::INVALID {
                self.leave(cache, core, slot, line);
            }
            transaction.updated.remove(core);
            tenure.relieved.insert(core);
            return;
        }
        if to == State::INVALID {
            cache.stats.invalidations += 1;
            transaction.invalidated.insert(core);
            transaction.consulted.remove(core);
            transaction.updated.remove(core);
        }
        self.enter(cache, slot, transition);
    }

    /// Takes the line that `transaction` asked for: from the cache that put it in `data`, or from
    /// memory.
    fn receive_line(
        &mut self,
        cache: &mut DataCache,
        core: CoreId,
        held: Option<Slot>,
        data: &mut [u32],
        transaction: &mut Transaction,
        tenure: &mut Tenure,
    ) -> Slot {
        let line = self.line_of(transaction.addr);
        let from_a_cache = transaction.supplier != Supplier::Nobody;
        if !from_a_cache {
            transaction.supplied(self.controller.read(line.start(), data, tenure.arrival));
        }
        transaction.bytes += self.line_bytes;
        if let Some(slot) = held {
            if from_a_cache {
                cache.array.data_mut(slot).copy_from_slice(data);
            }
            return slot;
        }
        let slot = cache.array.victim(line);
        tenure.evicted_clean = self.evict(cache, core, slot);
        let record = self.snoop_filter.entry(line).or_default();
        record.holders.insert(core);
        cache.install(slot, line, data, record.watched);
        slot
    }

    /// A write that goes round its own cache. Only a read-modify-write waits for the old word.
    fn perform_uncached(
        &mut self,
        caches: &mut impl CachesMut,
        core: CoreId,
        access: &Access,
        transaction: &mut Transaction,
        tenure: &Tenure,
    ) -> Performed {
        let old = match access.is_read_modify_write() {
            true => self.read_word(caches, core, transaction, tenure),
            false => self.look(caches, core, access.addr),
        };
        Performed { old, new: access.apply(old), is_news: self.is_watched(access.addr) }
    }

    /// Delivers the word that `transaction` carries, if it does, and adds it to the tenure.
    fn deliver(
        &mut self,
        caches: &mut impl CachesMut,
        mut transaction: Transaction,
        access: &Access,
        new: u32,
        tenure: &mut Tenure,
    ) {
        if carries_word(transaction.kind) {
            transaction.bytes += WORD_BYTES;
            for core in transaction.updated.iter() {
                self.update_copy(caches, core, access, new).stats.updates += 1;
            }
        }
        if transaction.kind == BusKind::BusWr {
            self.write_word(access, new, &mut transaction, tenure);
        }
        tenure.transactions.push(transaction);
    }

    pub(super) fn update_copy<'c>(
        &self,
        caches: &'c mut impl CachesMut,
        holder: CoreId,
        access: &Access,
        new: u32,
    ) -> &'c mut DataCache {
        let line = self.line_of(access.addr);
        let cache = caches.reach(holder, line, Touch::Change);
        cache.patch(cache.slot_of(line), access.addr, new, access.mask);
        cache
    }

    pub(super) fn note_uncached_write(&mut self, writer: CoreId, access: &Access) {
        let written = Bytes::of_word(self.word_in_line(access.addr), access.mask);
        self.sharing.note_write(self.line_of(access.addr), writer, written);
    }

    /// Empties `slot`. A dirty line waits in the write-back buffer, where snoops still find it.
    /// Gives whether a clean line was dropped.
    pub fn evict(&mut self, cache: &mut DataCache, core: CoreId, slot: Slot) -> bool {
        let Some(line) = cache.array.line_in(slot) else { return false };
        let is_dirty = self.rules.of(cache.info[slot].state).write_back;
        if is_dirty {
            self.publish_writes(cache, core, slot, line);
            cache.move_to_buffer(slot, line);
        } else {
            self.leave(cache, core, slot, line);
        }
        !is_dirty
    }

    /// Sends the line in the write-back buffer of `core` to memory.
    pub fn write_back(&mut self, caches: &mut impl CachesMut, core: CoreId, tenure: &mut Tenure) {
        let Some(line) = caches.cache(core).buffered() else { return };
        let cache = caches.reach(core, line, Touch::Change);
        let (slot, start) = (cache.buffer_slot(), line.start());
        let mut transaction = Transaction::new(BusKind::WriteBack, start);
        transaction.bytes = self.line_bytes;
        transaction.wait_for(self.controller.write(start, cache.array.data(slot), tenure.arrival));
        cache.stats.writebacks += 1;
        self.leave(cache, core, slot, line);
        tenure.transactions.push(transaction);
    }

    fn leave(&mut self, cache: &mut DataCache, core: CoreId, slot: Slot, line: LineAddr) {
        let (from, trigger) = (cache.info[slot].state, Trigger::Evict);
        self.enter(cache, slot, Transition { core, line, from, trigger, to: State::INVALID });
    }
}
