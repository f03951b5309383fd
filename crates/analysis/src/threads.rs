//! Where each thread of a Linux program stands.

use serde::Serialize;
use simsoc_asm::Image;
use simsoc_sim::{Activity, Machine};

use crate::fault::{StackFrame, call_stack};

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ThreadReport {
    pub id: u32,
    /// `running`, `ready`, `sleeping` or `blocked`.
    pub state: &'static str,
    /// The variable that holds the futex of a blocked thread, if it has a name.
    pub blocked_on: Option<String>,
    /// Innermost first.
    pub stack: Vec<StackFrame>,
}

impl ThreadReport {
    pub fn all(machine: &Machine, image: &Image) -> Vec<ThreadReport> {
        let reports = machine.threads().into_iter().map(|thread| {
            let (state, futex) = match thread.activity {
                Activity::Running => ("running", None),
                Activity::Ready => ("ready", None),
                Activity::Sleeping => ("sleeping", None),
                Activity::Blocked(addr) => ("blocked", Some(addr.0)),
            };
            let named = futex.filter(|&addr| image.symbol_at(addr).is_some());
            ThreadReport {
                id: thread.id,
                state,
                blocked_on: named.map(|addr| image.name_of(addr)),
                stack: call_stack(
                    machine,
                    image,
                    thread.core,
                    machine.now(),
                    thread.cpu.pc,
                    thread.cpu,
                ),
            }
        });
        reports.collect()
    }
}
