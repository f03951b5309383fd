//! Pausing cores at random, so that each seed gives another interleaving.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_base::stats::Stall;
use simsoc_base::units::Cycle;

use super::{Io, Machine};
use crate::tile::Status;

#[derive(Clone, Debug)]
pub(super) struct Jitter {
    pub next_at: Cycle,
    random: Pcg32,
    /// Gaps and pauses last up to about this many cycles. Each seed has its own, since some bugs
    /// need a close collision and others a core that falls far behind.
    scale: u64,
}

impl Machine {
    /// From now on, pauses cores at moments and for times that `seed` decides.
    pub fn add_jitter(&mut self, seed: u64) {
        let mut random = Pcg32::seed_from_u64(seed);
        let scale = 8 << random.random_range(0..8u32);
        self.jitter = Some(Jitter { next_at: self.clock.now, random, scale });
    }

    /// Every core must stand exactly at `now`.
    pub(super) fn pause_some_cores(&mut self, io: &mut Io<'_>) {
        let Some(mut jitter) = self.jitter.take_if(|jitter| jitter.next_at <= self.clock.now)
        else {
            return;
        };
        // Longer gaps keep a long run fast.
        let scale = jitter.scale.max(self.clock.now.0 / 4096);
        for id in self.all_cores().iter() {
            let tile = &self.tiles[id];
            let ready_at = tile.core.pipeline.ready_at;
            let longest = scale << jitter.random.random_range(0..4u32);
            let pause = jitter.random.random_range(1..=longest);
            let is_paused = tile.core.pipeline.cause == Stall::Idle && ready_at > self.clock.now;
            let can_pause = tile.status == Status::Running && ready_at < Cycle::NEVER && !is_paused;
            if can_pause && jitter.random.random_ratio(1, 3) {
                if tile.core.pipeline.accounted <= self.clock.now {
                    self.settle(id, io);
                }
                let pipeline = &mut self.tiles[id].core.pipeline;
                pipeline.freeze(Stall::Idle, ready_at.max(self.clock.now) + pause);
            }
        }
        jitter.next_at = self.clock.now + jitter.random.random_range(1..=scale);
        self.jitter = Some(jitter);
    }
}
