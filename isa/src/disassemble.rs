//! Instruction words as text that the assembler reads back.

use crate::{Class, Operand, decode, register_name};

/// Where the branch or direct jump `word` at `pc` goes.
pub fn branch_target(word: u32, pc: u32) -> Option<u32> {
    let op = decode(word)?;
    let is_direct = matches!(op.operands().last()?, Operand::Label | Operand::Target);
    op.immediate(word, pc).filter(|_| is_direct)
}

/// `word`, the instruction at `pc`, as source text. A reserved encoding becomes a `.word`.
pub fn disassemble(word: u32, pc: u32) -> String {
    if word == 0 {
        return "nop".into();
    }
    let Some(op) = decode(word) else {
        return format!(".word {word:#010x}");
    };
    let operands = || op.operands().iter().copied().zip(op.optional());
    let is_default = |operand: Operand| operand.get(word) == operand.default_value();
    // GNU as wants the condition code of a move spelt out.
    let all_default = !op.is_conditional_move()
        && operands().all(|(operand, optional)| !optional || is_default(operand));

    let mut text = String::from(op.name());
    let mut previous = None;
    for (operand, _) in operands().filter(|(_, optional)| !(**optional && all_default)) {
        text += match previous {
            None => " ",
            Some(Operand::Offset | Operand::Index) => "",
            Some(_) => ", ",
        };
        text += &operand_text(operand, word, pc);
        previous = Some(operand);
    }
    text
}

fn operand_text(operand: Operand, word: u32, pc: u32) -> String {
    let value = operand.get(word);
    match (operand, operand.class()) {
        (Operand::Base, _) => format!("({})", register_name(value as u8)),
        (Operand::Label | Operand::Target, _) => {
            format!("{:#010x}", branch_target(word, pc).unwrap_or_default())
        }
        (Operand::UnsignedImmediate, _) if value > 9 => format!("{value:#x}"),
        (_, Class::Register) => register_name(value as u8).into(),
        (_, Class::Single | Class::Double) => format!("$f{value}"),
        (_, Class::Control) => format!("${value}"),
        (_, Class::Condition) => format!("$fcc{value}"),
        (_, Class::Signed | Class::Unsigned) => value.to_string(),
    }
}
