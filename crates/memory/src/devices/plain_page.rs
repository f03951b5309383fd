//! In MARS the device page is memory, which its tools watch: Digital Lab Sim, MarsBot, or a bitmap
//! display with its base there.

use std::collections::BTreeMap;
use std::ops::Range;

use simsoc_arch::access::Access;
use simsoc_base::units::{Addr, CoreId};

use super::{Device, Effect, Signals, lane, no_atomics};

#[derive(Clone, Debug, Default)]
pub struct PlainPage {
    /// Empty unless the dialect is MARS's.
    range: Range<u32>,
    words: BTreeMap<u32, u32>,
}

impl PlainPage {
    /// Memory from `start` to the last address.
    pub fn from(start: u32) -> PlainPage {
        PlainPage { range: start..u32::MAX, words: BTreeMap::new() }
    }

    pub fn word(&self, addr: Addr) -> u32 {
        self.words.get(&addr.word().0).copied().unwrap_or(0)
    }
}

impl Device for PlainPage {
    fn range(&self) -> Range<u32> {
        self.range.clone()
    }

    fn access(&mut self, access: &Access, _: &mut Signals<'_>) -> u32 {
        let old = self.word(access.addr);
        if access.writes() {
            self.words.insert(access.addr.0, access.apply(old));
        }
        old >> lane(access)
    }

    fn effect(&self, _: CoreId, _: &Access) -> Effect {
        Effect::Timed("MARS's device page")
    }

    fn refusal(&self, access: &Access) -> Option<&'static str> {
        no_atomics(access)
    }
}
