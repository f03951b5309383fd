//! Vector clocks.

/// For each thread, the latest of its epochs that is known to have happened before. Epochs count
/// from 1.
#[derive(Clone, Debug, Default)]
pub(super) struct VectorClock(Vec<u32>);

impl VectorClock {
    #[inline]
    pub fn of(&self, thread: u32) -> u32 {
        self.0.get(thread as usize).copied().unwrap_or(0)
    }

    /// Starts a new epoch of `thread`, and returns it.
    #[inline]
    pub fn tick(&mut self, thread: u32) -> u32 {
        let epoch = self.of(thread).saturating_add(1);
        self.set(thread, epoch);
        epoch
    }

    #[inline]
    pub fn set(&mut self, thread: u32, epoch: u32) {
        if self.0.len() <= thread as usize {
            self.0.resize(thread as usize + 1, 0);
        }
        self.0[thread as usize] = epoch;
    }

    pub fn join(&mut self, other: &VectorClock) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        for (own, &theirs) in self.0.iter_mut().zip(&other.0) {
            *own = theirs.max(*own);
        }
    }
}
