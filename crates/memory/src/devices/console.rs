//! The memory-mapped keyboard and display of MARS and SPIM.

use std::ops::Range;

use simsoc_arch::access::Access;
use simsoc_arch::addresses::CONSOLE;
use simsoc_arch::cpu::cop0::Line;
use simsoc_arch::program::Program;
use simsoc_asm::Dialect;
use simsoc_base::host::{Host, Key, Stream};
use simsoc_base::units::{Addr, CoreId, Cycle};

use super::{Device, Effect, Signals, no_atomics, written};

const READY: u32 = 1;
const INTERRUPT_ENABLE: u32 = 2;
/// Cycles between keys that come by interrupt, so that a handler can finish with the one before.
const KEY_INTERVAL: u64 = 10_000;
/// Cycles from a character to the display's interrupt, in a dialect that has one for each.
const DISPLAY_INTERVAL: u64 = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Register {
    KeyboardControl,
    KeyboardData,
    DisplayControl,
    DisplayData,
}

impl Register {
    const ALL: [Register; 4] =
        [Self::KeyboardControl, Self::KeyboardData, Self::DisplayControl, Self::DisplayData];

    fn of(access: &Access) -> Register {
        Register::ALL[(access.addr.0 - CONSOLE.start) as usize / 4]
    }
}

#[derive(Clone, Debug)]
pub struct Console {
    dialect: Dialect,
    /// Unset where a store that enables an interrupt can only be a pixel of a bitmap.
    may_interrupt: bool,
    stored: [u32; Register::ALL.len()],
    key: u8,
    key_is_new: bool,
    input_ended: bool,
    /// Whether the program has ever read the keyboard's control register.
    is_polled: bool,
    display_is_up: bool,
    /// The cores that have turned each interrupt on, and so receive it.
    keyboard_listener: Option<CoreId>,
    display_listener: Option<CoreId>,
    /// When the next key comes by itself.
    next_key_at: Cycle,
    display_up_at: Cycle,
    /// The earlier of the two.
    next_tick: Cycle,
}

impl Default for Console {
    fn default() -> Self {
        Console {
            dialect: Dialect::Auto,
            may_interrupt: true,
            stored: [0; Register::ALL.len()],
            key: 0,
            key_is_new: false,
            input_ended: false,
            is_polled: false,
            display_is_up: true,
            keyboard_listener: None,
            display_listener: None,
            next_key_at: Cycle::NEVER,
            display_up_at: Cycle::NEVER,
            next_tick: Cycle::NEVER,
        }
    }
}

impl Device for Console {
    fn range(&self) -> Range<u32> {
        CONSOLE.start..CONSOLE.start + 4 * Register::ALL.len() as u32
    }

    fn access(&mut self, access: &Access, signals: &mut Signals<'_>) -> u32 {
        let (register, origin, before) = (Register::of(access), signals.origin, self.lines());
        let mut answer = 0;
        match written(access) {
            Some(value) => self.write(register, value, origin.core, origin.cycle, signals.host),
            None => answer = self.read(register, origin.cycle, signals.host),
        }
        self.signal_changes(before, signals);
        answer
    }

    fn effect(&self, _: CoreId, access: &Access) -> Effect {
        match (Register::of(access), written(access)) {
            (Register::DisplayData, Some(value)) if self.printed(value).is_some() => {
                Effect::Prints(value as u8)
            }
            (Register::DisplayControl, None) if self.display_listener.is_none() => {
                Effect::Reads(READY)
            }
            _ => Effect::Timed("the keyboard and the console's interrupts"),
        }
    }

    fn refusal(&self, access: &Access) -> Option<&'static str> {
        no_atomics(access)
    }

    #[inline]
    fn next_tick(&self) -> Cycle {
        self.next_tick
    }

    fn tick(&mut self, signals: &mut Signals<'_>) {
        let (before, now) = (self.lines(), signals.origin.cycle);
        if self.next_key_at <= now {
            self.take_key(signals.host);
            self.expect_key(now);
        }
        if self.display_up_at <= now {
            (self.display_is_up, self.display_up_at) = (true, Cycle::NEVER);
        }
        self.signal_changes(before, signals);
    }
}

