//! Running one core through its own caches, as far as it gets without the rest of the machine.

use simsoc_arch::annotations;
use simsoc_arch::cpu::decode::Decoded;
use simsoc_arch::cpu::execute::Flow;
use simsoc_arch::issue::{DecodeCache, Issue};
use simsoc_base::units::{Addr, Cycle, LineAddr};
use simsoc_memory::cache::array::{CacheArray, Slot};

use super::blocks::{BasicBlock, BasicBlocks, BlockId, Code, NO_BLOCK};
use super::chain::{Pause, chain, execute_apart};
use super::hits::HitPort;
use crate::tile::Core;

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
    fn lines(&self, block: &BasicBlock) -> impl Iterator<Item = LineAddr> + use<> {
        let shift = self.l1i.line_shift();
        (block.start >> shift..((block.end - 1) >> shift) + 1)
            .map(move |number| LineAddr(number << shift))
    }
}

pub(super) struct Runner<'a, const RECORD: bool> {
    pub core: &'a mut Core,
    pub fetches: Fetches<'a>,
    pub port: HitPort<'a, RECORD>,
    pub blocks: &'a mut BasicBlocks,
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
        self.core.pipeline.ready_at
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
        let (core, Code { platform, latencies }) = (&mut *self.core, self.code);
        let program = &platform.program;
        let (now, pc) = (core.pipeline.ready_at, core.cpu.pc);
        core.pipeline.settle(now);
        if core.cpu.after_slot.is_none() && core.pipeline.pay_for_branch() {
            return true;
        }
        let word = program.has_instruction(pc).then(|| self.fetches.fetch(pc, now)).flatten();
        if word.is_none() {
            return false;
        }
        let (due, issue) =
            self.decodings.get(program, pc, word).issue(core.cpu.after_slot.is_some());
        let Issue::Execute(decoded) = issue else { return false };
        if core.pipeline.interlock(decoded) {
            return true;
        }
        let speaks = |index: usize| {
            let annotations = program.annotations();
            annotations::fails(&annotations[index], &core.cpu)
                || core.last_annotation.is_news(annotations, index, &core.cpu)
        };
        if !core.begun && due.into_iter().any(speaks) {
            return false;
        }
        (self.port.second_word, self.port.pc) = (core.second_word, Addr(pc));
        let link = core.cpu.return_address(latencies.delay_slots);
        let flow = execute_apart(&decoded.instruction, &mut core.cpu, &mut self.port, link);
        if flow != Flow::Undone {
            core.spend_cycle(decoded, latencies);
            core.advance(flow, latencies);
        }
        flow != Flow::Undone
    }

    /// Runs whole blocks that end by `limit`, or with `ONCE` only as many as the first may take. The time must be
    /// before `limit`.
    #[inline]
    fn run_blocks<const ONCE: bool>(&mut self, limit: Cycle) -> ChainEnd {
        let core = &mut *self.core;
        if core.pipeline.bubbles > 0 || core.cpu.after_slot.is_some() || core.begun {
            return ChainEnd::Instruction;
        }
        let mut time = core.pipeline.ready_at;
        core.pipeline.settle(time);
        let mut id = self.blocks.find(core.cpu.pc, &core.pipeline.scoreboard, self.code);
        let first_end = time + self.blocks.all[id as usize].longest;
        let limit = if ONCE { limit.min(first_end) } else { limit };
        loop {
            let pause;
            (pause, id, time) =
                chain(self.blocks, &mut self.core.cpu, &mut self.port, id, time, limit);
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
            let core = &mut *self.core;
            core.cpu.pc = block.start;
            core.pipeline.scoreboard = self.blocks.timings[id as usize].entry;
            (core.pipeline.accounted, core.pipeline.ready_at) = (time, time);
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
            self.core.jumped_from = block.end - if self.code.latencies.delay_slots { 8 } else { 4 };
            block.target = pc;
        }
        // A way out of the text stays unlinked, so that the jump to blame is always noted here.
        let is_code = self.code.platform.program.has_instruction(pc);
        block.next[taken] = if is_code { next } else { NO_BLOCK };
        next
    }

    /// Times the first `done` instructions of a block, which have executed, and leaves the core
    /// about to retry the next.
    fn time_singly(&mut self, done: usize, branch: Option<u32>) {
        let (core, Code { platform, latencies }) = (&mut *self.core, self.code);
        let program = &platform.program;
        for _ in 0..done {
            let pc = core.cpu.pc;
            let word = self.fetches.fetch(pc, core.pipeline.ready_at);
            let Some(decoded): Option<&Decoded> =
                self.decodings.get(program, pc, word).decoded.as_ref()
            else {
                unreachable!("a block holds only cached, valid instructions")
            };
            core.pipeline.run_through(decoded, latencies);
            let outcome = branch.map_or(Flow::NotTaken, Flow::Taken);
            core.advance(if decoded.is_branch() { outcome } else { Flow::Next }, latencies);
        }
    }

    /// Adds what has run since last time to the core's counters.
    pub fn count(&mut self) {
        let BasicBlocks { all, timings, visited, visit, .. } = &mut *self.blocks;
        *visit += 1;
        for id in visited.drain(..) {
            let block = &all[id as usize];
            for (exit, &runs) in timings[id as usize].exits.iter().zip(&block.runs) {
                if runs > 0 {
                    self.core.pipeline.add_hazards(exit, runs.into());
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
