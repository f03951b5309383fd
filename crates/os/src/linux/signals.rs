//! Signals that the program sends itself, as `abort`, `raise` and `pthread_kill` do.

use std::collections::BTreeMap;

use simsoc_arch::Cpu;
use simsoc_base::stop::FaultKind;

use super::number::*;
use super::process::Process;
use super::scheduler::ThreadId;
use super::{PID, Reply, USER, write_if_wanted};
use crate::call::{A0, A1, A2, Call, RA, S7, SP, T9};
use crate::errno::Errno;

const SIGABRT: u32 = 6;
/// SIGKILL and SIGSTOP.
const UNCATCHABLE: [u32; 2] = [9, 23];
/// SIGCHLD, SIGWINCH, SIGURG and SIGCONT.
const IGNORED_BY_DEFAULT: [u32; 4] = [18, 20, 21, 25];
const LAST_SIGNAL: u32 = 127;
const SIG_DFL: u32 = 0;
const SIG_IGN: u32 = 1;
const SA_RESTART: u32 = 0x1000_0000;
const SA_NODEFER: u32 = 0x4000_0000;
const SA_RESETHAND: u32 = 0x8000_0000;
const FIRST_REAL_TIME: u32 = 32;
const MAX_QUEUED: usize = 4096;
const SI_USER: u32 = 0;
const SI_TKILL: u32 = -6i32 as u32;

/// Zeros between a handler's stack and its `siginfo_t`, at which an unwinder stops.
const GAP_WORDS: usize = 128;
const FRAME_WORDS: usize = GAP_WORDS + 32;
/// In `$s7`, which a handler preserves, this tells its return from a true system call.
const RETURN_MARK: u32 = 0x5167_4e7e;

/// Bit n stands for signal n + 1.
type SignalSet = u128;

fn only(signal: u32) -> SignalSet {
    1 << (signal - 1)
}

fn set_of(words: &[u32]) -> SignalSet {
    let set = words.iter().rfold(0, |set, &word| set << 32 | u128::from(word));
    UNCATCHABLE.into_iter().fold(set, |set, signal| set & !only(signal))
}

