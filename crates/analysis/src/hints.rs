//! Beginners' slips that show only as a strange fault or an endless loop.

use std::sync::Arc;

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_isa::{Op, Operand};
use simsoc_sim::mars_calls::{OPEN, PRINT_STRING, READ, READ_STRING, WRITE};
use simsoc_sim::{Addr, CoreId, Fault, FaultKind, Machine, Stuck, Waiting};

use crate::Spot;
use crate::code::{A0, Flow, Instruction, RA, V0, call_length, is_handwritten};
use crate::dataflow::{Dataflow, ReturnLoop};

/// How far before its system call an argument may be loaded.
const REACH: usize = 6;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Hint {
    pub kind: HintKind,
    pub message: String,
    /// The line to change.
    #[serde(flatten)]
    pub at: Spot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum HintKind {
    LostReturnAddress,
    /// The code before a function runs on into it.
    FallsIntoFunction,
    /// `lw` stands where `la` was meant.
    LoadForAddress,
}

impl Hint {
    /// Why `core` of `machine` goes round and round, if `$ra` is to blame.
    pub fn for_core(machine: &Machine, image: &Arc<Image>, core: CoreId) -> Option<Hint> {
        let cpu = Some(machine.cpu(core)).filter(|cpu| is_handwritten(image, cpu.pc))?;
        let mut code = Dataflow::new(image.clone());
        // A core that waits for something may not have come to its return yet.
        let waits = |stuck: &Stuck| stuck.core == Some(core) && stuck.how != Waiting::Looping;
        let around = code.return_loop_around(cpu.pc, Some(cpu.gpr[RA]));
        let found = around.filter(|_| !machine.stuck().iter().any(waits)).or_else(|| {
            code.return_loop_ahead(cpu.pc, &cpu.gpr, |addr| machine.peek(core, Addr(addr)))
        })?;
        Some(return_loop(image, &mut code, core, found))
    }

    /// The same from the code alone, for a core that is known to loop for ever at `pc`.
    pub fn for_loop(image: &Arc<Image>, core: CoreId, pc: Addr) -> Option<Hint> {
        let mut code = Dataflow::new(image.clone());
        let found = code.return_loop_around(pc.0, None).filter(|_| is_handwritten(image, pc.0))?;
        Some(return_loop(image, &mut code, core, found))
    }

    /// `machine` must have stopped with `fault`.
    pub fn for_fault(machine: &Machine, image: &Arc<Image>, fault: &Fault) -> Option<Hint> {
        let (core, pc) = (fault.core, fault.pc.0);
        let instruction = Instruction::at(image, pc).filter(|_| is_handwritten(image, pc))?;
        let slip = match fault.kind {
            FaultKind::BadFetch { .. } if instruction.flow() == Flow::Return => Some(Hint {
                kind: HintKind::LostReturnAddress,
                message: format!(
                    "`{}` has lost its return address: restore $ra from where it was saved, with \
                     $sp as it was then",
                    function_around(image, pc)
                ),
                at: Spot::new(image, core, fault.pc),
            }),
            FaultKind::Unmapped { .. }
            | FaultKind::Misaligned { .. }
            | FaultKind::Device { .. } => load_for_address(machine, image, core, instruction),
            FaultKind::Overflow | FaultKind::StackOverflow { .. } => None,
            _ => return None,
        };
        slip.or_else(|| Hint::for_core(machine, image, core))
    }
}

fn called(image: &Image) -> impl Iterator<Item = u32> {
    Instruction::among(image, [Op::Jal, Op::Bgezal]).filter_map(|call| match call.flow() {
        Flow::Call(target) => target,
        _ => None,
    })
}

fn function_around(image: &Image, pc: u32) -> String {
    let entries = image.entries.iter().map(|entry| entry.addr).chain([image.entry]);
    image.name_of(called(image).chain(entries).filter(|&start| start <= pc).max().unwrap_or(pc))
}

fn return_loop(image: &Image, code: &mut Dataflow, core: CoreId, found: ReturnLoop) -> Hint {
    let ReturnLoop { call, jump } = found;
    let reached = code.reach_with_same_ra(call + call_length(image));
    let is_fallen_into = |&start: &u32| {
        let goes_on = |i: &Instruction| matches!(i.flow(), Flow::Next | Flow::Branch(_));
        reached.iter().any(|i| i.pc == start)
            && (start == call + call_length(image)
                || reached.iter().any(|i| i.pc + 4 == start && goes_on(i)))
    };
    let caller = function_around(image, call);
    match called(image).filter(|&start| call < start && start <= jump).find(is_fallen_into) {
        Some(start) => Hint {
            kind: HintKind::FallsIntoFunction,
            message: format!(
                "`{caller}` runs on into `{}`, whose `jr $ra` returns to the last call again and \
                 again: end `{caller}` with syscall 10, or with a return",
                image.name_of(start)
            ),
            at: Spot::new(image, core, Addr(start - 4)),
        },
        None => Hint {
            kind: HintKind::LostReturnAddress,
            message: format!(
                "`{caller}` has lost its return address, and returns into itself: this call \
                 overwrites $ra, so save $ra before it and restore it before `jr $ra`"
            ),
            at: Spot::new(image, core, Addr(call)),
        },
    }
}

/// A load from a label, whose result `faulted` has used as an address.
fn load_for_address(
    machine: &Machine,
    image: &Arc<Image>,
    core: CoreId,
    faulted: Instruction,
) -> Option<Hint> {
    let (registers, code) = (&machine.cpu(core).gpr, Dataflow::new(image.clone()));
    let label_of = |load: Instruction| {
        let addr = code.constant_address(load.pc).filter(|_| load.is_load())?;
        image.symbol_at(addr).filter(|label| label.addr == addr && !label.is_code)
    };
    let pointer = match (faulted.op, registers[V0]) {
        (Op::Syscall, PRINT_STRING | READ_STRING | OPEN) => Some(A0),
        (Op::Syscall, READ | WRITE) => Some(A0 + 1),
        (Op::Syscall, _) => return None,
        // A string need not be aligned, and then the load itself faults.
        _ if label_of(faulted).is_some() => None,
        _ => Some(faulted.register(Operand::Base)),
    };
    let load = match pointer {
        None => {
            let near = [4, -4].map(|step| Instruction::beside(image, faulted.pc, step).take(REACH));
            let mut near = near.into_iter().flatten();
            let prints = near.any(|i| i.writes() == 1 << V0 && i.constant() == Some(PRINT_STRING));
            Some(faulted).filter(|load| prints || load.writes() == 1 << A0)?
        }
        Some(register) => {
            let value = registers[register];
            let found_it = |load: &Instruction| {
                let word = label_of(*load).and_then(|l| machine.peek(core, Addr(l.addr & !3)));
                // Many words hold 0, and a null pointer is another slip.
                let is_telling =
                    value != 0 || faulted.op == Op::Syscall && load.writes() == 1 << register;
                is_telling
                    && word.is_some_and(|word| match load.op {
                        Op::Lw => word == value,
                        _ => word.to_le_bytes().iter().any(|&byte| u32::from(byte) == value),
                    })
            };
            let loads = Instruction::among(image, [Op::Lw, Op::Lb, Op::Lbu]).filter(found_it);
            loads.min_by_key(|load| faulted.pc.wrapping_sub(load.pc))?
        }
    };
    let (name, op) = (&label_of(load)?.name, load.op.name());
    Some(Hint {
        kind: HintKind::LoadForAddress,
        message: format!("`{op}` loads what is stored at `{name}`; for its address, use `la`"),
        at: Spot::new(image, core, Addr(load.pc)),
    })
}
