//! Clocks, which all follow simulated time.

use simsoc_base::units::Cycle;

use super::number::*;
use super::scheduler::Scheduler;
use super::{PID, Reply, set_reply, write_if_wanted};
use crate::call::Call;
use crate::errno::Errno;
use crate::guest::Resume;

pub(super) const TICKS_PER_SECOND: u32 = 100;
const SECOND: u128 = 1_000_000_000;
/// Every run begins at the start of 2024, UTC.
const START_DATE: u128 = 1_704_067_200 * SECOND;

pub(super) const CLOCK_REALTIME: u32 = 0;
pub(super) const CLOCK_MONOTONIC: u32 = 1;
const CLOCK_PROCESS_CPUTIME_ID: u32 = 2;
const CLOCK_THREAD_CPUTIME_ID: u32 = 3;
const CLOCK_REALTIME_COARSE: u32 = 5;
const CLOCK_BOOTTIME: u32 = 7;
const TIMER_ABSTIME: u32 = 1;
const RUSAGE_CHILDREN: i32 = -1;
const RUSAGE_SELF: i32 = 0;
const RUSAGE_THREAD: i32 = 1;

/// The two layouts of `struct timespec`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Timespec {
    Narrow,
    Wide,
}

impl Timespec {
    pub fn of_call(number: u32) -> Timespec {
        if number >= CLOCK_GETTIME64 { Timespec::Wide } else { Timespec::Narrow }
    }

    /// In nanoseconds.
    pub fn read(self, call: &mut Call, addr: u32) -> Result<u128, Errno> {
        let (seconds, nanoseconds) = match self {
            Timespec::Narrow => {
                call.read_words(addr).map(|[whole, part]| (i64::from(whole as i32), part))?
            }
            Timespec::Wide => {
                let [a, b, c, d] = call.read_words(addr)?;
                (call.join([a, b]) as i64, call.join([c, d]) as u32)
            }
        };
        match u128::try_from(seconds) {
            Ok(seconds) if u128::from(nanoseconds) < SECOND => {
                Ok(seconds * SECOND + u128::from(nanoseconds))
            }
            _ => Err(Errno::Invalid),
        }
    }

    pub fn write(self, call: &mut Call, addr: u32, time: u128) -> Reply {
        let parts = [(time / SECOND) as u64, (time % SECOND) as u64];
        match self {
            Timespec::Narrow => write_if_wanted(call, addr, &parts.map(|part| part as u32)),
            Timespec::Wide => {
                write_if_wanted(call, addr, parts.map(|part| call.split(part)).as_flattened())
            }
        }
    }
}

pub(super) fn serve(call: &mut Call, scheduler: Option<&Scheduler>, number: u32) -> Reply {
    let [a0, a1, ..] = call.arguments();
    let read = |call: &Call, clock| read_clock(call, scheduler, clock);
    let timeval = |time: u128| [(time / SECOND) as u32, (time % SECOND / 1000) as u32];
    let ticks = |time: u128| (time * u128::from(TICKS_PER_SECOND) / SECOND) as u32;
    match number {
        CLOCK_GETTIME | CLOCK_GETTIME64 => {
            Timespec::of_call(number).write(call, a1, read(call, a0)?)
        }
        CLOCK_GETRES | CLOCK_GETRES_TIME64 => {
            read(call, a0)?;
            Timespec::of_call(number).write(call, a1, call.duration(1).max(1))
        }
        GETTIMEOFDAY => write_if_wanted(call, a0, &timeval(read(call, CLOCK_REALTIME)?)),
        TIME => {
            let [seconds, _] = timeval(read(call, CLOCK_REALTIME)?);
            write_if_wanted(call, a0, &[seconds]).and(Ok(seconds))
        }
        TIMES => {
            write_if_wanted(call, a0, &[ticks(read(call, CLOCK_PROCESS_CPUTIME_ID)?), 0, 0, 0])?;
            Ok(ticks(call.nanoseconds()))
        }
        GETRUSAGE => {
            let mut usage = [0; 18];
            usage[..2].copy_from_slice(&timeval(match a0 as i32 {
                RUSAGE_CHILDREN => 0,
                RUSAGE_SELF => read(call, CLOCK_PROCESS_CPUTIME_ID)?,
                RUSAGE_THREAD => read(call, CLOCK_THREAD_CPUTIME_ID)?,
                _ => return Err(Errno::Invalid),
            }));
            write_if_wanted(call, a1, &usage)
        }
        _ => Err(Errno::Unsupported),
    }
}

fn read_clock(call: &Call, scheduler: Option<&Scheduler>, clock: u32) -> Result<u128, Errno> {
    match (clock, scheduler) {
        (CLOCK_REALTIME | CLOCK_REALTIME_COARSE, _) => Ok(START_DATE + call.nanoseconds()),
        (CLOCK_PROCESS_CPUTIME_ID, Some(scheduler)) => {
            Ok(call.duration(scheduler.process_cycles(call)))
        }
        (CLOCK_THREAD_CPUTIME_ID, Some(scheduler)) => {
            Ok(call.duration(scheduler.thread_cycles(call, 0).ok_or(Errno::Invalid)?))
        }
        (..=CLOCK_BOOTTIME, _) => Ok(call.nanoseconds()),
        // `pthread_getcpuclockid` and `clock_getcpuclockid` make these from an id.
        (0x8000_0000.., Some(scheduler)) => {
            let (id, is_thread) = (!clock >> 3, clock & 4 != 0);
            let cycles = match is_thread {
                true => scheduler.thread_cycles(call, id),
                false => (id <= PID).then(|| scheduler.process_cycles(call)),
            };
            Ok(call.duration(cycles.ok_or(Errno::Invalid)?))
        }
        _ => Err(Errno::Invalid),
    }
}

/// The cycle at which `clock` will show `time`.
pub(super) fn cycle_of(call: &Call, clock: u32, time: u128) -> Result<Cycle, Errno> {
    Ok(call.after(time.saturating_sub(read_clock(call, None, clock)?)))
}

/// When the sleep that the caller asks for ends.
pub(super) fn end_of_sleep(call: &mut Call, number: u32) -> Result<Cycle, Errno> {
    let [a0, a1, a2, _] = call.arguments();
    let time = Timespec::of_call(number).read(call, if number == NANOSLEEP { a0 } else { a2 })?;
    if number != NANOSLEEP && a1 & TIMER_ABSTIME != 0 {
        return cycle_of(call, a0, time);
    }
    Ok(call.after(time))
}

/// Where the caller wants to be told how much of its sleep was left.
pub(super) fn remainder(call: &mut Call, number: u32) -> Option<(Timespec, u32)> {
    let [_, a1, _, a3] = call.arguments();
    let addr = if number == NANOSLEEP { Some(a1) } else { (a1 & TIMER_ABSTIME == 0).then_some(a3) };
    addr.map(|addr| (Timespec::of_call(number), addr))
}

/// Sleep in a bare-metal program, where the whole core waits.
pub(super) fn sleep_core(call: &mut Call, number: u32) -> Resume {
    let end = end_of_sleep(call, number);
    set_reply(call.guest.cpu(), end.and(Ok(0)));
    match end {
        Ok(end) if end > call.guest.now() => {
            call.guest.set_alarm(call.guest.core(), end);
            Resume::Idle
        }
        _ => Resume::Run,
    }
}
