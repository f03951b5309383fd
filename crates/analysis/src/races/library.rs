//! Recognises the C library's internal code. It uses relaxed atomics, which compile to plain loads
//! and stores, so two unordered accesses inside it are no race.

use simsoc_asm::{Abi, Image};

/// More than the length of the start-up code, and than the start of a function.
const START_UP_BYTES: u32 = 0x60;

/// The linker puts the library after the program, starting with the function that the start-up
/// code calls. So even in a file without symbols, the first access elsewhere shows where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Library {
    Absent,
    NotSeenYet,
    From(u32),
}

impl Library {
    pub fn of(image: &Image) -> Library {
        // Constants come after the code, so it is found sooner from the end.
        let mentions_it =
            |bytes: &[u8]| bytes.windows(14).rev().any(|text| text == b"GLIBC_TUNABLES");
        let is_linked =
            image.abi != Abi::Mars && image.segments.iter().any(|s| mentions_it(&s.bytes));
        if is_linked { Library::NotSeenYet } else { Library::Absent }
    }

    #[inline]
    pub fn note_access(&mut self, image: &Image, pc: u32) {
        if *self == Library::NotSeenYet && pc.wrapping_sub(image.entry) >= START_UP_BYTES {
            *self = Library::From(pc);
        }
    }

    /// The string functions are not private code, since they access their caller's data.
    pub fn is_private_code(self, image: &Image, pc: u32) -> bool {
        let works_for_caller =
            image.symbol_at(pc).is_some_and(|symbol| works_for_caller(&symbol.name));
        matches!(self, Library::From(start) if pc >= start)
            && image.line_at(pc).is_none()
            && !works_for_caller
    }
}

pub(super) fn works_for_caller(function: &str) -> bool {
    let name = function.trim_start_matches('_');
    ["mem", "str", "stp", "wordcopy"].iter().any(|start| name.starts_with(start))
        && !name.starts_with("memalign")
}
