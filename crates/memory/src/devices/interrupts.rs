//! Interrupts that one core sends to another.

use std::ops::Range;

use simsoc_arch::access::Access;
use simsoc_arch::addresses::{ACKNOWLEDGE_INTERRUPT, SEND_INTERRUPT};
use simsoc_arch::cpu::cop0::Line;
use simsoc_base::units::{CoreId, CoreSet};

use super::{Device, Effect, Signals, written};

#[derive(Clone, Debug, Default)]
pub struct InterCoreInterrupts {
    /// The cores whose line is up.
    raised: CoreSet,
}

impl Device for InterCoreInterrupts {
    fn range(&self) -> Range<u32> {
        SEND_INTERRUPT..ACKNOWLEDGE_INTERRUPT + 4
    }

    fn access(&mut self, access: &Access, signals: &mut Signals<'_>) -> u32 {
        let core = signals.origin.core;
        match (access.addr.0, written(access)) {
            (SEND_INTERRUPT, None) => {}
            (SEND_INTERRUPT, Some(target)) if (target as usize) < signals.cores => {
                self.raised.insert(CoreId(target as u16));
                signals.lines.push((CoreId(target as u16), Line::InterCore, true));
            }
            (SEND_INTERRUPT, Some(_)) => signals.fault = Some("there is no such core"),
            (_, None) => return self.raised.contains(core).into(),
            (_, Some(_)) => {
                self.raised.remove(core);
                signals.lines.push((core, Line::InterCore, false));
            }
        }
        0
    }

    fn effect(&self, core: CoreId, access: &Access) -> Effect {
        const NAME: &str = "inter-core interrupts";
        match access.addr.0 {
            ACKNOWLEDGE_INTERRUPT if !self.raised.contains(core) => Effect::Polls(0, NAME),
            _ => Effect::Timed(NAME),
        }
    }
}
