//! The data caches and the memory behind them, with the record of who holds which line.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Reach, Rules, State, Trigger};
use crate::cache::array::Slot;
use crate::cache::data::DataCache;
use crate::cache::sharing::SharingRecord;
use crate::config::Config;
use crate::memory::controller::Controller;
use crate::random::{self, Chooser};
use crate::stats::BusKind;
use crate::units::{Addr, CoreId, CoreSet, LineAddr};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LineRecord {
    /// The caches that hold the line, in a set or in their write-back buffer.
    pub holders: CoreSet,
    /// A bit for each word on which an atomic has ever acted.
    pub watched: u64,
}

/// A rule that ran.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub core: CoreId,
    pub line: LineAddr,
    pub from: State,
    pub trigger: Trigger,
    pub to: State,
}

#[derive(Clone, Debug)]
pub(crate) struct Hierarchy {
    pub rules: Rules,
    pub l1d: Vec<DataCache>,
    pub controller: Controller,
    pub line_bytes: u32,
    /// Filled only while an observer wants it, and emptied by whoever tells the observer.
    pub transitions: Option<Vec<Transition>>,
    pub(super) lines: FxHashMap<LineAddr, LineRecord>,
    pub(super) sharing: SharingRecord,
    pub(super) transfer_latency: u64,
}

impl Hierarchy {
    pub fn new(config: &Config, rules: &Rules) -> Hierarchy {
        let mut hierarchy = Hierarchy {
            rules: rules.clone(),
            l1d: Vec::new(),
            controller: Controller::new(config),
            line_bytes: config.l1d.line,
            transitions: None,
            lines: FxHashMap::default(),
            sharing: SharingRecord::default(),
            transfer_latency: config.bus.transfer_latency.into(),
        };
        hierarchy.grow_to(config.cores as usize, config);
        hierarchy
    }

