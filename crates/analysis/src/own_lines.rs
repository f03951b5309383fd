//! Tells the program's own source lines from those of system headers.

use simsoc_asm::{Image, SourceLine};

pub(crate) fn is_in_header(image: &Image, pc: u32) -> bool {
    image.line_at(pc).is_some_and(|span| image.files[span.file as usize].is_system)
}

/// Whether `pc` has a line of the program's own, or is inlined at one.
pub(crate) fn has_programs_line(image: &Image, pc: u32) -> bool {
    let is_own = |file: u32| !image.files[file as usize].is_system;
    image.line_at(pc).is_some_and(|span| {
        is_own(span.file) || image.debug.inlined_at(pc).any(|call| call.file.is_some_and(is_own))
    })
}

pub(crate) fn programs_line(image: &Image, pc: u32) -> Option<SourceLine<'_>> {
    let inlined = is_in_header(image, pc).then(|| image.debug.inlined_at(pc)).into_iter().flatten();
    let mut calls = inlined.filter_map(|call| Some((call.file?, call.line)));
    let own = calls.find(|&(file, _)| !image.files[file as usize].is_system);
    own.map_or_else(|| image.source_at(pc), |(file, line)| image.source_line(file, line))
}
