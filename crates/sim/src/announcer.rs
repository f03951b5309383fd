//! The sending end of the event stream.

use crate::access::{Access, bytes_of};
use crate::bus::Bus;
use crate::coherence::{Hierarchy, Tenure};
use crate::event::{Detail, Event, EventKind, Observer};
use crate::units::{Addr, CoreId, Cycle};

/// Whose doing an event is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin {
    pub cycle: Cycle,
    pub core: CoreId,
    pub pc: Addr,
}

pub(crate) struct Announcer<'a> {
    observer: &'a mut dyn Observer,
    pub detail: Detail,
}

impl<'a> Announcer<'a> {
    /// Also has `caches` keep their transitions, if the observer wants them.
    pub fn new(observer: &'a mut dyn Observer, caches: &mut Hierarchy) -> Announcer<'a> {
        let detail = observer.detail();
        if (detail == Detail::Everything) != caches.transitions.is_some() {
            caches.transitions = (detail == Detail::Everything).then(Vec::new);
        }
        Announcer { observer, detail }
    }

    #[inline]
    pub fn send(&mut self, Origin { cycle, core, pc }: Origin, kind: EventKind<'_>) {
        self.observer.event(&Event { cycle, core, pc, kind });
    }

    #[inline]
    pub fn access(&mut self, origin: Origin, access: &Access) {
        if self.detail >= Detail::Accesses && access.is_plain() {
            let (addr, bytes, write) = (access.addr, bytes_of(access.mask), access.writes());
            self.send(origin, EventKind::Access { addr, bytes, write });
        }
    }

    #[inline]
    pub fn transitions(&mut self, origin: Origin, caches: &mut Hierarchy) {
        let Some(transitions) = &mut caches.transitions else { return };
        for rule in transitions.drain(..) {
            let (line, from, trigger, to) = (rule.line, rule.from, rule.trigger, rule.to);
            let kind = EventKind::Transition { line, from, trigger, to };
            self.send(Origin { core: rule.core, ..origin }, kind);
        }
    }

    /// Puts `tenure` on `bus` and tells of it. Gives the cycle in which its master has the answer.
    #[inline]
    pub fn tenure(
        &mut self,
        origin: Origin,
        tenure: &Tenure,
        requested: Cycle,
        bus: &mut Bus,
        caches: &mut Hierarchy,
    ) -> Cycle {
        if let Some((class, access)) = tenure.miss {
            self.send(origin, EventKind::Miss { addr: access.addr, write: access.writes(), class });
        }
        let report = |transaction| self.send(origin, EventKind::Bus(transaction));
        let done = bus.carry(tenure, requested, origin.cycle, report);
        self.transitions(origin, caches);
        done
    }
}
