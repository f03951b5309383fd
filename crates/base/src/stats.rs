//! The counters that a machine keeps.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// A closed set of things to count, each with the name that reports use.
pub trait Category: Copy + 'static {
    const ALL: &'static [Self];
    fn name(self) -> &'static str;
    fn position(self) -> usize;
}

macro_rules! category {
    ($(#[$doc:meta])* $type:ident { $($(#[$note:meta])* $member:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $type {
            $($(#[$note])* $member,)*
        }

        impl Category for $type {
            const ALL: &'static [Self] = &[$(Self::$member,)*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$member => $name,)*
                }
            }

            #[inline]
            fn position(self) -> usize {
                self as usize
            }
        }
    };
}

category!(
    /// Why a core spent a cycle without starting an instruction.
    Stall {
        /// The first instruction's way through the other four stages, and again for a handler.
        PipelineFill = "pipeline_fill",
        LoadUse = "load_use",
        Branch = "branch",
        Multiply = "multiply",
        Divide = "divide",
        FloatingPoint = "floating_point",
        /// Queueing for the bus or the directory.
        BusWait = "bus_wait",
        FetchMiss = "fetch_miss",
        DataMiss = "data_miss",
        /// A write hit that needs a transaction: an upgrade, update or write-through.
        Upgrade = "upgrade",
        /// `ll`, `sc` or an atomic on its way to the memory controller.
        Atomic = "atomic",
        /// Lock memory, a device register, or a store to the text.
        Uncached = "uncached",
        StoreBufferFull = "store_buffer_full",
        /// Waiting for the store buffer to drain.
        Fence = "fence",
        /// `wait`, a sleep, or no thread to run.
        Idle = "idle",
        /// Rolling a memory transaction back, and backing off.
        Abort = "abort",
    }
);

category!(
    /// The kinds of bus transaction. The first five are those that a protocol table may issue.
    BusKind {
        BusRd = "BusRd",
        BusRdX = "BusRdX",
        BusUpgr = "BusUpgr",
        BusUpd = "BusUpd",
        BusWr = "BusWr",
        WriteBack = "WriteBack",
        /// An instruction cache fill.
        Fetch = "Fetch",
        LoadLinked = "LoadLinked",
        StoreConditional = "StoreCond",
        /// A read-modify-write done by the memory controller.
        Rmw = "Rmw",
        /// The two halves of a read-modify-write that holds the bus.
        LockedRead = "LockedRd",
        LockedWrite = "LockedWr",
        LockMemoryRead = "LockMemRd",
        LockMemoryWrite = "LockMemWr",
        DeviceRead = "DeviceRd",
        DeviceWrite = "DeviceWr",
        /// A word of memory read past the caches, by the hardware task.
        UncachedRead = "UncachedRd",
        /// A word of memory written past the caches: by the hardware task, or into the text.
        UncachedWrite = "UncachedWr",
    }
);

category!(
    /// The point-to-point messages of a directory machine.
    Message {
        /// Cache to home: any transaction but a write-back.
        Request = "Request",
        /// Home to owner: send your line.
        Forward = "Forward",
        Invalidate = "Invalidate",
        InvalidateAck = "InvalidateAck",
        /// Home to sharer: take this word.
        Update = "Update",
        UpdateAck = "UpdateAck",
        /// A line or word, from the home or the owner to the requester.
        Data = "Data",
        /// The home's answer where no data is due.
        Ack = "Ack",
        /// A dirty line on its way to the home.
        WriteBack = "WriteBack",
        /// Cache to home: a clean line was evicted.
        EvictNotice = "EvictNotice",
    }
);

category!(
    MissClass {
        Cold = "cold",
        Capacity = "capacity",
        Conflict = "conflict",
        TrueSharing = "true_sharing",
        FalseSharing = "false_sharing",
    }
);

const LARGEST_CATEGORY: usize = BusKind::ALL.len();

/// A count for each member of a category.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts<C>([u64; LARGEST_CATEGORY], PhantomData<C>);

impl<C> Default for Counts<C> {
    fn default() -> Self {
        Counts([0; LARGEST_CATEGORY], PhantomData)
    }
}

impl<C: Category> Counts<C> {
    pub fn iter(&self) -> impl Iterator<Item = (C, u64)> {
        C::ALL.iter().map(|&member| (member, self[member]))
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }
}

impl<C> std::ops::SubAssign for Counts<C> {
    fn sub_assign(&mut self, earlier: Self) {
        self.0.iter_mut().zip(earlier.0).for_each(|(count, before)| *count -= before);
    }
}

impl<C: Category> Index<C> for Counts<C> {
    type Output = u64;
    fn index(&self, member: C) -> &u64 {
        &self.0[member.position()]
    }
}

