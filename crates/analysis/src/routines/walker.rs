//! Walking a stack from the entry of a routine, quickly enough to do so at every call.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::Image;
use simsoc_sim::CoreState;

use super::Library;
use crate::code::{FP, Instruction, RA, SP, call_length};
use crate::frame::{Frame, Value};
use crate::own_lines::{has_programs_line, is_in_header};

const DEEPEST: usize = 24;
/// A library function longer than this, such as `vfprintf`, works for itself.
const LONGEST_HELPER: u32 = 1024;

#[derive(Clone)]
pub(crate) struct Walker {
    image: Arc<Image>,
    library: Library,
    authors: FxHashMap<u32, Author>,
    layouts: FxHashMap<u32, Option<Layout>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Author {
    Program,
    /// A function from a header, such as `std::mutex::lock`.
    Header,
    Library,
}

/// A function's frame during one of its calls. Offsets count from the `$sp` that it was called with.
#[derive(Clone, Copy)]
struct Layout {
    uses_fp: bool,
    offset: u32,
    ra: u32,
    fp: Option<u32>,
}

/// A call that is under way, and the stack pointer at it.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub pc: u32,
    pub sp: u32,
    fp: u32,
}

impl Walker {
    pub fn new(image: Arc<Image>, library: Library) -> Walker {
        Walker { image, library, authors: FxHashMap::default(), layouts: FxHashMap::default() }
    }

    /// The call that has just entered a routine.
    pub fn first(&self, state: &CoreState<'_>) -> Level {
        let [ra, sp, fp] = [RA, SP, FP].map(|register| state.registers[register]);
        Level { pc: ra.wrapping_sub(call_length(&self.image)), sp, fp }
    }

    pub fn caller(&mut self, level: Level, state: &CoreState<'_>) -> Option<Level> {
        let Walker { image, library, layouts, .. } = self;
        let layout =
            (*layouts.entry(level.pc).or_insert_with(|| Layout::at(image, *library, level.pc)))?;
        let sp = if layout.uses_fp { level.fp } else { level.sp }.wrapping_sub(layout.offset);
        let saved = |offset: u32| (state.memory)(sp.wrapping_add(offset));
        let (pc, fp) = (
            saved(layout.ra)?.wrapping_sub(call_length(image)),
            layout.fp.map_or(Some(level.fp), saved)?,
        );
        (sp > level.sp && Instruction::at(image, pc).is_some()).then_some(Level { pc, sp, fp })
    }

    /// The call in the program's own code that has led to the routine, or else the nearest to that.
    /// `visit` sees each call on the way.
    #[inline]
    pub fn site(&mut self, state: &CoreState<'_>, mut visit: impl FnMut(u32)) -> u32 {
        let mut level = self.first(state);
        let (mut best, mut has_left_library) = (level.pc, false);
        for _ in 0..DEEPEST {
            visit(level.pc);
            match self.author(level.pc) {
                Author::Program => return level.pc,

                Author::Header => (best, has_left_library) = (level.pc, true),
                Author::Library if has_left_library => break,
                Author::Library => {}
            }
            let Some(caller) = self.caller(level, state) else { break };
            level = caller;
        }
        best
    }

    fn author(&mut self, pc: u32) -> Author {
        let Walker { image, library, authors, .. } = self;
        *authors.entry(pc).or_insert_with(|| {
            if !library.is_programs(image, pc) {
                Author::Library
            } else if is_in_header(image, pc) && !has_programs_line(image, pc) {
                Author::Header
            } else {
                Author::Program
            }
        })
    }
}

impl Layout {
    fn at(image: &Image, library: Library, pc: u32) -> Option<Layout> {
        let function = image
            .symbol_at(pc)
            .filter(|function| !library.has(pc) || function.size <= LONGEST_HELPER)?;
        let fetch = |addr| Instruction::at(image, addr).map(|instruction| instruction.word);
        let frame = Frame::trace(function.addr, pc, image.delay_slots, true, fetch)?;
        let (uses_fp, offset) = match (frame.registers[FP], frame.registers[SP]) {
            (Value::Entry(SP, offset), _) => (true, offset),
            (_, Value::Entry(SP, offset)) => (false, offset),
            _ => return None,
        };
        Some(Layout { uses_fp, offset, ra: frame.saved_at[RA]?, fp: frame.saved_at[FP] })
    }
}
