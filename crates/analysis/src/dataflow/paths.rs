//! Following control from one instruction: into calls, through delay slots, and back to callers.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;
use simsoc_isa::Op;
use simsoc_sim::mars_calls::{EXIT, HALT};

use super::Dataflow;
use super::symbolic::State;
use crate::code::{Flow, Instruction, V0, call_length};

const DEEPEST_CALL: usize = 4;
const MOST_CALLERS: usize = 8;
/// How many instructions before a load may show how its address is made.
const LEAD_IN: usize = 12;
/// How far below its head a loop is looked for.
const LONGEST_LOOP: usize = 48;

/// A place on a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Cursor {
    pub pc: u32,
    /// In a delay slot, where control goes next.
    pub then: Option<u32>,
    /// The return addresses of the calls made on the path, innermost first, and then zeros.
    calls: [u32; DEEPEST_CALL],
    /// Where the path went when it returned from the function that it began in, or 0.
    caller: u32,
}

impl Cursor {
    pub fn at(pc: u32) -> Cursor {
        Cursor { pc, ..Cursor::default() }
    }

    /// Whether the path is in the function that it began in, and in no call from there.
    pub fn is_at_home(self) -> bool {
        self.calls[0] == 0 && self.caller == 0
    }

    pub fn has_returned(self) -> bool {
        self.caller != 0
    }

    /// Whether the path is back at `start`, in the same call as it began in.
    pub fn is_back_at(self, start: Cursor) -> bool {
        (self.pc, self.then, self.calls[0]) == (start.pc, start.then, self.caller)
    }
}

fn jump(from: Cursor, to: u32, has_slot: bool) -> Cursor {
    match has_slot {
        true => Cursor { pc: from.pc.wrapping_add(4), then: Some(to), ..from },
        false => Cursor { pc: to, ..from },
    }
}

/// What a search does after a visit to an instruction.
#[derive(PartialEq)]
pub(super) enum Visit {
    Execute,
    /// The visitor has executed it.
    Skip,
    EndPath,
}

impl Dataflow {
    pub(super) fn instruction(&self, pc: u32) -> Option<Instruction> {
        Instruction::at(&self.image, pc)
    }

    /// The cursors at `pc`. In a delay slot there is one for each way that the branch may go.
    pub(super) fn starts(&mut self, pc: u32) -> Vec<Cursor> {
        let before = self.instruction(pc.wrapping_sub(4));
        let Some(branch) = before.filter(|i| self.image.delay_slots && i.flow() != Flow::Next)
        else {
            return vec![Cursor::at(pc)];
        };
        let mut starts = Vec::new();
        self.successors(Cursor::at(branch.pc), branch, &mut starts);
        starts.retain(|start| start.pc == pc);
        starts
    }

    /// The state at `pc`, as far as the straight code before it tells.
    pub(super) fn state_at(&self, pc: u32) -> State {
        let later = Instruction::beside(&self.image, pc, 4).take(LONGEST_LOOP);
        let heads = later.filter_map(|i| match i.flow() {
            Flow::Branch(to) | Flow::Jump(to) if to <= pc => Some(to),
            _ => None,
        });
        let head = heads.max().unwrap_or(0);
        let earlier = Instruction::beside(&self.image, pc, -4).take(LEAD_IN);
        let goes_on =
            |i: &Instruction| i.pc >= head && matches!(i.flow(), Flow::Next | Flow::Branch(_));
        let mut state = State::default();
        let lead_in: Vec<_> = earlier.take_while(goes_on).collect();
        lead_in.into_iter().rev().for_each(|instruction| state.execute(instruction));
        state
    }

