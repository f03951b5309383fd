//! Where a loaded value goes: into tests, and into stores.

use simsoc_asm::{AnnotationKind, AnnotationOperand, Comparand};
use simsoc_isa::{Op, Timing};

use super::paths::Visit;
use super::symbolic::{State, Term, is_shared_access};
use super::{Dataflow, NEARBY};
use crate::code::Instruction;

/// Enough to follow a value across a whole lock and its callers.
const BUDGET: usize = 800;
/// How far an `sc` may be from its `ll`.
const LONGEST_LINK: usize = 200;

#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    /// Some branch depends on it before it is written back.
    pub is_tested: bool,
    /// One such branch compares it with something that is no constant.
    pub has_open_test: bool,
    /// Some branch depends on what it points at.
    pub leads_to_test: bool,
    /// Nothing at all depends on it.
    pub is_ignored: bool,
    pub feeds: Vec<Feed>,
}

/// A store or an atomic whose value comes from the load, and which may go to the same word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Feed {
    pub pc: u32,
    pub is_copy: bool,
    /// It is made from the value itself, and not from what that points at.
    pub is_computed: bool,
    /// The code alone shows that it is the same word.
    pub is_same_word: bool,
}

impl Dataflow {
    /// The state just after the load at `pc`, and its address.
    fn after_load(&self, pc: u32) -> Option<(State, Term)> {
        let (load, mut state) = (self.instruction(pc)?, self.state_at(pc));
        let address = state.address(load);
        state.set(load.writes(), Term::ORIGIN);
        Some((state, address))
    }

    pub fn is_tested_soon(&mut self, pc: u32) -> bool {
        self.instruction(pc).is_some_and(is_shared_access) && self.follow(pc, NEARBY).is_tested
    }

    /// The uses of the result of the load or atomic at `pc`.
    pub fn uses(&mut self, pc: u32) -> Uses {
        self.follow(pc, BUDGET)
    }

    fn follow(&mut self, pc: u32, budget: usize) -> Uses {
        let Some((state, address)) = self.after_load(pc) else { return Uses::default() };
        let (mut uses, mut is_seen) = (Uses::default(), false);
        let is_whole = self.search(pc, state, budget, |this, next, state| {
            if state.derived() == (0, 0) {
                return Visit::EndPath;
            }
            is_seen |= this.asserts_on_it(next.pc, state);
            if next.is_branch() {
                let inputs = state.inputs(next);
                uses.is_tested |= inputs.origin_bytes != 0;
                uses.has_open_test |= inputs.origin_bytes != 0 && inputs.is_open;
                uses.leads_to_test |= inputs.is_derived();
            } else if next.op == Op::Syscall {
                is_seen |= state.all_of(state.syscall_registers().0).is_derived();
            } else if is_shared_access(next) || next.op.timing() == Timing::Jump {
                is_seen |= state.inputs(next).is_derived();
            }
            if next.is_shared_store() && state.stored(next).is_derived() {
                let distance = state.address(next).minus(address);
                let is_same_word = distance.is_some_and(|distance| distance.unsigned_abs() < 4);
                let value = state.stored(next);
                let (is_copy, is_computed) = (value == Term::ORIGIN, value.origin_bytes != 0);
                if is_same_word || distance.is_none() {
                    uses.feeds.push(Feed { pc: next.pc, is_copy, is_computed, is_same_word });
                }
                if distance == Some(0) && !next.is_atomic_write() {
                    return Visit::EndPath;
                }
            }
            if next.pc == pc { Visit::EndPath } else { Visit::Execute }
        });
        Uses { is_ignored: is_whole && !is_seen && !uses.leads_to_test, ..uses }
    }

    fn asserts_on_it(&self, pc: u32, state: &State) -> bool {
        let all = &self.image.annotations;
        let here = all[all.partition_point(|a| a.addr < pc)..].iter().take_while(|a| a.addr == pc);
        let mut registers =
            here.flat_map(|annotation| match (annotation.kind, &annotation.operand) {
                (
                    AnnotationKind::Assert(_, Comparand::Register(b)),
                    &AnnotationOperand::Register(a),
                ) => [a, b],
                (_, &AnnotationOperand::Register(a)) => [a, 0],
                _ => [0, 0],
            });
        registers.any(|register| state.register(register.into()).is_derived())
    }

    /// Whether an `sc` may follow the `ll` at `pc`. If none does, the `ll` is just a load.
    pub fn has_store_conditional(&mut self, pc: u32) -> bool {
        let mut is_found = false;
        self.search(pc, State::default(), LONGEST_LINK, |_, next, _| {
            is_found |= next.op == Op::Sc;
            if is_found || next.op == Op::Ll { Visit::EndPath } else { Visit::Skip }
        });
        is_found
    }

    /// Whether the code after the load at `pc` takes 1 from the word, perhaps after another look.
    pub(super) fn counts_down(&mut self, pc: u32, budget: usize) -> bool {
        let Some((state, address)) = self.after_load(pc) else { return false };
        let mut is_found = false;
        self.search(pc, state, budget, |_, next: Instruction, state| {
            if next.op.access().is_none() || state.address(next).minus(address) != Some(0) {
                return Visit::Execute;
            } else if next.is_load() {
                state.set(next.writes(), Term::ORIGIN);
                return Visit::Skip;
            }
            let before = if next.op == Op::Faa { Term::default() } else { Term::ORIGIN };
            is_found |= state.stored(next).minus(before) == Some(-1);
            Visit::Execute
        });
        is_found
    }
}
