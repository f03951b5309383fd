//! Choosing among the masters that want the bus, at a cost that does not grow with their number.

use std::collections::VecDeque;

use rand::Rng;
use rand_pcg::Pcg32;
use simsoc_base::config::{self, Config};
use simsoc_base::random::{self, Chooser};
use simsoc_base::units::{CoreId, Cycle};

#[derive(Clone, Debug)]
#[repr(u8)]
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
    /// Requests that do not compete yet, each as its first cycle above its master, the latest first.
    arriving: Vec<u64>,
    /// A bit for each master that competes. There can be 65 of them.
    waiting: u128,
}

#[inline(always)]
fn lowest(set: u128) -> Option<u8> {
    (set != 0).then(|| set.trailing_zeros() as u8)
}

#[inline(never)]
fn draw(random: &mut Pcg32, set: u128) -> Option<u8> {
    let skipped = random.random_range(0..set.count_ones());
    lowest((0..skipped).fold(set, |set, _| set & (set - 1)))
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
        Arbiter { policy, masters: config.cores as u8, arriving: Vec::new(), waiting: 0 }
    }

    pub fn admit(&mut self, master: CoreId) {
        self.masters = self.masters.max(master.0 + 1);
    }

    #[inline(always)]
    pub fn request(&mut self, master: CoreId, from: Cycle) {
        let key = from.0 << 8 | u64::from(master.0);
        self.arriving.push(key);
        let mut place = self.arriving.len() - 1;
        while place > 0 && self.arriving[place - 1] < key {
            self.arriving.swap(place - 1, place);
            place -= 1;
        }
    }

    /// Whether nobody but `master` asks, and a lone request always wins.
    #[inline]
    pub fn is_uncontended(&self, master: CoreId) -> bool {
        self.waiting == 0
            && self.arriving.iter().all(|&key| key as u8 == master.0)
            && !matches!(self.policy, Policy::Tdma { .. })
    }

    /// Does to the policy's state what a `pick` among `master` alone would.
    #[inline]
    pub fn note_sole_winner(&mut self, master: CoreId) {
        match &mut self.policy {
            Policy::RoundRobin { next } => *next = master.0 + 1,
            Policy::Random(random) => _ = random.random_range(0..1u32),
            Policy::Priority | Policy::Fifo { .. } | Policy::Tdma { .. } => {}
        }
    }

    pub fn withdraw(&mut self, master: CoreId) {
        self.arriving.retain(|&key| key as u8 != master.0);
        self.waiting &= !(1 << master.0);
        if let Policy::Fifo { order } = &mut self.policy {
            order.retain(|&other| other != master);
        }
    }

    /// The winner in a cycle in which the bus is free.
    #[inline(always)]
    pub fn pick(&mut self, now: Cycle) -> Option<CoreId> {
        while let Some(key) = self.arriving.pop_if(|key| *key >> 8 <= now.0) {
            let master = CoreId(key as u8);
            self.waiting |= 1 << master.0;
            if let Policy::Fifo { order } = &mut self.policy {
                order.push_back(master);
            }
        }
        let waiting = self.waiting;
        let winner = match &mut self.policy {
            Policy::RoundRobin { next } => {
                let winner = lowest(waiting & u128::MAX << *next).or_else(|| lowest(waiting))?;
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
            Policy::Random(random) => draw(random, waiting)?,
        };
        self.waiting &= !(1 << winner);
        Some(CoreId(winner))
    }

    /// After this cycle's last `pick`: the next cycle in which one could matter.
    #[inline(always)]
    pub fn next_chance(&self, now: Cycle) -> Cycle {
        match self.policy {
            Policy::Tdma { opens, .. } => opens.max(now + 1),
            _ if self.waiting != 0 => now + 1,
            _ => self.arriving.last().map_or(Cycle::NEVER, |key| Cycle(key >> 8)),
        }
    }
}
