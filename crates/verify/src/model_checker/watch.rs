//! A caller's own checks on a search: rules for one part of the code, conditions on how a run
//! ends, and states that must be reachable. The reductions keep all that these look at.

use std::ops::Range;

use simsoc_arch::Cpu;
use simsoc_arch::access::Access;
use simsoc_base::units::{Addr, CoreId, CoreSet};

use super::Failure;
use super::state::State;
use super::transition::{End, Interpreter};

/// An error is the reason for which the run is rejected.
pub type Judgement<T = ()> = Result<T, String>;

/// What a [`Watcher`] remembers of one core, which is part of the state. Each core starts with 0.
pub type Memo = u32;

pub trait Watcher {
    /// The instruction at `from` has taken the core into the watched code, or out of it other than
    /// by an exception.
    fn cross(&mut self, core: CoreId, memo: Memo, from: u32, cpu: &Cpu) -> Judgement<Memo>;

    /// Watched code uses the byte at `addr`.
    fn access(&self, core: CoreId, memo: Memo, pc: u32, addr: u32, writes: bool) -> Judgement;

    /// Watched code is about to make a system call.
    fn syscall(&self, core: CoreId, memo: Memo, cpu: &Cpu) -> Judgement;

    /// The run has ended with status 0.
    fn end(&self, register: &dyn Fn(CoreId, u8) -> u32, word: &dyn Fn(Addr) -> u32) -> Judgement;
}

/// What a [`Watcher`] looks at. Any other register or word may hold a value that no run gives it.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub code: Vec<Range<u32>>,
    /// A bit for each register that [`Watcher::cross`] reads, besides `$sp`.
    pub registers_at_crossings: u32,
    pub registers_at_end: u32,
    pub words_at_end: Vec<Addr>,
    /// Values that words may have at one moment. [`super::Exploration::reached`] says if they do.
    pub goals: Vec<Vec<(Addr, u32)>>,
}

/// What the liveness analysis must know of a search.
#[derive(Clone, Default)]
pub(super) struct Demands {
    pub scope: Scope,
    pub is_watched: bool,
    pub assumes_delays_end: bool,
}

impl Demands {
    #[inline]
    pub fn watches(&self, pc: u32) -> bool {
        self.scope.code.iter().any(|range| range.contains(&pc))
    }

    pub fn live_at(&self, pc: u32) -> u128 {
        let at_crossings = if self.watches(pc) { self.scope.registers_at_crossings } else { 0 };
        (at_crossings | self.scope.registers_at_end).into()
    }
}

impl Interpreter<'_> {
    /// Whether the run goes on.
    fn accept(&mut self, pc: u32, judgement: Judgement) -> bool {
        let Err(reason) = judgement else { return true };
        self.end = Some(End::Failed(Failure::Rejected { core: self.id, pc: Addr(pc), reason }));
        false
    }

    /// Follows each instruction, which was at `from`.
    #[inline]
    pub(super) fn watch_crossing(&mut self, from: u32) {
        let (demands, core) = (&self.liveness.demands, &mut self.core);
        let Some(watcher) = &mut self.watcher else { return };
        let is_inside = demands.watches(core.cpu.pc);
        if is_inside != demands.watches(from) && (is_inside || !core.cop0.in_handler()) {
            let crossed = watcher.cross(self.id, core.memo, from, &core.cpu);
            let judgement = crossed.map(|memo| core.memo = memo);
            self.accept(from, judgement);
        }
    }

    pub(super) fn allows_access(&mut self, access: &Access) -> bool {
        let (pc, memo) = (self.core.cpu.pc, self.core.memo);
        let watcher = self.watcher.as_ref().filter(|_| self.liveness.demands.watches(pc));
        let Some(watcher) = watcher else { return true };
        let first = self.program.first_byte(access).0;
        let last = first + (access.mask.count_ones() / 8).saturating_sub(1);
        let judge = |addr| watcher.access(self.id, memo, pc, addr, access.writes());
        self.accept(pc, judge(first).and_then(|()| judge(last)))
    }

    pub(super) fn allows_syscall(&mut self) -> bool {
        let (pc, memo) = (self.core.cpu.pc, self.core.memo);
        let watcher = self.watcher.as_ref().filter(|_| self.liveness.demands.watches(pc));
        let Some(watcher) = watcher else { return true };
        self.accept(pc, watcher.syscall(self.id, memo, &self.core.cpu))
    }

    /// Whether an instruction that writes these registers must be a transition by itself, since
    /// another core may end the run just before it or just after it.
    #[inline]
    pub(super) fn is_seen_at_end(&self, writes: u128) -> bool {
        !self.sharing.all_halt && writes as u32 & self.liveness.demands.scope.registers_at_end != 0
    }

    /// The registers of a core that has halted.
    pub(super) fn registers_left(&self) -> Cpu {
        let (mut cpu, kept) = (Cpu::default(), self.liveness.demands.scope.registers_at_end);
        for register in (0..32).filter(|register| kept >> register & 1 == 1) {
            cpu.gpr[register] = self.core.cpu.gpr[register];
        }
        cpu
    }

    /// Follows each transition, which has led to `state`.
    pub(super) fn watch_state(&mut self, state: &State) {
        let Some(watcher) = &self.watcher else { return };
        let (scope, pc) = (&self.liveness.demands.scope, self.core.cpu.pc);
        for (number, goal) in scope.goals.iter().enumerate() {
            let holds = goal.iter().all(|&(addr, word)| self.word_in(state.memory(), addr) == word);
            self.reached[number] |= holds;
        }
        if !matches!(self.end, Some(End::Finished)) {
            return;
        }
        if self.shared.halted.union(CoreSet::only(self.id)) != self.machine.all_cores() {
            if scope.registers_at_end != 0 {
                self.sharing.note_early_end();
            }
            for &addr in &scope.words_at_end {
                self.sharing.note(self.id, addr, false);
            }
        }
        let register = |core, number| self.tables.cores[state.core(core)].cpu.get(number);
        let judgement = watcher.end(&register, &|addr| self.word_in(state.memory(), addr));
        self.accept(pc, judgement);
    }
}
