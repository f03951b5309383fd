//! Letting a core run ahead of the machine's time, and bringing it back into step.
//!
//! A core runs ahead from a checkpoint, doing only what no other part can see. Before anything
//! touches a line that it has used, it is caught up: put back to the checkpoint if it has gone too
//! far, then run again to exactly the present. A core found going round a loop that changes
//! nothing is not run at all until then, and is credited its turns by multiplication.

use super::Scratch;
use super::blocks::Code;
use super::hits::{HitPort, Privacy, Undo};
use super::runner::{Fetches, Runner};
use crate::announcer::{Announcer, Origin};
use crate::cache::array::Slot;
use crate::config::LlscPlace;
use crate::core::{CoreState, Status};
use crate::event::Detail;
use crate::machine::Machine;
use crate::memory::map::Region;
use crate::stats::BusKind;
use crate::units::{Addr, CoreId, Cycle};

/// The range of cycles that one lead may cover. It grows while nothing calls the core back.
const SHORTEST_LEAD: u64 = 256;
const LONGEST_LEAD: u64 = 1 << 21;
/// With a store about to leave its buffer sooner than this, single turns cost less.
const WORTHWHILE_LEAD: u64 = 12;
/// Keeps the list of hits small.
const LONGEST_RECORDED_LEAD: u64 = 1 << 13;
/// The range of cycles between two looks for a spin loop.
const SHORTEST_STRIDE: u64 = 64;
const LONGEST_STRIDE: u64 = 1 << 16;

/// One core's head start.
#[derive(Debug, Default)]
pub(super) struct Lead {
    checkpoint: CoreState,
    data_undo: Undo,
    fetch_undo: Vec<(Slot, u64)>,
    /// The core has acted only in cycles before this one.
    reached: Cycle,
    /// The length in cycles of the loop that it spins in.
    period: Option<u64>,
    budget: u64,
}

