//! The five-stage pipeline's timing, from a scoreboard instead of latches.
//!
//! Waiting for memory freezes the whole pipeline, the multiplier too. So hazards depend on the
//! instruction sequence alone, and the fast engine can work them out once for each basic block.

use simsoc_arch::cpu::decode::Decoded;
use simsoc_arch::cpu::execute::Flow;
use simsoc_base::config::CoreConfig;
use simsoc_base::stats::{Counts, Stall};
use simsoc_base::units::Cycle;
use simsoc_isa::{FCSR, HI, LO, Timing};

/// The cycles before the first instruction of a program, or of a handler, counts.
pub(crate) const FILL_CYCLES: u8 = 4;
const LOAD_LATENCY: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Latencies {
    pub delay_slots: bool,
    branch_penalty: u8,
    load: u8,
    multiply: u8,
    divide: u8,
    fp_add: u8,
    fp_multiply: u8,
    fp_divide: u8,
}

impl Latencies {
    pub fn new(config: &CoreConfig, delay_slots: bool) -> Latencies {
        Latencies {
            delay_slots,
            branch_penalty: config.branch_penalty as u8,
            load: if config.load_delay { 1 } else { LOAD_LATENCY },
            multiply: config.multiply_latency as u8,
            divide: config.divide_latency as u8,
            fp_add: config.fp_add_latency as u8,
            fp_multiply: config.fp_multiply_latency as u8,
            fp_divide: config.fp_divide_latency as u8,
        }
    }

    fn of(&self, timing: Timing) -> u8 {
        match timing {
            Timing::Load => self.load,
            Timing::Atomic => LOAD_LATENCY,
            Timing::Multiply => self.multiply,
            Timing::Divide => self.divide,
            Timing::FpAdd => self.fp_add,
            Timing::FpMultiply => self.fp_multiply,
            Timing::FpDivide => self.fp_divide,
            _ => 1,
        }
    }
}

const MEMORY_STAGE: usize = 0;
const MULTIPLIER: usize = 1;
const UNITS: usize = 5;

/// The unit that keeps working on such an instruction after its own cycle.
#[inline]
fn unit(timing: Timing) -> Option<usize> {
    match timing {
        Timing::Load | Timing::Atomic => Some(MEMORY_STAGE),
        Timing::Multiply | Timing::Divide => Some(MULTIPLIER),
        Timing::FpAdd => Some(2),
        Timing::FpMultiply => Some(3),
        Timing::FpDivide => Some(4),
        _ => None,
    }
}

/// A set of registers in one word, for comparing with the results of the unit `at`. The bit of
/// `$zero` stands for HI and LO at the multiplier, which always writes both, and elsewhere for FCSR.
#[inline(always)]
fn narrow(registers: u128, at: usize) -> u64 {
    let special: u128 = if at == MULTIPLIER { 1 << HI | 1 << LO } else { 1 << FCSR };
    registers as u64 | u64::from(registers & special != 0)
}

/// The results still on their way. An idle unit is all zeros, so equal futures compare equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Scoreboard {
    /// For each unit, and padded to a word of the host's.
    remaining: [u8; 8],
    dividing: bool,
    /// Each unit's registers, as [`narrow`] gives them.
    results: [u64; UNITS],
}

impl Scoreboard {
    #[inline]
    fn is_idle(&self) -> bool {
        self.remaining == [0; 8]
    }

    #[inline(always)]
    pub fn same_as(&self, other: &Scoreboard) -> bool {
        self.remaining == other.remaining && (self.is_idle() || self.has_results_of(other))
    }

    #[inline(always)]
    fn has_results_of(&self, other: &Scoreboard) -> bool {
        let pairs = self.results.iter().zip(&other.results);
        pairs.fold(0, |all, (mine, theirs)| all | (mine ^ theirs)) == 0
            && self.dividing == other.dividing
    }

    /// How long `next` must wait, and for what.
    #[inline]
    fn hazard(&self, next: &Decoded) -> Option<(Stall, u8)> {
        if self.is_idle() {
            return None;
        }
        let blocks = |&at: &usize| match at {
            MEMORY_STAGE => self.results[at] & narrow(next.reads, at) != 0,
            _ => {
                self.results[at] & narrow(next.reads | next.writes, at) != 0
                    || unit(next.timing) == Some(at)
            }
        };
        let busy = (0..UNITS).filter(|&at| self.remaining[at] > 0);
        let slowest = busy.filter(blocks).max_by_key(|&at| self.remaining[at])?;
        let cause = match slowest {
            MEMORY_STAGE => Stall::LoadUse,
            MULTIPLIER if self.dividing => Stall::Divide,
            MULTIPLIER => Stall::Multiply,
            _ => Stall::FloatingPoint,
        };
        Some((cause, self.remaining[slowest]))
    }

    #[inline]
    fn pass(&mut self, cycles: u8) {
        if self.is_idle() {
            return;
        }
        for (remaining, result) in self.remaining.iter_mut().zip(&mut self.results) {
            *remaining = remaining.saturating_sub(cycles);
            if *remaining == 0 {
                *result = 0;
            }
        }
        self.dividing &= self.remaining[MULTIPLIER] > 0;
    }

