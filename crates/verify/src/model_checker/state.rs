//! The state of the untimed machine. Its parts repeat far more often than the whole, so each
//! distinct part is kept once, and a state is a few indices.

use std::collections::BTreeMap;
use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use simsoc_arch::Cpu;
use simsoc_arch::cpu::cop0::Cop0;
use simsoc_arch::htm::{Checkpoint, Sets};
use simsoc_arch::map::AddressMap;
use simsoc_arch::monitor::Monitor;
use simsoc_arch::store_buffer::StoreBuffer;
use simsoc_arch::sync::LockTable;
use simsoc_base::config::Config;
use simsoc_base::units::{Addr, CoreId, CoreSet};
use simsoc_os::Os;
use smallvec::SmallVec;

use super::watch::Memo;
use super::word_locks::WordLocks;

pub(super) const CHUNK_WORDS: usize = 16;
pub(super) const CHUNK_BYTES: u32 = 4 * CHUNK_WORDS as u32;

/// Indices into [`Tables`]: the memory, the shared part, and then each core.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State(pub SmallVec<[u32; 6]>);

impl State {
    pub fn memory(&self) -> u32 {
        self.0[0]
    }

    pub fn shared(&self) -> u32 {
        self.0[1]
    }

    pub fn core(&self, core: CoreId) -> u32 {
        self.0[2 + core.index()]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct CoreState {
    pub cpu: Cpu,
    pub cop0: Cop0,
    /// How many of the annotations at `cpu.pc` have fired.
    pub annotations_fired: usize,
    pub second_word: bool,
    /// It is in `wait`.
    pub is_asleep: bool,
    /// Each store with the address of its instruction.
    pub buffer: StoreBuffer<Addr>,
    pub memo: Memo,
    /// Present in a memory transaction.
    pub checkpoint: Option<Box<Checkpoint>>,
}

impl CoreState {
    pub fn heap_bytes(&self) -> usize {
        24 * self.buffer.entries.len() + self.checkpoint.as_deref().map_or(0, size_of_val)
    }

    pub fn new(cpu: Cpu, config: &Config) -> CoreState {
        let (cop0, annotations_fired, second_word, is_asleep, memo, checkpoint) =
            Default::default();
        let buffer = StoreBuffer::new(&config.core);
        CoreState { cpu, cop0, annotations_fired, second_word, is_asleep, buffer, memo, checkpoint }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shared {
    pub halted: CoreSet,
    pub monitor: Monitor,
    pub locks: LockTable,
    pub word_locks: WordLocks,
    /// Those of each memory transaction that can still commit.
    pub sets: BTreeMap<CoreId, Sets>,
    pub system: u32,
    pub output: u32,
}

impl Shared {
    /// Roughly what it holds outside itself.
    pub fn heap_bytes(&self) -> usize {
        let sets = self.sets.values().map(|sets| 1024 + 24 * (sets.lines.len() + sets.undo.len()));
        size_of_val(&self.locks.holders()[..]) + sets.sum::<usize>()
    }

    pub fn new(config: &Config) -> Shared {
        let (halted, locks, word_locks, sets, system, output) = Default::default();
        let monitor = Monitor::new(config.l1d.line);
        Shared { halted, monitor, locks, word_locks, sets, system, output }
    }
}

/// All that only a system call changes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct System {
    pub os: Os,
    pub map: AddressMap,
    pub bytes_read: usize,
}

pub(super) struct Table<T> {
    items: IndexSet<T, FxBuildHasher>,
    /// What the items hold outside themselves.
    heap_bytes: usize,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table { items: IndexSet::default(), heap_bytes: 0 }
    }
}

impl<T: Clone + Eq + Hash> Table<T> {
    /// `heap_bytes` counts towards the memory limit if the item is new.
    pub fn intern(&mut self, item: &T, heap_bytes: usize) -> u32 {
        self.items.get_index_of(item).unwrap_or_else(|| {
            self.heap_bytes += heap_bytes;
            self.items.insert_full(item.clone()).0
        }) as u32
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// With room for the table's next doubling.
    pub fn bytes(&self) -> usize {
        2 * self.items.len() * (size_of::<T>() + 24) + self.heap_bytes
    }
}

impl<T> std::ops::Index<u32> for Table<T> {
    type Output = T;
    fn index(&self, index: u32) -> &T {
        &self.items[index as usize]
    }
}

#[derive(Default)]
pub(super) struct Tables {
    pub cores: Table<CoreState>,
    pub shared: Table<Shared>,
    pub systems: Table<System>,
    pub outputs: Table<Vec<u8>>,
    pub chunks: Table<[u32; CHUNK_WORDS]>,
    /// The chunks that differ from the program's start, as addresses and indices, sorted.
    pub memories: Table<Vec<(u32, u32)>>,
}

impl Tables {
    pub fn bytes(&self) -> usize {
        let Tables { cores, shared, systems, outputs, chunks, memories } = self;
        let small = cores.bytes() + shared.bytes() + systems.bytes();
        small + outputs.bytes() + chunks.bytes() + memories.bytes()
    }
}
