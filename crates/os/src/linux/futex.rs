//! Futexes: the kernel's half of mutexes, conditions, barriers, semaphores and joins.

use simsoc_base::event::ThreadEvent;
use simsoc_base::units::{Addr, Cycle};

use super::Reply;
use super::scheduler::{Scheduler, Waiter};
use super::time::{self, CLOCK_MONOTONIC, CLOCK_REALTIME, Timespec};
use crate::call::Call;
use crate::errno::Errno;

const WAIT: u32 = 0;
const WAKE: u32 = 1;
const REQUEUE: u32 = 3;
const CMP_REQUEUE: u32 = 4;
const WAIT_BITSET: u32 = 9;
const WAKE_BITSET: u32 = 10;
const PRIVATE: u32 = 128;
const REALTIME: u32 = 256;

pub(super) fn serve(call: &mut Call, scheduler: &mut Scheduler, number: u32) -> Reply {
    let [addr, flags, value, fourth] = call.arguments();
    let operation = flags & !(PRIVATE | REALTIME);
    let [second_addr, third_value] = match operation {
        WAIT | WAKE => [0, !0],
        _ => call.stack_arguments()?,
    };
    if addr % 4 != 0 || matches!(operation, WAIT_BITSET | WAKE_BITSET) && third_value == 0 {
        return Err(Errno::Invalid);
    }
    match operation {
        WAIT | WAIT_BITSET => {
            let timeout = (fourth != 0).then(|| Timespec::of_call(number).read(call, fourth));
            let clock = if flags & REALTIME != 0 { CLOCK_REALTIME } else { CLOCK_MONOTONIC };
            let deadline = match timeout.transpose()? {
                Some(time) if operation == WAIT => Some(call.after(time)),
                Some(time) => Some(time::cycle_of(call, clock, time)?),
                None => None,
            };
            expect(call, addr, value)?;
            wait(call, scheduler, addr, third_value, deadline)
        }
        WAKE | WAKE_BITSET => Ok(wake(call, scheduler, addr, third_value, value.max(1))),
        REQUEUE | CMP_REQUEUE => {
            if operation == CMP_REQUEUE {
                expect(call, addr, third_value)?;
            }
            let woken = wake(call, scheduler, addr, !0, value);
            let futexes = scheduler.waiters.iter_mut().filter_map(|waiter| waiter.futex.as_mut());
            let moving = futexes.filter(|(at, _)| *at == addr).take(fourth as usize);
            Ok(moving.fold(woken, |count, (at, _)| {
                *at = second_addr;
                count + 1
            }))
        }
        _ => Err(Errno::Unsupported),
    }
}

fn expect(call: &mut Call, addr: u32, value: u32) -> Result<(), Errno> {
    if call.guest.read_word(Addr(addr))? == value { Ok(()) } else { Err(Errno::Again) }
}

fn wait(
    call: &mut Call,
    scheduler: &mut Scheduler,
    addr: u32,
    bits: u32,
    deadline: Option<Cycle>,
) -> Reply {
    if deadline.is_some_and(|deadline| deadline <= call.guest.now()) {
        return Err(Errno::TimedOut);
    }
    call.guest.announce(ThreadEvent::Wait { addr: Addr(addr) });
    scheduler.block_caller(call, Some((addr, bits)), deadline);
    Ok(0)
}

/// Wakes up to `most` threads, longest waiting first, and returns how many.
pub(super) fn wake(
    call: &mut Call,
    scheduler: &mut Scheduler,
    addr: u32,
    bits: u32,
    most: u32,
) -> u32 {
    let waits_here =
        |waiter: &Waiter| waiter.futex.is_some_and(|(at, wanted)| at == addr && wanted & bits != 0);
    for woken in 0..most {
        let Some(index) = scheduler.waiters.iter().position(waits_here) else { return woken };
        let thread = scheduler.unblock(index, Ok(0));
        call.guest.announce(ThreadEvent::Wake { thread, addr: Addr(addr) });
    }
    most
}

/// Marks each robust mutex that the ending thread holds, so that its next owner gets `EOWNERDEAD`.
pub(super) fn abandon_robust_mutexes(
    call: &mut Call,
    scheduler: &mut Scheduler,
) -> Result<(), Errno> {
    const WAITERS: u32 = 1 << 31;
    const OWNER_DIED: u32 = 1 << 30;
    const LONGEST_LIST: usize = 2048;
    let (head, owner) = (scheduler.caller(call).robust_list, scheduler.caller_id(call));
    if head == 0 {
        return Ok(());
    }
    let [mut next, offset, _] = call.read_words(head)?;
    for _ in 0..LONGEST_LIST {
        // The lowest bit marks a mutex that inherits priority.
        let entry = next & !1;
        if entry == head {
            break;
        }
        [next] = call.read_words(entry)?;
        let addr = entry.wrapping_add(offset);
        let [word] = call.read_words(addr)?;
        if word & !(WAITERS | OWNER_DIED) == owner {
            call.write_words(addr, &[word & WAITERS | OWNER_DIED])?;
            wake(call, scheduler, addr, !0, 1);
        }
    }
    Ok(())
}