    #[inline]
    fn start(&mut self, decoded: &Decoded, latency: u8) {
        if let Some(at) = unit(decoded.timing).filter(|_| latency > 1) {
            self.remaining[at] = latency - 1;
            self.results[at] = narrow(decoded.writes, at);
            self.dividing |= decoded.timing == Timing::Divide;
        }
    }
}

/// A core's clock. Every cycle before `accounted` is an instruction or a stall; those from there
/// to `ready_at` will go to `cause`, once it is known how many of them the run lasts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pipeline {
    pub instructions: u64,
    pub stalls: Counts<Stall>,
    pub accounted: Cycle,
    pub ready_at: Cycle,
    pub cause: Stall,
    pub scoreboard: Scoreboard,
    /// Cycles that a taken branch will cost, after its delay slot if it has one.
    pub bubbles: u8,
}

impl Default for Pipeline {
    fn default() -> Self {
        Pipeline {
            instructions: 0,
            stalls: Counts::default(),
            accounted: Cycle(0),
            ready_at: Cycle(0),
            cause: Stall::PipelineFill,
            scoreboard: Scoreboard::default(),
            bubbles: 0,
        }
    }
}

impl Pipeline {
    pub fn filling() -> Pipeline {
        Pipeline { ready_at: Cycle(FILL_CYCLES.into()), ..Pipeline::default() }
    }

    /// Charges the cycles before `now`.
    #[inline]
    pub fn settle(&mut self, now: Cycle) {
        self.stalls[self.cause] += now - self.accounted;
        self.accounted = now;
    }

    /// Stops everything until `until`.
    #[inline]
    pub fn freeze(&mut self, cause: Stall, until: Cycle) {
        (self.cause, self.ready_at) = (cause, until);
    }

    /// Charges the present cycle to `cause`, with everything stopped.
    pub fn lose_cycle(&mut self, cause: Stall) {
        self.stalls[cause] += 1;
        self.accounted += 1;
    }

    /// Starts nothing for `cycles`, while results keep coming.
    #[inline]
    pub fn bubble(&mut self, cause: Stall, cycles: u8) {
        self.scoreboard.pass(cycles);
        self.freeze(cause, self.accounted + u64::from(cycles));
    }

    /// Throws away all that is under way, and starts nothing for `cycles`.
    pub fn flush(&mut self, cause: Stall, cycles: u64) {
        (self.scoreboard, self.bubbles) = (Scoreboard::default(), 0);
        self.freeze(cause, self.accounted + cycles);
    }

    /// Starts paying for a taken branch, if one is unpaid.
    #[inline]
    pub fn pay_for_branch(&mut self) -> bool {
        let bubbles = std::mem::take(&mut self.bubbles);
        if bubbles > 0 {
            self.bubble(Stall::Branch, bubbles);
        }
        bubbles > 0
    }

    /// Waits for the operands and the unit of `next`, in one go.
    #[inline]
    pub fn get_ready_for(&mut self, next: &Decoded) {
        if self.interlock(next) {
            self.settle(self.ready_at);
        }
    }

    /// Starts waiting for the operands and the unit of `next`, if it must.
    #[inline]
    pub fn interlock(&mut self, next: &Decoded) -> bool {
        self.scoreboard.hazard(next).map(|(cause, cycles)| self.bubble(cause, cycles)).is_some()
    }

    /// Spends a cycle on an instruction that leaves no result on its way.
    #[inline]
    pub fn count_instruction(&mut self) {
        self.instructions += 1;
        self.take_cycle();
    }

    #[inline]
    pub fn issue(&mut self, decoded: &Decoded, latencies: &Latencies) {
        self.count_instruction();
        self.scoreboard.start(decoded, latencies.of(decoded.timing));
    }

    /// Goes through all that has happened since `before` again, `times` over.
    pub fn repeat_since(&mut self, before: &Pipeline, times: u64) {
        self.instructions += (self.instructions - before.instructions) * times;
        for (cause, cycles) in before.stalls.iter() {
            self.stalls[cause] += (self.stalls[cause] - cycles) * times;
        }
        self.accounted += (self.accounted - before.accounted) * times;
        self.ready_at = self.accounted;
    }

    #[inline]
    pub fn issue_first_word(&mut self) {
        self.stalls[Stall::FloatingPoint] += 1;
        self.take_cycle();
    }

    #[inline]
    fn take_cycle(&mut self) {
        self.scoreboard.pass(1);
        self.accounted += 1;
        self.ready_at = self.accounted;
    }

    /// Notes what an instruction's outcome will cost the fetch stage.
    #[inline]
    pub fn redirect(&mut self, flow: Flow, latencies: &Latencies) {
        match flow {
            Flow::Taken(_) => {
                self.bubbles = latencies.branch_penalty.saturating_sub(latencies.delay_slots.into())
            }
            Flow::SkipSlot if latencies.delay_slots => self.bubbles = 1,
            _ => {}
        }
    }

    /// Notes a change of course that has no delay slot, even where branches do.
    pub fn redirect_at_once(&mut self, latencies: &Latencies) {
        self.bubbles = latencies.branch_penalty;
    }
}
