//! The cycles for which one link is reserved.

use std::collections::VecDeque;

#[derive(Clone, Debug, Default)]
pub(super) struct Link {
    /// The reservation that ends last. On a quiet link it is the only one looked at.
    latest: Busy,
    /// The others, in order of time.
    earlier: VecDeque<Busy>,
    pub flits: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Busy {
    start: u64,
    end: u64,
}

impl Link {
    /// Takes the first `flits` free cycles in a row from `ready` on, and returns the first.
    #[inline]
    pub fn reserve(&mut self, now: u64, ready: u64, flits: u64) -> u64 {
        self.flits += flits;
        if self.latest.end > now {
            return self.reserve_among_others(now, ready, flits);
        }
        self.latest = Busy { start: ready, end: ready + flits };
        ready
    }

    #[inline(never)]
    fn reserve_among_others(&mut self, now: u64, ready: u64, flits: u64) -> u64 {
        while self.earlier.front().is_some_and(|busy| busy.end <= now) {
            self.earlier.pop_front();
        }
        if ready > self.latest.end {
            self.earlier.push_back(self.latest);
            self.latest = Busy { start: ready, end: ready + flits };
            return ready;
        }
        if ready + flits <= self.latest.start {
            let (mut start, mut at) = (ready, self.earlier.partition_point(|b| b.end <= ready));
            while let Some(busy) = self.earlier.get(at).filter(|busy| start + flits > busy.start) {
                (start, at) = (busy.end, at + 1);
            }
            if start + flits <= self.latest.start {
                self.earlier.insert(at, Busy { start, end: start + flits });
                return start;
            }
        }
        self.latest.end += flits;
        self.latest.end - flits
    }
}
