//! The caches and the bus without cores, driven one access at a time.

use crate::access::{Access, mask_of};
use crate::announcer::{Announcer, Origin};
use crate::bus::Bus;
use crate::coherence::{Hierarchy, Rules, State, Tenure};
use crate::config::Config;
use crate::event::Observer;
use crate::stats::{BusKind, CoreStats, Counts, Stall, Stats};
use crate::units::{Addr, CoreId, Cycle, MAX_CORES};

/// Runs accesses in the order given, through the same protocol code as [`crate::Machine`].
///
/// Each takes one cycle and then its transactions, a write-back included, before the next starts.
/// `bytes` arguments have bit n set for bits 8n to 8n+7 of the word.
#[derive(Clone, Debug)]
pub struct Replayer {
    config: std::sync::Arc<Config>,
    caches: Hierarchy,
    bus: Bus,
    stalls: Vec<Counts<Stall>>,
    now: Cycle,
    forces_shared: bool,
}

/// Stands for the memory controller, and is never a core.
const CONTROLLER: CoreId = CoreId(MAX_CORES as u8);

impl Replayer {
    pub fn new(config: &Config, rules: &Rules) -> Replayer {
        Replayer {
            config: config.clone().into(),
            caches: Hierarchy::new(config, rules),
            bus: Bus::new(config, rules.reach),
            stalls: vec![Counts::default(); config.cores as usize],
            now: Cycle(0),
            forces_shared: false,
        }
    }

    /// Adds empty caches until there are `cores`, or the most that a machine can have.
    pub fn grow_to(&mut self, cores: usize) {
        self.caches.grow_to(cores.min(MAX_CORES), &self.config);
        self.stalls.resize(self.caches.l1d.len(), Counts::default());
    }

    #[inline]
    pub fn read(
        &mut self,
        core: CoreId,
        addr: Addr,
        bytes: u8,
        observer: &mut dyn Observer,
    ) -> u32 {
        self.access(core, &Access::load(addr, mask_of(bytes)), observer)
    }

    #[inline]
    pub fn write(
        &mut self,
        core: CoreId,
        addr: Addr,
        value: u32,
        bytes: u8,
        observer: &mut dyn Observer,
    ) {
        self.access(core, &Access::store(addr, value, mask_of(bytes)), observer);
    }

    fn access(&mut self, core: CoreId, access: &Access, observer: &mut dyn Observer) -> u32 {
        let out = &mut Announcer::new(observer, &mut self.caches);
        let origin = self.origin(core);
        self.now += 1;
        let performed = self.caches.try_hit(core, access).unwrap_or_else(|| {
            let (started, mut tenure) = (self.now, self.bus.open(self.now));
            let performed = self.caches.serve(core, access, self.forces_shared, &mut tenure);
            self.carry(core, &tenure, out);
            self.write_back(core, out);
            let cause = if tenure.miss.is_some() { Stall::DataMiss } else { Stall::Upgrade };
            self.stalls[core.index()][cause] += self.now - started;
            performed
        });
        out.transitions(origin, &mut self.caches);
        out.access(origin, access);
        performed.old
    }

    /// Makes the cache of `core` give up the line of `addr`, if it holds it.
    pub fn evict(&mut self, core: CoreId, addr: Addr, observer: &mut dyn Observer) {
        let out = &mut Announcer::new(observer, &mut self.caches);
        if let Some(slot) = self.caches.l1d[core.index()].array.find(self.caches.line_of(addr)) {
            self.caches.evict(core, slot);
            self.write_back(core, out);
        }
    }

    /// Reads a word at the memory controller, as an `ll` there does.
    pub fn controller_read(&mut self, addr: Addr, observer: &mut dyn Observer) -> u32 {
        self.at_controller(&Access::load(addr, u32::MAX), BusKind::UncachedRead, observer)
    }

    /// Writes a word at the memory controller, as an `sc` there does.
    pub fn controller_write(
        &mut self,
        addr: Addr,
        value: u32,
        bytes: u8,
        observer: &mut dyn Observer,
    ) {
        self.at_controller(
            &Access::store(addr, value, mask_of(bytes)),
            BusKind::UncachedWrite,
            observer,
        );
    }

    /// Keeps the shared signal up with no sharer, as an open reservation does.
    pub fn force_shared(&mut self, forced: bool) {
        self.forces_shared = forced;
    }

    fn at_controller(
        &mut self,
        access: &Access,
        kind: BusKind,
        observer: &mut dyn Observer,
    ) -> u32 {
        let out = &mut Announcer::new(observer, &mut self.caches);
        let mut tenure = self.bus.open(self.now);
        let performed = self.caches.serve_at_controller(CONTROLLER, access, kind, &mut tenure);
        self.carry(CONTROLLER, &tenure, out);
        performed.old
    }

    fn write_back(&mut self, core: CoreId, out: &mut Announcer<'_>) {
        let mut tenure = self.bus.open(self.now);
        self.caches.write_back(core, &mut tenure);
        self.carry(core, &tenure, out);
    }

    fn carry(&mut self, core: CoreId, tenure: &Tenure, out: &mut Announcer<'_>) {
        self.now = out.tenure(self.origin(core), tenure, self.now, &mut self.bus, &mut self.caches);
        self.bus.pass_time(self.now);
    }

    fn origin(&self, core: CoreId) -> Origin {
        Origin { cycle: self.now, core, pc: Addr(0) }
    }

    pub fn state(&self, core: CoreId, addr: Addr) -> State {
        self.caches.state(core, self.caches.line_of(addr))
    }

    pub fn cached_word(&self, core: CoreId, addr: Addr) -> Option<u32> {
        self.caches.cached_word(core, addr.word())
    }

    /// The word as the L2 and memory have it.
    pub fn memory_word(&self, addr: Addr) -> u32 {
        self.caches.controller.peek(addr.word())
    }

    /// An access counts as an instruction, and a core's cycles are those of its own accesses.
    pub fn stats(&self) -> Stats {
        let cores = self.caches.l1d.iter().zip(&self.stalls).map(|(cache, &stalls)| {
            let instructions = cache.stats.reads + cache.stats.writes;
            let (cycles, l1d) = (instructions + stalls.total(), cache.stats.clone());
            CoreStats { instructions, cycles, stalls, l1d, ..CoreStats::default() }
        });
        Stats {
            cycles: self.now.0,
            cores: cores.collect(),
            bus: self.bus.stats(self.now),
            memory: self.caches.controller.stats.clone(),
            hardware_task: None,
        }
    }
}
