//! Mutual exclusion of one-word locks that have no annotations.
//!
//! Whoever changes the word from free to taken holds the lock. Nothing says where a critical
//! section begins, but a core that frees the lock shows that it thought it was in one. So there
//! were two holders if a core frees the lock while another holds it, after it has
//!
//! - tried to take it and failed, or
//! - taken it, and lost it to another core's release.
//!
//! Any other release by a non-holder may be meant, as when the last reader frees what the first
//! took. The search then says nothing of that lock.

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::sync::{LockWord, Owner, SyncObject};
use simsoc_base::units::{Addr, CoreId};
use simsoc_isa::Op;

use super::Failure;
use super::trace::Action;
use super::transition::Interpreter;

/// What a core may believe of a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Claim {
    Tried,
    Took,
    /// It took the lock and has made another atomic write since, as a reader does to count itself.
    TookAndCounted,
    /// It took the word and has changed it again, which may have passed it on.
    TookAndChanged,
}

/// Sorted, so that equal states compare equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct WordLocks {
    holders: Vec<(Addr, CoreId)>,
    claims: Vec<((Addr, CoreId), Claim)>,
}

fn replace<K: Ord + Copy, V>(sorted: &mut Vec<(K, V)>, key: K, new: Option<V>) -> Option<V> {
    let place = sorted.partition_point(|(other, _)| *other < key);
    let is_present = sorted.get(place).is_some_and(|(other, _)| *other == key);
    let old = is_present.then(|| sorted.remove(place).1);
    if let Some(new) = new {
        sorted.insert(place, (key, new));
    }
    old
}

impl WordLocks {
    fn claim(&self, lock: Addr, core: CoreId) -> Option<Claim> {
        self.claims.iter().find(|(key, _)| *key == (lock, core)).map(|&(_, claim)| claim)
    }

    pub fn halt(&mut self, core: CoreId) {
        self.claims.retain(|&((_, by), claim)| by != core || claim == Claim::TookAndChanged);
    }
}

impl Interpreter<'_> {
    /// Follows an access that has left `old` as `new`, or an `sc` that has failed. `pc` made it.
    pub(super) fn follow_word_locks(&mut self, access: &Access, old: u32, new: u32, pc: Addr) {
        if self.lock_words_found.is_empty() || self.in_transaction() {
            return;
        }
        let (addr, core, locks) = (access.addr, self.id, &mut self.shared.word_locks);
        if !access.is_plain() && old != new {
            for ((lock, by), claim) in &mut locks.claims {
                if *by == core && *lock != addr && *claim == Claim::Took {
                    *claim = Claim::TookAndCounted;
                }
            }
        }
        let Some(&lock) = self.lock_words_found.iter().find(|lock| lock.addr == addr) else {
            return;
        };
        let holds = locks.holders.contains(&(addr, core));
        let claim = match (lock.is_free(old), lock.is_free(new)) {
            (true, false) => {
                replace(&mut locks.holders, addr, Some(core));
                self.coverage.note_holder(SyncObject::At(addr), Owner::Core(core));
                self.record_word_lock(pc, lock, true);
                Some(Claim::Took)
            }
            (false, true) => return self.free(lock, pc),
            _ if access.op == AccessOp::Store && lock.is_free(new) => None,
            _ if holds && old != new && !access.is_plain() => Some(Claim::TookAndChanged),
            _ if !holds && is_attempt(lock, access) => Some(Claim::Tried),
            _ => return,
        };
        replace(&mut self.shared.word_locks.claims, (addr, core), claim);
    }

    fn free(&mut self, lock: LockWord, pc: Addr) {
        let (core, locks) = (self.id, &mut self.shared.word_locks);
        let claim = replace(&mut locks.claims, (lock.addr, core), None);
        if let Some(holder) = replace(&mut locks.holders, lock.addr, None).filter(|&h| h != core) {
            let was_passed_on = locks.claim(lock.addr, holder) == Some(Claim::TookAndChanged);
            let believes = claim == Some(Claim::Tried)
                || claim == Some(Claim::Took) && !self.is_counting_up(pc);
            if believes && !was_passed_on {
                let lock = self.name(SyncObject::At(lock.addr));
                let failure = Failure::TwoHolders { lock, holder, core, pc, annotation: None };
                self.second_holder.get_or_insert(failure);
            } else {
                self.coverage.passed_on.insert(SyncObject::At(lock.addr));
            }
        }
        self.record_word_lock(pc, lock, false);
    }

    /// Any core may signal a semaphore, whatever it did before.
    fn is_counting_up(&mut self, pc: Addr) -> bool {
        matches!(self.liveness.op_at(pc.0), Some(Op::Sc | Op::Faa | Op::Cas))
    }

    fn record_word_lock(&mut self, pc: Addr, lock: LockWord, takes: bool) {
        if self.recorder.is_some() {
            let (lock, annotation) = (self.name(SyncObject::At(lock.addr)), None);
            let action = match takes {
                true => Action::Acquire { lock, annotation },
                false => Action::Release { lock, annotation },
            };
            self.record_at(pc, action);
        }
    }
}

fn is_attempt(lock: LockWord, access: &Access) -> bool {
    match access.op {
        AccessOp::Swap | AccessOp::StoreConditional | AccessOp::CompareSwap { .. } => {
            !lock.is_free(access.value)
        }
        AccessOp::Load => simsoc_arch::addresses::LOCK_MEMORY.contains(&access.addr.0),
        _ => false,
    }
}
