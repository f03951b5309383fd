//! Where each thread of a Linux program stands.

use serde::Serialize;
use simsoc_asm::{Depth, Image};
use simsoc_sim::{Activity, Addr, Machine};

use crate::fault::{StackFrame, call_stack};
use crate::names::static_variable;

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
                blocked_on: named.map(|addr| static_variable(image, Addr(addr), Depth::Word).path),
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