    /// Puts in `next` the places that may follow `instruction`, which is at `at`. For a branch, the
    /// one where it is taken comes first.
    pub(super) fn successors(
        &mut self,
        at: Cursor,
        instruction: Instruction,
        next: &mut Vec<Cursor>,
    ) {
        next.clear();
        if let Some(pc) = at.then {
            return next.push(Cursor { pc, then: None, ..at });
        }
        let (following, has_slot) = (at.pc.wrapping_add(4), self.image.delay_slots);
        let past = at.pc.wrapping_add(call_length(&self.image));
        let go = |to: u32, from: Cursor| jump(from, to, has_slot);
        let mut calls = at.calls;
        match instruction.flow() {
            Flow::Next if self.ends_the_core(instruction) => {}
            Flow::Next => next.push(Cursor { pc: following, ..at }),
            Flow::Branch(to) if instruction.op.is_branch_likely() => {
                next.extend([go(to, at), Cursor { pc: past, ..at }])
            }
            Flow::Branch(to) => next.extend([go(to, at), go(past, at)]),
            Flow::Jump(to) => next.push(go(to, at)),
            Flow::Call(Some(to)) if calls[DEEPEST_CALL - 1] == 0 => {
                calls.rotate_right(1);
                calls[0] = past;
                next.push(go(to, Cursor { calls, ..at }));
            }
            Flow::Call(_) => next.push(go(past, at)),
            Flow::Return if calls[0] != 0 => {
                let to = std::mem::take(&mut calls[0]);
                calls.rotate_left(1);
                next.push(go(to, Cursor { calls, ..at }));
            }
            Flow::Return => {
                for to in self.callers(at.pc) {
                    let caller = if at.caller == 0 { to } else { at.caller };
                    next.push(go(to, Cursor { caller, ..at }));
                }
            }
            Flow::Computed => {}
        }
    }

    /// Where a jump at `at` to `to` leads first.
    pub(super) fn jump(&self, at: Cursor, to: u32) -> Cursor {
        jump(at, to, self.image.delay_slots)
    }

    fn ends_the_core(&self, instruction: Instruction) -> bool {
        let number = || {
            let mut earlier = Instruction::beside(&self.image, instruction.pc, -4).take(4);
            earlier.find(|i| i.writes() >> V0 & 1 != 0)?.constant()
        };
        instruction.op == Op::Syscall && matches!(number(), Some(HALT | EXIT))
    }

    /// Where the function around `pc` may return to.
    fn callers(&mut self, pc: u32) -> impl Iterator<Item = u32> {
        let image = &self.image;
        let calls = self.calls.get_or_insert_with(|| {
            let calls = Instruction::among(image, [Op::Jal, Op::Bgezal]).filter_map(|call| {
                let Flow::Call(target) = call.flow() else { return None };
                Some((target?, call.pc.wrapping_add(call_length(image))))
            });
            let mut calls: Vec<_> = calls.collect();
            calls.sort_unstable();
            calls
        });
        let below = &calls[..calls.partition_point(|&(target, _)| target <= pc)];
        let nearest = below.chunk_by(|a, b| a.0 == b.0).next_back().unwrap_or_default();
        nearest.iter().take(MOST_CALLERS).map(|&(_, returns_to)| returns_to)
    }

    /// Visits the instructions after `pc`, nearest first, from `state`. Gives whether it saw the
    /// end of every path within `budget` visits.
    pub(super) fn search(
        &mut self,
        pc: u32,
        state: State,
        mut budget: usize,
        mut visit: impl FnMut(&mut Dataflow, Instruction, &mut State) -> Visit,
    ) -> bool {
        let (mut queue, mut next, mut seen) = (VecDeque::new(), Vec::new(), FxHashSet::default());
        let Some(first) = self.instruction(pc) else { return false };
        for start in self.starts(pc) {
            self.successors(start, first, &mut next);
            queue.extend(next.iter().map(|&at| (at, Box::new(state.clone()))));
        }
        let mut is_whole = true;
        while let Some((at, mut state)) = queue.pop_front() {
            let Some(instruction) = self.instruction(at.pc) else { continue };
            let flow = instruction.flow();
            // Every loop has a transfer of control, so it is enough to look there.
            if flow != Flow::Next && !seen.insert((at, state.derived())) {
                continue;
            }
            let Some(left) = budget.checked_sub(1) else { return false };
            budget = left;
            match visit(self, instruction, &mut state) {
                Visit::EndPath => continue,
                Visit::Execute => state.execute(instruction),
                Visit::Skip => {}
            }
            self.successors(at, instruction, &mut next);
            is_whole &= flow != Flow::Call(None) && (flow == Flow::Next || !next.is_empty());
            if let Some((&last, others)) = next.split_last() {
                queue.extend(others.iter().map(|&at| (at, state.clone())));
                queue.push_back((last, state));
            }
        }
        is_whole
    }
}
