//! A tile's open memory transaction: the sets that its L1 tracks, and the undoing of its stores.

use std::collections::BTreeMap;

use simsoc_arch::htm::{Checkpoint, Sets};
use simsoc_base::event::{Abort, EventKind};
use simsoc_base::units::{Addr, LineAddr};

use super::Tile;

#[derive(Clone, Debug)]
pub struct OpenTransaction {
    pub(crate) checkpoint: Checkpoint,
    /// The address of its `tstart`.
    pub started_at: Addr,
    pub(crate) sets: Sets<LineUse>,
    /// Set once its stores have been undone. The core notices on its next turn.
    pub doomed: Option<Abort>,
    /// The `Sync` events of its writes by word, each with the address of its instruction.
    pub(crate) withheld: BTreeMap<Addr, (Addr, EventKind<'static>)>,
}

/// For the report of a conflict.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LineUse {
    pub first_by: Addr,
    pub words: u64,
}

impl OpenTransaction {
    /// Each line of the read and write sets, and whether it is written.
    pub fn lines(&self) -> impl Iterator<Item = (LineAddr, bool)> {
        self.sets.lines.iter().map(|(&line, &(is_written, _))| (line, is_written))
    }

    /// Keeps one event for each word, since nobody can see the values in between.
    pub(crate) fn withhold(&mut self, pc: Addr, mut event: EventKind<'static>) {
        let EventKind::Sync { addr, ref mut old, .. } = event else { return };
        *old = self.original(addr).unwrap_or(*old);
        self.withheld.insert(addr, (pc, event));
    }

    /// What the word at `addr` held before the transaction, if that has written it.
    pub fn original(&self, addr: Addr) -> Option<u32> {
        self.sets.undo.get(&addr).copied()
    }
}

impl Tile {
    pub fn transaction(&self) -> Option<&OpenTransaction> {
        self.htm.as_deref()
    }

    #[inline(always)]
    pub(crate) fn is_doomed(&self) -> bool {
        self.transaction().is_some_and(|open| open.doomed.is_some())
    }

    /// Undoes the stores of its transaction, if it has one. The first cause stands.
    pub(crate) fn doom(&mut self, cause: Abort) {
        let Some(open) = &mut self.htm else { return };
        open.doomed.get_or_insert(cause);
        for (addr, old) in std::mem::take(&mut open.sets).undo {
            self.restore(addr, old);
        }
    }

    pub(crate) fn restore(&mut self, addr: Addr, old: u32) {
        if let Some(slot) = self.l1d.locate(self.l1d.array.line_of(addr)) {
            self.l1d.patch(slot, addr, old, u32::MAX);
        }
    }
}
