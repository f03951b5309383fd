//! What a program holds in registers and memory, as text, JSON, memory images and pictures.

mod bitmap;
mod dump;
mod extent;
mod registers;
mod words;

pub use bitmap::{Bitmap, BitmapOptions};
pub use dump::DumpFormat;
pub use extent::addresses;
pub use registers::Registers;
pub use words::{Selection, Words};
