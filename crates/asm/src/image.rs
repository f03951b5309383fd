//! A program ready to load: what the assembler and the ELF loader both produce.

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

use crate::{DebugInfo, Dialect, MemoryLayout};

/// A program ready to load into a machine.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image {
    pub endian: Endian,
    pub abi: Abi,
    pub dialect: Dialect,
    pub layout: MemoryLayout,
    /// Sorted by address, and never overlapping.
    pub segments: Vec<Segment>,
    /// Where a core starts unless `entries` names it.
    pub entry: u32,
    /// The `.entry` directives. A later one overrides an earlier one.
    pub entries: Vec<Entry>,
    /// Whether the instruction after a branch runs before the branch takes effect.
    pub delay_slots: bool,
    /// Whether `cvt.w` rounds toward zero until the program sets a rounding mode.
    pub truncates: bool,
    /// Sorted by address.
    pub far_branches: Vec<FarBranch>,
    /// The start value of `$gp`, where the program brings its own.
    pub global_pointer: Option<u32>,
    /// Sorted by address; annotations on one instruction keep their source order.
    pub annotations: Vec<Annotation>,
    /// Data laid out inside an executable segment. A program may always store to it.
    pub data_in_text: Vec<Range<u32>>,
    /// Where the instructions are, if executable segments also hold headers or constants. Sorted.
    pub code: Vec<Range<u32>>,
    /// Words that `.sync_data` declares to be synchronisation rather than data.
    pub sync_data: Vec<Range<u32>>,
    /// The core counts that `.cores` allows.
    pub cores: Option<RangeInclusive<u32>>,
    /// Sorted by address.
    pub symbols: Vec<Symbol>,
    pub files: Vec<SourceFile>,
    /// Sorted by address, and never overlapping.
    pub lines: Vec<LineSpan>,
    /// The instructions before which the program says that its region begins, and ends.
    pub region_begins: Vec<u32>,
    pub region_ends: Vec<u32>,
    pub debug: DebugInfo,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Endian {
    #[default]
    Little,
    Big,
}

impl Endian {
    /// The word that these four bytes of memory hold.
    pub fn word(self, bytes: [u8; 4]) -> u32 {
        match self {
            Endian::Little => u32::from_le_bytes(bytes),
            Endian::Big => u32::from_be_bytes(bytes),
        }
    }

    /// The four bytes of memory that hold `word`.
    pub fn bytes(self, word: u32) -> [u8; 4] {
        match self {
            Endian::Little => word.to_le_bytes(),
            Endian::Big => word.to_be_bytes(),
        }
    }
}

/// Which system calls and start-up state the program expects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Abi {
    /// MARS's system calls; every core starts at once.
    #[default]
    Mars,
    /// Linux o32; one thread starts, and reads its program headers through the auxiliary vector.
    Linux { program_headers: u32, program_header_count: u32 },
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Segment {
    pub base: u32,
    /// The initial contents. The rest of `size` is zero.
    pub bytes: Vec<u8>,
    pub size: u32,
    pub executable: bool,
    pub writable: bool,
}

/// A branch or jump whose word cannot hold its target. MARS takes it all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FarBranch {
    pub addr: u32,
    pub target: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub cores: RangeInclusive<u32>,
    pub addr: u32,
}

