//! Call frame information that tells a debugger which labels are not functions.
//!
//! Every label is a function to gdb. On stepping to one while `$ra` is left over from a call, it
//! would think that it had entered a subroutine, and `next` would run on until that returned.

use std::collections::HashSet;

use gimli::write::{
    Address, CallFrameInstruction, CommonInformationEntry, DebugFrame, EndianVec,
    FrameDescriptionEntry, FrameTable,
};
use gimli::{Encoding, Format, Register};
use simsoc_isa::{Timing, decode};

use super::lines::byte_order;
use crate::Image;

pub const SECTION: &str = ".debug_frame";
const SP: Register = Register(29);
const RA: Register = Register(31);

/// Says "no caller" at each label that is branched to or fallen into, and never called.
pub fn write(image: &Image) -> gimli::write::Result<Vec<u8>> {
    let (mut called, mut reached) = (HashSet::new(), HashSet::new());
    let next = if image.delay_slots { 8 } else { 4 };
    let mut after_jump = None;
    for (addr, word) in crate::instructions(image) {
        let Some(op) = decode(word) else { continue };
        let target = simsoc_isa::branch_target(word, addr);
        if op.writes(word) != 0 { &mut called } else { &mut reached }.extend(target);
        if op.timing() == Timing::Jump && op.writes(word) == 0 {
            after_jump = Some(addr.wrapping_add(next));
        }
        let follower = addr.wrapping_add(4);
        reached.extend(Some(follower).filter(|_| after_jump != Some(follower)));
    }

    let encoding = Encoding { format: Format::Dwarf32, version: 1, address_size: 4 };
    let mut common = CommonInformationEntry::new(encoding, 4, -4, RA);
    common.add_instruction(CallFrameInstruction::Cfa(SP, 0));
    common.add_instruction(CallFrameInstruction::Undefined(RA));
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    for symbol in &image.symbols {
        if reached.remove(&symbol.addr) && !called.contains(&symbol.addr) {
            table.add_fde(
                common,
                FrameDescriptionEntry::new(Address::Constant(symbol.addr.into()), 4),
            );
        }
    }
    let mut section = DebugFrame(EndianVec::new(byte_order(image.endian)));
    table.write_debug_frame(&mut section)?;
    Ok(section.0.into_vec())
}
