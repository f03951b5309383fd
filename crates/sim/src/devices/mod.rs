//! Everything at an uncached address. docs/devices.md has the registers.

pub(crate) mod console;
pub(crate) mod hardware_task;

use crate::access::{Access, AccessOp};
use crate::memory::map::DEVICE_BASE;
use crate::units::Addr;

pub(crate) const LOCK_WORDS: usize = 256;

/// A word in the device region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Register {
    Console(console::Register),
    /// Writing a core's number raises that core's inter-core interrupt line.
    InterruptSend,
    /// Reads as 1 while this core's inter-core line is up; any write lowers it.
    InterruptAcknowledge,
    HardwareTask(hardware_task::Register),
    Lock(usize),
}

impl Register {
    pub fn at(addr: Addr) -> Option<Register> {
        let offset = addr.0.checked_sub(DEVICE_BASE)?;
        let word = (offset & 0xff) as usize / 4;
        match offset {
            0x0000..0x0100 => console::Register::ALL.get(word).copied().map(Register::Console),
            0x0100 => Some(Register::InterruptSend),
            0x0104 => Some(Register::InterruptAcknowledge),
            0x0200..0x0300 => {
                hardware_task::Register::ALL.get(word).copied().map(Register::HardwareTask)
            }
            0x1000..0x1400 => Some(Register::Lock((offset as usize - 0x1000) / 4)),
            _ => None,
        }
    }

    /// Why the register cannot take `access`, if it cannot.
    pub fn refusal(self, access: &Access) -> Option<&'static str> {
        match (self, access.op) {
            (_, AccessOp::LoadLinked | AccessOp::StoreConditional) => {
                Some("ll and sc work only on ordinary memory")
            }
            (Register::Console(_), _) if access.is_plain() => None,
            _ if access.mask != u32::MAX => Some("it takes whole words only"),
            (Register::Lock(_), _) => None,
            _ if access.is_plain() => None,
            _ => Some("a device register takes no atomics"),
        }
    }
}

/// What an access leaves in a word of lock memory: a plain load also takes a free lock.
pub(crate) fn lock_word_after(access: &Access, old: u32) -> u32 {
    if access.op == AccessOp::Load && old == 0 { 1 } else { access.apply(old) }
}
