//! The settings that describe a machine. docs/config.md explains each key.

mod builder;
mod keys;
mod size;
#[cfg(test)]
mod tests;
mod validate;

pub use builder::ConfigBuilder;
use serde::{Deserialize, Serialize};
pub use size::format_size;

/// A setting that cannot be used. The text names where it was given, and why it is wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

/// A whole machine. The fields are the keys of a config file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub cores: u32,
    /// The name of a bundled protocol, or the path of a protocol file.
    pub protocol: String,
    pub seed: u64,
    /// Read by the assembler; the machine follows the image.
    pub dialect: Dialect,
    pub core: CoreConfig,
    pub l1i: L1Config,
    pub l1d: L1Config,
    pub l2: L2Config,
    pub bus: BusConfig,
    pub directory: DirectoryConfig,
    pub memory: MemoryConfig,
    pub atomics: AtomicsConfig,
    pub htm: HtmConfig,
    pub network: NetworkConfig,
    pub system: SystemConfig,
    /// A Linux program's environment, each variable as `NAME=VALUE`. It is no key: `--env` sets it.
    #[serde(skip)]
    pub environment: Vec<String>,
}

impl Default for Config {
    fn default() -> Self {
        Config {
            cores: 1,
            protocol: "mesi".into(),
            seed: 0,
            dialect: Dialect::Auto,
            core: CoreConfig::default(),
            l1i: L1Config::default(),
            l1d: L1Config::default(),
            l2: L2Config::default(),
            bus: BusConfig::default(),
            directory: DirectoryConfig::default(),
            memory: MemoryConfig::default(),
            atomics: AtomicsConfig::default(),
            htm: HtmConfig::default(),
            network: NetworkConfig::default(),
            system: SystemConfig::default(),
            environment: Vec::new(),
        }
    }
}

/// Declares a table of a config file, each key beside its default.
macro_rules! section {
    ($name:ident { $($(#[$note:meta])* $key:ident: $type:ty = $default:expr,)* }) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            $($(#[$note])* pub $key: $type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                $name { $($key: $default,)* }
            }
        }
    };
}

/// Declares a key's set of named values.
macro_rules! choice {
    ($name:ident { $($value:ident = $text:literal),* $(,)? }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum $name {
            $(#[serde(rename = $text)] $value,)*
        }

        impl $name {
            /// The value as a config file spells it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $text,)*
                }
            }
        }

        impl keys::Choice for $name {
            fn names(&self) -> &'static [&'static str] {
                &[$($text),*]
            }

            fn chosen(&self) -> &'static str {
                self.name()
            }

            fn choose(&mut self, index: usize) {
                *self = [$(Self::$value),*][index];
            }
        }
    };
}

choice!(Dialect { Auto = "auto", Mars = "mars", Spim = "spim" });
choice!(MemoryLayout {
    Default = "default",
    CompactData = "compact-data",
    CompactText = "compact-text",
});
choice!(MemoryModel { Sc = "sc", Tso = "tso", Pso = "pso" });
choice!(DelaySlots { Auto = "auto", On = "on", Off = "off" });
choice!(Replacement { Lru = "lru", Fifo = "fifo", Random = "random", Plru = "plru" });
choice!(Arbiter {
    RoundRobin = "round-robin",
    Priority = "priority",
    Fifo = "fifo",
    Tdma = "tdma",
    Random = "random",
});
choice!(LlscPlace { Controller = "controller", Cache = "cache" });
choice!(ClosedBy { Write = "write", Access = "access" });
choice!(RmwPlace { Cache = "cache", Controller = "controller", BusLock = "bus-lock" });
choice!(Topology { Mesh = "mesh", Ring = "ring", Crossbar = "crossbar" });
choice!(FloatFormat { Mars = "mars", Spim = "spim" });

