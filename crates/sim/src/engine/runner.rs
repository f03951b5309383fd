//! Running one core through its own caches, as far as it gets without the rest of the machine.

use super::blocks::{Block, BlockId, Blocks, Code, NO_BLOCK};
use super::chain::{Pause, chain, execute_apart};
use super::hits::HitPort;
use crate::cache::array::{CacheArray, Slot};
use crate::core::CoreState;
use crate::core::annotations;
use crate::core::decode::{DecodeCache, Decoded};
use crate::core::execute::Flow;
use crate::units::{Addr, Cycle, LineAddr};

/// A core's instruction cache, with the log that undoes its hits.
pub(super) struct Fetches<'a> {
    pub l1i: &'a mut CacheArray,
    pub undo: &'a mut Vec<(Slot, u64)>,
    /// When the log began.
    pub since: Cycle,
}

impl Fetches<'_> {
    /// Notes a fetch from `slot` in `cycle`. A later one may have been noted already.
    #[inline]
    fn touch(&mut self, slot: Slot, cycle: Cycle) {
        let used = &mut self.l1i.used[slot];
        if *used <= self.since.0 {
            self.undo.push((slot, *used));
        }
        *used = (*used).max(cycle.0 + 1);
    }

    /// The word at `pc`, if it is in the cache.
    #[inline]
    fn fetch(&mut self, pc: u32, cycle: Cycle) -> Option<u32> {
        let slot = self.l1i.find(self.l1i.line_of(Addr(pc)))?;
        self.touch(slot, cycle);
        Some(self.l1i.words[self.l1i.position(slot, Addr(pc))])
    }

    #[inline]
    fn lines(&self, block: &Block) -> impl Iterator<Item = LineAddr> + use<> {
        let shift = self.l1i.line_shift();
        (block.start >> shift..((block.end - 1) >> shift) + 1)
            .map(move |number| LineAddr(number << shift))
    }
}

pub(super) struct Runner<'a, const RECORD: bool> {
    pub state: &'a mut CoreState,
    pub fetches: Fetches<'a>,
    pub port: HitPort<'a, RECORD>,
    pub blocks: &'a mut Blocks,
    pub decodings: &'a mut DecodeCache,
    pub code: Code<'a>,
}

/// Why a chain of blocks ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ChainEnd {
    /// The next block would pass the limit.
    Limit,
    /// The next instruction has to go singly.
    Instruction,
    /// The next instruction needs the machine.
    Blocked,
}

