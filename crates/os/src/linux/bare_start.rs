//! Linux's first stack, for a program that was written for Linux but has no C library.

use simsoc_asm::Image;
use simsoc_base::stop::FaultKind;
use simsoc_isa::{Op, decode};

use super::number::FIRST;
use crate::call::{A1, Call, SP, V0};
use crate::layout::Layout;

/// Whether the calls whose numbers the code plainly loads are all Linux's, and there is one.
pub(crate) fn makes_only_linux_calls(image: &Image) -> bool {
    let (mut number, mut any) = (None, false);
    for (_, word) in simsoc_asm::instructions(image) {
        match decode(word) {
            Some(Op::Syscall) => match number.take() {
                Some(FIRST..) => any = true,
                Some(_) => return false,
                None => {}
            },
            Some(op) if op.writes(word) >> V0 & 1 != 0 => {
                let is_constant =
                    matches!(op, Op::Addiu | Op::Addi | Op::Ori) && op.reads(word) == 0;
                number = is_constant.then_some(word & 0xffff);
            }
            _ => {}
        }
    }
    any
}

/// Lays `argc`, `argv` with the program's name, and an empty environment over MARS's first stack.
/// `$a0` and `$a1` still leave the name out.
pub(crate) fn push_arguments(
    call: &mut Call,
    layout: &Layout,
    args: &[String],
) -> Result<(), FaultKind> {
    let core = call.guest.core();
    let mut words = vec![args.len() as u32];
    let mut strings = layout.map_stack(call.guest, core);
    for arg in args {
        strings -= arg.len() as u32 + 1;
        call.write_bytes(strings, &[arg.as_bytes(), b"\0"].concat())?;
        words.push(strings);
    }
    // The ends of the arguments, the environment and the auxiliary vector.
    words.extend([0; 4]);
    let sp = call.register(SP).min((strings - 4 * words.len() as u32) & !7);
    call.write_words(sp, &words)?;
    call.set_register(SP, sp);
    if args.len() > 1 {
        call.set_register(A1, sp + 8);
    }
    Ok(())
}
