//! Coprocessor 0: interrupts, exceptions and the timer.

use simsoc_asm::{Dialect, Image, MemoryLayout};
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{CoreId, Cycle};
use simsoc_isa::Op;

use super::Cpu;

pub const BAD_VADDR: u8 = 8;
pub const COUNT: u8 = 9;
pub const COMPARE: u8 = 11;
pub const STATUS: u8 = 12;
pub const CAUSE: u8 = 13;
pub const EPC: u8 = 14;
/// With select 1.
const EBASE: u8 = 15;

const INTERRUPT_ENABLE: u32 = 1;
const EXCEPTION_LEVEL: u32 = 2;
const INTERRUPT_LINES: u32 = 0xff00;
const SOFTWARE_LINES: u32 = 0x0300;
const EXCEPTION_CODE: u32 = 0x7c;
const TIMER_PENDING: u32 = 1 << 30;
const BRANCH_DELAY: u32 = 1 << 31;
/// The bits of Cause that `mtc0` changes, and those that an exception does.
const WRITABLE_CAUSE: u32 = SOFTWARE_LINES | EXCEPTION_CODE;
const EXCEPTION_CAUSE: u32 = EXCEPTION_CODE | BRANCH_DELAY;
const CONSOLE_LINES: u32 = Line::Display as u32 | Line::Keyboard as u32;
/// MARS has no software lines. It uses their bits of Cause to say which device has interrupted.
const MARS_SOURCES: [(Line, u32); 2] = [(Line::Keyboard, 1 << 8), (Line::Display, 1 << 9)];
/// Every line unmasked, in user mode. MARS turns interrupts on, and SPIM two coprocessors.
const MARS_STATUS: u32 = 0xff11;
const SPIM_STATUS: u32 = 0x3000_ff10;

/// An interrupt line, as its bit in Cause and Status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Display = 1 << 10,
    Keyboard = 1 << 11,
    InterCore = 1 << 12,
    Timer = 1 << 15,
}