impl<C: Category> IndexMut<C> for Counts<C> {
    fn index_mut(&mut self, member: C) -> &mut u64 {
        &mut self.0[member.position()]
    }
}

/// Every counter of a machine at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    pub cycles: u64,
    pub cores: Vec<CoreStats>,
    pub bus: BusStats,
    pub memory: MemoryStats,
    /// Present on a tiled machine.
    pub network: Option<NetworkStats>,
    /// Present once a program has started the hardware task.
    pub hardware_task: Option<HardwareTaskStats>,
}

impl Stats {
    /// What the cores, the bus and the memory have counted since `earlier`.
    pub fn since(&self, earlier: &Stats) -> Stats {
        macro_rules! subtract {
($from:expr, $before:expr; $($field:ident)*) => { $($from.$field -= $before.$field;)* };
}
        let mut rest = Stats { hardware_task: None, ..self.clone() };
        rest.cycles -= earlier.cycles;
        for (core, before) in rest.cores.iter_mut().zip(&earlier.cores) {
            subtract!(core, before; instructions cycles stalls sc_attempts sc_failures);
            subtract!(core, before; interrupts fetch_misses);
            subtract!(core.l1d, before.l1d; reads writes read_misses write_misses upgrades);
            subtract!(core.l1d, before.l1d; writebacks invalidations updates misses);
        }
        subtract!(rest.bus, earlier.bus; by_kind bytes wait_cycles cache_to_cache);
        rest.bus.busy_cycles =
            rest.bus.busy_cycles.saturating_sub(earlier.bus.busy_cycles).min(rest.cycles);
        if let Some((messages, before)) = rest.bus.messages.as_mut().zip(earlier.bus.messages) {
            *messages -= before;
        }
        if let Some((network, before)) = rest.network.as_mut().zip(earlier.network.as_ref()) {
            subtract!(network, before; flits latency idle_latency);
            network.by_kind.iter_mut().zip(&before.by_kind).for_each(|(kind, was)| kind.1 -= was.1);
            network.links.iter_mut().zip(&before.links).for_each(|(link, was)| link.2 -= was.2);
            network.homes.iter_mut().zip(&before.homes).for_each(|(home, was)| *home -= was);
        }
        subtract!(rest.memory, earlier.memory; l2_reads l2_read_misses l2_writes l2_write_misses);
        subtract!(rest.memory, earlier.memory; l2_writebacks reads writes bank_wait_cycles);
        rest
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CoreStats {
    pub instructions: u64,
    /// Up to the core's halt. Always `instructions` plus `stalls`.
    pub cycles: u64,
    pub stalls: Counts<Stall>,
    pub sc_attempts: u64,
    pub sc_failures: u64,
    pub interrupts: u64,
    pub fetch_misses: u64,
    pub l1d: CacheStats,
}

/// An atomic done in the cache counts as one write. What bypasses the cache counts nowhere here.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CacheStats {
    pub reads: u64,
    pub writes: u64,
    pub read_misses: u64,
    pub write_misses: u64,
    /// Write hits that needed a transaction.
    pub upgrades: u64,
    /// Dirty lines sent to memory, on eviction or in answer to a snoop.
    pub writebacks: u64,
    /// Lines lost to a snoop.
    pub invalidations: u64,
    /// Words taken from another cache's broadcast.
    pub updates: u64,
    pub misses: Counts<MissClass>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BusStats {
    pub by_kind: Counts<BusKind>,
    pub bytes: u64,
    /// Never more than the run's cycles. On a directory machine, the home's busy cycles, and on
    /// a tiled one the busiest home's.
    pub busy_cycles: u64,
    /// Cycles from request to grant, over all transactions.
    pub wait_cycles: u64,
    /// Transactions that another cache answered.
    pub cache_to_cache: u64,
    /// Present on a directory machine.
    pub messages: Option<Counts<Message>>,
}

/// A message counts from when it is sent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NetworkStats {
    /// Columns and rows of routers.
    pub grid: (usize, usize),
    pub by_kind: Vec<(String, u64)>,
    pub flits: u64,
    /// Cycles from leaving to arriving, over all messages, and the same had they met no other.
    pub latency: u64,
    pub idle_latency: u64,
    /// From, to, and the flits carried.
    pub links: Vec<(usize, usize, u64)>,
    /// For each tile, the cycles for which its home was busy.
    pub homes: Vec<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MemoryStats {
    pub l2_reads: u64,
    pub l2_read_misses: u64,
    pub l2_writes: u64,
    pub l2_write_misses: u64,
    pub l2_writebacks: u64,
    pub reads: u64,
    pub writes: u64,
    /// Cycles that reads waited for a busy bank.
    pub bank_wait_cycles: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct HardwareTaskStats {
    pub words_read: u64,
    pub words_written: u64,
    pub transactions: u64,
}
