//! A coprocessor that masters the bus and moves words from one MWMR FIFO to another, taking
//! their locks just as software does.

use std::collections::VecDeque;

use crate::access::{Access, AccessOp};
use crate::announcer::Origin;
use crate::stats::HardwareTaskStats;
use crate::units::{Addr, Cycle};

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
pub(crate) enum Register {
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
    pub const ALL: [Register; 8] = {
        use Register::*;
        [Control, Source, Sink, Multiplier, Addend, Burst, Latency, Delivered]
    };
}

/// The access that the task is making. The same steps serve both FIFOs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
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
pub(crate) struct HardwareTask {
    registers: [u32; Register::ALL.len()],
    step: Step,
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
            step: Step::ReadDepth,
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

impl HardwareTask {
    pub fn read(&self, register: Register) -> u32 {
        match register {
            Register::Control => self.requested.is_some().into(),
            _ => self.registers[register as usize],
        }
    }

    pub fn write(&mut self, register: Register, value: u32, done: Cycle) {
        self.registers[register as usize] = value;
        if register == Register::Control && value != 0 && self.requested.is_none() {
            self.stats.get_or_insert_default();
            self.begin_visit();
            self.requested = Some(done);
        }
    }

    fn begin_visit(&mut self) {
        self.delivering = !self.words.is_empty();
        self.fifo = self.read(if self.delivering { Register::Sink } else { Register::Source });
        self.step = Step::ReadDepth;
    }

    /// The address is as the FIFO's pointer makes it, aligned or not.
    pub fn next_access(&self) -> (Addr, Access) {
        let index = if self.delivering { TAIL } else { HEAD };
        let slot = SLOTS.wrapping_add(self.index.wrapping_mul(4));
        let (offset, op, value) = match self.step {
            Step::ReadDepth => (DEPTH, AccessOp::Load, 0),
            Step::Glance | Step::ReadCount => (COUNT, AccessOp::Load, 0),
            Step::Lock => (LOCK, AccessOp::Swap, 1),
            Step::ReadIndex => (index, AccessOp::Load, 0),
            Step::Move if self.delivering => (slot, AccessOp::Store, self.words[0]),
            Step::Move => (slot, AccessOp::Load, 0),
            Step::WriteIndex => (index, AccessOp::Store, self.index),
            Step::WriteCount => (COUNT, AccessOp::Store, self.count),
            Step::Unlock => (LOCK, AccessOp::Store, 0),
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
        match self.step {
            Step::ReadDepth => self.depth = word,
            Step::Glance | Step::ReadCount => self.count = word,
            Step::ReadIndex => self.index = word,
            Step::Move => self.move_word(word),
            _ => {}
        }
        self.step = match self.step {
            Step::ReadDepth => Step::Glance,
            Step::Glance if self.can_move() => Step::Lock,
            Step::Lock if word == 0 => Step::ReadCount,
            Step::Glance | Step::Lock => {
                pause = RETRY_CYCLES;
                Step::Glance
            }
            Step::ReadCount if self.can_move() => Step::ReadIndex,
            Step::ReadIndex | Step::Move if self.can_move() => Step::Move,
            Step::ReadIndex | Step::Move => Step::WriteIndex,
            Step::WriteIndex => Step::WriteCount,
            Step::ReadCount | Step::WriteCount => Step::Unlock,
            Step::Unlock => {
                if !self.delivering {
                    pause = u64::from(self.read(Register::Latency)) * self.words.len() as u64;
                }
                self.begin_visit();
                self.step
            }
        };
        // It stops only where it holds no lock and no word.
        let at_rest = !self.delivering && matches!(self.step, Step::ReadDepth | Step::Glance);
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
