//! The threads of a Linux program, for whoever inspects a machine.

use super::Machine;
use crate::core::Cpu;
use crate::units::{Addr, CoreId};

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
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

impl Machine {
    /// The live threads, oldest first. Other programs than Linux ones have none.
    pub fn threads(&self) -> Vec<ThreadState<'_>> {
        let mut threads = self.os.as_ref().map_or_else(Vec::new, |os| os.threads());
        for thread in threads.iter_mut().filter(|thread| thread.activity == Activity::Running) {
            thread.cpu = self.cpu(thread.core);
        }
        threads
    }
}