impl Line {
    /// All that it sets in Cause.
    const fn cause_bits(self) -> u32 {
        self as u32 | if matches!(self, Line::Timer) { TIMER_PENDING } else { 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cop0 {
    status: u32,
    cause: u32,
    epc: u32,
    bad_vaddr: u32,
    /// Count minus the cycle number.
    count_offset: u32,
    /// The timer is off until a program writes this.
    compare: Option<u32>,
    /// When the timer's line will rise.
    timer_at: Cycle,
    handler: u32,
    dialect: Dialect,
}

impl Default for Cop0 {
    fn default() -> Self {
        Cop0 {
            status: MARS_STATUS,
            cause: 0,
            epc: 0,
            bad_vaddr: 0,
            count_offset: 0,
            compare: None,
            timer_at: Cycle::NEVER,
            handler: MemoryLayout::Default.addresses().handler,
            dialect: Dialect::Auto,
        }
    }
}

impl Cop0 {
    /// As it is when `image` starts.
    pub fn new(image: &Image) -> Cop0 {
        Cop0 {
            status: if image.dialect == Dialect::Spim { SPIM_STATUS } else { MARS_STATUS },
            handler: image.layout.addresses().handler,
            dialect: image.dialect,
            ..Cop0::default()
        }
    }

    /// The same, with these values of Status and Cause.
    pub fn with(self, status: u32, cause: u32) -> Cop0 {
        Cop0 { status, cause, ..self }
    }

    /// Registers that are not modelled read as 0.
    pub fn read(&self, register: u8, now: Cycle) -> u32 {
        match register {
            BAD_VADDR => self.bad_vaddr,
            COUNT => self.count(now),
            COMPARE => self.compare.unwrap_or(0),
            STATUS => self.status,
            CAUSE => self.cause,
            EPC => self.epc,
            _ => 0,
        }
    }

    /// What `mfc0` reads on `core`.
    pub fn read_selected(&self, register: u8, select: u8, core: CoreId, now: Cycle) -> u32 {
        match (register, select) {
            (register, 0) => self.read(register, now),
            // The page of the handler, and the core's number.
            (EBASE, 1) => self.handler & !0xfff | u32::from(core.0),
            _ => 0,
        }
    }

    pub fn write(&mut self, register: u8, value: u32, now: Cycle) {
        match register {
            BAD_VADDR => self.bad_vaddr = value,
            COUNT => self.count_offset = value.wrapping_sub(now.0 as u32),
            COMPARE => {
                self.compare = Some(value);
                self.set_line(Line::Timer, false);
            }
            STATUS => self.status = value,
            CAUSE => {
                let cleared =
                    if self.dialect == Dialect::Spim { CONSOLE_LINES & !value } else { 0 };
                self.cause = self.cause & !(WRITABLE_CAUSE | cleared) | value & WRITABLE_CAUSE;
            }
            EPC => self.epc = value,
            _ => {}
        }
        if let (COUNT | COMPARE, Some(compare)) = (register, self.compare) {
            // A Compare that equals Count now is met only after Count has gone all the way round.
            let gap = compare.wrapping_sub(self.count(now)).wrapping_sub(1);
            self.timer_at = now + u64::from(gap) + 1;
        }
    }

    fn count(&self, now: Cycle) -> u32 {
        (now.0 as u32).wrapping_add(self.count_offset)
    }

    /// `ei` and `di`: gives the old Status.
    pub fn enable_interrupts(&mut self, enable: bool) -> u32 {
        let status = self.status & !INTERRUPT_ENABLE | u32::from(enable);
        std::mem::replace(&mut self.status, status)
    }

    pub fn set_line(&mut self, line: Line, raised: bool) {
        let bits = line.cause_bits();
        self.cause = self.cause & !bits | if raised { bits } else { 0 };
    }

    pub fn is_raised(&self, line: Line) -> bool {
        self.cause & line as u32 != 0
    }

    pub fn run_timer(&mut self, now: Cycle) {
        if now >= self.timer_at {
            self.timer_at = Cycle::NEVER;
            self.set_line(Line::Timer, true);
        }
    }

    pub fn timer_at(&self) -> Cycle {
        self.timer_at
    }

    /// Whether an unmasked line is up, which ends a `wait` even with interrupts off.
    pub fn has_pending(&self) -> bool {
        let unmasked = match self.dialect {
            Dialect::Mars => self.status & !SOFTWARE_LINES | CONSOLE_LINES,
            _ => self.status,
        };
        self.cause & unmasked & INTERRUPT_LINES != 0
    }

    pub fn must_interrupt(&self) -> bool {
        self.has_pending() && self.status & (INTERRUPT_ENABLE | EXCEPTION_LEVEL) == INTERRUPT_ENABLE
    }

    pub fn in_handler(&self) -> bool {
        self.status & EXCEPTION_LEVEL != 0
    }

    /// Sends `cpu` to the handler, and gives the new Cause.
    pub fn enter(&mut self, exception: Exception, cpu: &mut Cpu) -> u32 {
        let in_delay_slot = cpu.after_slot.is_some();
        self.status |= EXCEPTION_LEVEL;
        self.epc = if in_delay_slot { cpu.pc.wrapping_sub(4) } else { cpu.pc };
        if self.dialect == Dialect::Spim {
            self.epc &= !3;
        }
        cpu.jump(self.handler);
        self.bad_vaddr = exception.address.unwrap_or(self.bad_vaddr);
        self.cause &= !EXCEPTION_CAUSE;
        self.cause |= exception.code << 2 | if in_delay_slot { BRANCH_DELAY } else { 0 };
        if self.dialect == Dialect::Mars {
            self.cause &= !SOFTWARE_LINES;
            let source = MARS_SOURCES.into_iter().find(|&(line, _)| self.is_raised(line));
            if let (Some((line, bit)), 0) = (source, exception.code) {
                self.cause = self.cause & !(line as u32) | bit;
            }
        }
        self.cause
    }

    /// `eret`: gives the address to go on from.
    pub fn leave(&mut self) -> u32 {
        self.status &= !EXCEPTION_LEVEL;
        self.epc
    }
}

/// What a handler is told.
#[derive(Clone, Copy, Debug)]
pub struct Exception {
    code: u32,
    address: Option<u32>,
}

impl Exception {
    pub const INTERRUPT: Exception = Exception { code: 0, address: None };

    /// `None` for a fault that is the simulator's finding rather than the hardware's.
    /// `op` is the instruction at fault.
    pub fn of(fault: &FaultKind, op: Option<Op>, dialect: Dialect) -> Option<Exception> {
        use FaultKind::*;
        let is_spim = dialect == Dialect::Spim;
        let (code, address) = match *fault {
            Unmapped { addr, .. } if is_spim => (7, Some(addr.0)),
            BadFetch { addr } if !addr.0.is_multiple_of(4) => (4, Some(addr.0)),
            // SPIM stops at these, or else its handler skips from one bad address to the next.
            BadFetch { .. } | UnknownSyscall { .. } if is_spim => return None,
            Misaligned { addr, write, .. } | Unmapped { addr, write } => {
                (4 + u32::from(write), Some(addr.0))
            }
            BadFetch { addr } => (4, Some(addr.0)),
            ReadOnly { addr } | TextStore { addr } => (5, Some(addr.0)),
            UnknownSyscall { .. } | BadSyscallValue(_) => (8, None),
            Overflow if matches!(op, Some(Op::Add | Op::Addi | Op::Sub)) => (12, None),
            Break { .. } | Overflow | DivisionByZero if op == Some(Op::Break) => (9, None),
            Trap | Overflow | DivisionByZero => (13, None),
            BadInstruction { .. } | BranchInDelaySlot => (10, None),
            FloatingPoint { .. } => (15, None),
            _ => return None,
        };
        Some(Exception { code, address })
    }
}
