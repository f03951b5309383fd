//! A core's registers and pipeline: what changes while it works out of its own caches.

use simsoc_arch::Cpu;
use simsoc_arch::annotations::LastAnnotation;
use simsoc_arch::cpu::decode::Decoded;
use simsoc_arch::cpu::execute::Flow;
use simsoc_arch::cpu::fpu::Fpu;
use simsoc_base::event::Probe;

use super::pipeline::{Latencies, Pipeline, Scoreboard};

#[derive(Clone, Debug, Default)]
pub(crate) struct Core {
    pub cpu: Cpu,
    pub pipeline: Pipeline,
    /// The instruction at `pc` has fired its annotations, and must finish before any interrupt.
    pub begun: bool,
    /// A double moves as two words, and the first is done.
    pub second_word: bool,
    pub last_annotation: LastAnnotation,
    /// It is known to be in no spin loop, so a probe at the end of one has nothing to tell.
    pub has_left_spin: bool,
    /// The latest taken branch, to blame if it leads nowhere.
    pub jumped_from: u32,
}

/// The part of a [`Core`] that decides what it does next, without its counters.
pub(crate) struct Moment {
    cpu: Cpu,
    scoreboard: Scoreboard,
    flags: (u8, bool, bool),
}

impl Core {
    /// Like `clone_from`, which would copy everything twice.
    #[inline(always)]
    pub fn copy_from(&mut self, other: &Core) {
        let Core { cpu, pipeline, begun, second_word, last_annotation, has_left_spin, jumped_from } =
            other;
        let Cpu { pc, after_slot, gpr, hi, lo, thread_pointer, fpu: Fpu { regs, fcsr, truncates } } =
            cpu;
        let to = &mut self.cpu;
        (to.pc, to.after_slot, to.hi, to.lo) = (*pc, *after_slot, *hi, *lo);
        (to.thread_pointer, to.fpu.fcsr, to.fpu.truncates) = (*thread_pointer, *fcsr, *truncates);
        to.gpr = *gpr;
        to.fpu.regs = *regs;
        self.pipeline = *pipeline;
        (self.begun, self.second_word, self.has_left_spin) = (*begun, *second_word, *has_left_spin);
        (self.last_annotation, self.jumped_from) = (*last_annotation, *jumped_from);
    }

    /// Whether observers must hear of `probe`. The end of one loop may be the head of another.
    #[inline]
    pub fn is_news(&self, probe: Probe) -> bool {
        probe != Probe::SpinEnd || !self.has_left_spin
    }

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
    #[inline(always)]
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
