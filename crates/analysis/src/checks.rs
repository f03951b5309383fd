//! What a program's code gives the model checker to check.

use simsoc_asm::{AnnotationKind, Image};
use simsoc_isa::{AccessKind, Op};
use simsoc_sim::addresses::LOCK_MEMORY;
use simsoc_sim::mars_calls::EXIT;

use crate::code::{A0, Flow, Instruction, V0};
use crate::routines::Library;

/// How far a system call may stand from the instructions that set its registers.
const REACH: usize = 8;

/// Whether it has an `.assert`, or its own code calls what C's `assert` does when it fails.
pub fn has_assertions(image: &Image) -> bool {
    let calls_assert = || {
        Library::of(image).zip(image.address_of("__assert_fail")).is_some_and(|(library, fail)| {
            let mut own = Instruction::all(image).take_while(|i| !library.has(i.pc));
            own.any(|i| i.flow() == Flow::Call(Some(fail)) && library.is_programs(image, i.pc))
        })
    };
    image.annotations.iter().any(|annotation| matches!(annotation.kind, AnnotationKind::Assert(..)))
        || calls_assert()
}

/// Whether it could have a lock: it has an atomic, or forms an address near lock memory.
pub fn has_atomics(image: &Image) -> bool {
    Instruction::all(image).any(|i| match i.op.access() {
        Some(access) => !matches!(access.kind, AccessKind::Load | AccessKind::Store),
        None => i.op == Op::Lui && i.immediate() == Some(LOCK_MEMORY.start & 0xffff_0000),
    })
}

/// Whether it has a call of exit whose status is not plainly 0.
pub fn has_failing_exit(image: &Image) -> bool {
    let is_target = |pc| {
        Instruction::all(image)
            .any(|i| i.flow() != Flow::Next && i.pc + 4 != pc && i.successors().any(|to| to == pc))
    };
    let exits_with_zero = |call: Instruction| {
        let mut after = call.pc;
        for earlier in Instruction::beside(image, call.pc, -4).take(REACH) {
            if earlier.flow() != Flow::Next || is_target(after) {
                break;
            } else if earlier.writes() >> A0 & 1 != 0 {
                return earlier.constant() == Some(0);
            }
            after = earlier.pc;
        }
        false
    };
    let mut choices =
        Instruction::all(image).filter(|i| i.writes() == 1 << V0 && i.constant() == Some(EXIT));
    choices.any(|choice| {
        let mut rest = Instruction::beside(image, choice.pc, 4).take(REACH);
        let call = rest.find(|i| i.op == Op::Syscall || i.writes() >> V0 & 1 != 0);
        call.is_some_and(|call| call.op == Op::Syscall && !exits_with_zero(call))
    })
}
