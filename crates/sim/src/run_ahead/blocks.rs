//! Basic blocks, decoded and timed once.
//!
//! A block is known by its address and by the scoreboard with which it is entered, so its stalls
//! are fixed and it needs no hazard check while it runs.

use rustc_hash::FxHashMap;
use simsoc_arch::annotations;
use simsoc_arch::cpu::decode::{Decoded, Instruction};
use simsoc_arch::cpu::execute::Flow;
use simsoc_base::units::{Addr, Cycle};
use simsoc_isa::Timing;

use crate::platform::Platform;
use crate::tile::pipeline::{Latencies, Pipeline, Scoreboard};

const MAX_INSTRUCTIONS: usize = 32;
/// The cache starts afresh when it has grown to this.
const MAX_BLOCKS: usize = 1 << 14;

pub(super) type BlockId = u32;
pub(super) const NO_BLOCK: BlockId = u32::MAX;

/// What running a block needs. Pairs are indexed by whether its branch was taken.
#[derive(Clone, Debug)]
#[repr(align(128))]
pub(super) struct BasicBlock {
    pub instructions: Box<[Instruction]>,
    pub start: u32,
    /// The address after it.
    pub end: u32,
    /// Its cycles if the branch is not taken.
    pub untaken: u64,
    /// Its cycles if it is; more than any run has for a block with no instructions.
    pub longest: u64,
    pub next: [BlockId; 2],
    /// The address at which `next[1]` starts.
    pub target: u32,
    /// The visit in which the fields below were last used, which also vouches that its lines are
    /// in the visiting core's instruction cache.
    pub visit: u64,
    pub runs: [u32; 2],
    pub last_run: Cycle,
}

/// What only entering, leaving and counting a block need.
#[derive(Clone, Debug)]
pub(super) struct BlockTiming {
    pub entry: Scoreboard,
    /// A pipeline that started the block in cycle 0, as each way out leaves it.
    pub exits: [Pipeline; 2],
    /// Another block at the same address.
    sibling: BlockId,
}

/// Where blocks come from.
#[derive(Clone, Copy)]
pub(super) struct Code<'a> {
    pub platform: &'a Platform,
    pub latencies: &'a Latencies,
}

#[derive(Default)]
pub(super) struct BasicBlocks {
    pub all: Vec<BasicBlock>,
    pub timings: Vec<BlockTiming>,
    by_address: FxHashMap<u32, BlockId>,
    /// Numbers the stretches between two countings.
    pub visit: u64,
    /// The blocks used in this visit.
    pub visited: Vec<BlockId>,
}

impl BasicBlocks {
    pub fn clear(&mut self) {
        self.all.clear();
        self.timings.clear();
        self.by_address.clear();
    }

    #[inline]
    pub fn make_room(&mut self) {
        if self.all.len() >= MAX_BLOCKS {
            self.clear();
        }
    }

    #[inline]
    pub fn find(&mut self, pc: u32, entry: &Scoreboard, code: Code<'_>) -> BlockId {
        let first = self.by_address.get(&pc).copied().unwrap_or(NO_BLOCK);
        let mut id = first;
        while let Some(timing) = self.timings.get(id as usize) {
            if timing.entry.same_as(entry) {
                return id;
            }
            id = timing.sibling;
        }
        self.build(pc, entry, first, code)
    }

    #[cold]
    fn build(
        &mut self,
        start: u32,
        entry: &Scoreboard,
        sibling: BlockId,
        code: Code<'_>,
    ) -> BlockId {
        let body = code.straight_run(start);
        let exit = |flow: Flow| {
            let mut pipeline = Pipeline { scoreboard: *entry, ..Pipeline::default() };
            for decoded in &body {
                pipeline.run_through(decoded, code.latencies);
            }
            pipeline.redirect(flow, code.latencies);
            pipeline.pay_for_branch();
            pipeline.settle(pipeline.ready_at);
            pipeline
        };
        let exits = [exit(Flow::NotTaken), exit(Flow::Taken(0))];
        let cycles = [0, 1].map(|way| exits[way].ready_at.0);
        let id = self.all.len() as BlockId;
        self.all.push(BasicBlock {
            instructions: body.iter().map(|decoded| decoded.instruction).collect(),
            start,
            end: start.wrapping_add(4 * body.len() as u32),
            untaken: cycles[0],
            longest: if body.is_empty() { Cycle::NEVER.0 + 1 } else { cycles[1] },
            next: [NO_BLOCK; 2],
            target: 0,
            visit: 0,
            runs: [0; 2],
            last_run: Cycle(0),
        });
        self.timings.push(BlockTiming { entry: *entry, exits, sibling });
        self.by_address.insert(start, id);
        id
    }
}

impl Code<'_> {
    /// The instructions from `start` up to a branch and its delay slot, or up to one that no block can hold.
    fn straight_run(&self, start: u32) -> Vec<Decoded> {
        let mut body = Vec::new();
        let at = |position: usize| self.plain(start.wrapping_add(4 * position as u32));
        while let Some(decoded) = at(body.len()).filter(|_| body.len() < MAX_INSTRUCTIONS) {
            if decoded.is_branch() && self.latencies.delay_slots {
                let slot = at(body.len() + 1).filter(|slot| !slot.is_branch());
                if let (Some(slot), false) = (slot, decoded.instruction.op.is_branch_likely()) {
                    body.extend([decoded, slot]);
                }
                break;
            }
            body.push(decoded);
            if decoded.is_branch() {
                break;
            }
        }
        body
    }

    /// The instruction at `pc`, if a block can hold it.
    fn plain(&self, pc: u32) -> Option<Decoded> {
        let program = &self.platform.program;
        if program.is_data_in_text(Addr(pc))
            || !annotations::at(program.annotations(), pc).is_empty()
        {
            return None;
        }
        let decoded = program.decode(self.platform.instruction(pc)?, pc)?;
        let is_plain = decoded.timing != Timing::Atomic
            && !decoded.instruction.moves_a_double()
            && !decoded.instruction.op.is_system();
        is_plain.then_some(decoded)
    }
}
