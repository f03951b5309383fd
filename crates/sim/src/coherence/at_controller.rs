//! Accesses that take effect at the memory controller and not in a cache.
//!
//! They use only what every table has, a BusRd column and an eviction rule, so a protocol needs no
//! entries for them.

use super::hierarchy::{Hierarchy, Transition};
use super::tenure::{Step, Tenure, WORD_BYTES};
use super::{Reach, State, Trigger};
use crate::access::{Access, merge};
use crate::cache::data::Performed;
use crate::event::Supplier;
use crate::stats::BusKind;
use crate::units::{CoreId, CoreSet};

impl Hierarchy {
    /// Carries out `access` for `master` in a transaction of this `kind`. `LockedRead` stands for
    /// the pair of transactions that hold the bus between them.
    pub fn serve_at_controller(
        &mut self,
        master: CoreId,
        access: &Access,
        kind: BusKind,
        tenure: &mut Tenure,
    ) -> Performed {
        let mut step = Step::new(kind, access.addr);
        if !access.writes() {
            self.announce_read(master, &mut step, tenure);
        } else if !self.rules.updates_copies {
            self.recall(master, &mut step, tenure);
        }
        let old = match !access.writes() || access.is_read_modify_write() {
            true => self.read_word(master, &mut step, tenure),
            false => self.peek(master, access.addr),
        };
        let new = access.apply(old);
        if kind == BusKind::LockedRead {
            tenure.steps.push(step);
            step = Step::new(BusKind::LockedWrite, access.addr);
        }
        if access.writes() {
            // The writer's own copy takes the word in passing, so it loses no line to itself.
            let holders = self.reachable(self.line_of(access.addr), master);
            step.updated = holders.without(master);
            self.update_copies(step.updated, access, new);
            self.patch(holders.intersection(CoreSet::only(master)), access.addr, new, access.mask);
            step.bytes += WORD_BYTES;
            self.write_word(access, new, &mut step, tenure);
            self.note_uncached_write(master, access);
        }
        tenure.steps.push(step);
        Performed { old, new, is_news: self.is_watched(access.addr) }
    }

    /// Has every holder, the reader's own cache too, snoop a BusRd. Nobody takes the line, so one
    /// that would hand it on dirty writes it to memory instead.
    fn announce_read(&mut self, master: CoreId, step: &mut Step, tenure: &mut Tenure) {
        if self.rules.reach == Reach::Nobody || !self.rules.issues_bus_rd {
            return;
        }
        let line = self.line_of(step.addr);
        for core in self.reachable(line, master).iter() {
            let (slot, from) = (self.slot(core, line), self.state(core, line));
            self.publish_writes(core, slot, line);
            let rules = self.rules.of(from);
            let rule = *rules.snooping(BusKind::BusRd);
            if rule.write_back || rules.write_back && !self.rules.of(rule.next).write_back {
                self.flush(core, slot, step, tenure);
            }
            let trigger = Trigger::Snoop(BusKind::BusRd);
            self.react(slot, Transition { core, line, from, trigger, to: rule.next }, step, tenure);
        }
        self.sharing.note_loss(line, step.invalidated);
    }

    /// Makes every other cache evict the line.
    fn recall(&mut self, master: CoreId, step: &mut Step, tenure: &mut Tenure) {
        let line = self.line_of(step.addr);
        for core in self.reachable(line, master).iter() {
            let (slot, from) = (self.slot(core, line), self.state(core, line));
            self.publish_writes(core, slot, line);
            if core == master {
                continue;
            }
            if self.rules.of(from).write_back {
                self.flush(core, slot, step, tenure);
            }
            let (trigger, to) = (Trigger::Evict, State::INVALID);
            self.react(slot, Transition { core, line, from, trigger, to }, step, tenure);
        }
        self.sharing.note_loss(line, step.invalidated);
    }

    /// Reads the word that `step` is about, from a cache that still owns it or else from memory.
    pub(super) fn read_word(&mut self, master: CoreId, step: &mut Step, tenure: &Tenure) -> u32 {
        step.bytes += WORD_BYTES;
        let holders = self.reachable(self.line_of(step.addr), master);
        if let Some((owner, word)) = self.dirty_word(holders, step.addr) {
            step.supplied((Supplier::Cache(owner), self.transfer_latency));
            step.consulted.insert(owner);
            return word;
        }
        let mut word = [0];
        step.supplied(self.controller.read(step.addr, &mut word, tenure.arrival));
        word[0]
    }

    pub(super) fn write_word(
        &mut self,
        access: &Access,
        new: u32,
        step: &mut Step,
        tenure: &Tenure,
    ) {
        let word = merge(self.controller.peek(access.addr), new, access.mask);
        // After a read in the same tenure, the write reaches the bank when that read is over.
        let read_latency = tenure.steps.iter().map(|step| step.latency).sum::<u64>();
        let after_read = if step.supplier == Supplier::Nobody { 0 } else { step.latency };
        let at = tenure.arrival + read_latency + after_read;
        step.wait_for(after_read + self.controller.write(access.addr, &[word], at));
    }
}
