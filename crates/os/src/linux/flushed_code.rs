//! Code that a program writes as it runs, such as gcc's trampolines for nested functions.

use std::collections::BTreeMap;

use super::Reply;
use crate::call::Call;
use crate::errno::Errno;

const ICACHE: u32 = 1;
const MOST_WORDS: usize = 1 << 18;

/// The words outside the text that `cacheflush` has made instructions, as they were then.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct FlushedCode(BTreeMap<u32, u32>);

impl FlushedCode {
    pub fn flush(&mut self, call: &mut Call, start: u32, length: u32, caches: u32) -> Reply {
        let end = start.checked_add(length).ok_or(Errno::BadAddress)?;
        for addr in (start & !3..end).step_by(4).take_while(|_| caches & ICACHE != 0) {
            if self.0.len() == MOST_WORDS && !self.0.contains_key(&addr) {
                return Err(Errno::NoMemory);
            }
            let Ok([word]) = call.read_words(addr) else { break };
            self.0.insert(addr, word);
        }
        Ok(0)
    }

    pub fn word(&self, pc: u32) -> Option<u32> {
        self.0.get(&pc).copied()
    }
}
