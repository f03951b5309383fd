//! Warns of the classic mistakes in assembly: unset registers and broken calling conventions.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use simsoc_asm::Image;
use simsoc_isa::{FCSR, HI, LO, Op, Operand, Timing, decode, register_name};
use simsoc_sim::{Addr, Detail, Event, EventKind, Observer, ThreadEvent};

use crate::Place;
use crate::code::{FP, Flow, SP, V0, call_length, is_handwritten};
use crate::code::{name_in_set, registers_in, syscall_registers};

/// `$s0` to `$s7`, and `$fp`.
const SAVED: [usize; 9] = [16, 17, 18, 19, 20, 21, 22, 23, FP];
/// Older calls are forgotten, so that a `jal` that never returns costs no memory.
const MAX_CALL_DEPTH: usize = 10_000;
/// An exception handler saves whatever it finds, and returns elsewhere.
const KERNEL: u32 = 0x8000_0000;
/// `$k0` and `$k1`, which a handler may set at any moment.
const HANDLER_REGISTERS: u128 = 3 << 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    UnsetRegister,
    SavedRegister,
    StackPointer,
    ReturnAddress,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
    #[serde(flatten)]
    pub place: Place,
}

/// The observer behind `--check conventions`. It judges only assembly source, not compiled code.
pub struct Conventions {
    /// By core.
    running: Vec<Thread>,
    /// Linux threads that are off their cores.
    parked: FxHashMap<u32, Thread>,
    log: Log,
}

struct Log {
    image: Arc<Image>,
    warnings: Vec<Warning>,
    /// By instruction, which is quick to test, and by source line, which decides.
    seen_at: FxHashSet<(WarningKind, u32)>,
    seen_lines: FxHashSet<(WarningKind, Option<String>, Option<u32>)>,
}

#[derive(Default)]
struct Thread {
    id: Option<u32>,
    /// The registers that hold a value; empty before the first instruction.
    written: u128,
    /// The instruction that last wrote each general register.
    writers: [u32; 32],
    calls: VecDeque<Call>,
    /// A call or return that takes effect after any delay slot, and its address.
    transfer: Option<(Flow, u32)>,
}

struct Call {
    function: u32,
    returns_to: u32,
    registers: [u32; 32],
    /// Where the last call that this function made itself returned to.
    inner_return: Option<u32>,
}

impl Conventions {
    pub fn new(image: Arc<Image>) -> Conventions {
        let log = Log {
            image,
            warnings: Vec::new(),
            seen_at: FxHashSet::default(),
            seen_lines: FxHashSet::default(),
        };
        Conventions { running: Vec::new(), parked: FxHashMap::default(), log }
    }

    /// In the order in which they first happened, one of each kind for a source line.
    pub fn warnings(&self) -> &[Warning] {
        &self.log.warnings
    }
}

impl Observer for Conventions {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, event: &Event<'_>) {
        let core = event.core.index();
        if self.running.len() <= core {
            self.running.resize_with(core + 1, Thread::default);
        }
        let thread = &mut self.running[core];
        match event.kind {
            EventKind::Instruction { word, registers } if event.pc.0 < KERNEL => {
                thread.finish_transfer(&mut self.log, event, registers);
                if let Some(op) = decode(word) {
                    thread.execute(&mut self.log, event, op, word, registers);
                }
            }
            EventKind::Thread(ThreadEvent::Switch { to }) => {
                // Compiled code has run in a Linux thread before any assembly does.
                let fresh = || Thread { id: to, written: !0, ..Thread::default() };
                let next = to.and_then(|id| self.parked.remove(&id)).unwrap_or_else(fresh);
                let previous = std::mem::replace(thread, next);
                self.parked.extend(previous.id.map(|id| (id, previous)));
            }
            EventKind::Thread(ThreadEvent::Exit { .. }) => thread.id = None,
            // The handler may set any register, or go on with another task.
            EventKind::Exception { .. } => *thread = Thread { written: !0, ..Thread::default() },
            _ => {}
        }
    }
}

impl Log {
    fn warn(
        &mut self,
        event: &Event<'_>,
        kind: WarningKind,
        pc: u32,
        message: impl FnOnce(&Image) -> String,
    ) {
        if !self.seen_at.insert((kind, pc)) || !is_handwritten(&self.image, pc) {
            return;
        }
        let place = Place::new(&self.image, event.core, event.cycle, Addr(pc));
        if self.seen_lines.insert((kind, place.file.clone(), place.line)) {
            self.warnings.push(Warning { kind, message: message(&self.image), place });
        }
    }
}

