//! What the search has learnt about the program's use of memory.

use rustc_hash::FxHashMap;

use crate::units::{Addr, CoreId, CoreSet};

#[derive(Clone, Copy, Default)]
struct Use {
    by: CoreSet,
    is_written: bool,
}

impl Use {
    fn is_shared(self) -> bool {
        self.is_written && self.by.len() > 1
    }
}

pub(super) struct Facts {
    words: FxHashMap<Addr, Use>,
    /// Whether no core has been seen to read what lay below its stack pointer.
    pub old_frames_are_dead: bool,
    /// Set when something that the search has relied on turns out false.
    pub are_outdated: bool,
}

impl Default for Facts {
    fn default() -> Self {
        Facts { words: FxHashMap::default(), old_frames_are_dead: true, are_outdated: false }
    }
}

impl Facts {
    /// Notes an access, and gives whether its order among other cores' accesses could matter.
    pub fn note(&mut self, core: CoreId, addr: Addr, writes: bool) -> bool {
        let word = self.words.entry(addr).or_default();
        let was_shared = word.is_shared();
        word.by.insert(core);
        word.is_written |= writes;
        self.are_outdated |= word.is_shared() != was_shared;
        word.is_shared()
    }

    pub fn is_shared(&self, addr: Addr) -> bool {
        self.words.get(&addr).is_some_and(|word| word.is_shared())
    }

    pub fn note_use_of_old_frame(&mut self) {
        self.are_outdated |= std::mem::take(&mut self.old_frames_are_dead);
    }

    pub fn bytes(&self) -> usize {
        2 * self.words.len() * size_of::<(Addr, Use)>()
    }
}
