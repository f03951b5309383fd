//! One access to one word of memory: all that the memory system knows of an instruction.

use simsoc_base::event::SyncOp;
use simsoc_base::units::Addr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// Word-aligned.
    pub addr: Addr,
    /// The bits of the word that take part, in whole bytes.
    pub mask: u32,
    pub op: AccessOp,
    /// What to store or add, already moved under `mask`.
    pub value: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AccessOp {
    // In this order, `writes` and `is_plain` are one comparison each.
    LoadLinked,
    Load,
    Store,
    StoreConditional,
    Swap,
    CompareSwap { expected: u32 },
    FetchAdd,
}

impl Access {
    #[inline]
    pub fn load(addr: Addr, mask: u32) -> Access {
        Access { addr: addr.word(), mask, op: AccessOp::Load, value: 0 }
    }

    #[inline]
    pub fn store(addr: Addr, value: u32, mask: u32) -> Access {
        Access { addr: addr.word(), mask, op: AccessOp::Store, value }
    }

    #[inline]
    pub fn whole_word(addr: Addr, op: AccessOp, value: u32) -> Access {
        Access { addr: addr.word(), mask: u32::MAX, op, value }
    }

    /// The address of its first byte. `byte_order` is 0 for little-endian.
    #[inline]
    pub fn first_byte(&self, byte_order: u8) -> Addr {
        let skipped =
            if byte_order == 0 { self.mask.trailing_zeros() } else { self.mask.leading_zeros() };
        Addr(self.addr.0 | (skipped / 8 % 4))
    }

    /// A `cas` that fails writes back what it found, so it always counts as a write.
    #[inline]
    pub fn writes(&self) -> bool {
        !matches!(self.op, AccessOp::Load | AccessOp::LoadLinked)
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        matches!(self.op, AccessOp::Load | AccessOp::Store)
    }

    #[inline]
    pub fn is_read_modify_write(&self) -> bool {
        matches!(self.op, AccessOp::Swap | AccessOp::CompareSwap { .. } | AccessOp::FetchAdd)
    }

    /// The word after this access, given the word before.
    #[inline]
    pub fn apply(&self, old: u32) -> u32 {
        match self.op {
            AccessOp::Load | AccessOp::LoadLinked => old,
            AccessOp::Store | AccessOp::StoreConditional | AccessOp::Swap => {
                merge(old, self.value, self.mask)
            }
            AccessOp::CompareSwap { expected } if old == expected => self.value,
            AccessOp::CompareSwap { .. } => old,
            AccessOp::FetchAdd => old.wrapping_add(self.value),
        }
    }

    /// What the instruction gets back once the access has taken effect on the word `old`.
    #[inline]
    pub fn answer(&self, old: u32) -> u32 {
        if self.op == AccessOp::StoreConditional { 1 } else { old }
    }

    /// How the event stream names this access once it has taken effect on the word `old`.
    #[inline]
    pub fn sync_op(&self, old: u32) -> SyncOp {
        match self.op {
            AccessOp::Load => SyncOp::Load,
            AccessOp::Store => SyncOp::Store,
            AccessOp::LoadLinked => SyncOp::LoadLinked,
            AccessOp::StoreConditional => SyncOp::StoreConditional { success: true },
            AccessOp::Swap => SyncOp::Swap,
            AccessOp::CompareSwap { expected } => SyncOp::CompareSwap { success: old == expected },
            AccessOp::FetchAdd => SyncOp::FetchAdd,
        }
    }
}

/// `old` with the bits under `mask` taken from `value`.
#[inline(always)]
pub fn merge(old: u32, value: u32, mask: u32) -> u32 {
    old & !mask | value & mask
}

/// A bit for each byte of `mask`.
#[inline]
pub fn bytes_of(mask: u32) -> u8 {
    ((mask & 0x0101_0101).wrapping_mul(0x0102_0408) >> 24) as u8
}

/// The inverse of [`bytes_of`].
#[inline]
pub fn mask_of(bytes: u8) -> u32 {
    (u32::from(bytes & 0xf).wrapping_mul(0x0020_4081) & 0x0101_0101) * 0xff
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_bits_and_masks_correspond() {
        assert_eq!(mask_of(0b0110), 0x00ff_ff00);
        assert_eq!(bytes_of(0xff00_00ff), 0b1001);
        assert!((0..16).all(|bytes| bytes_of(mask_of(bytes)) == bytes));
    }
}
