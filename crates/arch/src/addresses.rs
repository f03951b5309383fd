//! Where the devices are.

use std::ops::Range;

/// Nothing from here up is cached.
pub const DEVICE_BASE: u32 = 0xffff_0000;
pub const CONSOLE: Range<u32> = DEVICE_BASE..0xffff_0100;
pub const SEND_INTERRUPT: u32 = 0xffff_0100;
pub const ACKNOWLEDGE_INTERRUPT: u32 = 0xffff_0104;
pub const HARDWARE_TASK: Range<u32> = 0xffff_0200..0xffff_0300;
pub const LOCK_MEMORY: Range<u32> = 0xffff_1000..0xffff_1400;