/// What to do with a runner.
#[derive(Clone, Copy)]
enum Plan {
    /// Run until about `budget_end`, and never from `limit` on.
    Ahead { budget_end: Cycle, limit: Cycle },
    /// Run every cycle before `horizon`, all of which are known to need nothing of the machine.
    CatchUp { horizon: Cycle, period: Option<u64> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Halt {
    /// Nothing is in the way.
    Free,
    Blocked,
    Spinning {
        period: u64,
    },
}

impl Machine {
    #[inline]
    pub(super) fn next_turn(&self, id: CoreId) -> Cycle {
        let core = &self.cores[id.index()];
        let spins =
            self.scratch.ahead.contains(id) && self.scratch.leads[id.index()].period.is_some();
        if !spins {
            return core.next_turn();
        }
        core.attention_at.max(core.state.pipeline.ready_at).min(core.stores.next_try)
    }

    /// `until` is where the present run must stop.
    #[inline]
    pub(super) fn run_ahead(&mut self, id: CoreId, until: Cycle, detail: Detail) {
        let core = &self.cores[id.index()];
        let (start, drains) = (core.state.pipeline.ready_at, core.stores.next_try);
        let limit = until.min(core.attention_at).min(drains);
        if start >= limit || core.status != Status::Running || drains < start + WORTHWHILE_LEAD {
            return;
        }
        let lead = &mut self.scratch.leads[id.index()];
        lead.checkpoint.clone_from(&core.state);
        lead.data_undo.begin(&mut self.caches.l1d[id.index()]);
        lead.fetch_undo.clear();
        let longest = if detail == Detail::Shared { LONGEST_LEAD } else { LONGEST_RECORDED_LEAD };
        lead.budget = lead.budget.clamp(SHORTEST_LEAD, longest);
        let budget_end = limit.min(start + lead.budget);

        let halt = self.follow(id, Plan::Ahead { budget_end, limit }, detail);
        let time = self.cores[id.index()].state.pipeline.ready_at;
        let lead = &mut self.scratch.leads[id.index()];
        // A blocked instruction has been fetched.
        lead.reached = limit.min(time + u64::from(halt == Halt::Blocked));
        lead.period = None;
        match halt {
            Halt::Free => lead.budget *= 4,
            Halt::Blocked => {}
            Halt::Spinning { period } => lead.period = Some(period),
        }
        self.scratch.ahead.insert(id);
    }

    /// The core's turn has come, so all that it did ahead of time stands.
    #[inline]
    pub(super) fn catch_up_for_turn(&mut self, id: CoreId, out: &mut Announcer<'_>) {
        if self.scratch.leads[id.index()].period.is_some() {
            self.catch_up(id, out);
        } else if self.scratch.ahead.contains(id) {
            self.commit(id, out);
        }
    }

    /// Puts the core exactly where the reference engine would have it now.
    pub(crate) fn catch_up(&mut self, id: CoreId, out: &mut Announcer<'_>) {
        if !self.scratch.ahead.contains(id) {
            return;
        }
        let horizon = self.horizon(id);
        let lead = &mut self.scratch.leads[id.index()];
        let state = &mut self.cores[id.index()].state;
        if lead.reached > horizon {
            state.clone_from(&lead.checkpoint);
            lead.data_undo.restore(&mut self.caches.l1d[id.index()]);
            for (slot, used) in lead.fetch_undo.drain(..) {
                self.l1i[id.index()].used[slot] = used;
            }
            lead.period = None;
            lead.budget = horizon.0.saturating_sub(state.pipeline.ready_at.0);
        }
        if state.pipeline.ready_at < horizon {
            let plan = Plan::CatchUp { horizon, period: lead.period };
            let halt = self.follow(id, plan, out.detail);
            debug_assert!(halt == Halt::Free, "core {id} did not repeat its run");
        }
        self.commit(id, out);
        self.rescheduled.insert(id);
    }

    #[inline]
    fn commit(&mut self, id: CoreId, out: &mut Announcer<'_>) {
        self.scratch.ahead.remove(id);
        let lead = &self.scratch.leads[id.index()];
        for (pc, access) in &lead.data_undo.accesses {
            out.access(
                Origin { cycle: lead.checkpoint.pipeline.ready_at, core: id, pc: *pc },
                access,
            );
        }
    }

    pub(crate) fn catch_up_all(&mut self, out: &mut Announcer<'_>) {
        for id in self.scratch.ahead.iter() {
            self.catch_up(id, out);
        }
    }

    /// Catches the core up if its lead depends on the line of `addr`.
    #[inline]
    pub(crate) fn catch_up_if_using(&mut self, id: CoreId, addr: Addr, out: &mut Announcer<'_>) {
        if self.scratch.ahead.contains(id) {
            let (cache, undo) =
                (&self.caches.l1d[id.index()], &self.scratch.leads[id.index()].data_undo);
            if cache
                .array
                .find(cache.array.line_of(addr))
                .is_some_and(|slot| undo.has_used(cache, slot))
            {
                self.catch_up(id, out);
            }
        }
    }

    /// Catches up every core whose lead depends on the line of `addr`.
    pub(crate) fn catch_up_users(&mut self, addr: Addr, out: &mut Announcer<'_>) {
        for id in
            self.caches.holders(self.caches.line_of(addr)).intersection(self.scratch.ahead).iter()
        {
            self.catch_up_if_using(id, addr, out);
        }
    }

    /// The same, sparing those to which snooping these transactions makes no difference.
    #[inline]
    pub(crate) fn catch_up_snoopers(
        &mut self,
        addr: Addr,
        kinds: &[Option<BusKind>],
        out: &mut Announcer<'_>,
    ) {
        if self.scratch.ahead.is_empty() {
            return;
        }
        let line = self.caches.line_of(addr);
        for id in self.caches.holders(line).intersection(self.scratch.ahead).iter() {
            if !self.caches.ignores(id, line, kinds) {
                self.catch_up_if_using(id, addr, out);
            }
        }
    }

    #[inline]
    fn follow(&mut self, id: CoreId, plan: Plan, detail: Detail) -> Halt {
        match detail {
            Detail::Shared => self.runner::<false>(id).follow(plan),
            _ => self.runner::<true>(id).follow(plan),
        }
    }

    #[inline]
    fn runner<const RECORD: bool>(&mut self, id: CoreId) -> Runner<'_, RECORD> {
        let Scratch { decodings, blocks, shortcuts, leads, .. } = &mut self.scratch;
        let (core, lead) = (&mut self.cores[id.index()], &mut leads[id.index()]);
        let is_drained = core.stores.is_drained(lead.checkpoint.pipeline.ready_at);
        let privacy = Privacy {
            rules: &self.caches.rules,
            map: &self.map,
            stores: &core.stores,
            is_drained,
            linked: self.reservations.of(id).filter(|&addr| {
                is_drained
                    && self.atomics.llsc == LlscPlace::Cache
                    && self.map.region(addr) != Region::Text
            }),
        };
        let (l1d, wiring) = (&mut self.caches.l1d[id.index()], self.program.wiring(id));
        blocks.make_room();
        blocks.visit += 1;
        Runner {
            state: &mut core.state,
            fetches: Fetches {
                l1i: &mut self.l1i[id.index()],
                undo: &mut lead.fetch_undo,
                since: lead.checkpoint.pipeline.ready_at,
            },
            port: HitPort::new(shortcuts, l1d, &mut lead.data_undo, privacy, wiring),
            blocks,
            decodings,
            code: Code {
                program: &self.program,
                memory: &self.caches.controller,
                latencies: &self.latencies,
            },
        }
    }
}

impl<const RECORD: bool> Runner<'_, RECORD> {
    fn follow(mut self, plan: Plan) -> Halt {
        let halt = match plan {
            Plan::Ahead { budget_end, limit } => self.run_ahead(budget_end, limit),
            Plan::CatchUp { horizon, period } => {
                if let Some(period) = period {
                    self.skip_turns(period, horizon);
                }
                if self.run_to(horizon) { Halt::Free } else { Halt::Blocked }
            }
        };
        self.count();
        halt
    }