impl Thread {
    fn execute(
        &mut self,
        log: &mut Log,
        event: &Event<'_>,
        op: Op,
        word: u32,
        registers: &[u32; 32],
    ) {
        let pc = event.pc.0;
        if self.written == 0 {
            // Whatever is not zero at the start was set on purpose.
            let preset = (0..32).filter(|&register| registers[register] != 0);
            self.written = preset.fold(HANDLER_REGISTERS, |set, register| set | 1 << register);
        }
        let (reads, writes) = match op {
            Op::Syscall => syscall_registers(registers[V0]),
            Op::Mul => (op.reads(word), op.writes(word) | 1 << HI | 1 << LO),
            _ => (op.reads(word) & !unused_reads(op, word), op.writes(word)),
        };
        if let Some(register) = registers_in(reads & !self.written).next() {
            log.warn(event, WarningKind::UnsetRegister, pc, |_| match register {
                FCSR => "a condition code is tested before any comparison has set one".into(),
                _ => format!(
                    "{} is read before anything has been written to it",
                    name_in_set(register)
                ),
            });
        }
        self.written |= writes;
        if writes & 1 << SP != 0 && (op == Op::Lw || reads & (1 << SP | 1 << FP) == 0) {
            // A switch to another stack: the calls under way belong to the task that is left.
            self.calls.clear();
        }
        for register in registers_in(writes & u128::from(u32::MAX)) {
            self.writers[register as usize] = pc;
        }
        if let flow @ (Flow::Call(_) | Flow::Return) = Flow::of(op, word, pc) {
            self.transfer = Some((flow, pc));
        }
    }

    fn finish_transfer(&mut self, log: &mut Log, event: &Event<'_>, registers: &[u32; 32]) {
        let Some((flow, from)) = self.transfer else { return };
        let pc = event.pc.0;
        if log.image.delay_slots && pc == from.wrapping_add(4) {
            return;
        }
        self.transfer = None;
        let returns_to = from.wrapping_add(call_length(&log.image));
        if flow == Flow::Return {
            self.check_return(log, event, from, registers);
        } else if pc != returns_to {
            if let Some(caller) = self.calls.back_mut() {
                caller.inner_return = Some(returns_to);
            }
            if self.calls.len() == MAX_CALL_DEPTH {
                self.calls.pop_front();
            }
            self.calls.push_back(Call {
                function: pc,
                returns_to,
                registers: *registers,
                inner_return: None,
            });
        }
    }

    fn check_return(&mut self, log: &mut Log, event: &Event<'_>, from: u32, registers: &[u32; 32]) {
        let Some(call) = self.calls.back() else { return };
        let name = |image: &Image| image.name_of(call.function);
        if call.returns_to != event.pc.0 {
            if call.inner_return == Some(event.pc.0) {
                log.warn(event, WarningKind::ReturnAddress, from, |image| {
                    format!("`{}` returns into itself: its own call overwrote $ra, which it must save and restore", name(image))
                });
            } else if let Some(depth) =
                self.calls.iter().rposition(|call| call.returns_to == event.pc.0)
            {
                // It leaves several calls at once, as `longjmp` does.
                self.calls.truncate(depth);
            }
            return;
        }
        let drift = registers[SP].wrapping_sub(call.registers[SP]) as i32;
        if drift != 0 {
            log.warn(event, WarningKind::StackPointer, from, |image| {
                let side = if drift < 0 { "lower" } else { "higher" };
                format!(
                    "`{}` returns with $sp {} bytes {side} than it found it",
                    name(image),
                    drift.unsigned_abs()
                )
            });
        }
        for saved in SAVED.into_iter().filter(|&saved| registers[saved] != call.registers[saved]) {
            log.warn(event, WarningKind::SavedRegister, self.writers[saved], |image| {
                let (before, after) = (call.registers[saved] as i32, registers[saved] as i32);
                let register = register_name(saved as u8);
                format!("`{}` changes {register} from {before} to {after}, and must restore it before it returns", name(image))
            });
        }
        self.calls.pop_back();
    }
}

/// The registers that an instruction names but whose values it does not depend on.
fn unused_reads(op: Op, word: u32) -> u128 {
    let (rs, rt) = (Operand::Rs.get(word), Operand::Rt.get(word));
    match op {
        // Saving a register on the stack is no use of its value.
        _ if op.timing() == Timing::Store && [SP, FP].contains(&(rs as usize)) => !0,
        Op::Xor | Op::Sub | Op::Subu if rs == rt => !0,
        Op::And if rs == 0 || rt == 0 => !0,
        Op::Andi if op.immediate(word, 0) == Some(0) => !0,
        Op::Cfc1 => !0,
        // These fill a register piece by piece.
        Op::Lwl | Op::Lwr | Op::Ins if rs != rt => op.writes(word),
        Op::Mthc1 | Op::Ctc1 => op.writes(word),
        _ => 0,
    }
}
