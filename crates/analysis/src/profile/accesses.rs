//! Picks each data access out of the event stream exactly once.

use simsoc_isa::{Op, Operand};
use simsoc_sim::addresses::DEVICE_BASE;
use simsoc_sim::coherence::Trigger;
use simsoc_sim::{Addr, Event, EventKind, SyncOp};

use crate::owner::MASTERS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataAccess {
    /// Of the word.
    pub addr: Addr,
    /// An atomic read-modify-write counts as a write. A failed `sc` is no access.
    pub write: bool,
}

impl DataAccess {
    /// Lock memory and the devices' registers, which no cache holds.
    pub fn is_to_device(addr: Addr) -> bool {
        addr.0 >= DEVICE_BASE
    }
}

/// Needs `Detail::Everything`.
#[derive(Clone)]
pub struct AccessFinder {
    /// The address of each core's `ll` under way. One that hits may send no `Sync`.
    linking: [Option<Addr>; MASTERS],
}

impl Default for AccessFinder {
    fn default() -> Self {
        AccessFinder { linking: [None; MASTERS] }
    }
}

impl AccessFinder {
    #[inline]
    pub fn find(&mut self, event: &Event<'_>) -> Option<DataAccess> {
        let linking = &mut self.linking[event.core.index()];
        let (addr, write) = match event.kind {
            EventKind::Instruction { word, registers } => {
                *linking = Op::Ll.is_in(word).then(|| {
                    let base = registers[Operand::Base.get(word) as usize];
                    Addr(base.wrapping_add_signed(Operand::Offset.get(word)))
                });
                return None;
            }
            EventKind::Access { addr, write, .. } => (addr, write),
            EventKind::Transition { trigger: Trigger::Read, .. }
            | EventKind::Sync { op: SyncOp::LoadLinked, .. } => (linking.take()?, false),
            EventKind::Sync { addr, op, .. } => match op {
                SyncOp::Load | SyncOp::Store if !DataAccess::is_to_device(addr) => return None,
                SyncOp::StoreConditional { success: false } => return None,
                _ => (addr, !matches!(op, SyncOp::Load | SyncOp::TestLock)),
            },
            _ => return None,
        };
        Some(DataAccess { addr, write })
    }
}
