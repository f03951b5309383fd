//! Locks that the program declares with annotations, and the traffic that they cause.

use rustc_hash::{FxHashMap, FxHashSet};
use simsoc_sim::{Addr, LineAddr, SyncObject};

use super::MOST_LOCKS;
use super::ledger::{Entry, Ledger};
use crate::names::Moment;
use crate::owner::Owner;

/// The most lines, over all locks, that are remembered as theirs.
const MOST_LINES: usize = 1 << 16;

#[derive(Clone)]
pub(super) struct AnnotatedLocks {
    pub ledgers: FxHashMap<SyncObject, Ledger>,
    phases: FxHashMap<Owner, Phase>,
    line_bytes: u32,
    /// The lines on which each lock has been waited for.
    lines: FxHashSet<(SyncObject, LineAddr)>,
    /// The line that each lock's own word is in.
    homes: FxHashMap<LineAddr, SyncObject>,
    pub overflowed: bool,
}

/// What an owner is doing, as far as its annotations tell.
#[derive(Clone, Default)]
pub(super) struct Phase {
    /// The locks that it has requested and not yet acquired, the innermost last.
    requests: Vec<SyncObject>,
    /// The lock that its latest annotation released, and that annotation's address.
    pub released: Option<(SyncObject, Addr)>,
}

impl Phase {
    pub fn request(&self) -> Option<SyncObject> {
        self.requests.last().copied()
    }

    pub fn has_requested(&self, lock: SyncObject) -> bool {
        self.requests.contains(&lock)
    }
}

impl AnnotatedLocks {
    pub fn new(line_bytes: u32) -> AnnotatedLocks {
        AnnotatedLocks {
            ledgers: FxHashMap::default(),
            phases: FxHashMap::default(),
            line_bytes,
            lines: FxHashSet::default(),
            homes: FxHashMap::default(),
            overflowed: false,
        }
    }

    pub fn phase(&self, owner: Owner) -> Option<&Phase> {
        self.phases.get(&owner)
    }

    /// Counts the traffic on `word`'s line, from anyone but the holder, as `lock`'s.
    pub fn settle(&mut self, lock: SyncObject, word: Addr) {
        self.homes.entry(LineAddr::of(word, self.line_bytes)).or_insert(lock);
    }

    fn open(&mut self, lock: SyncObject, owner: Owner) -> Option<(&mut Ledger, &mut Phase)> {
        if !self.ledgers.contains_key(&lock) {
            self.overflowed |= self.ledgers.len() >= MOST_LOCKS;
            if self.overflowed {
                return None;
            }
        }
        Some((self.ledgers.entry(lock).or_default(), self.phases.entry(owner).or_default()))
    }

    pub fn request(&mut self, lock: SyncObject, owner: Owner, at: Moment) {
        const DEEPEST: usize = 8;
        let Some((ledger, phase)) = self.open(lock, owner) else { return };
        if ledger.is_held_by(owner) {
            return;
        }
        ledger.wait(owner, at, ledger.is_held());
        phase.released = None;
        phase.requests.retain(|&other| other != lock);
        if phase.requests.len() == DEEPEST {
            phase.requests.remove(0);
        }
        phase.requests.push(lock);
    }

    /// Returns false for an annotation that only fires again, as one at the head of a loop does.
    pub fn acquired(
        &mut self,
        lock: SyncObject,
        owner: Owner,
        at: Moment,
        by: Option<Entry>,
    ) -> bool {
        let Some((ledger, phase)) = self.open(lock, owner) else { return false };
        if ledger.is_held_by(owner) {
            return false;
        }
        ledger.acquire(owner, at, by);
        phase.released = None;
        let was_requested = phase.has_requested(lock);
        phase.requests.retain(|&other| other != lock);
        if let (false, SyncObject::At(word)) = (was_requested, lock) {
            self.settle(lock, word);
        }
        true
    }

    pub fn release(&mut self, lock: SyncObject, owner: Owner, at: Moment) {
        let Some((ledger, phase)) = self.open(lock, owner) else { return };
        let is_repeat = phase.released.replace((lock, at.pc)).is_some_and(|(last, _)| last == lock);
        if ledger.is_held_by(owner) {
            ledger.release(owner, at.cycle);
        } else if !is_repeat {
            let handed_on = ledger.holder_for(owner, at.core);
            ledger.foreign_releases += u64::from(handed_on.is_none());
            ledger.release_all(at.cycle);
        }
    }

    /// Charges a transaction to the lock that `owner` is taking or releasing, if any.
    pub fn transaction(&mut self, addr: Addr, owner: Owner) {
        let line = LineAddr::of(addr, self.line_bytes);
        let phase = self.phases.get(&owner);
        let requested = phase.and_then(Phase::request);
        if let Some(lock) = requested.filter(|_| self.lines.len() < MOST_LINES) {
            self.lines.insert((lock, line));
        }
        let releasing = || {
            let (lock, _) = phase?.released?;
            let is_own_line = matches!(lock, SyncObject::At(word) if word == addr);
            (is_own_line || self.lines.contains(&(lock, line))).then_some(lock)
        };
        let lock = requested.or_else(releasing).or_else(|| self.homes.get(&line).copied());
        if let Some(ledger) = lock.and_then(|lock| self.ledgers.get_mut(&lock)) {
            ledger.transactions += u64::from(!ledger.is_held_by(owner));
        }
    }
}
