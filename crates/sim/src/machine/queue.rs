//! The order of the cores' next turns.

use simsoc_base::units::{CoreId, Cycle, MAX_CORES};

/// A sorted list of the cores that have a turn coming. Under contention most wait for the bus or
/// spin, and are not in it.
pub(super) struct TurnQueue {
    /// Each turn as its cycle above its core, the latest first, after one that never comes.
    keys: [u64; SPAN],
    last: usize,
    is_member: [bool; MAX_CORES],
}

/// Spares the checks of bounds.
const SPAN: usize = 2 * MAX_CORES;

impl TurnQueue {
    pub fn new() -> TurnQueue {
        TurnQueue { keys: [u64::MAX; SPAN], last: 0, is_member: [false; MAX_CORES] }
    }

    /// `core` must not be in it.
    #[inline(always)]
    pub fn insert(&mut self, core: CoreId, at: Cycle) {
        if at >= Cycle::NEVER {
            return;
        }
        let (key, mut place) = (at.pack(core), self.last);
        while self.keys[place % SPAN] < key {
            self.keys[(place + 1) % SPAN] = self.keys[place % SPAN];
            place -= 1;
        }
        self.keys[(place + 1) % SPAN] = key;
        self.last += 1;
        self.is_member[core.index() % MAX_CORES] = true;
    }

    #[inline(always)]
    pub fn remove(&mut self, core: CoreId) {
        if !std::mem::take(&mut self.is_member[core.index() % MAX_CORES]) {
            return;
        }
        let (mut place, mut moved) = (self.last, self.keys[self.last % SPAN]);
        while Cycle::unpack(moved).1 != core {
            place -= 1;
            moved = std::mem::replace(&mut self.keys[place % SPAN], moved);
        }
        self.last -= 1;
    }

    #[inline(always)]
    pub fn first(&self) -> (Cycle, CoreId) {
        Cycle::unpack(self.keys[self.last % SPAN])
    }
}
