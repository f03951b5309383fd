//! The guard of a proof, which also judges how each of its runs ends.

use indexmap::IndexSet;
use simsoc_sim::{Addr, CoreId, Cpu};
use simsoc_verify::model_checker::watched::{Judgement, Memo, Scope, Watcher};

use super::guard::{Call, Guard};
use super::link::within;
use super::state::Expected;

pub struct GuardWatcher<'a> {
    guard: Guard<'a>,
    expected: &'a Expected,
    /// A bit for each register that is compared. The model checker may have cleared the others.
    compared: u32,
    /// A memo is 0 outside a call, and else one more than an index of these.
    calls: IndexSet<Call>,
}

impl<'a> GuardWatcher<'a> {
    pub fn new(guard: Guard<'a>, expected: &'a Expected) -> Self {
        let compared = guard.program.boundary.as_ref().map_or(0, |_| guard.registers_of_a_call());
        GuardWatcher { guard, expected, compared, calls: IndexSet::new() }
    }

    pub fn scope(&self) -> Scope {
        let Expected { registers, memory, reachable } = self.expected;
        let words = |words: &Vec<_>| super::state::values(words).collect();
        Scope {
            code: self.guard.program.code.clone(),
            registers_at_crossings: self.compared,
            registers_at_end: registers.iter().fold(0, |all, (_, number, _)| all | 1 << number),
            words_at_end: memory.iter().map(|word| word.addr).collect(),
            goals: reachable.iter().map(words).collect(),
        }
    }

    fn call(&self, memo: Memo) -> Option<&Call> {
        self.calls.get_index(memo.checked_sub(1)? as usize)
    }
}

impl Watcher for GuardWatcher<'_> {
    fn cross(&mut self, core: CoreId, memo: Memo, from: u32, cpu: &Cpu) -> Judgement<Memo> {
        let registers = std::array::from_fn(|n| cpu.gpr[n] * (self.compared >> n & 1));
        let is_inside = within(&self.guard.program.code, cpu.pc);
        match self.call(memo) {
            _ if self.guard.program.boundary.is_none() => Ok(memo),
            // It is back from an exception.
            Some(_) if is_inside => Ok(memo),
            Some(call) => {
                self.guard.leave(core.index(), call, (from, cpu.pc), &registers).and(Ok(0))
            }
            None => {
                self.guard.enter(core.index(), cpu.pc)?;
                Ok(self.calls.insert_full(registers).0 as Memo + 1)
            }
        }
    }

    fn access(&self, core: CoreId, memo: Memo, pc: u32, addr: u32, writes: bool) -> Judgement {
        self.guard.access(core.index(), self.call(memo), pc, addr, writes)
    }

    fn syscall(&self, core: CoreId, memo: Memo, cpu: &Cpu) -> Judgement {
        self.guard.syscall(core.index(), self.call(memo), cpu.pc, &cpu.gpr)
    }

    fn end(&self, register: &dyn Fn(CoreId, u8) -> u32, word: &dyn Fn(Addr) -> u32) -> Judgement {
        self.expected.judge_end(register, &|addr| Some(word(addr)))
    }
}
