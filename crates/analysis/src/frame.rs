//! What a function has done to the registers and the stack between its entry and one instruction.

use std::collections::{HashSet, VecDeque};

use simsoc_isa::{Op, Operand, decode};
use simsoc_sim::mars_calls::{EXIT, HALT};

use crate::code::{Flow, SP, V0, registers_in};

/// A search gives up after this many instructions.
const MAX_VISITS: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Unknown,
    Constant(u32),
    /// What this register held at the function's entry, plus an offset.
    Entry(usize, u32),
}

impl Value {
    fn plus(self, other: Value) -> Value {
        use Value::*;
        match (self, other) {
            (Constant(a), Constant(b)) => Constant(a.wrapping_add(b)),
            (Entry(register, a), Constant(b)) | (Constant(b), Entry(register, a)) => {
                Entry(register, a.wrapping_add(b))
            }
            _ => Unknown,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub registers: [Value; 32],
    /// Where each register's entry value lies on the stack, from the entry value of `$sp`.
    pub saved_at: [Option<u32>; 32],
}

impl Frame {
    fn at_entry() -> Frame {
        let mut registers = std::array::from_fn(|register| Value::Entry(register, 0));
        registers[0] = Value::Constant(0);
        Frame { registers, saved_at: [None; 32] }
    }

    pub fn execute(&mut self, word: u32) {
        use Value::*;
        let Some(op) = decode(word) else { return };
        let [rs, rt] =
            [Operand::Rs, Operand::Rt].map(|field| self.registers[field.get(word) as usize]);
        let immediate = op.immediate(word, 0).unwrap_or(0);
        let sum = rs.plus(Constant(immediate));
        let result = match (op, rs, rt, sum) {
            (Op::Sw, _, Entry(register, 0), Entry(SP, offset)) => {
                self.saved_at[register].get_or_insert(offset);
                return;
            }
            (Op::Lw, _, _, Entry(SP, offset)) => {
                let register = self.saved_at.iter().position(|&slot| slot == Some(offset));
                register.map_or(Unknown, |register| Entry(register, 0))
            }
            (Op::Addi | Op::Addiu, ..) => sum,
            (Op::Add | Op::Addu, ..) | (Op::Or, Constant(0), ..) | (Op::Or, _, Constant(0), _) => {
                rs.plus(rt)
            }
            (Op::Sub | Op::Subu, _, Constant(amount), _) => {
                rs.plus(Constant(amount.wrapping_neg()))
            }
            (Op::Lui, ..) => Constant(immediate),
            (Op::Ori, Constant(high), ..) => Constant(high | immediate),
            _ => Unknown,
        };
        for register in registers_in(op.writes(word) & u128::from(u32::MAX)) {
            self.registers[register as usize] = result;
        }
    }

    /// The frame just before `goal`, by the shortest path from `entry` that steps over calls. If
    /// there is none but `through_tables` is set, the frame at the function's computed jump.
    pub fn trace(
        entry: u32,
        goal: u32,
        delay_slots: bool,
        through_tables: bool,
        fetch: impl Fn(u32) -> Option<u32>,
    ) -> Option<Frame> {
        let mut queue = VecDeque::from([(entry, Frame::at_entry())]);
        let mut seen = HashSet::new();
        let mut at_computed_jump = None;
        while let Some((pc, mut frame)) = queue.pop_front() {
            if pc == goal {
                return Some(frame);
            }
            let instruction = fetch(pc).and_then(|word| Some((decode(word)?, word)));
            let Some((op, word)) =
                instruction.filter(|_| seen.len() < MAX_VISITS && seen.insert(pc))
            else {
                continue;
            };
            if op == Op::Syscall && matches!(frame.registers[V0], Value::Constant(HALT | EXIT)) {
                continue;
            }
            frame.execute(word);
            let flow = Flow::of(op, word, pc);
            let mut next = pc.wrapping_add(4);
            if delay_slots && flow != Flow::Next {
                if next == goal {
                    return Some(frame);
                }
                frame.execute(fetch(next).unwrap_or(0));
                next = next.wrapping_add(4);
            }
            match flow {
                Flow::Next | Flow::Call(_) => queue.push_back((next, frame)),
                Flow::Branch(target) => queue.extend([(next, frame.clone()), (target, frame)]),
                Flow::Jump(target) => queue.push_back((target, frame)),
                // A jump through a table may lead anywhere in the function. A tail call has no frame left.
                Flow::Computed
                    if frame.registers[SP] != Value::Entry(SP, 0) || at_computed_jump.is_none() =>
                {
                    at_computed_jump = Some(frame);
                }
                Flow::Computed | Flow::Return => {}
            }
        }
        at_computed_jump.filter(|_| through_tables)
    }
}
