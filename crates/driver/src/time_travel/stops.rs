//! The reasons to pause a machine, and noticing them cycle by cycle.

use std::collections::BTreeSet;
use std::ops::Range;

use simsoc_asm::Endian;
use simsoc_sim::addresses::DEVICE_BASE;
use simsoc_sim::{
    CoreId, CoreSet, Detail, Event, EventKind, HtmEvent, Machine, Observer, Sent, SyncOp,
    Transaction,
};

#[derive(Clone, Debug, Default)]
pub struct Stops {
    /// A core pauses on arriving at one of these, before the instruction there runs.
    pub breakpoints: BTreeSet<u32>,
    pub watches: Vec<Watch>,
    /// These cores pause after each instruction; a branch and its delay slot count as one.
    pub stepping: CoreSet,
    /// Whether to pause on each grant of the bus.
    pub transactions: bool,
    /// Whether to pause, as for a grant, on each message and each finished miss that is not for code.
    pub messages: bool,
    /// Whether to pause, as for a step, when a memory transaction ends.
    pub commits_and_aborts: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watch {
    pub bytes: Range<u32>,
    pub reads: bool,
    pub writes: bool,
}

/// Something that happened in the cycle just run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hit {
    Breakpoint {
        core: CoreId,
    },
    Step {
        core: CoreId,
    },
    /// `addr` is a byte that both the access and `watches[index]` cover.
    Watch {
        core: CoreId,
        index: usize,
        addr: u32,
        write: bool,
    },
    Transaction {
        core: CoreId,
    },
}

impl Hit {
    pub fn core(self) -> CoreId {
        let (Hit::Breakpoint { core }
        | Hit::Step { core }
        | Hit::Watch { core, .. }
        | Hit::Transaction { core }) = self;
        core
    }
}

impl Stops {
    pub(super) fn is_empty(&self) -> bool {
        self.breakpoints.is_empty()
            && self.watches.is_empty()
            && self.stepping.is_empty()
            && !(self.transactions || self.messages || self.commits_and_aborts)
    }
}

/// Follows a machine, and collects its hits.
pub(super) struct HitDetector<'a> {
    stops: &'a Stops,
    endian: Endian,
    code: Vec<Range<u32>>,
    /// For each core, its finished instructions, its address, and whether it has halted.
    places: Vec<(u64, u32, bool)>,
    pub hits: Vec<Hit>,
}

impl<'a> HitDetector<'a> {
    pub fn new(stops: &'a Stops, machine: &Machine) -> HitDetector<'a> {
        let places = machine.all_cores().iter().map(|core| place(machine, core)).collect();
        let text = machine.image().segments.iter().filter(|segment| segment.executable);
        let code = text.map(|text| text.base..text.base.saturating_add(text.size)).collect();
        HitDetector { stops, endian: machine.image().endian, code, places, hits: Vec::new() }
    }

    /// Call this after every cycle.
    pub fn note_arrivals(&mut self, machine: &Machine) {
        for core in machine.all_cores().iter() {
            let now @ (_, pc, has_halted) = place(machine, core);
            if std::mem::replace(&mut self.places[core.index()], now) == now {
                continue;
            }
            if self.stops.breakpoints.contains(&pc) && !has_halted {
                self.hits.push(Hit::Breakpoint { core });
            } else if self.stops.stepping.contains(core) && machine.cpu(core).after_slot.is_none() {
                self.hits.push(Hit::Step { core });
            }
        }
    }

    fn note_access(&mut self, core: CoreId, word: u32, lanes: u8, reads: bool, write: bool) {
        let order = if self.endian == Endian::Big { 3 } else { 0 };
        for (index, watch) in self.stops.watches.iter().enumerate() {
            let mut touched =
                (0..4).filter(|lane| lanes >> lane & 1 != 0).map(|lane| word + (lane ^ order));
            if (watch.reads && reads || watch.writes && write)
                && let Some(addr) = touched.find(|addr| watch.bytes.contains(addr))
            {
                let hit = Hit::Watch { core, index, addr, write };
                return self.hits.extend(Some(hit).filter(|hit| !self.hits.contains(hit)));
            }
        }
    }
}

fn place(machine: &Machine, core: CoreId) -> (u64, u32, bool) {
    (machine.retired(core), machine.cpu(core).pc, machine.has_halted(core))
}

impl Observer for HitDetector<'_> {
    fn detail(&self) -> Detail {
        match self.stops {
            stops if stops.messages => Detail::Everything,
            stops if stops.watches.is_empty() => Detail::Shared,
            _ => Detail::Accesses,
        }
    }

    fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Bus(_) if self.stops.transactions => {
                self.hits.push(Hit::Transaction { core: event.core })
            }
            EventKind::Message(Sent { addr, .. }) | EventKind::Bus(Transaction { addr, .. })
                if self.stops.messages && !self.code.iter().any(|code| code.contains(&addr.0)) =>
            {
                self.hits.push(Hit::Transaction { core: event.core })
            }
            EventKind::Htm(HtmEvent::Commit { .. } | HtmEvent::Abort(_))
                if self.stops.commits_and_aborts =>
            {
                self.hits.push(Hit::Step { core: event.core })
            }
            EventKind::Access { addr, bytes, write } => {
                self.note_access(event.core, addr.0, bytes, !write, write)
            }
            EventKind::Sync { addr, op, old, new, .. } => {
                let (reads, write) = match op {
                    // Lock memory sends no `Access` for these.
                    SyncOp::Store => (false, addr.0 >= DEVICE_BASE),
                    SyncOp::Load => (false, false),
                    SyncOp::LoadLinked | SyncOp::TestLock => (true, old != new),
                    SyncOp::StoreConditional { success } => (false, success),
                    _ => (true, true),
                };
                self.note_access(event.core, addr.0, 0xf, reads, write);
            }
            _ => {}
        }
    }
}
