//! Abstract memory: each word's present value, and every value that a thread may yet store in it.

use rustc_hash::FxHashMap;
use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::addresses::DEVICE_BASE;
use simsoc_base::units::{Addr, CoreId};
use simsoc_memory::coherence::{Caches as _, Reach};
use simsoc_memory::devices::Effect;
use simsoc_sim::{Machine, Route};

use super::Inconclusive;
use super::value::{List, Sets, Values};

/// What is assumed of caches whose copies of a word differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caches {
    /// Any copy may turn up anywhere.
    Moving,
    /// Each core keeps its own copy, which holds if no access needs the bus.
    Still,
}

#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub values: Values,
    /// The number of the thread that stores them, if only one does.
    pub only_by: Option<usize>,
}

pub(super) struct Memory<'m> {
    pub machine: &'m Machine,
    pub sets: Sets,
    pub caches: Caches,
    pub stored: FxHashMap<Addr, Stored>,
    /// Whether `stored` has grown, so that loads must be looked at again.
    pub has_grown: bool,
    pub copies_differ: bool,
}

impl<'m> Memory<'m> {
    pub fn new(machine: &'m Machine, caches: Caches) -> Memory<'m> {
        let (sets, stored) = Default::default();
        Memory { machine, sets, caches, stored, has_grown: false, copies_differ: false }
    }

    /// Gives up at an access that faults, acts on a device, changes code or breaks the assumption
    /// about the caches.
    pub fn check(&self, core: Option<CoreId>, access: &Access) -> Result<(), Inconclusive> {
        let (platform, (memory, caches)) = (self.machine.platform(), self.machine.memory());
        let (addr, writes) = (access.addr, access.writes());
        let located = self.machine.locate(core.unwrap_or_default(), access);
        let region = located.map_err(|_| Inconclusive::MayGoOn)?;
        let is_harmless = match platform.route(access, region) {
            Route::Device => self.device_word(core, access).is_some(),
            _ if writes && platform.program.is_code(region, addr) => false,
            _ if self.caches == Caches::Moving => true,
            Route::Controller => memory.rules.reach == Reach::Nobody,
            Route::Cache => core.is_some_and(|core| {
                let state = caches.cache(core).state(memory.line_of(addr));
                memory.rules.of(state).access(writes).first.is_none()
            }),
        };
        if is_harmless { Ok(()) } else { Err(Inconclusive::MayGoOn) }
    }

    /// What `access` finds in a device, if it does nothing there but use a word.
    fn device_word(&self, core: Option<CoreId>, access: &Access) -> Option<u32> {
        let devices = self.machine.devices();
        match devices.effect(core.unwrap_or_default(), access).ok()? {
            Effect::Lock => devices.lock_memory.word(access.addr),
            Effect::Reads(word) => Some(word),
            Effect::Polls(word, _) => core.and(Some(word)),
            Effect::Prints(_) | Effect::Timed(_) => None,
        }
    }

    /// What `access` by `core` could find in its word, if nobody stored there again.
    pub fn present(&mut self, core: Option<CoreId>, access: &Access) -> Values {
        let (platform, (memory, caches)) = (self.machine.platform(), self.machine.memory());
        let addr = access.addr;
        if addr.0 >= DEVICE_BASE {
            return self.device_word(core, access).map_or(Values::Any, Values::One);
        }
        if let Some(core) = core.filter(|_| self.caches == Caches::Still) {
            let mut list = List::from_slice(&[memory.peek(caches, core, addr)]);
            let route = platform.route(access, platform.map.region(addr));
            if access.op != AccessOp::Load && route != Route::Cache {
                list.push(memory.controller.peek(addr));
            }
            return self.sets.of(list);
        }
        // A line in a transient state may hold anything.
        if memory.rules.reach == Reach::Network {
            return Values::One(memory.peek(caches, core.unwrap_or_default(), addr));
        }
        let holders = memory.holders(memory.line_of(addr));
        let mut list: List =
            holders.iter().filter_map(|core| caches.cache(core).peek(addr)).collect();
        if memory.rules.reach == Reach::Nobody || memory.dirty_word(caches, holders, addr).is_none()
        {
            list.push(memory.controller.peek(addr));
        }
        let values = self.sets.of(list);
        self.copies_differ |= !matches!(values, Values::One(_));
        values
    }

    /// Whether a core is sure to read back what it alone has stored.
    pub fn keeps_stores(&self) -> bool {
        self.machine.memory().0.rules.reach != Reach::Nobody || self.caches == Caches::Still
    }

    pub fn note_store(&mut self, thread: usize, addr: Addr, values: Values) {
        let before = self.stored.get(&addr).copied();
        let after = before.map_or(Stored { values, only_by: Some(thread) }, |before| Stored {
            values: self.sets.union(before.values, values),
            only_by: before.only_by.filter(|&by| by == thread),
        });
        self.has_grown |=
            before.is_none_or(|old| (old.values, old.only_by) != (after.values, after.only_by));
        self.stored.insert(addr, after);
    }
}
