//! One processor core: what instructions do, and how long the pipeline takes over them.

pub(crate) mod annotations;
pub(crate) mod cop0;
mod cpu;
pub(crate) mod decode;
pub(crate) mod execute;
pub(crate) mod fpu;
pub(crate) mod pipeline;
pub(crate) mod step_port;
pub(crate) mod store_buffer;

pub use cpu::Cpu;

use crate::access::Access;
use crate::units::{Addr, Cycle};
use annotations::LastAnnotation;
use cop0::Cop0;
use decode::Decoded;
use execute::Flow;
use pipeline::{Latencies, Pipeline, Scoreboard};
use store_buffer::StoreBuffer;

#[derive(Clone, Debug)]
pub(crate) struct Core {
    pub state: CoreState,
    pub status: Status,
    pub cop0: Cop0,
    pub stores: StoreBuffer,
    /// What the pipeline is frozen for, until the bus grants it.
    pub demand: Option<Demand>,
    /// Whether the bus has this core's request, and when its latest transaction ends.
    pub requesting: bool,
    pub port_free_at: Cycle,
    /// The instruction that the present stall is charged to.
    pub blamed: u32,
    /// The instruction whose miss filled the write-back buffer.
    pub evictor: Addr,
    /// When the operating system wants the core.
    pub alarm_at: Cycle,
    /// The first cycle in which an alarm or an interrupt may be due.
    pub attention_at: Cycle,
    pub sc_attempts: u64,
    pub sc_failures: u64,
    pub interrupts: u64,
    pub fetch_misses: u64,
}

/// The part of a core that changes while it works out of its own caches.
#[derive(Clone, Debug, Default)]
pub(crate) struct CoreState {
    pub cpu: Cpu,
    pub pipeline: Pipeline,
    /// The instruction at `pc` has fired its annotations, and must finish before any interrupt.
    pub begun: bool,
    /// A double moves as two words, and the first is done.
    pub second_word: bool,
    pub last_annotation: LastAnnotation,
    /// The latest taken branch, to blame if it leads nowhere.
    pub jumped_from: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Running,
    /// In `wait`, until an interrupt.
    Waiting,
    /// The operating system has nothing for it until its alarm.
    Idle,
    Halted,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    /// The first cycle in which it may be granted.
    pub requested: Cycle,
    pub want: Want,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Want {
    Instructions,
    Data { instruction: decode::Instruction, access: Access, route: Route },
}

/// Where an access takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    Cache,
    Controller,
    Device,
}

impl Core {
    pub fn new(stores: StoreBuffer) -> Core {
        Core {
            state: CoreState { pipeline: Pipeline::filling(), ..CoreState::default() },
            status: Status::Running,
            cop0: Cop0::default(),
            stores,
            demand: None,
            requesting: false,
            port_free_at: Cycle(0),
            blamed: 0,
            evictor: Addr(0),
            alarm_at: Cycle::NEVER,
            attention_at: Cycle::NEVER,
            sc_attempts: 0,
            sc_failures: 0,
            interrupts: 0,
            fetch_misses: 0,
        }
    }

    /// The next cycle in which the core has something to do.
    pub fn next_turn(&self) -> Cycle {
        self.state.pipeline.ready_at.min(self.stores.next_try)
    }
}

/// All of a core's state that decides what it does next, as against what it has done.
pub(crate) struct Moment {
    cpu: Cpu,
    scoreboard: Scoreboard,
    flags: (u8, bool, bool),
}

impl CoreState {
    #[inline]
    fn flags(&self) -> (u8, bool, bool) {
        (self.pipeline.bubbles, self.begun, self.second_word)
    }

    #[inline]
    pub fn moment(&self) -> Moment {
        Moment { cpu: self.cpu.clone(), scoreboard: self.pipeline.scoreboard, flags: self.flags() }
    }

    #[inline]
    pub fn is_at(&self, moment: &Moment) -> bool {
        self.cpu == moment.cpu
            && self.flags() == moment.flags
            && self.pipeline.scoreboard.same_as(&moment.scoreboard)
    }

    #[inline]
    pub fn is_first_word(&self, decoded: &Decoded) -> bool {
        decoded.instruction.moves_a_double() && !self.second_word
    }

    /// Spends the present cycle on `decoded`.
    #[inline]
    pub fn spend_cycle(&mut self, decoded: &Decoded, latencies: &Latencies) {
        if self.is_first_word(decoded) {
            self.pipeline.issue_first_word();
        } else {
            self.pipeline.issue(decoded, latencies);
        }
    }

    /// Moves on from the instruction at `pc`, which has executed with this outcome.
    #[inline]
    pub fn advance(&mut self, flow: Flow, latencies: &Latencies) {
        self.second_word = flow == Flow::SecondWord;
        self.begun = self.second_word;
        if let Flow::Taken(_) = flow {
            self.jumped_from = self.cpu.pc;
        }
        self.pipeline.redirect(flow, latencies);
        self.cpu.advance(flow, latencies.delay_slots);
    }
}
