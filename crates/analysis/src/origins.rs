//! Where memory with no symbol came from: the call that allocated it, or the frame that holds it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use simsoc_sim::{Addr, CoreState, MOST_ALLOCATIONS};

use crate::routines::{Call, Routine, Size, Walker};

/// Fewer than the machine reports, so that every kind of run gives the same names.
const MOST_NAMED: u64 = MOST_ALLOCATIONS - 192;
const MOST_FRAMES: usize = 32;
const MOST_PINS: usize = 1 << 17;
/// A caller keeps room for four arguments, which belongs to the function that it calls.
const ARGUMENT_BYTES: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    pub start: u32,
    pub end: u32,
    /// The call that allocated it, or the one that was under way in the frame.
    pub site: u32,
    pub is_frame: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Origins {
    /// By their starts. A later one replaces those that it overlaps.
    blocks: BTreeMap<u32, Block>,
    /// The block that held a word when it first mattered.
    pins: FxHashMap<Addr, Block>,
    allocations: u64,
    /// The threads, by a word of their descriptors.
    threads: BTreeMap<u32, u32>,
}

impl Block {
    /// What `call` of the allocator has given, if anything.
    pub fn allocated(call: &Call, result: u32, state: &CoreState<'_>) -> Option<Block> {
        let [first, second, third, _] = call.arguments;
        let (start, size) = match call.routine {
            Routine::Allocate(Size::First) => (result, first),
            Routine::Allocate(Size::Second) => (result, second),
            Routine::Allocate(Size::Product) => (result, first.checked_mul(second)?),
            Routine::Allocate(Size::Third) if result == 0 => ((state.memory)(first)?, third),
            _ => return None,
        };
        let block =
            Block { start, end: start.checked_add(size)?, site: call.site, is_frame: false };
        (start != 0 && size != 0).then_some(block)
    }

    /// For a frame, the `$sp` that its function was called with.
    pub fn frame_base(self) -> u32 {
        self.end - ARGUMENT_BYTES
    }
}

impl Origins {
    /// Counts an entry into the allocator, whoever makes it.
    pub fn count_allocation(&mut self) {
        self.allocations += 1;
    }

    pub fn is_full(&self) -> bool {
        self.allocations > MOST_NAMED
    }

    pub fn note(&self) -> Option<String> {
        self.is_full().then(|| {
            format!(
                "Only the first {MOST_NAMED} allocations were followed, so memory that was \
                 allocated later has no name, or an earlier block's."
            )
        })
    }

    /// The library's own blocks, such as the buffer of `stdout`, replace no other.
    pub fn allocate(&mut self, block: Block, is_programs: bool) {
        if !self.is_full()
            && (is_programs || self.last_before(block.end).is_none_or(|old| old.end <= block.start))
        {
            self.insert(block);
        }
    }

    fn last_before(&self, end: u32) -> Option<Block> {
        self.blocks.range(..end).next_back().map(|(_, &block)| block)
    }

    fn insert(&mut self, block: Block) {
        while let Some(old) = self.last_before(block.end).filter(|old| old.end > block.start) {
            self.blocks.remove(&old.start);
        }
        self.blocks.insert(block.start, block);
    }

    /// Notes the frames of a thread that is at the entry of a routine.
    pub fn note_frames(&mut self, walker: &mut Walker, state: &CoreState<'_>) {
        let mut level = walker.first(state);
        for _ in 0..MOST_FRAMES {
            let Some(caller) = walker.caller(level, state) else { break };
            let [start, end] = [level.sp, caller.sp].map(|sp| sp.saturating_add(ARGUMENT_BYTES));
            self.insert(Block { start, end, site: level.pc, is_frame: true });
            level = caller;
        }
    }

    /// Keeps the present origin of the word at `addr`, whatever becomes of its memory.
    pub fn pin(&mut self, addr: Addr) {
        if let Some(block) = self.present(addr).filter(|_| self.pins.len() < MOST_PINS) {
            self.pins.entry(addr.word()).or_insert(block);
        }
    }

    pub fn is_pinned(&self, addr: Addr) -> bool {
        self.pins.contains_key(&addr.word())
    }

    pub fn present(&self, addr: Addr) -> Option<Block> {
        self.last_before(addr.0.checked_add(1)?).filter(|block| addr.0 < block.end)
    }

    pub fn of(&self, addr: Addr) -> Option<Block> {
        let pinned = self
            .pins
            .get(&addr.word())
            .copied()
            .filter(|block| (block.start..block.end).contains(&addr.0));
        pinned.or_else(|| self.present(addr))
    }

    pub fn note_thread(&mut self, thread: u32, descriptor: u32) {
        self.threads.insert(descriptor & !1023, thread);
    }

    /// `tls` or `stack`, and whose. A thread's descriptor and its own variables lie just above its
    /// stack, but for the first thread's.
    pub fn thread_of(&self, addr: Addr) -> Option<(&'static str, u32)> {
        const TLS: u32 = 2048;
        const STACK: u32 = 1 << 20;
        const FIRST_STACK_END: u32 = 0x8000_0000;
        if !self.threads.is_empty() && FIRST_STACK_END.wrapping_sub(addr.0) <= 8 * STACK {
            return Some(("stack", 1));
        }
        let (&descriptor, &thread) = self.threads.range(addr.0.saturating_sub(TLS)..).next()?;
        match descriptor.saturating_sub(addr.0) {
            ..=1024 => Some(("tls", thread)),
            below => (below < STACK && thread != 1).then_some(("stack", thread)),
        }
    }

    pub fn has_heap(&self) -> bool {
        self.blocks.values().any(|block| !block.is_frame)
    }
}