/// A directive such as `.lock_acquired`. It fires just before the instruction at `addr` executes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotation {
    pub addr: u32,
    pub kind: AnnotationKind,
    pub operand: AnnotationOperand,
    /// The file and line of its directive, as in a [`LineSpan`]. An ELF file does not keep them.
    pub written_at: Option<(u32, u32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AnnotationKind {
    LockRequest,
    LockAcquired,
    LockRelease,
    BarrierArrive,
    BarrierLeave,
    /// From here on the core runs the task that the operand names.
    TaskSwitch,
    /// The operand, a register, must compare so with the other value (as signed numbers).
    Assert(Comparison, Comparand),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AnnotationOperand {
    /// A bare name, with its address if it is also a label.
    Name { name: String, addr: Option<u32> },
    /// A general register, by number.
    Register(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparand {
    Register(u8),
    Constant(u32),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub addr: u32,
    /// In assembly source, the distance to the next label or the end of the segment.
    pub size: u32,
    pub is_code: bool,
}

impl Symbol {
    /// Its name as the source has it: C++ is demangled, without the parameters.
    pub fn source_name(&self) -> Cow<'_, str> {
        let demangled = || {
            let options = cpp_demangle::DemangleOptions::new().no_params().no_return_type();
            let name = self.name.split('.').next().filter(|name| name.starts_with("_Z"))?;
            cpp_demangle::Symbol::new(name).ok()?.demangle_with_options(&options).ok()
        };
        demangled().map_or(Cow::Borrowed(&self.name), Cow::Owned)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceFile {
    pub name: String,
    /// Whether it is a header of the compiler or of the system's libraries.
    pub is_system: bool,
    /// Empty where the source is not at hand, as for an ELF file built elsewhere.
    text: String,
    /// Where each line starts in `text`.
    starts: Vec<u32>,
}

impl SourceFile {
    pub fn new(name: String, text: String) -> SourceFile {
        let next = |at: &mut u32, line: &str| Some(std::mem::replace(at, *at + line.len() as u32));
        let starts = text.split_inclusive('\n').scan(0, next).collect();
        SourceFile { name, is_system: false, text, starts }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn line_count(&self) -> u32 {
        self.starts.len() as u32
    }

    /// Lines count from 1.
    pub fn line(&self, number: u32) -> Option<&str> {
        let start = *self.starts.get((number as usize).checked_sub(1)?)?;
        self.text[start as usize..].lines().next()
    }
}

/// The source line that produced a run of addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LineSpan {
    pub addrs: Range<u32>,
    /// An index into [`Image::files`].
    pub file: u32,
    /// Counted from 1.
    pub line: u32,
}

/// A source line, as a message shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceLine<'a> {
    pub file: &'a str,
    pub line: u32,
    pub text: Option<&'a str>,
}

impl Image {
    /// The segment that holds `addr`.
    pub fn segment_at(&self, addr: u32) -> Option<&Segment> {
        let before =
            &self.segments[..self.segments.partition_point(|segment| segment.base <= addr)];
        before.last().filter(|segment| addr - segment.base < segment.size)
    }

    /// Where `word`, at `addr`, leads if it is a far branch.
    pub fn far_target(&self, word: u32, addr: u32) -> Option<u32> {
        let index = self.far_branches.binary_search_by_key(&addr, |far| far.addr).ok()?;
        let target = self.far_branches[index].target;
        // The program may have stored another instruction there.
        let encoded = simsoc_isa::branch_target(word, addr)?;
        (encoded.wrapping_sub(target) & 0x3ffff == 0).then_some(target)
    }

    /// Where `word`, at `addr`, leads if it is a branch or a jump to a label.
    pub fn branch_target(&self, word: u32, addr: u32) -> Option<u32> {
        self.far_target(word, addr).or_else(|| simsoc_isa::branch_target(word, addr))
    }

    /// Whether a core can start at `addr`: in code, or at its end, where it halts.
    pub(crate) fn can_start_at(&self, addr: u32) -> bool {
        let in_code = |addr| self.segment_at(addr).is_some_and(|segment| segment.executable);
        addr.is_multiple_of(4) && (in_code(addr) || in_code(addr.wrapping_sub(1)))
    }

    /// The address of the symbol called `name`.
    pub fn address_of(&self, name: &str) -> Option<u32> {
        self.symbols.iter().find(|symbol| symbol.name == name).map(|symbol| symbol.addr)
    }

    /// The symbol that covers `addr`.
    pub fn symbol_at(&self, addr: u32) -> Option<&Symbol> {
        let before = &self.symbols[..self.symbols.partition_point(|symbol| symbol.addr <= addr)];
        let nearest = before.last()?.addr;
        let aliases = &before[before.partition_point(|symbol| symbol.addr < nearest)..];
        aliases.iter().find(|symbol| addr - symbol.addr < symbol.size.max(1))
    }

    /// `addr` as `name` or `name+offset`, or in hexadecimal where no symbol covers it.
    pub fn name_of(&self, addr: u32) -> String {
        match self.symbol_at(addr) {
            Some(symbol) if symbol.addr == addr => symbol.source_name().into(),
            Some(symbol) => format!("{}+{}", symbol.source_name(), addr - symbol.addr),
            None => format!("{addr:#010x}"),
        }
    }

    /// The file and line number that produced `addr`.
    pub fn line_at(&self, addr: u32) -> Option<&LineSpan> {
        let span = self.lines.get(self.lines.partition_point(|span| span.addrs.end <= addr));
        span.filter(|span| span.addrs.contains(&addr))
    }

    /// The source line that produced `addr`.
    pub fn source_at(&self, addr: u32) -> Option<SourceLine<'_>> {
        self.line_at(addr).and_then(|span| self.source_line(span.file, span.line))
    }

    /// The source line of `annotation`, or else that of its instruction.
    pub fn source_of(&self, annotation: &Annotation) -> Option<SourceLine<'_>> {
        match annotation.written_at {
            Some((file, line)) => self.source_line(file, line),
            None => self.source_at(annotation.addr),
        }
    }

    pub fn source_line(&self, file: u32, line: u32) -> Option<SourceLine<'_>> {
        let file = self.files.get(file as usize)?;
        (line > 0).then(|| SourceLine { file: &file.name, line, text: file.line(line) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_found_by_its_number() {
        let file = SourceFile::new("a.s".into(), "é\n\nlast".into());
        let lines = [0, 1, 2, 3, 4].map(|number| file.line(number));
        assert_eq!(lines, [None, Some("é"), Some(""), Some("last"), None]);
    }
}
