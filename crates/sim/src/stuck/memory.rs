//! Memory for all time to come: what each word holds now, and all that may yet be stored in it.

use rustc_hash::FxHashMap;

use super::Doubt;
use super::value::{List, Sets, Values};
use crate::access::{Access, AccessOp};
use crate::coherence::Reach;
use crate::core::Route;
use crate::core::cop0::Line;
use crate::devices::Register;
use crate::machine::Machine;
use crate::memory::map::Region;
use crate::units::{Addr, CoreId};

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

    /// Doubts an access that faults, acts on a device, changes code or breaks the assumption
    /// about the caches.
    pub fn check(&self, core: Option<CoreId>, access: &Access) -> Result<(), Doubt> {
        let Machine { caches, map, program, .. } = self.machine;
        let (addr, writes) = (access.addr, access.writes());
        let route = self.machine.route_of(access).map_err(|_| Doubt::MayGoOn)?;
        let is_harmless = match (route, Register::at(addr)) {
            (Route::Device, Some(Register::Lock(_))) => true,
            (Route::Device, Some(Register::HardwareTask(_))) => !writes,
            (Route::Device, Some(Register::InterruptAcknowledge)) => core.is_some_and(|core| {
                !self.machine.cores[core.index()].cop0.is_raised(Line::InterCore)
            }),
            (Route::Device, _) => false,
            _ if writes && map.region(addr) == Region::Text && !program.is_data_in_text(addr) => {
                false
            }
            _ if self.caches == Caches::Moving => true,
            (Route::Controller, _) => caches.rules.reach == Reach::Nobody,
            (Route::Cache, _) => core.is_some_and(|core| {
                let needed = caches.transactions_for(core, caches.line_of(addr), writes);
                needed.iter().all(Option::is_none)
            }),
        };
        if is_harmless { Ok(()) } else { Err(Doubt::MayGoOn) }
    }

    /// What `access` by `core` could find in its word, if nobody stored there again.
    pub fn present(&mut self, core: Option<CoreId>, access: &Access) -> Values {
        let (machine, addr) = (self.machine, access.addr);
        let caches = &machine.caches;
        match (Register::at(addr), core) {
            (Some(Register::Lock(index)), _) => Values::One(machine.lock_memory[index]),
            (Some(Register::HardwareTask(register)), _) => {
                Values::One(machine.hardware_task.read(register))
            }
            // The inter-core line is down, or `check` would have doubted the access.
            (Some(_), _) => Values::One(0),
            (None, Some(core)) if self.caches == Caches::Still => {
                let mut list = List::from_slice(&[caches.peek(core, addr)]);
                if access.op != AccessOp::Load && machine.route_of(access) != Ok(Route::Cache) {
                    list.push(caches.controller.peek(addr));
                }
                self.sets.of(list)
            }
            (None, _) => {
                let line = caches.line_of(addr);
                let holders = caches.holders(line);
                let mut list: List =
                    holders.iter().filter_map(|core| caches.cached_word(core, addr)).collect();
                let is_dirty = |core| caches.rules.of(caches.state(core, line)).write_back;
                if caches.rules.reach == Reach::Nobody || !holders.iter().any(is_dirty) {
                    list.push(caches.controller.peek(addr));
                }
                let values = self.sets.of(list);
                self.copies_differ |= !matches!(values, Values::One(_));
                values
            }
        }
    }

    /// Whether a core is sure to read back what it alone has stored.
    pub fn keeps_stores(&self) -> bool {
        self.machine.caches.rules.reach != Reach::Nobody || self.caches == Caches::Still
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
