//! Speculative run-ahead: taking a checkpoint, rolling back to it, replaying and committing.
//!
//! A core found in a loop that changes nothing is not run at all until it is reached, and is then
//! credited its turns by multiplication.

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::monitor::Monitor;
use simsoc_base::event::Detail;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_memory::cache::array::Slot;
use simsoc_memory::coherence::Touch;
use simsoc_memory::sink::Origin;

use super::blocks::Code;
use super::hits::{HitPort, Privacy, Undo};
use super::plan::{Halt, Plan};
use super::runner::{Fetches, Runner};
use super::{Concern, EngineCaches, TileAccess, Tiles};
use crate::platform::Route;
use crate::tile::{Core, Status};

/// The range of cycles that one speculation may cover. It grows while none is rolled back.
const SHORTEST: u64 = 256;
const LONGEST: u64 = 1 << 21;
/// With a store about to leave its buffer sooner than this, single turns cost less.
const WORTHWHILE: u64 = 12;
/// Keeps the list of hits small.
const LONGEST_RECORDED: u64 = 1 << 13;

/// One core's run ahead of the machine's time.
#[derive(Debug, Default)]
pub(super) struct Speculation {
    checkpoint: Core,
    data_undo: Undo,
    fetch_undo: Vec<(Slot, u64)>,
    /// The word on which an `ll` only hits, since the core had it reserved at the checkpoint.
    linked: Option<Addr>,
    /// The core has acted only in cycles before this one.
    reached: Cycle,
    /// The length in cycles of the loop that it spins in.
    period: Option<u64>,
    budget: u64,
}

impl Tiles {
    pub fn prepare_to_speculate(&mut self) {
        self.engine.speculations.resize_with(self.all.len(), Speculation::default);
    }

    /// The next cycle in which the core needs the machine.
    #[inline]
    pub fn next_turn(&self, id: CoreId) -> Cycle {
        let tile = &self[id];
        if !self.ahead.contains(id) || self.engine.speculations[id.index()].period.is_none() {
            return tile.next_turn();
        }
        tile.attention_at.max(tile.core.pipeline.ready_at).min(tile.stores.next_try)
    }
}

impl TileAccess<'_, '_> {
    /// Lets a core that has just had its turn go on. `until` is where the present run must stop.
    #[inline]
    pub fn run_ahead(&mut self, id: CoreId, until: Cycle, monitor: &Monitor) {
        let (tile, platform) = (&mut self.tiles.all[id.index()], self.platform);
        let (start, drains) = (tile.core.pipeline.ready_at, tile.stores.next_try);
        let limit = until.min(tile.attention_at).min(drains);
        if start >= limit || tile.status != Status::Running || drains < start + WORTHWHILE {
            return;
        }
        let speculation = &mut self.tiles.engine.speculations[id.index()];
        speculation.checkpoint.clone_from(&tile.core);
        speculation.data_undo.begin(&mut tile.l1d);
        speculation.fetch_undo.clear();
        speculation.linked = monitor.of(id).filter(|&addr| {
            let access = Access::whole_word(addr, AccessOp::LoadLinked, 0);
            let route = platform.route(&access, platform.map.region(addr));
            route == Route::Cache && tile.stores.is_drained(start)
        });
        let longest = if self.out.detail == Detail::Shared { LONGEST } else { LONGEST_RECORDED };
        speculation.budget = speculation.budget.clamp(SHORTEST, longest);
        let budget_end = limit.min(start + speculation.budget);

        let halt = self.follow(id, Plan::Ahead { budget_end, limit });
        let time = self.tiles[id].core.pipeline.ready_at;
        let speculation = &mut self.tiles.engine.speculations[id.index()];
        // A blocked instruction has been fetched.
        speculation.reached = limit.min(time + u64::from(halt == Halt::Blocked));
        speculation.period = None;
        match halt {
            Halt::Free => speculation.budget *= 4,
            Halt::Blocked => {}
            Halt::Spinning { period } => speculation.period = Some(period),
        }
        self.tiles.ahead.insert(id);
    }

