//! The order of the cores' next turns.

use simsoc_base::units::{CoreId, Cycle, MAX_CORES};

/// A tournament tree over keys that sort by cycle and then by core.
pub(super) struct TurnQueue {
    nodes: [u64; 2 * MAX_CORES],
    leaves: usize,
}

impl TurnQueue {
    pub fn new(cores: usize) -> TurnQueue {
        TurnQueue { nodes: [u64::MAX; 2 * MAX_CORES], leaves: cores.next_power_of_two() }
    }

    #[inline]
    pub fn set(&mut self, core: CoreId, at: Cycle) {
        let mut node = self.leaves + core.index();
        let mut key = at.min(Cycle::NEVER).0 << 8 | u64::from(core.0);
        while node > 1 {
            self.nodes[node] = key;
            key = key.min(self.nodes[node ^ 1]);
            node /= 2;
        }
        self.nodes[1] = key;
    }

    #[inline]
    pub fn first(&self) -> (Cycle, CoreId) {
        (Cycle(self.nodes[1] >> 8), CoreId(self.nodes[1] as u8))
    }
}
