//! Words that a plain load tests and sets.

use std::ops::Range;

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::addresses::LOCK_MEMORY;
use simsoc_base::units::{Addr, CoreId};

use super::{Device, Effect, Signals, whole_words_only};

const WORDS: usize = (LOCK_MEMORY.end - LOCK_MEMORY.start) as usize / 4;

#[derive(Clone, Debug)]
pub struct LockMemory(Box<[u32; WORDS]>);

impl Default for LockMemory {
    fn default() -> Self {
        LockMemory(Box::new([0; WORDS]))
    }
}

/// What an access leaves in a word: a plain load also takes a free lock.
pub fn word_after(access: &Access, old: u32) -> u32 {
    if access.op == AccessOp::Load && old == 0 { 1 } else { access.apply(old) }
}

fn index(addr: Addr) -> usize {
    addr.0.wrapping_sub(LOCK_MEMORY.start) as usize / 4
}

impl LockMemory {
    /// `None` for an address outside it.
    pub fn word(&self, addr: Addr) -> Option<u32> {
        self.0.get(index(addr)).copied()
    }

    pub fn word_mut(&mut self, addr: Addr) -> Option<&mut u32> {
        self.0.get_mut(index(addr))
    }
}

impl Device for LockMemory {
    fn range(&self) -> Range<u32> {
        LOCK_MEMORY
    }

    fn access(&mut self, access: &Access, _: &mut Signals<'_>) -> u32 {
        let word = &mut self.0[index(access.addr)];
        std::mem::replace(word, word_after(access, *word))
    }

    fn effect(&self, _: CoreId, _: &Access) -> Effect {
        Effect::Lock
    }

    fn refusal(&self, access: &Access) -> Option<&'static str> {
        whole_words_only(access)
    }
}
