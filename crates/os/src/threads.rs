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
    /// Whether its last turn ended before a switch point.
    pub is_at_switch_point: bool,
    /// How many threads that are blocked on the same futex would be woken before it.
    pub queue_position: usize,
}

/// Who chooses the one thread that runs, in place of the usual scheduler.
#[derive(Clone, Debug)]
pub enum Policy {
    /// These turns, and then the usual scheduler again.
    Follow(Vec<Turn>),
    /// The first thread runs to its first switch point. After each turn, all wait for another.
    Ask,
    /// Random priorities from this seed.
    Priorities(u64),
}

/// A thread runs alone until it blocks, sleeps, yields or ends, or until it has passed `points`
/// switch points and comes to another. The one at which it had stopped does not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Turn {
    pub thread: u32,
    pub points: u64,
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
