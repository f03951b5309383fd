//! The stated limits, all far above real use. docs/limits.md lists them.

/// Bytes of source, with each included file counted every time.
pub const SOURCE_BYTES: usize = 64 << 20;
/// The least that an included file counts for, which bounds their number.
pub const BYTES_PER_INCLUDE: usize = 4096;
/// Macros, repeats and includes inside one another.
pub const NESTING: usize = 100;
/// Parameters of one macro.
pub const PARAMETERS: usize = 64;
/// Tokens that macros, repeats and `.eqv` produce in all.
pub const EXPANDED_TOKENS: usize = 10_000_000;
/// Parentheses, signs and definitions inside one another.
pub const EXPRESSION_DEPTH: usize = 100;
/// Bytes of text and data in a program.
pub const PROGRAM_BYTES: u32 = 256 << 20;
/// Errors, and likewise warnings, reported for one program.
pub const MESSAGES: usize = 100;
/// Code ends here, where the device registers begin.
pub const END_OF_CODE: u32 = 0xffff_0000;
pub const CORES: u32 = 256;
