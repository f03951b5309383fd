//! Going along a path again, to write down what happens on it.

use simsoc_asm::Endian;

use super::state::State;
use super::step::{Choice, Stepper};
use super::{Failure, Move, Schedule, Violation};
use crate::access::{Access, AccessOp};
use crate::stop::FaultKind;
use crate::stuck::{Stuck, Waiting};
use crate::units::{Addr, CoreId};

/// Something that a core does, at the instruction that does it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Happening {
    pub core: CoreId,
    pub pc: Addr,
    pub deed: Deed,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Deed {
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
    Acquire {
        lock: String,
        annotation: u32,
    },
    Release {
        lock: String,
        annotation: u32,
    },
    Print(Vec<u8>),
    Halt,
    Exit {
        status: i32,
    },
    Fault(FaultKind),
}

impl Deed {
    /// The index of the annotation that did it, if no instruction did.
    pub fn annotation(&self) -> Option<u32> {
        match self {
            Deed::Acquire { annotation, .. } | Deed::Release { annotation, .. } => {
                Some(*annotation)
            }
            Deed::Fault(kind) => kind.annotation(),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Recorder {
    happenings: Vec<Happening>,
    /// Whether to write down accesses that no other core could notice too.
    is_thorough: bool,
}

impl Stepper<'_> {
    pub(super) fn record_at(&mut self, pc: Addr, deed: Deed) {
        if let Some(recorder) = &mut self.recorder {
            recorder.happenings.push(Happening { core: self.id, pc, deed });
        }
    }

    pub(super) fn record(&mut self, deed: Deed) {
        self.record_at(Addr(self.core.cpu.pc), deed);
    }

    pub(super) fn record_with(&mut self, deed: impl FnOnce(&Self) -> Deed) {
        if self.recorder.is_some() {
            self.record(deed(self));
        }
    }

    pub(super) fn record_access(&mut self, access: &Access, old: u32, new: u32, is_shared: bool) {
        if !self.recorder.as_ref().is_some_and(|recorder| is_shared || recorder.is_thorough) {
            return;
        }
        let (addr, value) = self.part(access, new);
        self.record(match access.op {
            AccessOp::Store | AccessOp::StoreConditional => Deed::Store { addr, value },
            AccessOp::Load | AccessOp::LoadLinked if old == new => Deed::Load { addr, value },
            _ => Deed::Atomic { addr, old, new },
        });
    }

    /// The address and the value of the bytes of `word` that `access` is about.
    pub(super) fn part(&self, access: &Access, word: u32) -> (Addr, u32) {
        let bits_before = match self.machine.program.image.endian {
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
        let mut schedule = Schedule::new(&self.machine.program.image, self.config);
        schedule.never_finishes = matches!(failure, Failure::NeverFinishes { .. });
        let mut state = start.clone();
        self.recorder = Some(Recorder::default());
        for &(id, choice) in path {
            let buffer = self.tables.cores[state.core(id)].buffer.clone();
            state = self.take(&state, id, choice).unwrap_or(state);
            let (core, actions) = (id.0, self.actions.into());
            schedule.push(match choice {
                Choice::Begin | Choice::Run => Move::Run { core, actions },
                Choice::Drain(place) => Move::Drain { core, word: buffer[place as usize].0.addr.0 },
                Choice::LoseReservation => Move::LoseReservation { core },
            });
        }
        let mut trace = self.recorder.take().unwrap_or_default().happenings;
        if let Failure::TwoHolders { pc, .. } = failure {
            let is_it = |h: &Happening| h.pc == pc && matches!(h.deed, Deed::Acquire { .. });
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
                (0..8).try_fold(state.clone(), |state, _| self.take(&state, id, Choice::Run));
                // It waits on a word that it keeps reading and leaves as it is.
                let seen = self.recorder.take().unwrap_or_default().happenings;
                let read = seen.iter().rev().find_map(|happening| match happening.deed {
                    Deed::Load { addr, .. } if !stack.contains(&addr.0) => {
                        Some((happening.pc, addr))
                    }
                    Deed::Atomic { addr, old, .. } if old != 0 => Some((happening.pc, addr)),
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
