//! The assembler and ELF loader of simsoc.

mod image;

pub use image::*;
