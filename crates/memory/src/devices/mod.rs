//! Everything at an uncached address. docs/devices.md has the registers.

mod console;
pub mod hardware_task;
mod interrupts;
pub mod lock_memory;
mod plain_page;

use std::ops::Range;

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::cpu::cop0::Line;
use simsoc_arch::program::Program;
use simsoc_asm::Dialect;
use simsoc_base::host::Host;
use simsoc_base::units::{Addr, CoreId, Cycle};

use crate::sink::Origin;

pub trait Device {
    /// The addresses of its registers.
    fn range(&self) -> Range<u32>;

    /// Carries out `access`, and gives the register's value if it is read.
    fn access(&mut self, access: &Access, signals: &mut Signals<'_>) -> u32;

    /// What `access` by `core` would do now, for the model checker and the livelock detector.
    fn effect(&self, core: CoreId, access: &Access) -> Effect;

    /// Why it cannot take `access`, if it cannot.
    fn refusal(&self, access: &Access) -> Option<&'static str> {
        whole_words_only(access).or(no_atomics(access))
    }

    /// When it will next act by itself.
    fn next_tick(&self) -> Cycle {
        Cycle::NEVER
    }

    fn tick(&mut self, _: &mut Signals<'_>) {}
}

/// Lists the devices once, for their fields and for finding them.
macro_rules! devices {
    ($($name:ident: $type:ty,)*) => {
        #[derive(Clone, Debug, Default)]
        pub struct Devices {
            $(pub $name: $type,)*
        }

        impl Devices {
            fn all(&self) -> impl Iterator<Item = &dyn Device> {
                [$(&self.$name as &dyn Device),*].into_iter()
            }

            fn all_mut(&mut self) -> impl Iterator<Item = &mut dyn Device> {
                [$(&mut self.$name as &mut dyn Device),*].into_iter()
            }

            #[inline]
            pub fn next_tick(&self) -> Cycle {
                Cycle::NEVER$(.min(self.$name.next_tick()))*
            }
        }
    };
}

// The first that has an address takes it.
devices! {
    plain_page: plain_page::PlainPage,
    lock_memory: lock_memory::LockMemory,
    console: console::Console,
    interrupts: interrupts::InterCoreInterrupts,
    hardware_task: hardware_task::HardwareTask,
}

/// A device's link to the rest of the machine, for one access or tick.
pub struct Signals<'a> {
    pub origin: Origin,
    /// When the access's transaction ends.
    pub done: Cycle,
    pub cores: usize,
    pub host: &'a mut dyn Host,
    /// The interrupt lines that it raises or lowers.
    pub lines: Vec<(CoreId, Line, bool)>,
    /// Set to start competing for the bus from that cycle on.
    pub bus_request: Option<Cycle>,
    /// Set to end the run, with the reason.
    pub fault: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It acts on a word of lock memory, as [`lock_memory::word_after`] says.
    Lock,
    /// It changes nothing, and reads this word.
    Reads(u32),
    /// The same, but the word is the present state of what this names.
    Polls(u32, &'static str),
    Prints(u8),
    /// It uses what this names, which only the timed machine has.
    Timed(&'static str),
}

impl Devices {
    pub fn new(program: &Program) -> Devices {
        let mut devices = Devices { console: console::Console::new(program), ..Devices::default() };
        if program.image.dialect == Dialect::Mars {
            devices.plain_page = plain_page::PlainPage::from(devices.console.range().end);
        }
        devices
    }

    /// The word at `addr`, if that is memory rather than a register.
    pub fn peek(&self, addr: Addr) -> Option<u32> {
        match self.plain_page.range().is_empty() {
            true => self.lock_memory.word(addr),
            false => Some(self.console.stored(addr).unwrap_or_else(|| self.plain_page.word(addr))),
        }
    }

    fn at(&self, addr: Addr) -> Option<&dyn Device> {
        self.all().find(|device| device.range().contains(&addr.0))
    }

    /// What `access` by `core` would do, or why it is a fault.
    pub fn effect(&self, core: CoreId, access: &Access) -> Result<Effect, &'static str> {
        let device =
            self.at(access.addr).ok_or("no device has it; with --dialect mars it is memory")?;
        if matches!(access.op, AccessOp::LoadLinked | AccessOp::StoreConditional) {
            return Err("ll and sc work only on ordinary memory");
        }
        device.refusal(access).map_or(Ok(()), Err)?;
        Ok(match device.effect(core, access) {
            Effect::Reads(value) => Effect::Reads(value << lane(access)),
            other => other,
        })
    }

    /// Carries out an access that [`Devices::effect`] allows, and gives its answer.
    pub fn access(&mut self, access: &Access, signals: &mut Signals<'_>) -> u32 {
        let device = self.all_mut().find(|device| device.range().contains(&access.addr.0));
        device.map_or(0, |device| device.access(access, signals)) << lane(access)
    }

    pub fn tick(&mut self, signals: &mut Signals<'_>) {
        let now = signals.origin.cycle;
        self.all_mut().filter(|device| device.next_tick() <= now).for_each(|due| due.tick(signals));
    }
}

/// A byte access finds a register's low byte, whichever byte it names.
fn lane(access: &Access) -> u32 {
    access.mask.trailing_zeros()
}

/// The value that `access` writes to its register, if it is a write.
fn written(access: &Access) -> Option<u32> {
    access.writes().then(|| (access.value & access.mask) >> lane(access))
}

fn whole_words_only(access: &Access) -> Option<&'static str> {
    (access.mask != u32::MAX).then_some("it takes whole words only")
}

fn no_atomics(access: &Access) -> Option<&'static str> {
    (!access.is_plain()).then_some("a device register takes no atomics")
}
