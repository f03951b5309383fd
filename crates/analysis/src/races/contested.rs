//! The instructions at which a search of schedules must switch threads.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use simsoc_isa::Op;
use simsoc_sim::{Addr, Event, EventKind, Observer};

use super::Races;
use super::shadow::AccessRecord;
use crate::code::{Flow, Instruction};

const MOST_TOUCHES: usize = 1 << 20;

/// Which instruction has accessed which word. The race check keeps only a word's latest accesses.
#[derive(Default)]
pub struct Touches(FxHashSet<(Addr, Addr)>);

impl Observer for Touches {
    fn event(&mut self, event: &Event<'_>) {
        if let EventKind::Access { addr, .. } | EventKind::Sync { addr, .. } = event.kind
            && self.0.len() < MOST_TOUCHES
        {
            self.0.insert((event.pc, addr));
        }
    }
}

impl Races {
    /// The program's accesses to words that have raced or synchronised in this run. A call stands
    /// for the library's accesses, a branch for its delay slot, and an `ll` for its `sc`.
    pub fn contested_instructions(&self, touches: &Touches) -> BTreeSet<u32> {
        let (image, is_own) = (&self.names.image, |&pc: &u32| !self.is_librarys(Addr(pc)));
        let records = self.conflicts.iter().flat_map(|conflict| conflict.accesses);
        let racing: BTreeSet<_> = records.map(|(record, _)| (record.pc, record.stack)).collect();
        let calls = racing.into_iter().filter_map(|(pc, stack)| {
            self.calls_of(AccessRecord { pc, stack, ..AccessRecord::default() })
                .into_iter()
                .find(is_own)
        });
        let synchronising = self
            .word_places
            .iter()
            .filter(|&(_, &place)| self.words[place].bytes != 0)
            .map(|(&addr, _)| addr);
        let words: FxHashSet<Addr> = self
            .conflicts
            .iter()
            .map(|conflict| conflict.addr.word())
            .chain(synchronising)
            .collect();
        let others = touches
            .0
            .iter()
            .filter(|(_, addr)| words.contains(addr))
            .map(|(pc, _)| pc.0)
            .filter(is_own);
        let before = |pc: u32| match Instruction::at(image, pc.wrapping_sub(4)) {
            _ if Instruction::at(image, pc)?.op == Op::Sc => None,
            Some(branch) if branch.flow() != Flow::Next => Some(branch.pc),
            _ => Some(pc),
        };
        calls.chain(others).filter_map(before).collect()
    }
}
