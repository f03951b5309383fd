//! The region: the part of a run that is measured, from its first entry to its last exit.

use simsoc_base::event::{Probe, ThreadEvent};
use simsoc_base::host::BufferHost;
use simsoc_base::stats::Stats;
use simsoc_base::stop::SetupError;
use simsoc_base::units::{CoreId, Cycle};
use simsoc_os::{RA, SP};

use super::{Engine, Io, Machine};

/// How long timing goes on after the region is left, at first.
const GRACE: u64 = 10_000;
/// How far a clone then looks for another entry, with no timing.
const LOOK_AHEAD: u64 = 2_000_000;

#[derive(Clone, Debug, Default)]
pub struct RegionOptions {
    /// Where it is entered and left: `RegionCall`, `RegionBegin` and `RegionEnd`.
    pub probes: Vec<(u32, Probe)>,
    /// Whether each thread but the first is part of it, unless a call of the region started it.
    pub threads: bool,
    /// Whether the rest runs with no timing.
    pub fast_forward: bool,
}

#[derive(Clone, Debug)]
pub struct RegionStats {
    pub start: Cycle,
    pub stats: Stats,
    /// Whether it was left, rather than cut short by the end of the run.
    pub has_ended: bool,
    /// Cycles between two stays in it that ran with no timing.
    pub untimed_cycles: u64,
}

/// Why some core or thread is inside the region.
#[derive(Clone, Copy, PartialEq)]
enum Stay {
    /// A call, by its return address and stack pointer.
    Call(u32, u32),
    Annotated,
    Thread,
}

#[derive(Clone)]
pub(super) struct Meter {
    threads: bool,
    fast_forward: bool,
    /// Each with its `visitor`, or for a `Thread` its id.
    stays: Vec<(u32, Stay)>,
    /// What has happened in this cycle: the region was entered (true) or left.
    crossing: Option<bool>,
    crossings: u64,
    first: Option<Stats>,
    last: Option<Stats>,
    grace: u64,
    /// When to stop timing.
    check_at: Cycle,
    untimed_since: Cycle,
    untimed_cycles: u64,
}

impl Machine {
    /// Measures a region. The machine must not have run yet.
    pub fn set_region(&mut self, options: RegionOptions) -> Result<(), SetupError> {
        let RegionOptions { probes, threads, fast_forward } = options;
        self.add_probes(probes);
        self.region = Some(Box::new(Meter {
            threads,
            fast_forward,
            stays: Vec::new(),
            crossing: None,
            crossings: 0,
            first: None,
            last: None,
            grace: GRACE,
            check_at: Cycle::NEVER,
            untimed_since: Cycle(0),
            untimed_cycles: 0,
        }));
        if fast_forward { self.stop_timing() } else { Ok(()) }
    }

    pub fn has_region(&self) -> bool {
        self.region.is_some()
    }

    /// `None` until the region is entered.
    pub fn region(&self) -> Option<RegionStats> {
        let meter = self.region.as_ref()?;
        let first = meter.first.as_ref()?;
        Some(RegionStats {
            start: Cycle(first.cycles),
            stats: meter.last.clone().unwrap_or_else(|| self.stats()).since(first),
            has_ended: meter.last.is_some(),
            untimed_cycles: meter.untimed_cycles,
        })
    }

    /// The running thread's pointer, or else the core's number.
    fn visitor(&self, id: CoreId) -> u32 {
        Some(self.cpu(id).thread_pointer).filter(|&pointer| pointer != 0).unwrap_or(id.0.into())
    }

    pub(super) fn region_probe(&mut self, id: CoreId, probe: Probe, io: &mut Io<'_>) {
        if probe == Probe::RegionCall {
            self.probe_return(id, Probe::RegionReturn, io);
        }
        let (who, cpu) = (self.visitor(id), self.cpu(id));
        let (pc, ra, sp) = (cpu.pc, cpu.gpr[RA], cpu.gpr[SP]);
        match probe {
            Probe::RegionCall => self.enter_region(who, Stay::Call(ra, sp)),
            Probe::RegionBegin => self.enter_region(who, Stay::Annotated),
            Probe::RegionReturn => {
                self.leave_region(|stay| stay == (who, Stay::Call(pc, sp)), false)
            }
            _ => self.leave_region(|stay| stay == (who, Stay::Annotated), true),
        }
    }

