//! A run's events in forms that other tools read, written as the run goes on.

mod accesses;
mod perfetto;
mod text;
mod vcd;

use std::io::{self, Write};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use simsoc_asm::Image;
use simsoc_sim::config::Config;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Addr, CoreId, Detail, Event, LineAddr, Supplier};

use crate::report::Report;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceFormat {
    Text,
    /// The Trace Event Format.
    Perfetto,
    Vcd,
    /// What `replay` reads.
    Accesses,
}

/// What a line of the text trace tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TraceTopic {
    Instructions,
    Accesses,
    Bus,
    States,
}

/// What a trace includes. An empty list excludes nothing.
#[derive(Clone, Debug)]
pub struct TraceFilter {
    pub cycles: Range<u64>,
    pub cores: Vec<RangeInclusive<u16>>,
    pub addresses: Vec<RangeInclusive<u32>>,
    pub topics: Vec<TraceTopic>,
}

pub trait TraceWriter {
    fn detail(&self) -> Detail;
    fn start(&mut self, out: &mut dyn Write) -> io::Result<()>;
    fn event(&mut self, event: &Event<'_>, out: &mut dyn Write) -> io::Result<()>;
    fn finish(&mut self, report: &Report, out: &mut dyn Write) -> io::Result<()>;
}

/// The run that is traced.
struct Traced {
    image: Arc<Image>,
    config: Config,
    protocol: Arc<Protocol>,
    filter: TraceFilter,
}

impl TraceFormat {
    pub fn writer(
        self,
        image: Arc<Image>,
        config: &Config,
        protocol: Arc<Protocol>,
        filter: TraceFilter,
    ) -> Box<dyn TraceWriter> {
        let run = Traced { image, config: config.clone(), protocol, filter };
        match self {
            TraceFormat::Text => Box::new(text::TextTrace::new(run)),
            TraceFormat::Perfetto => Box::new(perfetto::Perfetto::new(run)),
            TraceFormat::Vcd => Box::new(vcd::Vcd::new(run)),
            TraceFormat::Accesses => Box::new(accesses::AccessTrace::new(run)),
        }
    }
}

impl Traced {
    fn wants_core(&self, core: CoreId) -> bool {
        let cores = &self.filter.cores;
        cores.is_empty() || cores.iter().any(|cores| cores.contains(&core.0))
    }

    fn wants_event(&self, event: &Event<'_>) -> bool {
        self.filter.cycles.contains(&event.cycle.0) && self.wants_core(event.core)
    }

    /// Whether any of the aligned block of `bytes` around `addr` is wanted.
    fn wants_block(&self, addr: Addr, bytes: u32) -> bool {
        let first = LineAddr::of(addr, bytes).0;
        let meets = |wanted: &RangeInclusive<u32>| {
            *wanted.start() <= first + (bytes - 1) && first <= *wanted.end()
        };
        self.filter.addresses.is_empty() || self.filter.addresses.iter().any(meets)
    }

    fn wants_word(&self, addr: Addr) -> bool {
        self.wants_block(addr, 4)
    }

    /// Coherence acts on whole lines, so what happens to a neighbour concerns a word too.
    fn wants_line(&self, addr: Addr) -> bool {
        let is_cached = !simsoc_analysis::DataAccess::is_to_device(addr);
        self.wants_block(addr, if is_cached { self.config.l1d.line } else { 4 })
    }

    /// The part of `cycles` that is wanted. It may be empty.
    fn clip(&self, cycles: Range<u64>) -> Range<u64> {
        cycles.start.max(self.filter.cycles.start)..cycles.end.min(self.filter.cycles.end)
    }

    fn master(&self, core: CoreId) -> String {
        match u32::from(core.0) == self.config.cores {
            true => "hardware task".into(),
            false => format!("core {core}"),
        }
    }
}

fn supplier_name(supplier: Supplier) -> Option<String> {
    match supplier {
        Supplier::Nobody => None,
        Supplier::Cache(core) => Some(format!("cache{core}")),
        Supplier::L2 => Some("L2".into()),
        Supplier::Memory => Some("memory".into()),
        Supplier::Device => Some("device".into()),
    }
}
