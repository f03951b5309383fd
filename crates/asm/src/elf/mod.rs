//! ELF executables.

pub(crate) mod records;