    pub(super) fn region_thread_event(&mut self, id: CoreId, event: ThreadEvent) {
        let who = self.visitor(id);
        let Some(meter) = &mut self.region else { return };
        match event {
            // OpenMP starts its threads inside a call, and they outlive it.
            ThreadEvent::Spawn { child }
                if meter.threads && meter.stays.iter().all(|stay| stay.1 == Stay::Thread) =>
            {
                self.enter_region(child, Stay::Thread)
            }
            ThreadEvent::Exit { thread, .. } => {
                self.leave_region(
                    |(visitor, stay)| visitor == if stay == Stay::Thread { thread } else { who },
                    false,
                );
            }
            _ => {}
        }
    }

    fn enter_region(&mut self, who: u32, stay: Stay) {
        let Some(meter) = &mut self.region else { return };
        let is_news = meter.stays.is_empty() || meter.last.is_some() || meter.crossing.is_some();
        // A loop at the head of the function comes here on every turn.
        if stay == Stay::Thread
            || !meter.stays.iter().rev().take(64).any(|&known| known == (who, stay))
        {
            meter.stays.push((who, stay));
        }
        if is_news {
            self.cross(true);
        }
    }

    /// With `is_declared`, this is an end of the region whoever else is still inside.
    fn leave_region(&mut self, mut ends: impl FnMut((u32, Stay)) -> bool, is_declared: bool) {
        let Some(meter) = &mut self.region else { return };
        let before = meter.stays.len();
        meter.stays.retain(|&stay| !ends(stay));
        if is_declared || before > 0 && meter.stays.is_empty() {
            self.cross(false);
        }
    }

    /// The counters can be read only between two cycles, so the engine stops after this one.
    fn cross(&mut self, enters: bool) {
        self.region.iter_mut().for_each(|meter| meter.crossing = Some(enters));
        self.ending.at = self.ending.at.min(self.clock.now + 1);
    }

    pub(super) fn next_region_check(&self) -> Cycle {
        self.region.as_ref().map_or(Cycle::NEVER, |meter| meter.check_at)
    }

    /// For between two cycles.
    pub(super) fn attend_to_region(&mut self, io: &mut Io<'_>) {
        let now = self.clock.now;
        let Some(mut meter) = self.region.take_if(|m| m.crossing.is_some() || m.check_at <= now)
        else {
            return;
        };
        let goes_on = self.ending.stop.is_none();
        if goes_on {
            self.ending.at = Cycle::NEVER;
        }
        meter.check_at = Cycle::NEVER;
        let crossing = meter.crossing.take();
        if let Some(enters) = crossing.filter(|&enters| enters || meter.first.is_some()) {
            meter.crossings += 1;
            if self.untimed.is_some() && meter.first.is_some() {
                meter.untimed_cycles += now - meter.untimed_since;
            }
            self.start_timing();
            meter.first.get_or_insert_with(|| self.stats());
            meter.last = (!enters).then(|| self.stats());
            if meter.fast_forward && meter.stays.is_empty() {
                meter.check_at = now + meter.grace;
            }
        }
        self.region = Some(meter);
        if crossing.is_none() && goes_on {
            self.fast_forward_the_rest(io);
        }
    }

    /// Stops timing, unless the region is soon to be entered again.
    fn fast_forward_the_rest(&mut self, io: &mut Io<'_>) {
        self.finish_accesses(io);
        let mut scout = Machine { watchdog: None, ..self.clone() };
        if scout.stop_timing().is_err() {
            return;
        }
        let crossings = |machine: &Machine| machine.region.as_ref().map(|meter| meter.crossings);
        let (end, host) = (scout.now() + LOOK_AHEAD, &mut BufferHost::default());
        while scout.now() < end && scout.untimed.is_some() && scout.ending.stop.is_none() {
            scout.run(scout.now() + GRACE, Engine::Fast, host, &mut ());
        }
        let returns = crossings(&scout) != crossings(self);
        let now = self.clock.now;
        if let Some(meter) = &mut self.region {
            (meter.grace, meter.untimed_since) = (meter.grace * 2, now);
        }
        if !returns {
            self.stop_timing().ok();
        }
    }
}