fn words_of(set: SignalSet) -> [u32; 4] {
    [0, 32, 64, 96].map(|shift| (set >> shift) as u32)
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Handlers {
    /// Each `struct sigaction`: flags, handler and mask.
    actions: BTreeMap<u32, [u32; 6]>,
    /// A handler returns to a `syscall` instruction of the program's own: the one that sent a signal.
    return_address: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct ThreadSignals {
    blocked: SignalSet,
    /// Oldest first. Only a real-time signal can be here twice.
    queue: Vec<Sent>,
    /// What each running handler interrupted, innermost last.
    interrupted: Vec<Interrupted>,
}

/// What a handler finds in its `siginfo_t`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Sent {
    signal: u32,
    code: u32,
    value: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Interrupted {
    cpu: Cpu,
    blocked: SignalSet,
    handler_sp: u32,
}

impl ThreadSignals {
    pub fn deliverable(&self) -> SignalSet {
        self.pending() & !self.blocked
    }

    fn pending(&self) -> SignalSet {
        self.queue.iter().fold(0, |set, sent| set | only(sent.signal))
    }

    /// The oldest of the lowest number that is not blocked.
    fn take_next(&mut self) -> Option<Sent> {
        let lowest = self.deliverable().trailing_zeros() + 1;
        let index = self.queue.iter().position(|sent| sent.signal == lowest)?;
        Some(self.queue.remove(index))
    }

    pub fn inherited(&self) -> ThreadSignals {
        ThreadSignals { blocked: self.blocked, ..ThreadSignals::default() }
    }
}

impl Handlers {
    fn action(&self, signal: u32) -> [u32; 6] {
        self.actions.get(&signal).copied().unwrap_or_default()
    }

    fn ignores(&self, signal: u32) -> bool {
        let [_, handler, ..] = self.action(signal);
        handler == SIG_IGN || handler == SIG_DFL && IGNORED_BY_DEFAULT.contains(&signal)
    }
}

impl Process {
    pub(super) fn serve_signals(&mut self, call: &mut Call, number: u32) -> Reply {
        let [a0, a1, a2, a3] = call.arguments();
        let plain = |signal, code| Sent { signal, code, value: 0 };
        match number {
            RT_SIGACTION
                if !(1..=LAST_SIGNAL).contains(&a0) || UNCATCHABLE.contains(&a0) && a1 != 0 =>
            {
                Err(Errno::Invalid)
            }
            RT_SIGACTION => {
                let old = self.handlers.action(a0);
                if a1 != 0 {
                    self.handlers.actions.insert(a0, call.read_words(a1)?);
                }
                write_if_wanted(call, a2, &old)
            }
            RT_SIGPROCMASK => {
                let blocked = &mut self.scheduler.caller(call).signals.blocked;
                let old = *blocked;
                if a1 != 0 {
                    let set = set_of(&call.read_words::<4>(a1)?);
                    let blocking_unblocking_setting = [old | set, old & !set, set];
                    let new = blocking_unblocking_setting.get((a0 as usize).wrapping_sub(1));
                    *blocked = *new.ok_or(Errno::Invalid)?;
                }
                write_if_wanted(call, a2, &words_of(old))
            }
            RT_SIGPENDING => {
                let pending = self.scheduler.caller(call).signals.pending();
                write_if_wanted(call, a0, &words_of(pending))
            }
            KILL if a0 <= PID => self.send(call, self.receiver(call, a1), plain(a1, SI_USER)),
            TKILL => self.send(call, a0, plain(a1, SI_TKILL)),
            TGKILL => self.send(call, a1, plain(a2, SI_TKILL)),
            RT_SIGQUEUEINFO if a0 == PID => {
                let [_, code, _, _, _, value] = call.read_words(a2)?;
                self.send(call, self.receiver(call, a1), Sent { signal: a1, code, value })
            }
            RT_TGSIGQUEUEINFO => {
                let [_, code, _, _, _, value] = call.read_words(a3)?;
                self.send(call, a1, Sent { signal: a2, code, value })
            }
            KILL | RT_SIGQUEUEINFO => Err(Errno::NoThread),
            _ => Err(Errno::Unsupported),
        }
    }

    /// The thread that gets a signal for the whole process: the first that does not block it.
    fn receiver(&self, call: &Call, signal: u32) -> ThreadId {
        let (threads, caller) = (&self.scheduler.threads, self.scheduler.caller_id(call));
        let accepts = |id: &ThreadId| {
            (1..=LAST_SIGNAL).contains(&signal) && threads[id].signals.blocked & only(signal) == 0
        };
        std::iter::once(caller).chain(threads.keys().copied()).find(accepts).unwrap_or(caller)
    }

    fn send(&mut self, call: &mut Call, to: ThreadId, sent: Sent) -> Reply {
        let (scheduler, signal) = (&mut self.scheduler, sent.signal);
        let signals = &mut scheduler.threads.get_mut(&to).ok_or(Errno::NoThread)?.signals;
        if signal > LAST_SIGNAL {
            return Err(Errno::Invalid);
        }
        if signal == 0 || self.handlers.ignores(signal) {
            return Ok(0);
        }
        self.handlers.return_address = call.guest.cpu().pc.wrapping_sub(4);
        if signal >= FIRST_REAL_TIME && signals.queue.len() >= MAX_QUEUED {
            return Err(Errno::Again);
        } else if signal >= FIRST_REAL_TIME || signals.pending() & only(signal) == 0 {
            signals.queue.push(sent);
        }
        if signals.blocked & only(signal) == 0 {
            if let Some(index) = scheduler.waiters.iter().position(|waiter| waiter.thread == to) {
                let [flags, ..] = self.handlers.action(signal);
                scheduler.break_wait(call, index, flags & SA_RESTART != 0);
            }
            scheduler.interrupt(call, to);
        }
        Ok(0)
    }

    /// Turns the running thread to the handler of its first pending signal, if it has one.
    pub(super) fn deliver_signals(&mut self, call: &mut Call) -> Result<(), FaultKind> {
        let signals = &mut self.scheduler.caller(call).signals;
        while let Some(Sent { signal, code, value }) = signals.take_next() {
            let [flags, handler, mask @ ..] = self.handlers.action(signal);
            if self.handlers.ignores(signal) {
                continue;
            } else if handler == SIG_DFL {
                return Err(FaultKind::Syscall(match signal {
                    SIGABRT => "the program called abort()".into(),
                    _ => format!("the program was ended by its own signal {signal}").into(),
                }));
            } else if flags & SA_RESETHAND != 0 {
                self.handlers.actions.remove(&signal);
            }

            let cpu = call.guest.cpu().clone();
            let handler_sp = cpu.gpr[SP].wrapping_sub(4 * FRAME_WORDS as u32) & !7;
            let mut frame = [0; FRAME_WORDS];
            frame[GAP_WORDS..][..6].copy_from_slice(&[signal, code, 0, PID, USER, value]);
            call.write_words(handler_sp, &frame)?;
            // Handlers that left by `longjmp` will never return.
            signals.interrupted.retain(|outer| outer.handler_sp >= cpu.gpr[SP]);
            signals.interrupted.push(Interrupted { cpu, blocked: signals.blocked, handler_sp });
            signals.blocked |=
                set_of(&mask) | if flags & SA_NODEFER == 0 { only(signal) } else { 0 };

            call.guest.drop_reservation();
            let cpu = call.guest.cpu();
            (cpu.pc, cpu.after_slot) = (handler, None);
            let info = handler_sp.wrapping_add(4 * GAP_WORDS as u32);
            (cpu.gpr[A0], cpu.gpr[A1], cpu.gpr[A2]) = (signal, info, 0);
            (cpu.gpr[T9], cpu.gpr[SP]) = (handler, handler_sp);
            (cpu.gpr[S7], cpu.gpr[RA]) = (RETURN_MARK, self.handlers.return_address);
        }
        Ok(())
    }

    /// If this system call is a handler's return, resumes what the handler interrupted.
    pub(super) fn return_from_handler(&mut self, call: &mut Call) -> bool {
        let signals = &mut self.scheduler.caller(call).signals;
        let cpu = call.guest.cpu();
        let frame = signals.interrupted.iter().position(|frame| frame.handler_sp == cpu.gpr[SP]);
        let Some(index) = frame.filter(|_| cpu.gpr[S7] == RETURN_MARK) else { return false };
        let frame = signals.interrupted.swap_remove(index);
        signals.interrupted.truncate(index);
        (*cpu, signals.blocked) = (frame.cpu, frame.blocked);
        true
    }
}
