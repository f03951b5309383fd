//! What a programmer wants to know at a fault: the registers involved, and how the core got there.

mod unwind;

use rustc_hash::FxHashSet;
use serde::Serialize;
use simsoc_asm::Image;
use simsoc_isa::{Class, FCSR, FP_BASE, HI, LO, Op, decode};
use simsoc_sim::{Addr, CoreId, Cpu, Cycle, Fault, FaultKind, Machine, linux_calls};

use self::unwind::{Level, Unwinder};
use crate::Place;
use crate::code::{RA, SP, V0, is_handwritten, name_in_set, registers_in, syscall_registers};

/// The general registers but `$at`.
const OPERANDS: u128 = 0xffff_fffc;
/// No pseudo-instruction is longer than this.
const MAX_LINE_BYTES: u32 = 64;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FaultContext {
    /// The registers that the instruction at fault reads.
    pub registers: Vec<RegisterValue>,
    /// Innermost first.
    pub stack: Vec<StackFrame>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RegisterValue {
    pub name: String,
    pub value: u32,
    /// The value as a label or a number.
    pub meaning: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StackFrame {
    pub function: String,
    /// The instruction at fault, or the call that is under way.
    #[serde(flatten)]
    pub place: Place,
    /// Frames left out after this one, because they are calls from places already listed.
    pub recursive_calls: u64,
    /// Whether its line is known, and is in no header of the system's.
    #[serde(skip)]
    pub is_programs: bool,
}

impl FaultContext {
    /// `machine` must have stopped with `fault`.
    pub fn new(machine: &Machine, image: &Image, fault: &Fault) -> FaultContext {
        let peek = |addr| machine.peek(fault.core, Addr(addr));
        let cpu = machine.cpu(fault.core);
        let registers = match fault.kind {
            FaultKind::Assertion { .. } => Vec::new(),
            _ => registers_involved(image, cpu, fault.pc.0, &peek),
        };
        FaultContext {
            registers,
            stack: call_stack(machine, image, fault.core, fault.cycle, fault.pc.0, cpu),
        }
    }
}

fn registers_involved(
    image: &Image,
    cpu: &Cpu,
    pc: u32,
    peek: &dyn Fn(u32) -> Option<u32>,
) -> Vec<RegisterValue> {
    let instruction_at = |addr| peek(addr).and_then(|word| Some((decode(word)?, word)));
    let Some((op, word)) = instruction_at(pc) else { return Vec::new() };
    let mut involved = match op {
        Op::Syscall if !is_handwritten(image, pc) && cpu.gpr[V0] >= linux_calls::FIRST => 0,
        Op::Syscall => syscall_registers(cpu.gpr[V0]).0,
        _ => op.reads(word),
    };
    // A pseudo-instruction hands its operands on through `$at`, so look at all of its line.
    let line = image.line_at(pc);
    if let Some(line) = line.filter(|_| is_handwritten(image, pc) && op != Op::Syscall) {
        let start = line.addrs.start.max(pc.saturating_sub(MAX_LINE_BYTES));
        let end = if matches!(op, Op::Break | Op::Teq) {
            line.addrs.end.min(pc.saturating_add(MAX_LINE_BYTES))
        } else {
            pc
        };
        let parts = (start..end).step_by(4).filter_map(instruction_at);
        involved |= parts.fold(0, |set, (op, word)| set | op.reads(word)) & OPERANDS;
    }
    let doubles = op.operands().iter().any(|operand| operand.class() == Class::Double);
    let describe = |register: u32| {
        let float = |index: u32| cpu.fpu.regs[(index - FP_BASE) as usize];
        let value = match register {
            ..FP_BASE => cpu.gpr[register as usize],
            FP_BASE..HI => float(register),
            HI => cpu.hi,
            LO => cpu.lo,
            _ => cpu.fpu.fcsr,
        };
        let meaning = match register {
            FP_BASE..HI if doubles => {
                let bits = u64::from(float(register | 1)) << 32 | u64::from(float(register & !1));
                format!(
                    "{} half of {:?}",
                    ["low", "high"][register as usize % 2],
                    f64::from_bits(bits)
                )
            }
            FP_BASE..HI => format!("{:?}", f32::from_bits(value)),
            FCSR => String::new(),
            // Thread-local symbols have small offsets for addresses.
            _ if value > 0xffff && image.symbol_at(value).is_some() => image.name_of(value),
            _ if [SP, RA].contains(&(register as usize)) => String::new(),
            _ => (value as i32).to_string(),
        };
        RegisterValue { name: name_in_set(register), value, meaning }
    };
    registers_in(involved).map(describe).collect()
}

/// The calls that have led to `pc`, with memory as `core` sees it.
pub fn call_stack(
    machine: &Machine,
    image: &Image,
    core: CoreId,
    cycle: Cycle,
    pc: u32,
    cpu: &Cpu,
) -> Vec<StackFrame> {
    let peek = |addr| machine.peek(core, Addr(addr));
    let levels = Unwinder::new(image, &peek).unwind(pc, &cpu.gpr);
    let mut listed = FxHashSet::default();
    let mut stack: Vec<StackFrame> = Vec::new();
    for Level { pc, function } in levels {
        match stack.last_mut() {
            Some(last) if listed.contains(&pc) => last.recursive_calls += 1,
            _ => {
                listed.insert(pc);
                let function = function.or(image.symbol_at(pc).map(|symbol| symbol.addr));
                stack.push(StackFrame {
                    function: image.name_of(function.unwrap_or(pc)),
                    place: Place::in_program(image, core, cycle, Addr(pc)),
                    recursive_calls: 0,
                    is_programs: crate::own_lines::has_programs_line(image, pc),
                });
            }
        }
    }
    stack
}