impl<const RECORD: bool> Runner<'_, RECORD> {
    #[inline]
    pub fn time(&self) -> Cycle {
        self.state.pipeline.ready_at
    }

    /// Runs every cycle before `limit`. Gives `false` if an instruction needs the machine first.
    pub fn run_to(&mut self, limit: Cycle) -> bool {
        if !self.run_towards(limit) {
            return false;
        }
        while self.time() < limit {
            if !self.step() {
                return false;
            }
        }
        true
    }

    /// The same, but may stop short of `limit` between two blocks.
    pub fn run_towards(&mut self, limit: Cycle) -> bool {
        while self.time() < limit {
            match self.run_blocks::<false>(limit) {
                ChainEnd::Limit => break,
                ChainEnd::Instruction if self.time() >= limit || self.step() => {}
                _ => return false,
            }
        }
        true
    }

    /// Runs one block, or else one step. The time must be before `limit`.
    #[inline]
    pub fn run_one(&mut self, limit: Cycle) -> bool {
        let before = self.time();
        self.run_blocks::<true>(limit) != ChainEnd::Blocked && (self.time() > before || self.step())
    }

    /// Takes one turn of the core, just as `Machine::issue` would. Gives `false`, having done
    /// nothing that matters, if the turn concerns anyone else.
    fn step(&mut self) -> bool {
        let (state, Code { program, latencies, .. }) = (&mut *self.state, self.code);
        let (now, pc) = (state.pipeline.ready_at, state.cpu.pc);
        state.pipeline.settle(now);
        if state.cpu.after_slot.is_none() && state.pipeline.pay_for_branch() {
            return true;
        }
        let word = program.has_instruction(pc).then(|| self.fetches.fetch(pc, now)).flatten();
        let Some(word) = word else { return false };
        let fetched = self.decodings.get(pc, word, program.annotations());
        let Some(decoded) = &fetched.decoded else { return false };
        if state.pipeline.interlock(decoded) {
            return true;
        }
        let speaks = |index: usize| {
            let annotations = program.annotations();
            annotations::fails(&annotations[index], &state.cpu)
                || state.last_annotation.is_news(annotations, index, &state.cpu)
        };
        let is_misplaced = state.cpu.after_slot.is_some() && decoded.is_branch();
        if is_misplaced || !state.begun && fetched.annotations.clone().any(speaks) {
            return false;
        }
        (self.port.second_word, self.port.pc) = (state.second_word, Addr(pc));
        let link = state.cpu.return_address(latencies.delay_slots);
        let flow = execute_apart(&decoded.instruction, &mut state.cpu, &mut self.port, link);
        if flow != Flow::Undone {
            state.spend_cycle(decoded, latencies);
            state.advance(flow, latencies);
        }
        flow != Flow::Undone
    }

    /// Runs whole blocks that end by `limit`, or with `ONCE` only as many as the first may take. The time must be
    /// before `limit`.
    #[inline]
    fn run_blocks<const ONCE: bool>(&mut self, limit: Cycle) -> ChainEnd {
        let state = &mut *self.state;
        if state.pipeline.bubbles > 0 || state.cpu.after_slot.is_some() || state.begun {
            return ChainEnd::Instruction;
        }
        let mut time = state.pipeline.ready_at;
        state.pipeline.settle(time);
        let mut id = self.blocks.find(state.cpu.pc, &state.pipeline.scoreboard, self.code);
        let first_end = time + self.blocks.all[id as usize].longest;
        let limit = if ONCE { limit.min(first_end) } else { limit };
        loop {
            let pause;
            (pause, id, time) =
                chain(self.blocks, &mut self.state.cpu, &mut self.port, id, time, limit);
            let block = &mut self.blocks.all[id as usize];
            let end = match pause {
                Pause::Unlinked { taken, pc } => {
                    id = self.link(id, taken, pc);
                    continue;
                }
                Pause::Unvisited => {
                    let l1i = &*self.fetches.l1i;
                    if self.fetches.lines(block).all(|line| l1i.find(line).is_some()) {
                        (block.visit, block.runs) = (self.blocks.visit, [0; 2]);
                        self.blocks.visited.push(id);
                        continue;
                    }
                    ChainEnd::Instruction
                }
                Pause::TooLong if block.instructions.is_empty() => ChainEnd::Instruction,
                Pause::TooLong => ChainEnd::Limit,
                Pause::Undone { .. } => ChainEnd::Blocked,
            };
            let state = &mut *self.state;
            state.cpu.pc = block.start;
            state.pipeline.scoreboard = self.blocks.timings[id as usize].entry;
            (state.pipeline.accounted, state.pipeline.ready_at) = (time, time);
            if let Pause::Undone { done, branch } = pause {
                self.time_singly(done, branch);
            }
            return end;
        }
    }

    /// Finds the block that follows `from` at `pc`, and remembers the way.
    fn link(&mut self, from: BlockId, taken: usize, pc: u32) -> BlockId {
        let scoreboard = self.blocks.timings[from as usize].exits[taken].scoreboard;
        let next = self.blocks.find(pc, &scoreboard, self.code);
        let block = &mut self.blocks.all[from as usize];
        if taken == 1 {
            self.state.jumped_from =
                block.end - if self.code.latencies.delay_slots { 8 } else { 4 };
            block.target = pc;
        }
        // A way out of the text stays unlinked, so that the jump to blame is always noted here.
        let is_code = self.code.program.has_instruction(pc);
        block.next[taken] = if is_code { next } else { NO_BLOCK };
        next
    }

    /// Times the first `done` instructions of a block, which have executed, and leaves the core
    /// about to retry the next.
    fn time_singly(&mut self, done: usize, branch: Option<u32>) {
        let (state, Code { program, latencies, .. }) = (&mut *self.state, self.code);
        for _ in 0..done {
            let pc = state.cpu.pc;
            let word = self.fetches.fetch(pc, state.pipeline.ready_at).unwrap_or_default();
            let Some(decoded): Option<&Decoded> =
                self.decodings.get(pc, word, program.annotations()).decoded.as_ref()
            else {
                unreachable!("a block holds only cached, valid instructions")
            };
            state.pipeline.run_through(decoded, latencies);
            let outcome = branch.map_or(Flow::NotTaken, Flow::Taken);
            state.advance(if decoded.is_branch() { outcome } else { Flow::Next }, latencies);
        }
    }

    /// Adds what has run since last time to the core's counters.
    pub fn count(&mut self) {
        let Blocks { all, timings, visited, visit, .. } = &mut *self.blocks;
        *visit += 1;
        for id in visited.drain(..) {
            let block = &all[id as usize];
            for (exit, &runs) in timings[id as usize].exits.iter().zip(&block.runs) {
                if runs > 0 {
                    self.state.pipeline.add_hazards(exit, runs.into());
                }
            }
            if block.runs != [0; 2] {
                // Only the order of fetches matters, and no other fetch falls within the block's cycles.
                for (line, order) in self.fetches.lines(block).zip(0..) {
                    if let Some(slot) = self.fetches.l1i.find(line) {
                        self.fetches.touch(slot, block.last_run + order);
                    }
                }
            }
        }
        self.port.count(1);
    }
}
