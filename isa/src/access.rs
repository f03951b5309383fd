//! How an instruction uses data memory.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryAccess {
    pub kind: AccessKind,
    pub size: AccessSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessKind {
    Load,
    Store,
    LoadLinked,
    StoreConditional,
    ReadModifyWrite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessSize {
    Byte,
    Half,
    Word,
    Double,
    /// One to four bytes of an unaligned word, as its address decides.
    Partial,
}

impl MemoryAccess {
    pub fn writes(self) -> bool {
        !matches!(self.kind, AccessKind::Load | AccessKind::LoadLinked)
    }

    /// What its address must be a multiple of.
    pub fn alignment(self) -> u32 {
        match self.size {
            AccessSize::Byte | AccessSize::Partial => 1,
            AccessSize::Half => 2,
            AccessSize::Word => 4,
            AccessSize::Double => 8,
        }
    }
}
