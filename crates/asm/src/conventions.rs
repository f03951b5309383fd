//! The choices that MARS and SPIM make: how source is read, and where things go.

use std::ops::Range;

/// Whose rules hold where MARS and SPIM differ. docs/from-mars.md lists the cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// Whatever lets programs for either run.
    #[default]
    Auto,
    Mars,
    Spim,
}

/// MARS's three memory configurations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum MemoryLayout {
    #[default]
    Default,
    CompactData,
    CompactText,
}

/// Where each part of a program goes.
#[derive(Debug)]
pub struct Addresses {
    pub text: Range<u32>,
    /// Where `.extern` data starts.
    pub small_data: u32,
    pub global_pointer: u32,
    pub data: u32,
    /// In a compact layout, the stack grows down from its end.
    pub heap: Range<u32>,
    pub kernel_text: u32,
    pub handler: u32,
    pub kernel_data: u32,
    /// What is memory for the user and for the kernel, whether or not the program declares it.
    pub memory: [Range<u32>; 2],
}

const DEFAULT: Addresses = Addresses {
    text: 0x0040_0000..0x0080_0000,
    small_data: 0x1000_0000,
    global_pointer: 0x1000_8000,
    data: 0x1001_0000,
    heap: 0x1004_0000..0x8000_0000,
    kernel_text: 0x8000_0000,
    handler: 0x8000_0180,
    kernel_data: 0x9000_0000,
    memory: [0x1000_0000..0x1040_0000, 0x9000_0000..0x9040_0000],
};

const COMPACT_DATA: Addresses = Addresses {
    text: 0x3000..0x4000,
    small_data: 0x1000,
    global_pointer: 0x1800,
    data: 0,
    heap: 0x2000..0x3000,
    kernel_text: 0x4000,
    handler: 0x4180,
    kernel_data: 0x5000,
    memory: [0..0x3000, 0x5000..0x8000],
};

const COMPACT_TEXT: Addresses = Addresses {
    text: 0..0x1000,
    data: 0x2000,
    heap: 0x3000..0x4000,
    memory: [0x1000..0x4000, 0x5000..0x8000],
    ..COMPACT_DATA
};

impl MemoryLayout {
    pub fn addresses(self) -> &'static Addresses {
        match self {
            MemoryLayout::Default => &DEFAULT,
            MemoryLayout::CompactData => &COMPACT_DATA,
            MemoryLayout::CompactText => &COMPACT_TEXT,
        }
    }
}
