//! Calls that ask about the machine and the user.

use super::number::*;
use super::{Linux, PID, Reply, USER, write_if_wanted};
use crate::call::Call;
use crate::errno::Errno;
use crate::files::MAX_DESCRIPTORS;
use crate::layout::{Layout, PAGE};

const RLIMIT_STACK: u32 = 3;
const RLIMIT_NOFILE: u32 = 5;
const MAX_RANDOM_BYTES: u32 = 1 << 20;

impl Linux {
    pub(super) fn describe_system(
        &mut self,
        call: &mut Call,
        layout: &Layout,
        number: u32,
    ) -> Reply {
        let [a0, a1, a2, a3] = call.arguments();
        match number {
            GETPID => Ok(PID),
            GETUID | GETEUID | GETGID | GETEGID => Ok(USER),
            UMASK => Ok(0o22),
            GETPPID => Ok(0),
            CACHEFLUSH => self.code.flush(call, a0, a1, a2),
            // Every thread has the ordinary policy, whose only priority is 0.
            SCHED_GETSCHEDULER | SCHED_GET_PRIORITY_MAX | SCHED_GET_PRIORITY_MIN => Ok(0),
            SCHED_GETPARAM => write_if_wanted(call, a1, &[0]),
            SET_THREAD_AREA => {
                call.guest.cpu().thread_pointer = a0;
                Ok(0)
            }
            GETCPU => {
                write_if_wanted(call, a0, &[call.guest.core().0.into()])?;
                write_if_wanted(call, a1, &[0])
            }
            GETRANDOM => {
                let count = a1.min(MAX_RANDOM_BYTES);
                call.write_bytes(a0, &self.random_bytes(count))?;
                Ok(count)
            }
            GETRLIMIT => write_if_wanted(call, a1, &[self.limit(a0).unwrap_or(i32::MAX as u32); 2]),
            PRLIMIT64 if a2 == 0 => {
                let limit = call.split(self.limit(a1).map_or(u64::MAX, u64::from));
                write_if_wanted(call, a3, [limit; 2].as_flattened())
            }
            UNAME => {
                let fields = ["Linux", "simsoc", "6.1.0", "1", "mips", ""];
                call.write_bytes(
                    a0,
                    fields.map(|field| format!("{field:\0<65}")).concat().as_bytes(),
                )?;
                Ok(0)
            }
            SYSINFO => {
                let free = layout.limit.saturating_sub(layout.heap.len() as u32 + layout.mapped);
                let mut info = [0; 16];
                info[0] = (call.nanoseconds() / 1_000_000_000) as u32;
                (info[4], info[5], info[13]) = (layout.limit / PAGE, free / PAGE, PAGE);
                write_if_wanted(call, a0, &info)
            }
            _ => Err(Errno::Unsupported),
        }
    }

    /// The C library gives each new thread a stack as large as the stack limit.
    fn limit(&self, resource: u32) -> Option<u32> {
        match resource {
            RLIMIT_STACK => Some(self.stack_limit),
            RLIMIT_NOFILE => Some(MAX_DESCRIPTORS),
            _ => None,
        }
    }
}
