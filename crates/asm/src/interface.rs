//! What the assembler and the ELF loader take, and what they return.

use crate::{Diagnostics, Dialect, Endian, Image, MemoryLayout};

/// What sets a bundled file's name apart from a path. Such a file is written without delay slots,
/// so the assembler fills any that the machine has.
pub const EXAMPLE_PREFIX: &str = "example:";

/// A file as it was read.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// What messages call it, and what [`Includes::read`] gets as `from`.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Source {
    pub fn is_elf(&self) -> bool {
        self.bytes.starts_with(goblin::elf::header::ELFMAG)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    /// Names and values that override the source's own definitions.
    pub defines: Vec<(String, String)>,
    /// Keeps `defines` from every source but the first, and does not warn of an unused one.
    pub defines_in_first_only: bool,
    /// `None` turns delay slots on for ELF and for source with `.set noreorder`.
    pub delay_slots: Option<bool>,
    /// The byte order to assemble for. An ELF file brings its own.
    pub endian: Endian,
    pub dialect: Dialect,
    pub layout: MemoryLayout,
    /// Whether the machine has more than [`Options::SMALL_MACHINE`] cores.
    pub is_large_machine: bool,
}

impl Options {
    pub const SMALL_MACHINE: u32 = 64;

    /// The value of `__MAX_CORES__`, by which programs size their arrays. It has only two, so that
    /// a program lies at the same addresses on every machine of one class.
    pub(crate) fn max_cores(&self) -> u32 {
        if self.is_large_machine { crate::limits::CORES } else { Options::SMALL_MACHINE }
    }
}

/// Finds the files that a program refers to.
pub trait Includes {
    /// The file that the file called `from` names as `path`, or why it cannot be read.
    fn read(&self, from: &str, path: &str) -> Result<Source, String>;
}

/// For a program that is complete in itself.
#[derive(Clone, Copy, Debug)]
pub struct NoIncludes;

impl Includes for NoIncludes {
    fn read(&self, _from: &str, _path: &str) -> Result<Source, String> {
        Err("no other files are available here".into())
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assembled {
    pub image: Image,
    pub warnings: Diagnostics,
}
