//! The bus as a Value Change Dump, which GTKWave opens. A nanosecond is a cycle.
//!
//! A dump must be in the order of time, but a request is known only once it is granted. So changes
//! wait in a queue, and the oldest are written when that is full.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;

use simsoc_analysis::BusClock;
use simsoc_sim::{Category, CoreId, CoreSet, Detail, Event, EventKind, Transaction};
use vcd::{IdCode, TimescaleUnit, Value, VarType};

use super::{TraceWriter, Traced, supplier_name};
use crate::report::Report;

/// The most cycles with changes that are held back.
const MOST_QUEUED: usize = 1 << 16;

/// The bus's signals and their widths, where 0 is a string and `None` is a bit for each core.
const BUS_SIGNALS: [(&str, Option<u32>); 8] = [
    ("busy", Some(1)),
    ("kind", Some(0)),
    ("master", Some(7)),
    ("address", Some(32)),
    ("bytes", Some(10)),
    ("supplier", Some(0)),
    ("invalidated", None),
    ("updated", None),
];
/// These follow, for each master in turn.
const MASTER_SIGNALS: [&str; 2] = ["request", "grant"];

#[derive(Clone, PartialEq)]
enum Level {
    Number(u64),
    /// A bit for each core.
    Cores(CoreSet),
    Text(String),
    /// What the bus's lines show while nobody drives them.
    Floating,
}

struct Signal {
    code: IdCode,
    width: u32,
    idle: Level,
    written: Option<Level>,
}

pub(super) struct Vcd {
    run: Traced,
    clock: BusClock,
    signals: Vec<Signal>,
    /// For each cycle, the signals that change then.
    queue: BTreeMap<u64, BTreeMap<usize, Level>>,
    /// Cycles before this one have been written.
    horizon: u64,
}

impl Vcd {
    pub fn new(run: Traced) -> Vcd {
        let (clock, horizon) = (BusClock::new(&run.config, &run.protocol), run.filter.cycles.start);
        Vcd { run, clock, signals: Vec::new(), queue: BTreeMap::new(), horizon }
    }

    /// Where one pulse ends as the next begins, the next wins.
    fn pulse(&mut self, signal: usize, level: Level, cycles: Range<u64>) {
        let Range { start, end } = self.run.clip(cycles.start.max(self.horizon)..cycles.end);
        if start < end {
            self.queue.entry(start).or_default().insert(signal, level);
            let idle = &self.signals[signal].idle;
            self.queue.entry(end).or_default().entry(signal).or_insert_with(|| idle.clone());
        }
    }

    fn transaction(&mut self, event: &Event<'_>, transaction: &Transaction) {
        let times = self.clock.times(event, transaction);
        if !self.run.wants_core(event.core) || !self.run.wants_line(transaction.addr) {
            return;
        }
        let levels = [
            Level::Number(1),
            Level::Text(transaction.kind.name().into()),
            Level::Number(event.core.0.into()),
            Level::Number(transaction.addr.0.into()),
            Level::Number(transaction.bytes.into()),
            Level::Text(supplier_name(transaction.supplier).unwrap_or_else(|| "-".into())),
            Level::Cores(transaction.invalidated),
            Level::Cores(transaction.updated),
        ];
        for cycles in times.busy {
            for (signal, level) in levels.iter().enumerate() {
                self.pulse(signal, level.clone(), cycles.clone());
            }
        }
        let request = BUS_SIGNALS.len() + MASTER_SIGNALS.len() * event.core.index();
        self.pulse(request, Level::Number(1), transaction.requested.0..event.cycle.0);
        self.pulse(request + 1, Level::Number(1), times.whole);
    }

    fn write_oldest(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let Some((cycle, mut changes)) = self.queue.pop_first() else { return Ok(()) };
        self.horizon = cycle + 1;
        changes.retain(|&signal, level| self.signals[signal].written.as_ref() != Some(level));
        let mut dump = vcd::Writer::new(out);
        if !changes.is_empty() {
            dump.timestamp(cycle)?;
        }
        for (signal, level) in changes {
            let Signal { code, width, written, .. } = &mut self.signals[signal];
            match written.insert(level) {
                Level::Text(text) => dump.change_string(*code, text)?,
                Level::Floating => dump.change_vector(*code, [Value::Z])?,
                Level::Cores(cores) if *width == 1 => {
                    dump.change_scalar(*code, !cores.is_empty())?
                }
                Level::Cores(cores) => {
                    let bits = (0..=cores.iter().last().unwrap_or_default().0).rev().map(CoreId);
                    dump.change_vector(*code, bits.map(|bit| Value::from(cores.contains(bit))))?;
                }
                Level::Number(number) if *width == 1 => dump.change_scalar(*code, *number == 1)?,
                Level::Number(number) => {
                    let bits = (0..number.checked_ilog2().unwrap_or(0) + 1).rev();
                    dump.change_vector(
                        *code,
                        bits.map(|bit| Value::from(*number >> bit & 1 == 1)),
                    )?;
                }
            }
        }
        Ok(())
    }
}

impl TraceWriter for Vcd {
    fn detail(&self) -> Detail {
        Detail::Shared
    }

    fn start(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let cores = self.run.config.cores;
        let mut dump = vcd::Writer::new(out);
        dump.version(concat!("simsoc ", env!("CARGO_PKG_VERSION")))?;
        dump.comment("1 ns is 1 cycle")?;
        dump.timescale(1, TimescaleUnit::NS)?;
        let mut module = |name: &str, signals: &[(&str, u32, Level)]| {
            dump.add_module(name)?;
            for (name, width, idle) in signals.iter().cloned() {
                let code = match width {
                    0 => dump.add_var(VarType::String, 1, name, None)?,
                    _ => dump.add_wire(width, name)?,
                };
                self.signals.push(Signal { code, width, idle, written: None });
            }
            dump.upscope()
        };
        module(
            "bus",
            &BUS_SIGNALS.map(|(name, width)| match width {
                Some(0) => (name, 0, Level::Text("-".into())),
                Some(1) => (name, 1, Level::Number(0)),
                None => (name, cores, Level::Cores(CoreSet::EMPTY)),
                Some(width) => (name, width, Level::Floating),
            }),
        )?;
        let masters = (0..cores).map(|core| format!("core{core}")).chain(["hardware_task".into()]);
        for master in masters {
            module(&master, &MASTER_SIGNALS.map(|name| (name, 1, Level::Number(0))))?;
        }
        let idle = self.signals.iter().map(|signal| signal.idle.clone()).enumerate();
        self.queue.insert(self.horizon, idle.collect());
        dump.enddefinitions()
    }

    fn event(&mut self, event: &Event<'_>, out: &mut dyn Write) -> io::Result<()> {
        if let EventKind::Bus(transaction) = &event.kind {
            self.transaction(event, transaction);
            while self.queue.len() > MOST_QUEUED {
                self.write_oldest(out)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, report: &Report, out: &mut dyn Write) -> io::Result<()> {
        let cycles = &self.run.filter.cycles;
        let end = report.cycles.min(cycles.end).max(cycles.start + 1);
        while self.queue.first_key_value().is_some_and(|(&cycle, _)| cycle < end) {
            self.write_oldest(out)?;
        }
        vcd::Writer::new(out).timestamp(end)
    }
}
