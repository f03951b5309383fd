//! What all cores share behind their caches: the protocol, the snoop filter and the controller.

use rustc_hash::FxHashMap;
use simsoc_base::config::Config;
use simsoc_base::units::{Addr, CoreId, CoreSet, LineAddr};

use super::{Caches, CachesMut, Reach, Rules, State, Touch, Trigger};
use crate::cache::array::Slot;
use crate::cache::data::DataCache;
use crate::cache::sharing::SharingRecord;
use crate::controller::Controller;

/// A line's entry in the snoop filter.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LineRecord {
    /// The caches that hold the line, in a set or in their write-back buffer.
    pub holders: CoreSet,
    /// A bit for each word on which an atomic has ever acted.
    pub watched: u64,
}

/// A rule that ran.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    pub core: CoreId,
    pub line: LineAddr,
    pub from: State,
    pub trigger: Trigger,
    pub to: State,
}

#[derive(Clone, Debug)]
pub struct MemorySystem {
    pub rules: Rules,
    pub controller: Controller,
    pub line_bytes: u32,
    /// Filled only while an observer wants it, and emptied by whoever tells the observer.
    pub transitions: Option<Vec<Transition>>,
    pub(super) snoop_filter: FxHashMap<LineAddr, LineRecord>,
    pub(super) sharing: SharingRecord,
    pub(super) transfer_latency: u64,
}

impl MemorySystem {
    pub fn new(config: &Config, rules: &Rules) -> MemorySystem {
        MemorySystem {
            rules: rules.clone(),
            controller: Controller::new(config),
            line_bytes: config.l1d.line,
            transitions: None,
            snoop_filter: FxHashMap::default(),
            sharing: SharingRecord::default(),
            transfer_latency: config.bus.transfer_latency.into(),
        }
    }

    #[inline]
    pub fn line_of(&self, addr: Addr) -> LineAddr {
        LineAddr::of(addr, self.line_bytes)
    }

    #[inline]
    pub(super) fn word_in_line(&self, addr: Addr) -> usize {
        (addr.0 & (self.line_bytes - 1)) as usize / 4
    }

    #[inline]
    fn record(&self, line: LineAddr) -> LineRecord {
        self.snoop_filter.get(&line).copied().unwrap_or_default()
    }

    #[inline]
    pub fn holders(&self, line: LineAddr) -> CoreSet {
        self.record(line).holders
    }

    /// The holders of `line` that a transaction by `master` can get at, its own cache included.
    #[inline]
    pub(super) fn reachable(&self, line: LineAddr, master: CoreId) -> CoreSet {
        match self.rules.reach {
            Reach::Nobody => self.holders(line).intersection(CoreSet::only(master)),
            _ => self.holders(line),
        }
    }

    #[inline]
    pub fn is_watched(&self, addr: Addr) -> bool {
        self.record(self.line_of(addr)).watched >> self.word_in_line(addr) & 1 != 0
    }

    /// Makes the word at `addr` a synchronisation word for good.
    #[inline]
    pub fn watch(&mut self, caches: &mut impl CachesMut, addr: Addr) {
        if self.is_watched(addr) {
            return;
        }
        let (line, bit) = (self.line_of(addr), 1 << self.word_in_line(addr));
        self.snoop_filter.entry(line).or_default().watched |= bit;
        for holder in self.holders(line).iter() {
            let cache = caches.reach(holder, line, Touch::Change);
            let slot = cache.slot_of(line);
            cache.info[slot].watched |= bit;
        }
    }

    /// Runs a rule's change of state, and lets the line go if it is now invalid.
    #[inline]
    pub(super) fn enter(&mut self, cache: &mut DataCache, slot: Slot, transition: Transition) {
        self.trace(transition);
        let Transition { core, line, to, .. } = transition;
        if to == State::INVALID {
            self.drop_line(cache, core, slot, line);
        } else {
            cache.info[slot].state = to;
        }
    }

    #[inline]
    pub(super) fn trace(&mut self, transition: Transition) {
        if let Some(transitions) = &mut self.transitions {
            transitions.push(transition);
        }
    }

    fn drop_line(&mut self, cache: &mut DataCache, core: CoreId, slot: Slot, line: LineAddr) {
        self.publish_writes(cache, core, slot, line);
        cache.remove(slot);
        if let Some(record) = self.snoop_filter.get_mut(&line) {
            record.holders.remove(core);
            if record.holders.is_empty() && record.watched == 0 {
                self.snoop_filter.remove(&line);
            }
        }
    }

    /// Tells the sharing record what `core` has written into its copy of `line`.
    #[inline]
    pub(super) fn publish_writes(
        &mut self,
        cache: &mut DataCache,
        core: CoreId,
        slot: Slot,
        line: LineAddr,
    ) {
        cache.take_written(slot, |masks| self.sharing.note_writes(line, core, masks));
    }

    /// The word at `addr` in the first of `holders` whose copy is dirty.
    pub fn dirty_word(
        &self,
        caches: &impl Caches,
        holders: CoreSet,
        addr: Addr,
    ) -> Option<(CoreId, u32)> {
        let line = self.line_of(addr);
        let is_dirty = |&core: &CoreId| self.rules.of(caches.cache(core).state(line)).write_back;
        let owner = holders.iter().find(is_dirty)?;
        Some((owner, caches.cache(owner).peek(addr)?))
    }

    /// What a load by `master` would return, found without moving anything.
    pub fn peek(&self, caches: &impl Caches, master: CoreId, addr: Addr) -> u32 {
        let holders = self.reachable(self.line_of(addr), master);
        let cached = match holders.contains(master) {
            true => caches.cache(master).peek(addr),
            false => self.dirty_word(caches, holders, addr).map(|(_, word)| word),
        };
        cached.unwrap_or_else(|| self.controller.peek(addr))
    }

    /// The same in the midst of a cycle.
    pub fn look(&self, caches: &mut impl CachesMut, master: CoreId, addr: Addr) -> u32 {
        self.look_at_holders(caches, master, self.line_of(addr));
        self.peek(caches, master, addr)
    }

    pub(super) fn look_at_holders(
        &self,
        caches: &mut impl CachesMut,
        master: CoreId,
        line: LineAddr,
    ) -> CoreSet {
        let holders = self.reachable(line, master);
        holders.iter().for_each(|holder| _ = caches.reach(holder, line, Touch::Look));
        holders
    }

    /// Changes a word in memory and in every copy that `core` can reach, without moving anything.
    pub fn poke(
        &mut self,
        caches: &mut impl CachesMut,
        core: CoreId,
        addr: Addr,
        value: u32,
        mask: u32,
    ) {
        let line = self.line_of(addr);
        for holder in self.reachable(line, core).iter() {
            let cache = caches.reach(holder, line, Touch::Change);
            cache.patch(cache.slot_of(line), addr, value, mask);
        }
        self.controller.poke(addr, value, mask);
    }
}
