//! The memory-mapped keyboard and display of MARS and SPIM.

use crate::host::{Host, Stream};
use crate::units::{CoreId, Cycle};

const READY: u32 = 1;
const INTERRUPT_ENABLE: u32 = 2;
/// Cycles between keys that come by interrupt, so that a handler can finish with the one before.
const KEY_INTERVAL: u64 = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Register {
    KeyboardControl,
    KeyboardData,
    DisplayControl,
    DisplayData,
}

impl Register {
    pub const ALL: [Register; 4] =
        [Self::KeyboardControl, Self::KeyboardData, Self::DisplayControl, Self::DisplayData];
}

#[derive(Clone, Debug)]
pub(crate) struct Console {
    key: u8,
    key_is_new: bool,
    input_ended: bool,
    /// The cores that have turned each interrupt on, and so receive it.
    pub keyboard_listener: Option<CoreId>,
    pub display_listener: Option<CoreId>,
    /// When the next key comes by itself.
    pub next_key_at: Cycle,
}

impl Default for Console {
    fn default() -> Self {
        Console {
            key: 0,
            key_is_new: false,
            input_ended: false,
            keyboard_listener: None,
            display_listener: None,
            next_key_at: Cycle::NEVER,
        }
    }
}

impl Console {
    pub fn read(&mut self, register: Register, now: Cycle, host: &mut dyn Host) -> u32 {
        let control = |ready: bool, listener: Option<CoreId>| {
            (u32::from(ready) * READY) | (u32::from(listener.is_some()) * INTERRUPT_ENABLE)
        };
        match register {
            Register::KeyboardControl => {
                if self.keyboard_listener.is_none() {
                    self.take_key(host);
                }
                control(self.key_is_new, self.keyboard_listener)
            }
            Register::KeyboardData => {
                self.key_is_new = false;
                self.expect_key(now);
                self.key.into()
            }
            Register::DisplayControl => control(true, self.display_listener),
            Register::DisplayData => 0,
        }
    }

    pub fn write(
        &mut self,
        register: Register,
        value: u32,
        core: CoreId,
        now: Cycle,
        host: &mut dyn Host,
    ) {
        let listener = (value & INTERRUPT_ENABLE != 0).then_some(core);
        match register {
            Register::KeyboardControl => {
                self.keyboard_listener = listener;
                self.expect_key(now);
            }
            Register::KeyboardData => {}
            Register::DisplayControl => self.display_listener = listener,
            Register::DisplayData => host.write(Stream::Output, &[value as u8]),
        }
    }

    fn expect_key(&mut self, now: Cycle) {
        let expected = self.keyboard_listener.is_some() && !self.key_is_new && !self.input_ended;
        self.next_key_at =
            if expected { self.next_key_at.min(now + KEY_INTERVAL) } else { Cycle::NEVER };
    }

    /// Simulated time stands still until the user types, so a run repeats whatever their pace.
    pub fn take_key(&mut self, host: &mut dyn Host) {
        self.next_key_at = Cycle::NEVER;
        if !self.key_is_new && !self.input_ended {
            match host.read_byte() {
                Some(key) => (self.key, self.key_is_new) = (key, true),
                None => self.input_ended = true,
            }
        }
    }

    /// The core whose keyboard line is up.
    pub fn keyboard_interrupts(&self) -> Option<CoreId> {
        self.keyboard_listener.filter(|_| self.key_is_new)
    }
}
