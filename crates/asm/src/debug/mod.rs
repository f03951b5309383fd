//! What DWARF says beyond lines: variables, their types, and inlined calls. It is parsed when it
//! is first asked for.

pub(crate) mod files;
mod parse;
mod types;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use gimli::{RunTimeEndian, SectionId};

use self::types::Types;
pub use self::types::{Depth, Part, TypeId};

const SECTIONS: [SectionId; 9] = [
    SectionId::DebugAbbrev,
    SectionId::DebugAddr,
    SectionId::DebugInfo,
    SectionId::DebugLine,
    SectionId::DebugLineStr,
    SectionId::DebugRanges,
    SectionId::DebugRngLists,
    SectionId::DebugStr,
    SectionId::DebugStrOffsets,
];

#[derive(Clone, Default)]
pub struct DebugInfo(Arc<Lazy>);

#[derive(Default)]
struct Lazy {
    endian: RunTimeEndian,
    /// The full path of each of the image's files.
    paths: Vec<String>,
    sections: Vec<(SectionId, Vec<u8>)>,
    parsed: OnceLock<Parsed>,
}

#[derive(Default)]
struct Parsed {
    types: Types,
    /// Sorted by address.
    statics: Vec<Variable>,
    /// Each after the one that holds it.
    scopes: Vec<Scope>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// Its address or, on the stack, its offset from the `$sp` that its function was called with.
    pub addr: u32,
    pub of_type: TypeId,
}

/// A function, a block in it, or a call that was inlined there.
#[derive(Default)]
struct Scope {
    code: Vec<Range<u32>>,
    call: Option<InlinedCall>,
    locals: Vec<Variable>,
}

#[derive(Clone, Debug)]
pub struct InlinedCall {
    pub callee: String,
    /// Where the call stands: an index into the image's files, and a line.
    pub file: Option<u32>,
    pub line: u32,
}

impl DebugInfo {
    pub(crate) fn new<'b>(
        endian: RunTimeEndian,
        paths: Vec<String>,
        section: impl Fn(SectionId) -> &'b [u8],
    ) -> DebugInfo {
        let sections = SECTIONS.map(|id| (id, section(id).to_vec())).into();
        DebugInfo(Arc::new(Lazy { endian, paths, sections, parsed: OnceLock::new() }))
    }

    fn parsed(&self) -> &Parsed {
        self.0.parsed.get_or_init(|| parse::parse(&self.0))
    }

    fn scopes_at(&self, pc: u32) -> impl DoubleEndedIterator<Item = &Scope> {
        self.parsed()
            .scopes
            .iter()
            .filter(move |scope| scope.code.iter().any(|code| code.contains(&pc)))
    }

    /// The inlined calls that the instruction at `pc` is part of, innermost first.
    pub fn inlined_at(&self, pc: u32) -> impl Iterator<Item = &InlinedCall> {
        self.scopes_at(pc).rev().filter_map(|scope| scope.call.as_ref())
    }

    /// The variables that are on the stack while the instruction at `pc` runs, innermost first.
    pub fn locals_at(&self, pc: u32) -> impl Iterator<Item = &Variable> {
        self.scopes_at(pc).rev().flat_map(|scope| &scope.locals)
    }

    /// The variable with a fixed address that covers `addr`.
    pub fn static_at(&self, addr: u32) -> Option<&Variable> {
        let statics = &self.parsed().statics;
        let last = statics[..statics.partition_point(|variable| variable.addr <= addr)].last();
        last.filter(|variable| addr - variable.addr < self.size_of(variable.of_type))
    }

    pub fn size_of(&self, of_type: TypeId) -> u32 {
        self.parsed().types.size_of(of_type)
    }

    /// The member or element at `offset` in an object of this type.
    pub fn part_at(&self, of_type: TypeId, offset: u32, depth: Depth) -> Part {
        self.parsed().types.part_at(of_type, offset, depth)
    }

    /// The pointers among the variables with fixed addresses and their members. The type of each
    /// is that of what it points at.
    pub fn static_pointers(&self) -> Vec<Variable> {
        let (Parsed { types, statics, .. }, mut found) = (self.parsed(), Vec::new());
        statics.iter().for_each(|variable| types.pointers_in(variable.clone(), 0, &mut found));
        found
    }
}

impl PartialEq for DebugInfo {
    fn eq(&self, other: &Self) -> bool {
        self.0.sections == other.0.sections
    }
}

impl Eq for DebugInfo {}

impl std::fmt::Debug for DebugInfo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("DebugInfo")
    }
}
