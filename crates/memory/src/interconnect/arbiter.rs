//! Choosing among the masters that want the bus, at a cost that does not grow with their number.

use std::collections::VecDeque;

use rand::Rng;
use rand_pcg::Pcg32;
use simsoc_base::config::{self, Config};
use simsoc_base::random::{self, Chooser};
use simsoc_base::units::{CoreId, Cycle};

#[derive(Clone, Debug)]
enum Policy {
    /// The first waiting master from `next` on, going round.
    RoundRobin {
        next: u8,
    },
    Priority,
    Fifo {
        order: VecDeque<CoreId>,
    },
    /// `owner`'s slot begins in the first cycle from `opens` on in which the bus is free.
    Tdma {
        owner: u8,
        opens: Cycle,
        slot: u64,
    },
    Random(Pcg32),
}

#[derive(Clone, Debug)]
pub(super) struct Arbiter {
    policy: Policy,
    masters: u8,
    /// Requests that do not compete yet, by their first cycle and then by master.
    arriving: VecDeque<(Cycle, CoreId)>,
    /// A bit for each master that competes. There can be 65 of them.
    waiting: u128,
}

impl Arbiter {
    pub fn new(config: &Config) -> Arbiter {
        let policy = match config.bus.arbiter {
            config::Arbiter::RoundRobin => Policy::RoundRobin { next: 0 },
            config::Arbiter::Priority => Policy::Priority,
            config::Arbiter::Fifo => Policy::Fifo { order: VecDeque::new() },
            config::Arbiter::Tdma => {
                Policy::Tdma { owner: 0, opens: Cycle(0), slot: config.bus.slot.into() }
            }
            config::Arbiter::Random => {
                Policy::Random(random::stream(config.seed, Chooser::Arbiter))
            }
        };
        Arbiter { policy, masters: config.cores as u8, arriving: VecDeque::new(), waiting: 0 }
    }

    pub fn admit(&mut self, master: CoreId) {
        self.masters = self.masters.max(master.0 + 1);
    }

    #[inline]
    pub fn request(&mut self, master: CoreId, from: Cycle) {
        let earlier = self.arriving.iter().rposition(|&other| other < (from, master));
        self.arriving.insert(earlier.map_or(0, |position| position + 1), (from, master));
    }

    pub fn withdraw(&mut self, master: CoreId) {
        self.arriving.retain(|&(_, other)| other != master);
        self.waiting &= !(1 << master.0);
        if let Policy::Fifo { order } = &mut self.policy {
            order.retain(|&other| other != master);
        }
    }

    /// The winner in a cycle in which the bus is free.
    #[inline]
    pub fn pick(&mut self, now: Cycle) -> Option<CoreId> {
        while let Some(&(_, master)) = self.arriving.front().filter(|(from, _)| *from <= now) {
            self.arriving.pop_front();
            self.waiting |= 1 << master.0;
            if let Policy::Fifo { order } = &mut self.policy {
                order.push_back(master);
            }
        }
        let waiting = self.waiting;
        let lowest = |set: u128| (set != 0).then(|| set.trailing_zeros() as u8);
        let winner = match &mut self.policy {
            Policy::RoundRobin { next } => {
                let winner = lowest(waiting & u128::MAX << *next).or(lowest(waiting))?;
                *next = winner + 1;
                winner
            }
            Policy::Priority => lowest(waiting)?,
            Policy::Fifo { order } => order.pop_front()?.0,
            Policy::Tdma { opens, .. } if now < *opens => return None,
            Policy::Tdma { owner, opens, slot } => {
                *opens = now + *slot;
                let candidate = std::mem::replace(owner, (*owner + 1) % self.masters);
                lowest(waiting & 1 << candidate)?
            }
            Policy::Random(_) if waiting == 0 => return None,
            Policy::Random(random) => {
                let skipped = random.random_range(0..waiting.count_ones());
                lowest((0..skipped).fold(waiting, |set, _| set & (set - 1)))?
            }
        };
        self.waiting &= !(1 << winner);
        Some(CoreId(winner))
    }

    /// After a `pick` in this cycle found nobody: the next cycle in which one could matter.
    #[inline]
    pub fn next_chance(&self, now: Cycle) -> Cycle {
        match self.policy {
            Policy::Tdma { opens, .. } => opens.max(now + 1),
            _ => self.arriving.front().map_or(Cycle::NEVER, |&(from, _)| from),
        }
    }
}
