//! Stepping over and out of calls, by counting a core's calls and returns as it makes them.

use simsoc_isa::{Operand, Timing, decode};
use simsoc_sim::{Addr, CoreId, Cycle};

use crate::run::Run;

const RA: i32 = 31;

/// A step over or out that takes more than one slice of time.
pub struct Unfinished {
    core: CoreId,
    is_out: bool,
    /// Where its last slice ended.
    pub at: Cycle,
    /// Calls less returns since it began.
    depth: i64,
    /// The instruction that the core is at, and how many it has finished.
    pc: u32,
    retired: u64,
}

impl Unfinished {
    /// Goes on with `earlier` if that is the same step and the run has not moved since.
    pub fn resume(
        earlier: Option<Unfinished>,
        run: &Run,
        core: CoreId,
        is_out: bool,
    ) -> Unfinished {
        let (machine, at) = (run.timeline.machine(), run.timeline.now());
        let (pc, retired) = (machine.cpu(core).pc, machine.retired(core));
        let same = earlier.filter(|step| (step.core, step.is_out, step.at) == (core, is_out, at));
        same.unwrap_or(Unfinished { core, is_out, at, depth: 0, pc, retired })
    }

    /// Takes note of the instruction that the core has just finished. Gives whether it has arrived.
    pub fn is_over(&mut self, run: &Run) -> bool {
        let (machine, image) = (run.timeline.machine(), &run.setup.image);
        let from = std::mem::replace(&mut self.pc, machine.cpu(self.core).pc);
        let retired = std::mem::replace(&mut self.retired, machine.retired(self.core));
        // An interrupt moves a core on although its instruction has not run.
        let word = machine.peek(self.core, Addr(from)).filter(|_| self.retired > retired);
        let jump = word.and_then(|word| Some((decode(word)?, word)));
        let jump = jump.filter(|(op, _)| matches!(op.timing(), Timing::Branch | Timing::Jump));
        let next = from.wrapping_add(if image.delay_slots { 8 } else { 4 });
        match jump {
            Some((op, word)) if op.writes(word) != 0 => self.depth += i64::from(self.pc != next),
            Some((_, word)) if simsoc_isa::branch_target(word, from).is_none() => {
                self.depth -= i64::from(Operand::Rs.get(word) == RA)
            }
            _ => {}
        }
        let starts_a_line = image.line_at(self.pc).is_none_or(|line| line.addrs.start == self.pc);
        machine.has_halted(self.core)
            || self.depth < 0
            || !self.is_out && self.depth == 0 && starts_a_line
    }
}
