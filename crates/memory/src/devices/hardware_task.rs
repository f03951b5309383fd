//! A coprocessor that masters the bus and moves words from one MWMR FIFO to another, taking
//! their locks just as software does.

use std::collections::VecDeque;
use std::ops::Range;

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::addresses::HARDWARE_TASK;
use simsoc_base::stats::HardwareTaskStats;
use simsoc_base::units::{Addr, CoreId, Cycle};

use super::{Device, Effect, Signals, written};
use crate::sink::Origin;

/// The offsets of a FIFO's fields.
const LOCK: u32 = 0;
const COUNT: u32 = 4;
const HEAD: u32 = 8;
const TAIL: u32 = 12;
const DEPTH: u32 = 16;
const SLOTS: u32 = 20;

/// Cycles between looks at a FIFO that is empty, full or locked.
const RETRY_CYCLES: u64 = 50;
const MAX_BURST: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Register {
    Control,
    Source,
    Sink,
    Multiplier,
    Addend,
    Burst,
    Latency,
    Delivered,
}

impl Register {
    const ALL: [Register; 8] = {
        use Register::*;
        [Control, Source, Sink, Multiplier, Addend, Burst, Latency, Delivered]
    };

    fn of(access: &Access) -> Register {
        Register::ALL[(access.addr.0 - HARDWARE_TASK.start) as usize / 4]
    }
}

/// The access that the task is making. The same phases serve both FIFOs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    ReadDepth,
    /// Without the lock, so that an idle task keeps nobody waiting.
    Glance,
    Lock,
    ReadCount,
    ReadIndex,
    Move,
    WriteIndex,
    WriteCount,
    Unlock,
}

#[derive(Clone, Debug)]
pub struct HardwareTask {
    registers: [u32; Register::ALL.len()],
    phase: Phase,
    /// Whether it is working on the sink rather than the source.
    delivering: bool,
    fifo: u32,
    depth: u32,
    count: u32,
    index: u32,
    words: VecDeque<u32>,
    /// The first cycle in which its next access may be granted, while it runs.
    pub requested: Option<Cycle>,
    /// The store that started it, to which its events and faults are charged.
    pub starter: Origin,
    /// Present once it has been started.
    pub stats: Option<HardwareTaskStats>,
}

impl Default for HardwareTask {
    fn default() -> Self {
        let mut registers = [0; Register::ALL.len()];
        registers[Register::Multiplier as usize] = 1;
        registers[Register::Burst as usize] = 1;
        HardwareTask {
            registers,
            phase: Phase::ReadDepth,
            delivering: false,
            fifo: 0,
            depth: 0,
            count: 0,
            index: 0,
            words: Default::default(),
            requested: None,
            starter: Origin::default(),
            stats: None,
        }
    }
}

impl Device for HardwareTask {
    fn range(&self) -> Range<u32> {
        HARDWARE_TASK.start..HARDWARE_TASK.start + 4 * Register::ALL.len() as u32
    }

    fn access(&mut self, access: &Access, signals: &mut Signals<'_>) -> u32 {
        let register = Register::of(access);
        let Some(value) = written(access) else { return self.read(register) };
        self.registers[register as usize] = value;
        if register == Register::Control && value != 0 && self.requested.is_none() {
            self.stats.get_or_insert_default();
            self.begin_visit();
            (self.requested, self.starter) = (Some(signals.done), signals.origin);
            signals.bus_request = self.requested;
        }
        0
    }

    fn effect(&self, _: CoreId, access: &Access) -> Effect {
        const NAME: &str = "the hardware task";
        match access.writes() {
            true => Effect::Timed(NAME),
            false => Effect::Polls(self.read(Register::of(access)), NAME),
        }
    }
}

impl HardwareTask {
    fn read(&self, register: Register) -> u32 {
        match register {
            Register::Control => self.requested.is_some().into(),
            _ => self.registers[register as usize],
        }
    }