section!(CoreConfig {
    memory_model: MemoryModel = MemoryModel::Sc,
    /// Read by the assembler; the machine follows the image.
    delay_slots: DelaySlots = DelaySlots::Auto,
    /// MIPS I's load delay slot, in place of the interlock.
    load_delay: bool = false,
    /// Cycles lost to a taken branch or jump, 0 to 16. A delay slot fills one of them.
    branch_penalty: u32 = 1,
    /// Cycles from issue to result, 1 to 255, like the four keys that follow.
    multiply_latency: u32 = 4,
    divide_latency: u32 = 20,
    fp_add_latency: u32 = 2,
    fp_multiply_latency: u32 = 4,
    fp_divide_latency: u32 = 12,
    /// Entries in the store buffer under `tso` and `pso`, 1 to 64.
    store_buffer: u32 = 8,
    /// Cycles that a store rests in the buffer before it may leave, at least 1.
    store_delay: u32 = 8,
    /// Turns cycles into the time that system calls report.
    clock_mhz: u32 = 100,
});

section!(L1Config {
    /// In bytes: `ways` x `line` x a number of sets that is a power of two, or 0 for no cache.
    size: u32 = 16 * 1024,
    /// `plru` needs a power of two.
    ways: u32 = 2,
    /// In bytes: a power of two from 4 to 256.
    line: u32 = 32,
    replacement: Replacement = Replacement::Lru,
});

section!(L2Config {
    /// In bytes, 0 for no L2. Its line is as long as the longer L1 line.
    size: u32 = 256 * 1024,
    ways: u32 = 8,
    latency: u32 = 8,
    replacement: Replacement = Replacement::Lru,
});

section!(BusConfig {
    arbiter: Arbiter = Arbiter::RoundRobin,
    /// Bytes a cycle, at least 1.
    width: u32 = 4,
    split: bool = false,
    /// Transactions that a split bus can have under way, 1 to 64.
    outstanding: u32 = 8,
    /// Cycles that a cache takes to start supplying a line.
    transfer_latency: u32 = 2,
    /// Length of a `tdma` slot in cycles, at least 1.
    slot: u32 = 16,
});

section!(DirectoryConfig {
    /// Cycles for a message between two nodes, at least 1.
    hop: u32 = 4,
    /// Cycles that the home spends on each request, at least 1.
    latency: u32 = 2,
});

section!(MemoryConfig {
    latency: u32 = 40,
    /// 1 to 256.
    banks: u32 = 4,
    /// Latency of lock memory and device registers.
    device_latency: u32 = 2,
    /// Bytes of stack for each core, a multiple of 4 KiB, up to 16 MiB.
    stack: u32 = 4 * 1024 * 1024,
    /// The most heap and mapped memory that a program may ask for, in bytes.
    limit: u32 = 512 * 1024 * 1024,
    /// Whether a program may store over its own instructions.
    writable_text: bool = false,
    /// Read by the assembler; the machine follows the image.
    layout: MemoryLayout = MemoryLayout::Default,
});

section!(AtomicsConfig {
    llsc: LlscPlace = LlscPlace::Controller,
    closed_by: ClosedBy = ClosedBy::Write,
    rmw: RmwPlace = RmwPlace::Cache,
});

section!(HtmConfig {
    /// Cycles that a roll-back takes, at least 1.
    abort_latency: u32 = 8,
    /// The range of the random wait after a second conflict in a row. 0 for none.
    backoff: u32 = 32,
});

section!(NetworkConfig {
    topology: Topology = Topology::Mesh,
    /// Bytes in a flit, of which a link carries one a cycle.
    width: u32 = 16,
    router_latency: u32 = 2,
    link_latency: u32 = 1,
});

section!(SystemConfig {
    float_format: FloatFormat = FloatFormat::Mars,
    /// Cycles that a Linux thread runs before one that waits for its core gets a turn.
    time_slice: u32 = 50_000,
    /// The most bytes that a program may write, to the console and to files. 0 for no limit.
    output_limit: u32 = 256 * 1024 * 1024,
});
