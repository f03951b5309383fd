//! The machine as the operating system sees it.

use std::ops::Range;

use simsoc_arch::Cpu;
use simsoc_arch::map::Region;
use simsoc_base::event::ThreadEvent;
use simsoc_base::host::Host;
use simsoc_base::stop::{FaultKind, Stop};
use simsoc_base::units::{Addr, CoreId, Cycle};

/// One core's view while the operating system runs for it. Its store buffer is empty. Nothing
/// here takes simulated time or moves a cache line.
pub trait Guest {
    fn now(&self) -> Cycle;
    fn core(&self) -> CoreId;
    /// During a system call, `pc` is already past the `syscall` instruction.
    fn cpu(&mut self) -> &mut Cpu;
    fn host(&mut self) -> &mut dyn Host;
    /// The aligned word that a load by this core would return.
    fn read_word(&mut self, addr: Addr) -> Result<u32, FaultKind>;
    /// Stores the bits of `value` that `mask` selects, in whole bytes, into an aligned word.
    fn write_word(&mut self, addr: Addr, value: u32, mask: u32) -> Result<(), FaultKind>;
    fn region(&self, addr: Addr) -> Region;
    /// Changes the address map and keeps the contents, which start as zeros.
    fn map(&mut self, range: Range<u32>, region: Region);
    /// Zeroes whole 4 KiB pages, at a cost that depends only on the pages in use.
    fn zero_pages(&mut self, range: Range<u32>);
    /// Has `Os::alarm` called for `core` at its first instruction boundary from `at` on, waking it
    /// if it idles. A core has one alarm, which this replaces; `Cycle::NEVER` cancels it.
    fn set_alarm(&mut self, core: CoreId, at: Cycle);
    /// Makes this core's next `sc` fail, as a context switch must.
    fn drop_reservation(&mut self);
    fn announce(&mut self, event: ThreadEvent);
}

/// What a core does when the operating system returns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Resume {
    Run,
    /// Nothing, until its alarm.
    Idle,
    Halt,
    /// The whole run ends.
    Stop(Stop),
}