    fn begin_visit(&mut self) {
        self.delivering = !self.words.is_empty();
        self.fifo = self.read(if self.delivering { Register::Sink } else { Register::Source });
        self.phase = Phase::ReadDepth;
    }

    /// The address is as the FIFO's pointer makes it, aligned or not.
    pub fn next_access(&self) -> (Addr, Access) {
        let index = if self.delivering { TAIL } else { HEAD };
        let slot = SLOTS.wrapping_add(self.index.wrapping_mul(4));
        let (offset, op, value) = match self.phase {
            Phase::ReadDepth => (DEPTH, AccessOp::Load, 0),
            Phase::Glance | Phase::ReadCount => (COUNT, AccessOp::Load, 0),
            Phase::Lock => (LOCK, AccessOp::Swap, 1),
            Phase::ReadIndex => (index, AccessOp::Load, 0),
            Phase::Move if self.delivering => (slot, AccessOp::Store, self.words[0]),
            Phase::Move => (slot, AccessOp::Load, 0),
            Phase::WriteIndex => (index, AccessOp::Store, self.index),
            Phase::WriteCount => (COUNT, AccessOp::Store, self.count),
            Phase::Unlock => (LOCK, AccessOp::Store, 0),
        };
        let addr = Addr(self.fifo.wrapping_add(offset));
        (addr, Access::whole_word(addr, op, value))
    }

    fn can_move(&self) -> bool {
        match self.delivering {
            true => !self.words.is_empty() && self.count < self.depth,
            false => {
                let burst = self.read(Register::Burst).clamp(1, MAX_BURST);
                self.count > 0 && self.words.len() < burst as usize
            }
        }
    }

    /// Goes on from an access that found `word` and ended at `done`.
    pub fn advance(&mut self, word: u32, done: Cycle) {
        self.stats.get_or_insert_default().transactions += 1;
        let mut pause = 0;
        match self.phase {
            Phase::ReadDepth => self.depth = word,
            Phase::Glance | Phase::ReadCount => self.count = word,
            Phase::ReadIndex => self.index = word,
            Phase::Move => self.move_word(word),
            _ => {}
        }
        self.phase = match self.phase {
            Phase::ReadDepth => Phase::Glance,
            Phase::Glance if self.can_move() => Phase::Lock,
            Phase::Lock if word == 0 => Phase::ReadCount,
            Phase::Glance | Phase::Lock => {
                pause = RETRY_CYCLES;
                Phase::Glance
            }
            Phase::ReadCount if self.can_move() => Phase::ReadIndex,
            Phase::ReadIndex | Phase::Move if self.can_move() => Phase::Move,
            Phase::ReadIndex | Phase::Move => Phase::WriteIndex,
            Phase::WriteIndex => Phase::WriteCount,
            Phase::ReadCount | Phase::WriteCount => Phase::Unlock,
            Phase::Unlock => {
                if !self.delivering {
                    pause = u64::from(self.read(Register::Latency)) * self.words.len() as u64;
                }
                self.begin_visit();
                self.phase
            }
        };
        // It stops only where it holds no lock and no word.
        let at_rest = !self.delivering && matches!(self.phase, Phase::ReadDepth | Phase::Glance);
        let stops = at_rest && self.registers[Register::Control as usize] == 0;
        self.requested = (!stops).then_some(done + pause);
    }

    fn move_word(&mut self, word: u32) {
        let result = word.wrapping_mul(self.read(Register::Multiplier));
        let result = result.wrapping_add(self.read(Register::Addend));
        let stats = self.stats.get_or_insert_default();
        if self.delivering {
            self.words.pop_front();
            self.count += 1;
            stats.words_written += 1;
            let delivered = &mut self.registers[Register::Delivered as usize];
            *delivered = delivered.wrapping_add(1);
        } else {
            self.words.push_back(result);
            self.count -= 1;
            stats.words_read += 1;
        }
        self.index = self.index.wrapping_add(1).checked_rem(self.depth).unwrap_or(0);
    }
}
