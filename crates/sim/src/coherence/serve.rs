//! Running a protocol's rules: a core's access, the snoops that it causes, and evictions.

use super::hierarchy::{Hierarchy, Transition};
use super::tenure::{Step, Tenure, WORD_BYTES};
use super::{Reach, State, Trigger};
use crate::access::Access;
use crate::cache::array::{MAX_LINE_WORDS, Slot};
use crate::cache::data::Performed;
use crate::cache::sharing::Bytes;
use crate::event::Supplier;
use crate::stats::BusKind;
use crate::units::{CoreId, CoreSet, LineAddr};

fn brings_line(kind: BusKind) -> bool {
    matches!(kind, BusKind::BusRd | BusKind::BusRdX)
}

fn carries_word(kind: BusKind) -> bool {
    matches!(kind, BusKind::BusUpd | BusKind::BusWr)
}

fn trigger(access: &Access) -> Trigger {
    if access.writes() { Trigger::Write } else { Trigger::Read }
}

impl Hierarchy {
    /// Carries out `access` if its rule needs no transaction.
    #[inline]
    pub fn try_hit(&mut self, core: CoreId, access: &Access) -> Option<Performed> {
        let line = self.line_of(access.addr);
        let cache = &mut self.l1d[core.index()];
        let slot = cache.array.find(line)?;
        let from = cache.info[slot].state;
        let rule = self.rules.of(from).access(access.writes());
        if rule.first.is_some() {
            return None;
        }
        *if access.writes() { &mut cache.stats.writes } else { &mut cache.stats.reads } += 1;
        let performed = cache.perform(slot, access);
        let to = rule.alone.next;
        self.enter(slot, Transition { core, line, from, trigger: trigger(access), to });
        Some(performed)
    }

    /// Carries out `access` for a core that has the bus, and whose write-back buffer is empty.
    /// With `claim_shared`, the shared signal is raised even if no other cache holds the line.
    pub fn serve(
        &mut self,
        core: CoreId,
        access: &Access,
        claim_shared: bool,
        tenure: &mut Tenure,
    ) -> Performed {
        let line = self.line_of(access.addr);
        let mut slot = self.l1d[core.index()].array.find(line);
        let from = slot.map_or(State::INVALID, |slot| self.l1d[core.index()].info[slot].state);
        let rule = *self.rules.of(from).access(access.writes());
        let Some(first) = rule.first else {
            return self.try_hit(core, access).expect("a rule for an absent line uses the bus");
        };
        if let Some(slot) = slot {
            self.publish_writes(core, slot, line);
        }

        let others = self.reachable(line, core).without(core);
        let is_shared = !others.is_empty() || claim_shared && self.rules.reach != Reach::Nobody;
        let ending = if is_shared { rule.shared } else { rule.alone };
        let mut buffer = [0; MAX_LINE_WORDS];
        let data = &mut buffer[..self.line_bytes as usize / 4];
        let mut step = Step::new(first, access.addr);
        self.snoop(others, &mut step, data, tenure);
        self.count(core, access, slot.is_some(), brings_line(first), tenure);
        self.sharing.note_loss(line, step.invalidated);
        if brings_line(first) {
            slot = Some(self.receive_line(core, slot, data, &mut step, tenure));
        }

        let performed = match slot {
            Some(slot) => self.l1d[core.index()].perform(slot, access),
            None => self.perform_uncached(core, access, &mut step, tenure),
        };
        self.finish_step(step, access, performed.new, tenure);
        if let Some(second) = ending.second {
            let mut step = Step::new(second, access.addr);
            self.snoop(self.reachable(line, core).without(core), &mut step, data, tenure);
            self.sharing.note_loss(line, step.invalidated);
            self.finish_step(step, access, performed.new, tenure);
        }

        let transition = Transition { core, line, from, trigger: trigger(access), to: ending.next };
        match slot {
            Some(slot) => self.enter(slot, transition),
            None => {
                self.trace(transition);
                self.note_uncached_write(core, access);
            }
        }
        performed
    }

