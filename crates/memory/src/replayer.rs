//! The caches and the bus without cores, driven one access at a time.

use simsoc_arch::access::{Access, mask_of};
use simsoc_base::config::Config;
use simsoc_base::event::Observer;
use simsoc_base::stats::{BusKind, CoreStats, Counts, Stall, Stats};
use simsoc_base::units::{Addr, CoreId, Cycle, MAX_CORES};

use crate::cache::data::DataCache;
use crate::coherence::{MemorySystem, Rules, State, Tenure};
use crate::interconnect::Fabric;
use crate::sink::{EventSink, Origin};

/// Runs accesses in the order given, through the same protocol code as the machine.
///
/// Each takes one cycle and then its transactions, a write-back included, before the next starts.
/// `bytes` arguments have bit n set for bits 8n to 8n+7 of the word.
#[derive(Clone, Debug)]
pub struct Replayer {
    config: std::sync::Arc<Config>,
    l1d: Vec<DataCache>,
    memory: MemorySystem,
    fabric: Fabric,
    stalls: Vec<Counts<Stall>>,
    /// Each core's accesses, where there are no caches to count them.
    uncached: Vec<u64>,
    now: Cycle,
    forces_shared: bool,
}

/// Stands for the memory controller, and is never a core.
const CONTROLLER: CoreId = CoreId(MAX_CORES as u16);

impl Replayer {
    pub fn new(config: &Config, rules: &Rules) -> Replayer {
        let mut replayer = Replayer {
            config: config.clone().into(),
            l1d: Vec::new(),
            memory: MemorySystem::new(config, rules),
            fabric: Fabric::new(config, rules),
            stalls: Vec::new(),
            uncached: Vec::new(),
            now: Cycle(0),
            forces_shared: false,
        };
        replayer.grow_to(config.cores as usize);
        replayer
    }

    /// Adds empty caches until there are `cores`, or the most that a machine can have.
    pub fn grow_to(&mut self, cores: usize) {
        for core in self.l1d.len()..cores.min(MAX_CORES) {
            self.l1d.push(DataCache::new(&self.config, CoreId(core as u16)));
        }
        self.stalls.resize(self.l1d.len(), Counts::default());
        self.uncached.resize(self.l1d.len(), 0);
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
        let out = &mut EventSink::new(observer, &mut self.memory);
        let origin = self.origin(core);
        self.now += 1;
        if self.config.l1d.size == 0 {
            let (started, old) = (self.now, self.at_controller(core, access, out));
            self.stalls[core.index()][Stall::Uncached] += self.now - started;
            self.uncached[core.index()] += 1;
            out.access(origin, access);
            return old;
        }
        let performed =
            self.memory.try_hit(&mut self.l1d[core.index()], core, access).unwrap_or_else(|| {
                let (started, mut tenure) = (self.now, self.fabric.open(self.now));
                let performed =
                    self.memory.serve(&mut self.l1d, core, access, self.forces_shared, &mut tenure);
                self.carry(core, &mut tenure, out);
                self.write_back(core, out);
                self.stalls[core.index()][tenure.stall()] += self.now - started;
                performed
            });
        out.transitions(origin, &mut self.memory);
        out.access(origin, access);
        performed.old
    }

    /// Makes the cache of `core` give up the line of `addr`, if it holds it.
    pub fn evict(&mut self, core: CoreId, addr: Addr, observer: &mut dyn Observer) {
        let out = &mut EventSink::new(observer, &mut self.memory);
        if let Some(slot) = self.l1d[core.index()].array.find(self.memory.line_of(addr)) {
            self.memory.evict(&mut self.l1d[core.index()], core, slot);
            self.write_back(core, out);
            out.transitions(self.origin(core), &mut self.memory);
        }
    }

    /// Reads a word at the memory controller, as an `ll` there does.
    pub fn controller_read(&mut self, addr: Addr, observer: &mut dyn Observer) -> u32 {
        let out = &mut EventSink::new(observer, &mut self.memory);
        self.at_controller(CONTROLLER, &Access::load(addr, u32::MAX), out)
    }

    /// Writes a word at the memory controller, as an `sc` there does.
    pub fn controller_write(
        &mut self,
        addr: Addr,
        value: u32,
        bytes: u8,
        observer: &mut dyn Observer,
    ) {
        let out = &mut EventSink::new(observer, &mut self.memory);
        self.at_controller(CONTROLLER, &Access::store(addr, value, mask_of(bytes)), out);
    }

    /// Keeps the shared signal up with no sharer, as an open reservation does.
    pub fn force_shared(&mut self, forced: bool) {
        self.forces_shared = forced;
    }

    fn at_controller(&mut self, master: CoreId, access: &Access, out: &mut EventSink<'_>) -> u32 {
        let kind = if access.writes() { BusKind::UncachedWrite } else { BusKind::UncachedRead };
        let mut tenure = self.fabric.open(self.now);
        let performed =
            self.memory.serve_at_controller(&mut self.l1d, master, access, kind, &mut tenure);
        self.carry(master, &mut tenure, out);
        performed.old
    }

    fn write_back(&mut self, core: CoreId, out: &mut EventSink<'_>) {
        let cache = &mut self.l1d[core.index()];
        let Some(line) = cache.buffered() else { return };
        let mut tenure = self.fabric.open(self.now);
        self.memory.write_back(cache, core, line, &mut tenure);
        self.carry(core, &mut tenure, out);
    }

    fn carry(&mut self, core: CoreId, tenure: &mut Tenure, out: &mut EventSink<'_>) {
        self.now =
            out.tenure(self.origin(core), tenure, self.now, &mut self.fabric, &mut self.memory);
        self.fabric.pass_time(self.now);
    }

    fn origin(&self, core: CoreId) -> Origin {
        Origin { cycle: self.now, core, pc: Addr(0) }
    }

    pub fn state(&self, core: CoreId, addr: Addr) -> State {
        self.l1d[core.index()].state(self.memory.line_of(addr))
    }

    pub fn cached_word(&self, core: CoreId, addr: Addr) -> Option<u32> {
        self.l1d.get(core.index())?.peek(addr.word())
    }

    /// The word as the L2 and memory have it.
    pub fn memory_word(&self, addr: Addr) -> u32 {
        self.memory.controller.peek(addr.word())
    }

    /// An access counts as an instruction, and a core's cycles are those of its own accesses.
    pub fn stats(&self) -> Stats {
        let cores = self.l1d.iter().zip(&self.stalls).zip(&self.uncached).map(
            |((cache, &stalls), uncached)| {
                let instructions = cache.stats.reads + cache.stats.writes + uncached;
                let (cycles, l1d) = (instructions + stalls.total(), cache.stats.clone());
                CoreStats { instructions, cycles, stalls, l1d, ..CoreStats::default() }
            },
        );
        Stats {
            cycles: self.now.0,
            cores: cores.collect(),
            bus: self.fabric.stats(self.now),
            memory: self.memory.controller.stats.clone(),
            network: None,
            hardware_task: None,
        }
    }
}
