//! ELF executables.

mod frames;
mod lines;
mod read;
pub(crate) mod records;
mod suitability;
mod symbols;
mod write;

pub use read::SET_THREAD_AREA;
pub(crate) use read::load;
pub use write::to_elf;
