//! Calls that make, end and place threads.

use simsoc_base::config::Config;
use simsoc_base::event::ThreadEvent;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreSet};

use super::number::*;
use super::scheduler::{Scheduler, ThreadId};
use super::signals::Handlers;
use super::{Reply, futex, set_reply, time};
use crate::call::{Call, SP};
use crate::errno::Errno;
use crate::guest::Resume;

const MAX_THREADS: usize = 4096;
const CLONE_THREAD: u32 = 0x1_0000;
const CLONE_SETTLS: u32 = 0x8_0000;
const CLONE_PARENT_SETTID: u32 = 0x10_0000;
const CLONE_CHILD_CLEARTID: u32 = 0x20_0000;
const CLONE_CHILD_SETTID: u32 = 0x100_0000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Process {
    pub scheduler: Scheduler,
    pub handlers: Handlers,
}

impl Process {
    pub fn new(config: &Config) -> Process {
        Process {
            scheduler: Scheduler::new(config.cores, config.system.time_slice),
            handlers: Handlers::default(),
        }
    }

    pub fn serve(&mut self, call: &mut Call, number: u32) -> Reply {
        let [a0, a1, a2, _] = call.arguments();
        let scheduler = &mut self.scheduler;
        match number {
            FUTEX | FUTEX_TIME64 => return futex::serve(call, scheduler, number),
            CLONE => return self.clone_thread(call),
            GETTID => return Ok(scheduler.caller_id(call)),
            SET_TID_ADDRESS => {
                scheduler.caller(call).clear_on_exit = a0;
                return Ok(scheduler.caller_id(call));
            }
            SET_ROBUST_LIST => scheduler.caller(call).robust_list = a0,
            GET_ROBUST_LIST => {
                let head = scheduler.caller(call).robust_list;
                call.write_words(a1, &[head])?;
                call.write_words(a2, &[12])?;
            }
            SCHED_GETAFFINITY => return self.report_affinity(call, a0, a1, a2),
            SCHED_SETAFFINITY => return self.set_affinity(call, a0, a1, a2),
            SCHED_YIELD => scheduler.yield_caller(call),
            PAUSE => scheduler.block_caller(call, None, None),
            _ if is_sleep(number) => match time::end_of_sleep(call, number)? {
                end if end > call.guest.now() => {
                    let remainder = time::remainder(call, number);
                    scheduler.put_caller_to_sleep(call, end, remainder)
                }
                _ => scheduler.yield_caller(call),
            },
            _ => return self.serve_signals(call, number),
        }
        Ok(0)
    }

    /// Leaves the operating system.
    pub fn resume(&mut self, call: &mut Call) -> Result<Resume, FaultKind> {
        let resume = self.scheduler.reschedule(call);
        if resume == Resume::Run {
            self.deliver_signals(call)?;
        }
        Ok(resume)
    }

    fn clone_thread(&mut self, call: &mut Call) -> Reply {
        let [flags, stack, parent_word, thread_pointer] = call.arguments();
        let [child_word, _] = call.stack_arguments()?;
        let has = |flag: u32| flags & flag != 0;
        if !has(CLONE_THREAD) {
            return Err(Errno::Unsupported);
        }
        if self.scheduler.threads.len() >= MAX_THREADS {
            return Err(Errno::Again);
        }
        let mut cpu = call.guest.cpu().clone();
        set_reply(&mut cpu, Ok(0));
        if stack != 0 {
            cpu.gpr[SP] = stack;
        }
        if has(CLONE_SETTLS) {
            cpu.thread_pointer = thread_pointer;
        }
        let clear_on_exit = if has(CLONE_CHILD_CLEARTID) { child_word } else { 0 };
        let child = self.scheduler.spawn(call, cpu, clear_on_exit);
        for (flag, addr) in [(CLONE_PARENT_SETTID, parent_word), (CLONE_CHILD_SETTID, child_word)] {
            if has(flag) {
                // The thread exists by now, so a bad address is no reason to fail.
                call.write_words(addr, &[child]).ok();
            }
        }
        Ok(child)
    }

    pub fn exit_thread(&mut self, call: &mut Call) {
        // A list that leads nowhere ends there, as in Linux.
        futex::abandon_robust_mutexes(call, &mut self.scheduler).ok();
        let addr = self.scheduler.caller(call).clear_on_exit;
        let cleared = (addr != 0 && call.write_words(addr, &[0]).is_ok()).then_some(Addr(addr));
        if cleared.is_some() {
            futex::wake(call, &mut self.scheduler, addr, !0, 1);
        }
        call.guest.announce(ThreadEvent::Exit { thread: self.scheduler.caller_id(call), cleared });
        self.scheduler.end_caller(call);
    }

    /// A thread's affinity. Id 0 stands for the caller.
    fn affinity(&mut self, call: &Call, id: ThreadId) -> Result<&mut CoreSet, Errno> {
        let id = if id == 0 { self.scheduler.caller_id(call) } else { id };
        Ok(&mut self.scheduler.threads.get_mut(&id).ok_or(Errno::NoThread)?.affinity)
    }

    fn report_affinity(&mut self, call: &mut Call, id: ThreadId, size: u32, addr: u32) -> Reply {
        let mut words = vec![0; self.scheduler.all_cores().len().div_ceil(32)];
        for core in self.affinity(call, id)?.iter() {
            words[core.index() / 32] |= 1 << (core.0 % 32);
        }
        let needed = 4 * words.len() as u32;
        if size < needed {
            return Err(Errno::Invalid);
        }
        call.write_words(addr, &words)?;
        Ok(needed)
    }

    fn set_affinity(&mut self, call: &mut Call, id: ThreadId, size: u32, addr: u32) -> Reply {
        let mut allowed = CoreSet::EMPTY;
        for core in self.scheduler.all_cores().iter().take(size as usize / 4 * 32) {
            let [word] = call.read_words(addr.wrapping_add(u32::from(core.0) / 32 * 4))?;
            if word >> (core.0 % 32) & 1 != 0 {
                allowed.insert(core);
            }
        }
        if allowed.is_empty() {
            return Err(Errno::Invalid);
        }
        *self.affinity(call, id)? = allowed;
        self.scheduler.interrupt(call, id);
        Ok(0)
    }
}