/// Each interrupt line, and the core at which it is up.
type Lines = [(Line, Option<CoreId>); 2];

impl Console {
    pub fn new(program: &Program) -> Console {
        let dialect = program.image.dialect;
        let may_interrupt = dialect != Dialect::Mars || program.has_handler();
        Console { dialect, may_interrupt, ..Console::default() }
    }

    /// The value last stored at `addr`, if that is one of the registers.
    pub fn stored(&self, addr: Addr) -> Option<u32> {
        self.stored.get(addr.0.checked_sub(CONSOLE.start)? as usize / 4).copied()
    }

    /// In MARS the registers may be the first pixels of a bitmap, and a colour is not printed.
    fn printed(&self, value: u32) -> Option<u8> {
        (self.dialect != Dialect::Mars || (1..0xff).contains(&value)).then_some(value as u8)
    }

    fn read(&mut self, register: Register, now: Cycle, host: &mut dyn Host) -> u32 {
        let control = |ready: bool, listener: Option<CoreId>| {
            (u32::from(ready) * READY) | (u32::from(listener.is_some()) * INTERRUPT_ENABLE)
        };
        match register {
            Register::KeyboardControl => {
                self.is_polled = true;
                if self.keyboard_listener.is_none() {
                    self.take_key(host);
                }
                control(self.key_is_new, self.keyboard_listener)
            }
            Register::KeyboardData => {
                // Many games for MARS read only this register, which there holds the latest key.
                if self.dialect == Dialect::Mars
                    && !self.is_polled
                    && self.keyboard_listener.is_none()
                {
                    self.take_key(host);
                }
                self.key_is_new = false;
                self.expect_key(now);
                self.key.into()
            }
            Register::DisplayControl => control(true, self.display_listener),
            Register::DisplayData => 0,
        }
    }

    fn write(
        &mut self,
        register: Register,
        value: u32,
        core: CoreId,
        now: Cycle,
        host: &mut dyn Host,
    ) {
        self.stored[register as usize] = value;
        let listener = (self.may_interrupt && value & INTERRUPT_ENABLE != 0).then_some(core);
        match register {
            Register::KeyboardControl => {
                self.keyboard_listener = listener;
                self.key_is_new &= self.dialect != Dialect::Mars || value & READY != 0;
                self.expect_key(now);
            }
            Register::KeyboardData if self.dialect == Dialect::Mars => self.key = value as u8,
            Register::KeyboardData => {}
            Register::DisplayControl => {
                self.display_listener = listener;
                // MARS interrupts only after a character.
                self.display_is_up = self.dialect != Dialect::Mars;
            }
            Register::DisplayData => {
                host.write(Stream::Output, self.printed(value).as_slice());
                if self.dialect != Dialect::Auto && self.display_listener.is_some() {
                    (self.display_is_up, self.display_up_at) = (false, now + DISPLAY_INTERVAL);
                }
            }
        }
    }

    fn expect_key(&mut self, now: Cycle) {
        let expected = self.keyboard_listener.is_some() && !self.key_is_new && !self.input_ended;
        self.next_key_at =
            if expected { self.next_key_at.min(now + KEY_INTERVAL) } else { Cycle::NEVER };
    }

    fn take_key(&mut self, host: &mut dyn Host) {
        self.next_key_at = Cycle::NEVER;
        if !self.key_is_new && !self.input_ended {
            match host.poll_key() {
                Key::Pressed(key) => (self.key, self.key_is_new) = (key, true),
                Key::NotYet => {}
                Key::Ended => self.input_ended = true,
            }
        }
    }

    fn lines(&self) -> Lines {
        let keyboard = self.keyboard_listener.filter(|_| self.key_is_new);
        let display = self.display_listener.filter(|_| self.display_is_up);
        [(Line::Keyboard, keyboard), (Line::Display, display)]
    }

    fn signal_changes(&mut self, before: Lines, signals: &mut Signals<'_>) {
        self.next_tick = self.next_key_at.min(self.display_up_at);
        for ((line, old), (_, new)) in before.into_iter().zip(self.lines()) {
            if old != new {
                signals.lines.extend(old.map(|core| (core, line, false)));
                signals.lines.extend(new.map(|core| (core, line, true)));
            }
        }
    }
}
