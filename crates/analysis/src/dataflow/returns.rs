//! Returns that lead back to themselves.

use rustc_hash::FxHashSet;
use simsoc_isa::Op;

use super::Dataflow;
use super::paths::Cursor;
use super::symbolic::{State, Term};
use crate::code::{Flow, Instruction, RA, call_length};

/// The most instructions that are followed.
const BUDGET: usize = 400;

/// A `jr $ra` that goes back to a call, from which it is reached again with no other call between.
#[derive(Clone, Copy)]
pub(crate) struct ReturnLoop {
    pub call: u32,
    pub jump: u32,
}

impl Dataflow {
    /// The loop that a core at `pc` is in or comes to, found by running it on for a while.
    pub fn return_loop_ahead(
        &mut self,
        pc: u32,
        registers: &[u32; 32],
        peek: impl Fn(u32) -> Option<u32>,
    ) -> Option<ReturnLoop> {
        self.return_loop(registers[RA], pc)?;
        let mut state = State::default();
        (0..32).for_each(|number| state.set(1 << number, Term::of(registers[number])));
        let (mut at, mut next) = (*self.starts(pc).first()?, Vec::new());
        let mut last_return = None;
        for _ in 0..BUDGET {
            let instruction = self.instruction(at.pc)?;
            match instruction.flow() {
                Flow::Call(_) | Flow::Computed => return None,
                Flow::Return => {
                    let (to, frame) =
                        (state.register(RA as u32).constant()?, state.stack_pointer());
                    // A recursion returns to one place many times too, but from other frames.
                    if last_return.replace((at.pc, to, frame)) == Some((at.pc, to, frame)) {
                        return self.return_loop(to, at.pc);
                    }
                    next = vec![self.jump(at, to)];
                }
                _ => self.successors(at, instruction, &mut next),
            }
            let side = if next.len() > 1 { usize::from(!state.takes(instruction)?) } else { 0 };
            if instruction.op == Op::Lw {
                state.fill(state.address(instruction), &peek);
            }
            state.execute(instruction);
            at = *next.get(side)?;
        }
        None
    }

    /// The loop that `pc` is in, if the code alone shows it: nothing sets `$ra` between a call and a
    /// return. `ra` says which call that must be, where it is known.
    pub fn return_loop_around(&mut self, pc: u32, ra: Option<u32>) -> Option<ReturnLoop> {
        let pc = self.starts(pc).first().map(|at| if at.then.is_some() { pc - 4 } else { pc })?;
        let ahead = self.reach_with_same_ra(pc);
        let jump = ahead.into_iter().find(|i| i.flow() == Flow::Return)?.pc;
        let calls = Instruction::among(&self.image, [Op::Jal, Op::Jalr, Op::Bgezal]);
        let returns = calls.map(|call| call.pc.wrapping_add(call_length(&self.image)));
        let returns: Vec<_> = returns.filter(|&to| ra.is_none_or(|ra| ra == to)).collect();
        let mut returns = returns.into_iter();
        let to = returns.find(|&to| self.reach_with_same_ra(to).iter().any(|i| i.pc == pc))?;
        self.return_loop(to, jump)
    }

    fn return_loop(&self, to: u32, jump: u32) -> Option<ReturnLoop> {
        let call = self.instruction(to.wrapping_sub(call_length(&self.image)))?;
        matches!(call.flow(), Flow::Call(_)).then_some(ReturnLoop { call: call.pc, jump })
    }

    /// The instructions that can follow `pc`, itself included, before one writes `$ra` or returns.
    pub fn reach_with_same_ra(&mut self, pc: u32) -> Vec<Instruction> {
        let (mut seen, mut next) = (FxHashSet::default(), Vec::new());
        let (mut open, mut reached) = (vec![Cursor::at(pc)], Vec::new());
        while let Some(at) = open.pop().filter(|_| reached.len() < BUDGET) {
            let instruction = self.instruction(at.pc).filter(|i| i.writes() >> RA & 1 == 0);
            let Some(instruction) = instruction.filter(|_| seen.insert(at)) else { continue };
            reached.push(instruction);
            if instruction.flow() != Flow::Return {
                self.successors(at, instruction, &mut next);
                open.extend(&next);
            }
        }
        reached
    }
}
