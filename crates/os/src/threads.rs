//! The threads of a Linux program, for whoever inspects a machine.

use simsoc_arch::Cpu;
use simsoc_base::units::{Addr, CoreId};

#[derive(Clone, Copy, Debug)]
pub struct ThreadState<'a> {
    pub id: u32,
    /// The core that it runs on, or last ran on.
    pub core: CoreId,
    pub activity: Activity,
    pub cpu: &'a Cpu,
    /// Whether its sleep or its wait on a futex ends by itself.
    pub has_deadline: bool,
    /// Whether it is about to enter a signal handler.
    pub signalled: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Running,
    /// It waits for a core.
    Ready,
    Sleeping,
    /// It waits on the futex at this address.
    Blocked(Addr),
}

impl ThreadState<'_> {
    /// Whether it will run again without another thread's help.
    pub fn will_run(&self) -> bool {
        matches!(self.activity, Activity::Running | Activity::Ready) || self.has_deadline
    }
}
