//! Exceptions, and the instructions that `execute` leaves undone because they need more than the
//! registers and a word of memory.

use simsoc_base::stop::FaultKind;
use simsoc_base::units::{CoreId, Cycle};
use simsoc_isa::Op;

use crate::cpu::Cpu;
use crate::cpu::cop0::{COMPARE, COUNT, Cop0, Exception};
use crate::cpu::decode::Instruction;
use crate::cpu::execute::Flow;
use crate::monitor::Monitor;
use crate::program::Program;

/// Sends a fault at `cpu.pc` to the program's handler, and gives the new Cause. `None` means that
/// the fault ends the run, as one in the handler does: it would come round again for ever.
/// `op` is the instruction at fault.
pub fn take_fault(
    program: &Program,
    cpu: &mut Cpu,
    cop0: &mut Cop0,
    fault: &FaultKind,
    op: Option<Op>,
) -> Option<u32> {
    let is_handled = program.has_handler() && !cop0.in_handler();
    let exception = Exception::of(fault, op, program.image.dialect).filter(|_| is_handled)?;
    if let FaultKind::FloatingPoint { fcsr, .. } = *fault {
        cpu.fpu.fcsr = fcsr;
    }
    Some(cop0.enter(exception, cpu))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SystemInstruction {
    /// `sync`.
    Fence,
    /// The caller hands it to the operating system.
    Syscall,
    /// The caller stops the core until an interrupt is pending.
    Wait,
    /// `eret`.
    Return,
    /// `rdhwr` of the cycle counter.
    ReadCycles {
        rt: u8,
    },
    /// `mfc0`.
    Read {
        rt: u8,
        register: u8,
        select: u8,
    },
    /// `mtc0`.
    Write {
        rt: u8,
        register: u8,
        select: u8,
    },
    /// `ei` and `di`.
    EnableInterrupts {
        rt: u8,
        enable: bool,
    },
    /// `tstart`, `tcommit` and `tcancel`. The caller does what [`crate::htm::outcome`] says.
    Begin {
        rd: u8,
    },
    Commit,
    Cancel,
}

impl SystemInstruction {
    /// `instruction` is one that `execute` left undone, with no access and no fault.
    pub fn of(Instruction { op, rt, rd: register, imm, .. }: Instruction) -> SystemInstruction {
        let select = (imm & 7) as u8;
        match op {
            Op::Sync => Self::Fence,
            Op::Syscall => Self::Syscall,
            Op::Wait => Self::Wait,
            Op::Eret => Self::Return,
            Op::Rdhwr => Self::ReadCycles { rt },
            Op::Mfc0 => Self::Read { rt, register, select },
            Op::Mtc0 => Self::Write { rt, register, select },
            Op::Di | Op::Ei => Self::EnableInterrupts { rt, enable: op == Op::Ei },
            Op::Tstart => Self::Begin { rd: register },
            Op::Tcommit => Self::Commit,
            Op::Tcancel => Self::Cancel,
            _ => unreachable!("`execute` carries out {}", op.name()),
        }
    }

    /// Whether the store buffer must be empty first.
    pub fn is_fence(self) -> bool {
        matches!(self, Self::Fence | Self::Syscall | Self::Wait | Self::Begin { .. })
    }

    pub fn reads_the_time(self) -> bool {
        matches!(self, Self::ReadCycles { .. } | Self::Read { register: COUNT, select: 0, .. })
    }

    pub fn sets_the_timer(self) -> bool {
        matches!(self, Self::Write { register: COUNT | COMPARE, select: 0, .. })
    }

    /// Carries it out on `core` at time `now`, and moves `pc` on.
    pub fn execute(
        self,
        cpu: &mut Cpu,
        cop0: &mut Cop0,
        monitor: &mut Monitor,
        core: CoreId,
        now: Cycle,
    ) {
        match self {
            Self::Fence | Self::Syscall | Self::Wait | Self::Commit | Self::Cancel => {}
            Self::Begin { rd } => cpu.set(rd, 0),
            Self::Return => {
                monitor.close(core);
                return cpu.jump(cop0.leave());
            }
            Self::ReadCycles { rt } => cpu.set(rt, now.0 as u32),
            Self::Read { rt, register, select } => {
                cpu.set(rt, cop0.read_selected(register, select, core, now))
            }
            Self::Write { rt, register, select: 0 } => cop0.write(register, cpu.get(rt), now),
            Self::Write { .. } => {}
            Self::EnableInterrupts { rt, enable } => cpu.set(rt, cop0.enable_interrupts(enable)),
        }
        cpu.advance(Flow::Next, false);
    }
}