    /// The core's turn has come, so all that it did ahead of time stands.
    #[inline]
    pub fn begin_turn(&mut self, id: CoreId) {
        if !self.tiles.ahead.contains(id) {
            return;
        }
        match self.tiles.engine.speculations[id.index()].period {
            Some(_) => self.catch_up(id),
            None => self.commit(id),
        }
    }

    /// Whether `concern` affects, or is affected by, what the core has done ahead of time.
    #[inline]
    pub(super) fn conflicts(&self, id: CoreId, concern: Concern) -> bool {
        let Concern::Line(line, touch) = concern else { return true };
        let cache = &self.tiles[id].l1d;
        let undo = &self.tiles.engine.speculations[id.index()].data_undo;
        let Some(slot) = cache.array.find(line).filter(|&slot| undo.has_used(cache, slot)) else {
            return false;
        };
        let state = cache.info[slot].state;
        let rules = self.platform.rules.of(state);
        // A sharer that sees another's read, for one, is none the wiser.
        let changes_it = match touch {
            Touch::Look => false,
            Touch::Snoop(kind) => rules.snooping(kind).next != state || rules.snooping(kind).update,
            Touch::Change => true,
        };
        changes_it || rules.writes_silently()
    }

    /// Puts the core exactly where the reference engine would have it now.
    pub(super) fn catch_up(&mut self, id: CoreId) {
        let horizon = self.clock.horizon(id);
        let speculation = &mut self.tiles.engine.speculations[id.index()];
        let tile = &mut self.tiles.all[id.index()];
        if speculation.reached > horizon {
            tile.core.clone_from(&speculation.checkpoint);
            speculation.data_undo.restore(&mut tile.l1d);
            for (slot, used) in speculation.fetch_undo.drain(..) {
                tile.l1i.used[slot] = used;
            }
            speculation.period = None;
            speculation.budget = horizon.0.saturating_sub(tile.core.pipeline.ready_at.0);
        }
        if tile.core.pipeline.ready_at < horizon {
            let plan = Plan::Replay { horizon, period: speculation.period };
            let halt = self.follow(id, plan);
            debug_assert!(halt == Halt::Free, "core {id} did not repeat its run");
        }
        self.commit(id);
        self.tiles.rescheduled.insert(id);
    }

    #[inline]
    fn commit(&mut self, id: CoreId) {
        self.tiles.ahead.remove(id);
        let speculation = &self.tiles.engine.speculations[id.index()];
        let cycle = speculation.checkpoint.pipeline.ready_at;
        for (pc, access) in &speculation.data_undo.accesses {
            self.out.access(Origin { cycle, core: id, pc: *pc }, access);
        }
    }

    #[inline]
    fn follow(&mut self, id: CoreId, plan: Plan) -> Halt {
        match self.out.detail {
            Detail::Shared => self.runner::<false>(id).follow(plan),
            _ => self.runner::<true>(id).follow(plan),
        }
    }

    #[inline]
    fn runner<const RECORD: bool>(&mut self, id: CoreId) -> Runner<'_, RECORD> {
        let Tiles { all, latencies, decodings, engine, .. } = self.tiles;
        let EngineCaches { blocks, tlb, speculations } = engine;
        let (tile, speculation) = (&mut all[id.index()], &mut speculations[id.index()]);
        let (platform, since) = (self.platform, speculation.checkpoint.pipeline.ready_at);
        let privacy = Privacy {
            rules: &platform.rules,
            map: &platform.map,
            stores: &tile.stores,
            is_drained: tile.stores.is_drained(since),
            linked: speculation.linked,
        };
        let wiring = platform.program.wiring(id);
        blocks.make_room();
        blocks.visit += 1;
        Runner {
            core: &mut tile.core,
            fetches: Fetches { l1i: &mut tile.l1i, undo: &mut speculation.fetch_undo, since },
            port: HitPort::new(tlb, &mut tile.l1d, &mut speculation.data_undo, privacy, wiring),
            blocks,
            decodings,
            code: Code { platform, latencies },
        }
    }
}
