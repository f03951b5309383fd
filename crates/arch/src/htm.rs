//! The rules of transactional memory: nesting, what conflicts, what aborts, and what an abort undoes.
//!
//! A transaction writes in place and keeps an undo log. Conflicts are found as they happen, line by
//! line, and the requester wins. So a transaction that goes on has seen only one state of memory.

use std::collections::BTreeMap;

use simsoc_asm::AnnotationKind;
use simsoc_base::event::Abort;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, LineAddr};

use crate::access::Access;
use crate::cpu::Cpu;
use crate::map::Region;
use crate::system::SystemInstruction;

/// The causes that can strike any transaction at any moment, whatever it does.
pub const SPONTANEOUS: [Abort; 3] = [Abort::Conflict, Abort::Capacity, Abort::Interrupt];

/// Where an abort takes a core: just after its outermost `tstart`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Checkpoint {
    cpu: Cpu,
    rd: u8,
    /// The inner `tstart`s that are still open. Nesting is flattened, so they have no checkpoints.
    inner: u8,
    /// It has passed a `.lock_acquired`, so its commit ends the wait for that lock.
    pub has_elided: bool,
}

impl Checkpoint {
    /// `cpu` has executed `tstart rd`.
    pub fn new(cpu: &Cpu, rd: u8) -> Checkpoint {
        Checkpoint { cpu: cpu.clone(), rd, inner: 0, has_elided: false }
    }

    /// All that an annotation other than an assertion does in a transaction.
    pub fn pass(&mut self, annotation: AnnotationKind) {
        self.has_elided |= annotation == AnnotationKind::LockAcquired;
    }

    pub fn restore(self, cpu: &mut Cpu, cause: Abort) {
        *cpu = self.cpu;
        cpu.set(self.rd, cause as u32);
    }
}

/// What a system instruction does about transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It only executes.
    Continues,
    Begins {
        rd: u8,
    },
    Commits,
    /// It does not execute.
    Aborts(Abort),
}

/// `open` is the core's transaction, if it has one. `refusal` says why the machine has none.
pub fn outcome(
    instruction: SystemInstruction,
    open: Option<&mut Checkpoint>,
    refusal: Option<&'static str>,
) -> Result<Outcome, FaultKind> {
    use SystemInstruction::*;
    let Some(Checkpoint { inner, .. }) = open else {
        return match (instruction, refusal) {
            (Begin { .. }, Some(reason)) => Err(FaultKind::Htm(reason)),
            (Begin { rd }, None) => Ok(Outcome::Begins { rd }),
            (Commit, _) => Err(FaultKind::Htm("tcommit outside a transaction")),
            _ => Ok(Outcome::Continues),
        };
    };
    match instruction {
        Begin { .. } if *inner == u8::MAX => return Ok(Outcome::Aborts(Abort::Capacity)),
        Begin { .. } => *inner += 1,
        Commit if *inner == 0 => return Ok(Outcome::Commits),
        Commit => *inner -= 1,
        Cancel => return Ok(Outcome::Aborts(Abort::Cancelled)),
        Syscall | Wait | Return | Write { .. } | EnableInterrupts { .. } => {
            return Ok(Outcome::Aborts(Abort::Illegal));
        }
        Fence | ReadCycles { .. } | Read { .. } => {}
    }
    Ok(Outcome::Continues)
}

/// Whether a transaction can make `access`, which goes to `region`. It makes each in the data
/// cache, past the store buffer.
pub fn allows(access: &Access, region: Region) -> bool {
    region == Region::Data || region != Region::Device && !access.writes()
}

/// Whether `fault` aborts a transaction. An assertion is no instruction, and fails the run.
pub fn swallows(fault: &FaultKind) -> bool {
    fault.annotation().is_none()
}

/// The read set, the write set and the undo log. `T` is what the user keeps beside each line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sets<T = ()> {
    /// Each line that has been used, and whether it has been written.
    pub lines: BTreeMap<LineAddr, (bool, T)>,
    /// What each written word held before the transaction.
    pub undo: BTreeMap<Addr, u32>,
}

impl<T: Default> Sets<T> {
    /// Notes that `access`, in `line`, has found the word `old`.
    pub fn note(&mut self, line: LineAddr, access: &Access, old: u32) -> &mut T {
        let (is_written, kept) = self.lines.entry(line).or_default();
        if access.writes() {
            *is_written = true;
            self.undo.entry(access.addr).or_insert(old);
        }
        kept
    }

    /// Whether the transaction must abort before another master reads `line`, or with `takes`
    /// writes it or takes it away.
    pub fn conflicts(&self, line: LineAddr, takes: bool) -> bool {
        self.lines.get(&line).is_some_and(|&(is_written, _)| is_written || takes)
    }

    /// The lines on which a commit ends the reservations of other cores.
    pub fn written(&self) -> impl Iterator<Item = LineAddr> {
        self.lines.iter().filter(|(_, (is_written, _))| *is_written).map(|(&line, _)| line)
    }
}
