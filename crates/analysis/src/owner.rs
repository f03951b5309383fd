//! Who is running on each core.

use rustc_hash::FxHashSet;
pub(crate) use simsoc_sim::Owner;
use simsoc_sim::{CoreId, MAX_CORES};

/// The most bus masters: the cores and the hardware task.
pub(crate) const MASTERS: usize = MAX_CORES + 1;

#[derive(Clone)]
pub(crate) struct Owners {
    running: [Owner; MASTERS],
    ended: FxHashSet<Owner>,
}

impl Default for Owners {
    fn default() -> Self {
        let running = std::array::from_fn(|core| Owner::Core(CoreId(core as u16)));
        Owners { running, ended: FxHashSet::default() }
    }
}

impl Owners {
    pub fn on(&self, core: CoreId) -> Owner {
        self.running[core.index()]
    }

    pub fn switch(&mut self, core: CoreId, to: Owner) {
        self.running[core.index()] = to;
        self.ended.remove(&to);
    }

    pub fn end(&mut self, owner: Owner) {
        self.ended.insert(owner);
    }

    pub fn has_ended(&self, owner: Owner) -> bool {
        self.ended.contains(&owner)
    }
}
