//! Accesses that take effect at the memory controller and not in a cache.
//!
//! They use only what every table has, a BusRd column and an eviction rule, so a protocol needs no
//! entries for them.

use simsoc_arch::access::{Access, merge};
use simsoc_base::event::{Supplier, Transaction};
use simsoc_base::stats::BusKind;
use simsoc_base::units::{CoreId, WORD_BYTES};

use super::system::{MemorySystem, Transition};
use super::{CachesMut, Reach, State, Tenure, Touch, Trigger};
use crate::cache::data::Performed;

impl MemorySystem {
    /// Carries out `access` for `master` in a transaction of this `kind`. `LockedRead` stands for
    /// the pair of transactions that hold the bus between them.
    pub fn serve_at_controller(
        &mut self,
        caches: &mut impl CachesMut,
        master: CoreId,
        access: &Access,
        kind: BusKind,
        tenure: &mut Tenure,
    ) -> Performed {
        let mut transaction = Transaction::new(kind, access.addr);
        if !access.writes() {
            self.announce_read(caches, master, &mut transaction, tenure);
        } else if !self.rules.updates_copies {
            self.recall(caches, master, &mut transaction, tenure);
        }
        let old = match !access.writes() || access.is_read_modify_write() {
            true => self.read_word(caches, master, &mut transaction, tenure),
            false => self.look(caches, master, access.addr),
        };
        let new = access.apply(old);
        if kind == BusKind::LockedRead {
            tenure.transactions.push(transaction);
            transaction = Transaction::new(BusKind::LockedWrite, access.addr);
        }
        if access.writes() {
            // The writer's own copy takes the word in passing, so it loses no line to itself.
            let holders = self.reachable(self.line_of(access.addr), master);
            transaction.updated = holders.without(master);
            for core in holders.iter() {
                self.update_copy(caches, core, access, new).stats.updates +=
                    u64::from(core != master);
            }
            transaction.bytes += WORD_BYTES;
            self.write_word(access, new, &mut transaction, tenure);
            self.note_uncached_write(master, access);
        }
        tenure.transactions.push(transaction);
        Performed { old, new, is_news: self.is_watched(access.addr) }
    }

    /// Has every holder, the reader's own cache too, snoop a BusRd. Nobody takes the line, so one
    /// that would hand it on dirty writes it to memory instead.
    fn announce_read(
        &mut self,
        caches: &mut impl CachesMut,
        master: CoreId,
        transaction: &mut Transaction,
        tenure: &mut Tenure,
    ) {
        if self.rules.reach == Reach::Nobody || !self.rules.issues_bus_rd {
            return;
        }
        let line = self.line_of(transaction.addr);
        for core in self.reachable(line, master).iter() {
            let cache = caches.reach(core, line, Touch::Snoop(BusKind::BusRd));
            let slot = cache.slot_of(line);
            let from = cache.info[slot].state;
            self.publish_writes(cache, core, slot, line);
            let rules = self.rules.of(from);
            let rule = *rules.snooping(BusKind::BusRd);
            if rule.write_back || rules.write_back && !self.rules.of(rule.next).write_back {
                self.flush(cache, core, slot, transaction, tenure);
            }
            let trigger = Trigger::Snoop(BusKind::BusRd);
            self.react(
                cache,
                slot,
                Transition { core, line, from, trigger, to: rule.next },
                transaction,
                tenure,
            );
        }
        self.sharing.note_loss(line, transaction.invalidated);
    }

    /// Makes every other cache evict the line.
    fn recall(
        &mut self,
        caches: &mut impl CachesMut,
        master: CoreId,
        transaction: &mut Transaction,
        tenure: &mut Tenure,
    ) {
        let line = self.line_of(transaction.addr);
        for core in self.reachable(line, master).iter() {
            let cache = caches.reach(core, line, Touch::Change);
            let slot = cache.slot_of(line);
            let from = cache.info[slot].state;
            self.publish_writes(cache, core, slot, line);
            if core == master {
                continue;
            }
            if self.rules.of(from).write_back {
                self.flush(cache, core, slot, transaction, tenure);
            }
            let (trigger, to) = (Trigger::Evict, State::INVALID);
            self.react(
                cache,
                slot,
                Transition { core, line, from, trigger, to },
                transaction,
                tenure,
            );
        }
        self.sharing.note_loss(line, transaction.invalidated);
    }

    /// Reads the word that `transaction` is about, from a cache that still owns it or else from memory.
    pub(super) fn read_word(
        &mut self,
        caches: &mut impl CachesMut,
        master: CoreId,
        transaction: &mut Transaction,
        tenure: &Tenure,
    ) -> u32 {
        transaction.bytes += WORD_BYTES;
        let holders = self.look_at_holders(caches, master, self.line_of(transaction.addr));
        if let Some((owner, word)) = self.dirty_word(caches, holders, transaction.addr) {
            transaction.supplied((Supplier::Cache(owner), self.transfer_latency));
            transaction.consulted.insert(owner);
            return word;
        }
        let mut word = [0];
        transaction.supplied(self.controller.read(transaction.addr, &mut word, tenure.arrival));
        word[0]
    }

    pub(super) fn write_word(
        &mut self,
        access: &Access,
        new: u32,
        transaction: &mut Transaction,
        tenure: &Tenure,
    ) {
        let word = merge(self.controller.peek(access.addr), new, access.mask);
        // After a read in the same tenure, the write reaches the bank when that read is over.
        let read_latency =
            tenure.transactions.iter().map(|transaction| transaction.latency).sum::<u64>();
        let after_read =
            if transaction.supplier == Supplier::Nobody { 0 } else { transaction.latency };
        let at = tenure.arrival + read_latency + after_read;
        transaction.wait_for(after_read + self.controller.write(access.addr, &[word], at));
    }
}
