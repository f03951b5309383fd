//! Which words the cores share, and what else the reductions assume until they learn better.

use rustc_hash::FxHashMap;
use simsoc_base::units::{Addr, CoreId, CoreSet};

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

pub(super) struct Sharing {
    words: FxHashMap<Addr, Use>,
    /// Whether no core has been seen to read what lay below its stack pointer.
    pub old_frames_are_dead: bool,
    /// Whether every lock has been released by its holder. An acquisition then commutes with the
    /// other cores' actions.
    pub holders_release: bool,
    /// Whether no run has ended while another core's registers were still to be looked at.
    pub all_halt: bool,
    /// Set when something that the search has relied on turns out false.
    pub is_outdated: bool,
}

impl Default for Sharing {
    fn default() -> Self {
        Sharing {
            words: FxHashMap::default(),
            old_frames_are_dead: true,
            holders_release: true,
            all_halt: true,
            is_outdated: false,
        }
    }
}

impl Sharing {
    /// Notes an access, and gives whether its order among other cores' accesses could matter.
    pub fn note(&mut self, core: CoreId, addr: Addr, writes: bool) -> bool {
        let word = self.words.entry(addr).or_default();
        let was_shared = word.is_shared();
        word.by.insert(core);
        word.is_written |= writes;
        self.is_outdated |= word.is_shared() != was_shared;
        word.is_shared()
    }

    pub fn is_shared(&self, addr: Addr) -> bool {
        self.words.get(&addr).is_some_and(|word| word.is_shared())
    }

    /// Makes every access to the word visible, whoever uses it.
    pub fn share(&mut self, addr: Addr) {
        self.words.insert(addr, Use { by: CoreSet::first(2), is_written: true });
    }

    pub fn note_early_end(&mut self) {
        self.is_outdated |= std::mem::take(&mut self.all_halt);
    }

    pub fn note_use_of_old_frame(&mut self) {
        self.is_outdated |= std::mem::take(&mut self.old_frames_are_dead);
    }

    pub fn note_release_by_another(&mut self) {
        self.is_outdated |= std::mem::take(&mut self.holders_release);
    }

    pub fn bytes(&self) -> usize {
        2 * self.words.len() * size_of::<(Addr, Use)>()
    }
}
