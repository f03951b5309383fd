//! The state in which MARS or SPIM starts a program, for each core.

use std::ops::Range;

use simsoc_arch::map::{RETURN_TO_HALT, Region};
use simsoc_asm::{Dialect, Image, MemoryLayout};
use simsoc_base::stop::FaultKind;
use simsoc_base::units::Addr;
use simsoc_isa::{Op, decode};

use crate::call::{A0, A1, Call, GP, RA, SP};
use crate::guest::Resume;
use crate::layout::{Layout, PAGE};

pub(crate) fn boot(
    call: &mut Call,
    image: &Image,
    layout: &Layout,
    args: &[String],
) -> Result<Resume, FaultKind> {
    let (core, addresses) = (call.guest.core(), image.layout.addresses());
    if core.0 == 0 {
        let [mut user, kernel] = addresses.memory.clone();
        if image.dialect == Dialect::Spim {
            user.end = layout.heap.start;
        }
        for area in [user, kernel] {
            map_around_segments(call, image, area);
        }
    }
    let (top, sp) = if core.0 == 0 && image.layout != MemoryLayout::Default {
        // The stack shares its 4 KiB with the heap.
        (addresses.heap.end, addresses.heap.end - 4)
    } else {
        let top = layout.map_stack(call.guest, core);
        (top, top - PAGE - 4)
    };
    call.set_register(SP, sp);
    call.set_register(GP, image.global_pointer.unwrap_or(addresses.global_pointer));
    let own_entry = image.entries.iter().rfind(|entry| entry.cores.contains(&core.0.into()));
    let cpu = call.guest.cpu();
    cpu.pc = own_entry.map_or(image.entry, |entry| entry.addr);
    cpu.fpu.truncates = image.truncates;
    if image.dialect == Dialect::Auto || own_entry.is_some() {
        call.set_register(RA, RETURN_TO_HALT);
    }
    match (image.dialect, args) {
        (Dialect::Spim, _) => push_spim_arguments(call, top, args)?,
        (_, [_name, args @ ..]) if !args.is_empty() => push_arguments(call, top, args)?,
        // SPIM starts `$a1` as an address, so its programs get away with giving call 8 no size.
        (Dialect::Auto, _) if !names_a1(image) => call.set_register(A1, sp + 4),
        _ => {}
    }
    Ok(Resume::Run)
}

/// Whether anything but a system call could tell what `$a1` starts as.
fn names_a1(image: &Image) -> bool {
    simsoc_asm::instructions(image).any(|(_, word)| {
        let op = decode(word).filter(|&op| op != Op::Syscall);
        op.is_some_and(|op| (op.reads(word) | op.writes(word)) >> A1 & 1 != 0)
    })
}

/// Maps the parts of `area` that the program's own segments have left unmapped.
fn map_around_segments(call: &mut Call, image: &Image, area: Range<u32>) {
    let mut start = area.start;
    for segment in image.segments.iter().filter(|segment| segment.size > 0) {
        let region = call.guest.region(Addr(segment.base));
        if region != Region::Data && start < area.end {
            call.guest.map(start..(segment.base & !0xff).min(area.end), Region::Data);
            start =
                start.max(segment.base.saturating_add(segment.size).saturating_add(0xff) & !0xff);
        }
    }
    call.guest.map(start..area.end, Region::Data);
}

/// The strings go at the top of the stack; `$sp` points to their count, followed by their addresses.
fn push_arguments(call: &mut Call, top: u32, args: &[String]) -> Result<(), FaultKind> {
    let count = args.len() as u32;
    let mut words = vec![count];
    let mut strings = top - 3;
    for arg in args {
        strings -= arg.len() as u32 + 1;
        call.write_bytes(strings, arg.as_bytes())?;
        words.push(strings);
    }
    let terminator = call.register(SP).min((strings & !3) - 4);
    let sp = terminator - 4 * (count + 1);
    call.write_words(sp, &words)?;
    call.set_register(SP, sp);
    call.set_register(A0, count);
    call.set_register(A1, sp + 4);
    Ok(())
}

/// As a Unix process starts, with the program's name first and an empty environment.
fn push_spim_arguments(call: &mut Call, top: u32, args: &[String]) -> Result<(), FaultKind> {
    let count = args.len() as u32;
    let mut words = vec![count];
    let mut strings = top;
    for arg in args {
        strings -= arg.len() as u32 + 1;
        call.write_bytes(strings, arg.as_bytes())?;
        words.push(strings);
    }
    let environment = (((strings - 1) & !3) - 4) & !7;
    let sp = environment - 4 * (count + 2);
    call.write_words(sp, &words)?;
    call.set_register(SP, sp);
    call.set_register(A0, count);
    call.set_register(A1, sp + 4);
    Ok(())
}
