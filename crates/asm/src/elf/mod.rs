//! ELF executables.

mod frames;
mod lines;
mod read;
pub(crate) mod records;
mod suitability;
mod symbols;
mod write;

pub(crate) use read::load;
pub use write::to_elf;