    fn count(
        &mut self,
        core: CoreId,
        access: &Access,
        hit: bool,
        fills: bool,
        tenure: &mut Tenure,
    ) {
        let line = self.line_of(access.addr);
        let wanted = Bytes::of_word(self.word_in_line(access.addr), access.mask);
        let cache = &mut self.l1d[core.index()];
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

    /// Shows `step` to `holders`. The first line offered to a step that wants one goes to `data`.
    fn snoop(&mut self, holders: CoreSet, step: &mut Step, data: &mut [u32], tenure: &mut Tenure) {
        let line = self.line_of(step.addr);
        for core in holders.iter() {
            let slot = self.slot(core, line);
            self.publish_writes(core, slot, line);
            let cache = &self.l1d[core.index()];
            let from = cache.info[slot].state;
            let rule = *self.rules.of(from).snooping(step.kind);
            let supplies =
                rule.supply && brings_line(step.kind) && step.supplier == Supplier::Nobody;
            if supplies {
                data.copy_from_slice(cache.array.data(slot));
                step.supplied((Supplier::Cache(core), self.transfer_latency));
                step.consulted.insert(core);
            }
            if rule.write_back {
                self.flush(core, slot, step, tenure);
            }
            if rule.update && carries_word(step.kind) {
                step.updated.insert(core);
            }
            let trigger = Trigger::Snoop(step.kind);
            self.react(slot, Transition { core, line, from, trigger, to: rule.next }, step, tenure);
        }
    }

    /// Writes a snooping cache's line to memory. Memory listens in on a line that is being
    /// supplied; any other crosses the bus on its own.
    pub(super) fn flush(&mut self, core: CoreId, slot: Slot, step: &mut Step, tenure: &Tenure) {
        let line = self.line_of(step.addr);
        let cache = &mut self.l1d[core.index()];
        cache.stats.writebacks += 1;
        step.wait_for(self.controller.write(line.start(), cache.array.data(slot), tenure.arrival));
        step.flushed.insert(core);
        step.consulted.insert(core);
        if step.supplier != Supplier::Cache(core) {
            step.bytes += self.line_bytes;
        }
    }

    /// Changes a snooping cache's state, and records in `step` what became of its copy.
    pub(super) fn react(
        &mut self,
        slot: Slot,
        transition: Transition,
        step: &mut Step,
        tenure: &mut Tenure,
    ) {
        let Transition { core, line, from, to, .. } = transition;
        let cache = &mut self.l1d[core.index()];
        if to != from {
            step.consulted.insert(core);
        }
        if slot == cache.buffer_slot() && !self.rules.of(to).write_back {
            // The line was on its way out, and now owes memory nothing.
            self.enter(slot, transition);
            if to != State::INVALID {
                self.leave(core, slot, line);
            }
            step.updated.remove(core);
            tenure.relieved.insert(core);
            return;
        }
        if to == State::INVALID {
            cache.stats.invalidations += 1;
            step.invalidated.insert(core);
            step.consulted.remove(core);
            step.updated.remove(core);
        }
        self.enter(slot, transition);
    }

    /// Takes the line that `step` asked for, from the cache that put it in `data` or from memory.
    fn receive_line(
        &mut self,
        core: CoreId,
        held: Option<Slot>,
        data: &mut [u32],
        step: &mut Step,
        tenure: &mut Tenure,
    ) -> Slot {
        let line = self.line_of(step.addr);
        let from_a_cache = step.supplier != Supplier::Nobody;
        if !from_a_cache {
            step.supplied(self.controller.read(line.start(), data, tenure.arrival));
        }
        step.bytes += self.line_bytes;
        if let Some(slot) = held {
            if from_a_cache {
                self.l1d[core.index()].array.data_mut(slot).copy_from_slice(data);
            }
            return slot;
        }
        let slot = self.l1d[core.index()].array.victim(line);
        tenure.evicted_clean = self.evict(core, slot);
        let record = self.lines.entry(line).or_default();
        record.holders.insert(core);
        self.l1d[core.index()].install(slot, line, data, record.watched);
        slot
    }

    /// A write that goes round its own cache. Only a read-modify-write waits for the old word.
    fn perform_uncached(
        &mut self,
        core: CoreId,
        access: &Access,
        step: &mut Step,
        tenure: &Tenure,
    ) -> Performed {
        let old = match access.is_read_modify_write() {
            true => self.read_word(core, step, tenure),
            false => self.peek(core, access.addr),
        };
        Performed { old, new: access.apply(old), is_news: self.is_watched(access.addr) }
    }

    /// Delivers the word that `step` carries, if it does, and files the step.
    fn finish_step(&mut self, mut step: Step, access: &Access, new: u32, tenure: &mut Tenure) {
        if carries_word(step.kind) {
            step.bytes += WORD_BYTES;
            self.update_copies(step.updated, access, new);
        }
        if step.kind == BusKind::BusWr {
            self.write_word(access, new, &mut step, tenure);
        }
        tenure.steps.push(step);
    }

    pub(super) fn update_copies(&mut self, holders: CoreSet, access: &Access, new: u32) {
        self.patch(holders, access.addr, new, access.mask);
        for core in holders.iter() {
            self.l1d[core.index()].stats.updates += 1;
        }
    }

    pub(super) fn note_uncached_write(&mut self, writer: CoreId, access: &Access) {
        let written = Bytes::of_word(self.word_in_line(access.addr), access.mask);
        self.sharing.note_write(self.line_of(access.addr), writer, written);
    }

    /// Empties `slot`. A dirty line waits in the write-back buffer, where snoops still find it.
    /// Gives whether a clean line was dropped.
    pub fn evict(&mut self, core: CoreId, slot: Slot) -> bool {
        let cache = &self.l1d[core.index()];
        let Some(line) = cache.array.line_in(slot) else { return false };
        let is_dirty = self.rules.of(cache.info[slot].state).write_back;
        if is_dirty {
            self.publish_writes(core, slot, line);
            self.l1d[core.index()].move_to_buffer(slot, line);
        } else {
            self.leave(core, slot, line);
        }
        !is_dirty
    }

    /// Sends the line in the write-back buffer of `core` to memory.
    pub fn write_back(&mut self, core: CoreId, tenure: &mut Tenure) {
        let cache = &mut self.l1d[core.index()];
        let (Some(line), slot) = (cache.buffered(), cache.buffer_slot()) else { return };
        let mut step = Step::new(BusKind::WriteBack, line.start());
        step.bytes = self.line_bytes;
        step.wait_for(self.controller.write(line.start(), cache.array.data(slot), tenure.arrival));
        cache.stats.writebacks += 1;
        self.leave(core, slot, line);
        tenure.steps.push(step);
    }

    fn leave(&mut self, core: CoreId, slot: Slot, line: LineAddr) {
        let from = self.l1d[core.index()].info[slot].state;
        self.enter(
            slot,
            Transition { core, line, from, trigger: Trigger::Evict, to: State::INVALID },
        );
    }
}
