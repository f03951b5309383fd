//! Choosing among the masters that want the bus, at a cost that does not grow with their number.

use std::collections::VecDeque;

use rand::Rng;
use rand_pcg::Pcg32;
use simsoc_base::config::{self, Config};
use simsoc_base::random::{self, Chooser};
use simsoc_base::units::{CoreId, CoreSet, Cycle, MAX_CORES};

#[derive(Clone, Debug)]
#[repr(u8)]
enum Policy {
    /// The first waiting master from `next` on, going round.
    RoundRobin {
        next: u16,
    },
    Priority,
    Fifo {
        order: VecDeque<CoreId>,
    },
    /// `owner`'s slot begins in the first cycle from `opens` on in which the bus is free.
    Tdma {
        owner: u16,
        opens: Cycle,
        slot: u64,
    },
    Random(Pcg32),
}

#[derive(Clone, Debug)]
pub(super) struct Arbiter {
    policy: Policy,
    masters: u16,
    /// Requests that do not compete yet, each as its first cycle above its master, the latest first.
    arriving: Vec<u64>,
    waiting: Masters,
}

/// The hardware task of a full machine, which no `CoreSet` holds.
const LAST_MASTER: CoreId = CoreId(MAX_CORES as u16);

/// The masters that compete.
#[derive(Clone, Debug, Default)]
struct Masters {
    cores: CoreSet,
    has_last: bool,
    count: u32,
}

impl Masters {
    #[inline(always)]
    fn insert(&mut self, master: CoreId) {
        self.cores.insert(master);
        self.has_last |= master == LAST_MASTER;
        self.count += 1;
    }

    #[inline(always)]
    fn remove(&mut self, master: CoreId) {
        self.cores.remove(master);
        self.has_last &= master != LAST_MASTER;
        self.count -= 1;
    }

    #[inline(always)]
    fn first_from(&self, number: u16) -> Option<CoreId> {
        let last = || (self.has_last && number <= LAST_MASTER.0).then_some(LAST_MASTER);
        self.cores.first_from(CoreId(number)).or_else(last)
    }

    #[inline(never)]
    fn draw(&self, random: &mut Pcg32) -> CoreId {
        self.cores.iter().nth(random.random_range(0..self.count) as usize).unwrap_or(LAST_MASTER)
    }
}

impl Arbiter {
    pub fn new(config: &Config, policy: config::Arbiter) -> Arbiter {
        let policy = match policy {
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
        Arbiter {
            policy,
            masters: config.cores as u16,
            arriving: Vec::new(),
            waiting: Masters::default(),
        }
    }

    pub fn admit(&mut self, master: CoreId) {
        self.masters = self.masters.max(master.0 + 1);
    }

    #[inline(always)]
    pub fn request(&mut self, master: CoreId, from: Cycle) {
        let key = from.pack(master);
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
        self.waiting.count == 0
            && self.arriving.iter().all(|&key| Cycle::unpack(key).1 == master)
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
        self.arriving.retain(|&key| Cycle::unpack(key).1 != master);
        if self.waiting.first_from(master.0) == Some(master) {
            self.waiting.remove(master);
        }
        if let Policy::Fifo { order } = &mut self.policy {
            order.retain(|&other| other != master);
        }
    }

    /// The winner in a cycle in which the bus is free.
    #[inline(always)]
    pub fn pick(&mut self, now: Cycle) -> Option<CoreId> {
        while let Some(key) = self.arriving.pop_if(|key| Cycle::unpack(*key).0 <= now) {
            let master = Cycle::unpack(key).1;
            self.waiting.insert(master);
            if let Policy::Fifo { order } = &mut self.policy {
                order.push_back(master);
            }
        }
        let waiting = &self.waiting;
        let winner = match &mut self.policy {
            Policy::RoundRobin { .. } if waiting.count == 0 => return None,
            Policy::RoundRobin { next } => {
                let winner = waiting.first_from(*next).or_else(|| waiting.first_from(0))?;
                *next = winner.0 + 1;
                winner
            }
            Policy::Priority => waiting.first_from(0)?,
            Policy::Fifo { order } => order.pop_front()?,
            Policy::Tdma { opens, .. } if now < *opens => return None,
            Policy::Tdma { owner, opens, slot } => {
                *opens = now + *slot;
                let candidate = std::mem::replace(owner, (*owner + 1) % self.masters);
                waiting.first_from(candidate).filter(|first| first.0 == candidate)?
            }
            Policy::Random(_) if waiting.count == 0 => return None,
            Policy::Random(random) => waiting.draw(random),
        };
        self.waiting.remove(winner);
        Some(winner)
    }

    /// After this cycle's last `pick`: the next cycle in which one could matter.
    #[inline(always)]
    pub fn next_chance(&self, now: Cycle) -> Cycle {
        match self.policy {
            Policy::Tdma { opens, .. } => opens.max(now + 1),
            _ if self.waiting.count != 0 => now + 1,
            _ => self.arriving.last().map_or(Cycle::NEVER, |&key| Cycle::unpack(key).0),
        }
    }
}