    pub fn grow_to(&mut self, cores: usize, config: &Config) {
        for core in self.l1d.len()..cores {
            let random = random::stream(config.seed, Chooser::L1Data(CoreId(core as u8)));
            self.l1d.push(DataCache::new(&config.l1d, random));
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
    pub(super) fn record(&self, line: LineAddr) -> LineRecord {
        self.lines.get(&line).copied().unwrap_or_default()
    }

    pub fn holders(&self, line: LineAddr) -> CoreSet {
        self.record(line).holders
    }

    /// The holders of `line` that a transaction by `master` can get at, its own cache included.
    pub(super) fn reachable(&self, line: LineAddr, master: CoreId) -> CoreSet {
        match self.rules.reach {
            Reach::Nobody => self.holders(line).intersection(CoreSet::only(master)),
            _ => self.holders(line),
        }
    }

    /// The slot in which a holder has `line`.
    #[inline]
    pub(super) fn slot(&self, holder: CoreId, line: LineAddr) -> Slot {
        self.l1d[holder.index()].locate(line).expect("the record of holders is exact")
    }

    pub fn state(&self, core: CoreId, line: LineAddr) -> State {
        let cache = &self.l1d[core.index()];
        cache.locate(line).map_or(State::INVALID, |slot| cache.info[slot].state)
    }

    /// The transactions that an access by `core` would issue, on any branch of its rule.
    pub fn transactions_for(
        &self,
        core: CoreId,
        line: LineAddr,
        write: bool,
    ) -> [Option<BusKind>; 3] {
        let rule = self.rules.of(self.state(core, line)).access(write);
        [rule.first, rule.shared.second, rule.alone.second]
    }

    /// Whether `holder` neither affects these transactions nor is affected by them, whatever hits
    /// it has had: a sharer that sees another read, for one.
    pub fn ignores(&self, holder: CoreId, line: LineAddr, kinds: &[Option<BusKind>]) -> bool {
        let state = self.state(holder, line);
        let rules = self.rules.of(state);
        let leaves_alone = |&kind: &BusKind| {
            let rule = rules.snooping(kind);
            rule.next == state && !rule.update
        };
        !rules.writes_silently() && kinds.iter().flatten().all(leaves_alone)
    }

    pub fn is_watched(&self, addr: Addr) -> bool {
        self.record(self.line_of(addr)).watched >> self.word_in_line(addr) & 1 != 0
    }

    /// Makes the word at `addr` a synchronisation word for good.
    pub fn watch(&mut self, addr: Addr) {
        let (line, bit) = (self.line_of(addr), 1 << self.word_in_line(addr));
        self.lines.entry(line).or_default().watched |= bit;
        for holder in self.holders(line).iter() {
            let slot = self.slot(holder, line);
            self.l1d[holder.index()].info[slot].watched |= bit;
        }
    }

    /// Runs a rule's change of state, and lets the line go if it is now invalid.
    #[inline]
    pub(super) fn enter(&mut self, slot: Slot, transition: Transition) {
        self.trace(transition);
        let Transition { core, line, to, .. } = transition;
        if to == State::INVALID {
            self.drop_line(core, slot, line);
        } else {
            self.l1d[core.index()].info[slot].state = to;
        }
    }

    #[inline]
    pub(super) fn trace(&mut self, transition: Transition) {
        if let Some(transitions) = &mut self.transitions {
            transitions.push(transition);
        }
    }

    pub(super) fn drop_line(&mut self, core: CoreId, slot: Slot, line: LineAddr) {
        self.publish_writes(core, slot, line);
        self.l1d[core.index()].remove(slot);
        if let Some(record) = self.lines.get_mut(&line) {
            record.holders.remove(core);
            if record.holders.is_empty() && record.watched == 0 {
                self.lines.remove(&line);
            }
        }
    }

    /// Tells the sharing record what `core` has written into its copy of `line`.
    #[inline]
    pub(super) fn publish_writes(&mut self, core: CoreId, slot: Slot, line: LineAddr) {
        let sharing = &mut self.sharing;
        self.l1d[core.index()].take_written(slot, |masks| sharing.note_writes(line, core, masks));
    }

    /// The word at `addr` in the first of `holders` whose copy is dirty.
    pub(super) fn dirty_word(&self, holders: CoreSet, addr: Addr) -> Option<(CoreId, u32)> {
        let line = self.line_of(addr);
        let owner =
            holders.iter().find(|&core| self.rules.of(self.state(core, line)).write_back)?;
        Some((owner, self.l1d[owner.index()].word(self.slot(owner, line), addr)))
    }

    pub fn cached_word(&self, core: CoreId, addr: Addr) -> Option<u32> {
        let cache = self.l1d.get(core.index())?;
        Some(cache.word(cache.locate(self.line_of(addr))?, addr))
    }

    /// What a load by `core` would return, found without moving anything.
    pub fn peek(&self, core: CoreId, addr: Addr) -> u32 {
        let elsewhere = || self.dirty_word(self.reachable(self.line_of(addr), core), addr);
        let cached = self.cached_word(core, addr).or_else(|| elsewhere().map(|(_, word)| word));
        cached.unwrap_or_else(|| self.controller.peek(addr))
    }

    /// Changes a word in memory and in every copy that `core` can reach, without moving anything.
    pub fn poke(&mut self, core: CoreId, addr: Addr, value: u32, mask: u32) {
        self.patch(self.reachable(self.line_of(addr), core), addr, value, mask);
        self.controller.poke(addr, value, mask);
    }

    pub(super) fn patch(&mut self, holders: CoreSet, addr: Addr, value: u32, mask: u32) {
        for holder in holders.iter() {
            let slot = self.slot(holder, self.line_of(addr));
            self.l1d[holder.index()].patch(slot, addr, value, mask);
        }
    }

    pub fn zero_pages(&mut self, range: &Range<u32>) {
        self.controller.zero_pages(range);
        for cache in &mut self.l1d {
            cache.array.zero_lines(range);
        }
    }
}
