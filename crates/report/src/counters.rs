//! The machine's counters, under the names that a report gives them.

use serde::Serialize;
use simsoc_sim::{BusStats, Category, CoreStats, Counts, HardwareTaskStats, MemoryStats};

/// A count for every member of a category, zeros included. In JSON it is an object.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NamedCounts(pub Vec<(&'static str, u64)>);

impl NamedCounts {
    fn of<C: Category>(counts: &Counts<C>) -> NamedCounts {
        NamedCounts(counts.iter().map(|(member, count)| (member.name(), count)).collect())
    }

    pub fn get<C: Category>(&self, member: C) -> u64 {
        self.0.get(member.position()).map_or(0, |&(_, count)| count)
    }

    pub fn total(&self) -> u64 {
        self.0.iter().map(|&(_, count)| count).sum()
    }

    /// The members that occurred, the most frequent first.
    pub fn ranked(&self) -> Vec<(&'static str, u64)> {
        let mut ranked: Vec<_> = self.0.iter().copied().filter(|&(_, count)| count > 0).collect();
        ranked.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        ranked
    }

    /// Adds up counts of one category.
    pub fn sum<'a>(all: impl IntoIterator<Item = &'a NamedCounts>) -> NamedCounts {
        let mut all = all.into_iter();
        let mut sum = all.next().cloned().unwrap_or_default();
        for more in all {
            sum.0.iter_mut().zip(&more.0).for_each(|((_, total), (_, count))| *total += count);
        }
        sum
    }
}

impl Serialize for NamedCounts {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().copied())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CoreReport {
    pub instructions: u64,
    pub cycles: u64,
    pub stalls: NamedCounts,
    pub sc: ScReport,
    pub interrupts: u64,
    pub fetch_misses: u64,
    pub l1d: CacheReport,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScReport {
    pub attempts: u64,
    pub failures: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CacheReport {
    pub reads: u64,
    pub writes: u64,
    pub read_misses: u64,
    pub write_misses: u64,
    pub upgrades: u64,
    pub writebacks: u64,
    pub invalidations: u64,
    pub updates: u64,
    pub misses: NamedCounts,
}

impl CoreReport {
    pub(crate) fn new(core: &CoreStats) -> CoreReport {
        let cache = &core.l1d;
        CoreReport {
            instructions: core.instructions,
            cycles: core.cycles,
            stalls: NamedCounts::of(&core.stalls),
            sc: ScReport { attempts: core.sc_attempts, failures: core.sc_failures },
            interrupts: core.interrupts,
            fetch_misses: core.fetch_misses,
            l1d: CacheReport {
                reads: cache.reads,
                writes: cache.writes,
                read_misses: cache.read_misses,
                write_misses: cache.write_misses,
                upgrades: cache.upgrades,
                writebacks: cache.writebacks,
                invalidations: cache.invalidations,
                updates: cache.updates,
                misses: NamedCounts::of(&cache.misses),
            },
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BusReport {
    pub transactions: u64,
    pub by_kind: NamedCounts,
    pub bytes: u64,
    pub busy_cycles: u64,
    pub utilization: f64,
    pub wait_cycles: u64,
    pub cache_to_cache: u64,
    /// Present on a directory machine.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub messages: Option<NamedCounts>,
}

impl BusReport {
    pub(crate) fn new(bus: &BusStats, cycles: u64) -> BusReport {
        BusReport {
            transactions: bus.by_kind.total(),
            by_kind: NamedCounts::of(&bus.by_kind),
            bytes: bus.bytes,
            busy_cycles: bus.busy_cycles,
            utilization: crate::words::ratio(bus.busy_cycles, cycles),
            wait_cycles: bus.wait_cycles,
            cache_to_cache: bus.cache_to_cache,
            messages: bus.messages.as_ref().map(NamedCounts::of),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MemoryReport {
    pub l2_reads: u64,
    pub l2_read_misses: u64,
    pub l2_writes: u64,
    pub l2_write_misses: u64,
    pub l2_writebacks: u64,
    pub reads: u64,
    pub writes: u64,
    pub bank_wait_cycles: u64,
}

impl MemoryReport {
    pub(crate) fn new(memory: &MemoryStats) -> MemoryReport {
        MemoryReport {
            l2_reads: memory.l2_reads,
            l2_read_misses: memory.l2_read_misses,
            l2_writes: memory.l2_writes,
            l2_write_misses: memory.l2_write_misses,
            l2_writebacks: memory.l2_writebacks,
            reads: memory.reads,
            writes: memory.writes,
            bank_wait_cycles: memory.bank_wait_cycles,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HardwareTaskReport {
    pub words_read: u64,
    pub words_written: u64,
    pub transactions: u64,
}

impl HardwareTaskReport {
    pub(crate) fn new(task: &HardwareTaskStats) -> HardwareTaskReport {
        let &HardwareTaskStats { words_read, words_written, transactions, .. } = task;
        HardwareTaskReport { words_read, words_written, transactions }
    }
}