    fn run_ahead(&mut self, budget_end: Cycle, limit: Cycle) -> Halt {
        let mut stride = SHORTEST_STRIDE;
        loop {
            let halt = self.look_for_spin(SHORTEST_STRIDE / 2 + stride / 64, limit);
            if halt != Halt::Free {
                return halt;
            }
            let stride_end = budget_end.min(self.time() + stride);
            let is_free =
                if stride_end == limit { self.run_to(limit) } else { self.run_towards(stride_end) };
            if !is_free || stride_end == budget_end {
                return if is_free { Halt::Free } else { Halt::Blocked };
            }
            stride = (stride * 2).min(LONGEST_STRIDE);
        }
    }

    /// Runs for about `cycles`, watching for the core to come back to a state that it was in.
    fn look_for_spin(&mut self, cycles: u64, limit: Cycle) -> Halt {
        // Start between two blocks, since that is where the states are compared.
        if self.time() < limit && !self.run_one(limit) {
            return Halt::Blocked;
        }
        let (anchor, start) = (self.state.moment(), self.time());
        self.port.changes = 0;
        while self.time() < limit.min(start + cycles) && self.port.changes == 0 {
            if !self.run_one(limit) {
                return Halt::Blocked;
            }
            if self.port.changes == 0 && self.state.is_at(&anchor) {
                return Halt::Spinning { period: self.time() - start };
            }
        }
        Halt::Free
    }

    /// Runs one turn of a spin loop, and counts it for all the whole turns before `horizon`.
    fn skip_turns(&mut self, period: u64, horizon: Cycle) {
        let start = self.time();
        let turns = (horizon - start) / period;
        if turns < 2 {
            return;
        }
        self.state.pipeline.settle(start);
        let before = self.state.pipeline.clone();
        self.run_to(start + period);
        self.port.count(turns);
        self.count();
        self.state.pipeline.settle(start + period);
        self.state.pipeline.repeat_since(&before, turns - 1);
    }
}
