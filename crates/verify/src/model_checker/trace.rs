//! Turning a path to a failure into a trace and a schedule.

use simsoc_arch::access::{Access, AccessOp};
use simsoc_asm::Endian;
use simsoc_base::event::Abort;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreId};
use simsoc_sim::{Stuck, Waiting};

use super::state::State;
use super::transition::{Choice, Interpreter};
use super::{Failure, Move, Schedule, Violation};

/// Something that a core does, at the instruction that does it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceEntry {
    pub core: CoreId,
    pub pc: Addr,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    Load {
        addr: Addr,
        value: u32,
    },
    Store {
        addr: Addr,
        value: u32,
    },
    /// A store enters the store buffer.
    Buffer {
        addr: Addr,
        value: u32,
    },
    /// It leaves, and other cores can see it.
    Drain {
        addr: Addr,
        value: u32,
    },
    /// An atomic, or a load from lock memory.
    Atomic {
        addr: Addr,
        old: u32,
        new: u32,
    },
    FailedSc {
        addr: Addr,
    },
    LoseReservation,
    /// Of a memory transaction, like the next two.
    Begin,
    Commit,
    Abort(Abort),
    Acquire {
        lock: String,
        annotation: Option<u32>,
    },
    Release {
        lock: String,
        annotation: Option<u32>,
    },
    Print(Vec<u8>),
    Halt,
    Exit {
        status: i32,
    },
    Fault(FaultKind),
}

impl Action {
    /// The index of the annotation that did it, if no instruction did.
    pub fn annotation(&self) -> Option<u32> {
        match self {
            Action::Acquire { annotation, .. } | Action::Release { annotation, .. } => *annotation,
            Action::Fault(kind) => kind.annotation(),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Recorder {
    entries: Vec<TraceEntry>,
    /// Whether to write down invisible accesses too.
    is_thorough: bool,
}

impl Interpreter<'_> {
    pub(super) fn record_at(&mut self, pc: Addr, action: Action) {
        if let Some(recorder) = &mut self.recorder {
            recorder.entries.push(TraceEntry { core: self.id, pc, action });
        }
    }

    pub(super) fn record(&mut self, action: Action) {
        self.record_at(Addr(self.core.cpu.pc), action);
    }

    pub(super) fn record_with(&mut self, action: impl FnOnce(&Self) -> Action) {
        if self.recorder.is_some() {
            self.record(action(self));
        }
    }

    pub(super) fn record_access(&mut self, access: &Access, old: u32, new: u32, is_shared: bool) {
        if !self.recorder.as_ref().is_some_and(|recorder| is_shared || recorder.is_thorough) {
            return;
        }
        let (addr, value) = self.part(access, new);
        self.record(match access.op {
            AccessOp::Store | AccessOp::StoreConditional => Action::Store { addr, value },
            AccessOp::Load | AccessOp::LoadLinked if old == new => Action::Load { addr, value },
            _ => Action::Atomic { addr, old, new },
        });
    }

    /// The address and the value of the bytes of `word` that `access` is about.
    pub(super) fn part(&self, access: &Access, word: u32) -> (Addr, u32) {
        let bits_before = match self.program.image.endian {
            Endian::Little => access.mask.trailing_zeros(),
            Endian::Big => access.mask.leading_zeros(),
        };
        let value = (word & access.mask) >> access.mask.trailing_zeros();
        (Addr(access.addr.0 + bits_before / 8), value)
    }

    /// `path` leads from `start` to the failure.
    pub(super) fn retrace(
        &mut self,
        start: &State,
        path: &[(CoreId, Choice)],
        failure: Failure,
    ) -> Violation {
        let mut schedule = Schedule::new(&self.program.image, self.config);
        schedule.never_finishes = matches!(failure, Failure::NeverFinishes { .. });
        let mut state = start.clone();
        self.recorder = Some(Recorder::default());
        self.retraced = self.watcher.is_none().then_some(0);
        for &(id, choice) in path {
            let retraced = self.retraced.unwrap_or(0);
            let buffer = self.tables.cores[state.core(id)].buffer.entries.clone();
            state = self.take(&state, id, choice).unwrap_or(state);
            let in_delays = self.retraced.unwrap_or(0) - retraced;
            let (core, actions) = (id.0, u64::from(self.actions) + in_delays);
            schedule.push(match choice {
                Choice::Begin | Choice::Run => Move::Run { core, actions },
                Choice::Drain(place) => Move::Drain { core, word: buffer[place as usize].0.addr.0 },
                Choice::LoseReservation => Move::LoseReservation { core },
                Choice::Abort(cause) => Move::Abort { core, cause },
            });
        }
        self.retraced = None;
        let mut trace = self.recorder.take().unwrap_or_default().entries;
        if let Failure::TwoHolders { pc, annotation, .. } = failure {
            let is_it = |entry: &TraceEntry| match entry.action {
                Action::Acquire { .. } => entry.pc == pc && annotation.is_some(),
                Action::Release { .. } => entry.pc == pc && annotation.is_none(),
                _ => false,
            };
            trace.truncate(trace.iter().rposition(is_it).map_or(trace.len(), |last| last + 1));
        }
        let output = self.tables.outputs[self.tables.shared[state.shared()].output].clone();
        Violation { failure, trace, output, schedule }
    }

    /// What each core that has not halted keeps doing in `state`, where none can get anywhere.
    pub(super) fn waits(&mut self, state: &State) -> Vec<Stuck> {
        let live = self.machine.all_cores().difference(self.tables.shared[state.shared()].halted);
        let wait = |id| {
            let core = &self.tables.cores[state.core(id)];
            let (mut pc, mut how) = (Addr(core.cpu.pc), Waiting::Asleep);
            if !core.is_asleep {
                how = Waiting::Looping;
                let stack = self.machine.cpu(id).gpr[29] - self.config.memory.stack..0x8000_0000;
                self.recorder = Some(Recorder { is_thorough: true, ..Recorder::default() });
                // Enough for a turn or two of a spin loop.
                let transitions = if self.is_reduced { 8 } else { 200 };
                (0..transitions)
                    .try_fold(state.clone(), |state, _| self.take(&state, id, Choice::Run));
                // It waits on a word that it keeps reading and leaves as it is.
                let seen = self.recorder.take().unwrap_or_default().entries;
                let read = seen.iter().rev().find_map(|entry| match entry.action {
                    Action::Load { addr, .. } if !stack.contains(&addr.0) => Some((entry.pc, addr)),
                    Action::Atomic { addr, old, .. } if old != 0 => Some((entry.pc, addr)),
                    _ => None,
                });
                if let Some((reader, addr)) = read {
                    (pc, how) = (reader, Waiting::Spinning(addr));
                }
            }
            Stuck { core: Some(id), thread: None, pc, how }
        };
        live.iter().map(wait).collect()
    }
}
