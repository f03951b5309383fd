//! One processor: its registers, and what each instruction does to them.

pub mod cop0;
pub mod decode;
pub mod execute;
pub mod fpu;
pub mod step_port;

use execute::Flow;
use fpu::Fpu;

/// The state of one thread of execution: what a context switch swaps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cpu {
    pub pc: u32,
    /// Set while `pc` is a delay slot: where execution goes after it.
    pub after_slot: Option<u32>,
    pub gpr: [u32; 32],
    pub hi: u32,
    pub lo: u32,
    /// What `rdhwr $29` reads.
    pub thread_pointer: u32,
    pub fpu: Fpu,
}

impl Cpu {
    #[inline(always)]
    pub fn get(&self, register: u8) -> u32 {
        self.gpr[usize::from(register & 31)]
    }

    #[inline(always)]
    pub fn set(&mut self, register: u8, value: u32) {
        self.gpr[usize::from(register & 31)] = value;
        // Cheaper than asking first.
        self.gpr[0] = 0;
    }

    /// Where a call made at `pc` returns to.
    #[inline]
    pub fn return_address(&self, delay_slots: bool) -> u32 {
        self.pc.wrapping_add(if delay_slots { 8 } else { 4 })
    }

    /// Goes to `target` at once, with no delay slot.
    pub fn jump(&mut self, target: u32) {
        (self.pc, self.after_slot) = (target, None);
    }

    /// Moves `pc` on from an instruction that executed with this outcome.
    #[inline(always)]
    pub fn advance(&mut self, flow: Flow, delay_slots: bool) {
        let next = self.pc.wrapping_add(4);
        self.pc = match (flow, delay_slots) {
            (Flow::SecondWord, _) => self.pc,
            (Flow::Taken(target), false) => target,
            // Of a branch in a delay slot and the one before it, the first that is taken counts.
            (Flow::Taken(_), true) if self.after_slot.is_some_and(|after| after != next) => next,
            (Flow::NotTaken | Flow::SkipSlot, true)
                if self.after_slot.is_some_and(|after| after != next) =>
            {
                self.after_slot.take().unwrap_or(next)
            }
            (Flow::Taken(target), true) => {
                self.after_slot = Some(target);
                next
            }
            (Flow::NotTaken, true) => {
                self.after_slot = Some(next.wrapping_add(4));
                next
            }
            (Flow::SkipSlot, true) => {
                self.after_slot = None;
                next.wrapping_add(4)
            }
            _ => self.after_slot.take().unwrap_or(next),
        };
    }
}
