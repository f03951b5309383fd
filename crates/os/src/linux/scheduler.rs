//! Which thread runs on which core.
//!
//! There is one queue of ready threads. A ready thread takes a free core if there is one, and
//! otherwise the next core whose time slice ends. A core with no rival for it has no timer, so a
//! thread that spins alone is never disturbed.

use std::collections::{BTreeMap, VecDeque};

use simsoc_arch::Cpu;
use simsoc_base::event::ThreadEvent;
use simsoc_base::units::{Addr, CoreId, CoreSet, Cycle};

use super::control::{Choice, Control};
use super::signals::ThreadSignals;
use super::time::Timespec;
use super::{PID, Reply, set_reply};
use crate::call::Call;
use crate::errno::Errno;
use crate::guest::Resume;
use crate::threads::{Activity, ThreadState};

/// Cycles until a core acts on another core's request, such as to run a thread that it woke.
const INTERRUPT_LATENCY: u64 = 100;

pub(super) type ThreadId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Thread {
    /// Its registers while it is off its core.
    pub saved: Cpu,
    /// The core that it last ran on, whose cache holds its data.
    home: CoreId,
    pub affinity: CoreSet,
    /// The word to clear when it ends, for `pthread_join`.
    pub clear_on_exit: u32,
    /// The head of its list of robust mutexes, or 0.
    pub robust_list: u32,
    /// Cycles run before its present turn.
    cycles: u64,
    pub signals: ThreadSignals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Waiter {
    pub thread: ThreadId,
    /// The futex's address and the bits that a waker must share; `None` for a sleep.
    pub futex: Option<(u32, u32)>,
    pub deadline: Option<Cycle>,
    /// Where a sleep that a signal cuts short stores the time left.
    pub remainder: Option<(Timespec, u32)>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Core {
    running: Option<ThreadId>,
    /// The thread that this idle core is being woken for.
    incoming: Option<ThreadId>,
    turn_began: Cycle,
    /// Set while a ready thread could use this core.
    turn_ends: Option<Cycle>,
    interrupt: Option<Cycle>,
    /// The alarm as the machine has it.
    alarm: Option<Cycle>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Scheduler {
    pub threads: BTreeMap<ThreadId, Thread>,
    /// Blocked threads, longest waiting first.
    pub waiters: Vec<Waiter>,
    ready: VecDeque<ThreadId>,
    cores: Vec<Core>,
    time_slice: u64,
    last_id: ThreadId,
    /// Cycles of all the turns that have ended.
    cycles: u64,
    /// Whether the calling thread gives up its core when its call is done.
    leaving: bool,
    /// Present while only one chosen thread may run.
    pub control: Option<Control>,
}

impl Scheduler {
    pub fn new(cores: u32, time_slice: u32) -> Scheduler {
        Scheduler {
            threads: BTreeMap::new(),
            waiters: Vec::new(),
            ready: VecDeque::new(),
            cores: vec![Core::default(); cores as usize],
            time_slice: time_slice.max(1).into(),
            last_id: PID,
            cycles: 0,
            leaving: false,
            control: None,
        }
    }

    pub fn all_cores(&self) -> CoreSet {
        CoreSet::first(self.cores.len())
    }

    pub fn start_first_thread(&mut self, call: &mut Call) {
        let thread = Thread {
            saved: Cpu::default(),
            home: CoreId(0),
            affinity: self.all_cores(),
            clear_on_exit: 0,
            robust_list: 0,
            cycles: 0,
            signals: ThreadSignals::default(),
        };
        self.threads.insert(PID, thread);
        self.cores[0].running = Some(PID);
        call.guest.announce(ThreadEvent::Switch { to: Some(PID) });
    }

    /// The thread that makes a system call.
    pub fn caller_id(&self, call: &Call) -> ThreadId {
        self.cores[call.guest.core().index()].running.expect("only a running thread makes calls")
    }

    pub fn caller(&mut self, call: &Call) -> &mut Thread {
        self.thread(self.caller_id(call))
    }

    fn thread(&mut self, id: ThreadId) -> &mut Thread {
        self.threads.get_mut(&id).expect("the queues hold only live threads")
    }

    /// Id 0 stands for the caller.
    pub fn thread_cycles(&self, call: &Call, id: ThreadId) -> Option<u64> {
        let id = if id == 0 { self.caller_id(call) } else { id };
        let core = self.cores.iter().find(|core| core.running == Some(id));
        let turn = core.map_or(0, |core| call.guest.now().0.saturating_sub(core.turn_began.0));
        Some(self.threads.get(&id)?.cycles + turn)
    }

    pub fn process_cycles(&self, call: &Call) -> u64 {
        let busy = self.cores.iter().filter(|core| core.running.is_some());
        self.cycles
            + busy.map(|core| call.guest.now().0.saturating_sub(core.turn_began.0)).sum::<u64>()
    }

    pub fn states(&self) -> impl Iterator<Item = ThreadState<'_>> {
        self.threads.iter().map(|(&id, thread)| {
            let waiter = self.waiters.iter().find(|waiter| waiter.thread == id);
            let activity = match waiter {
                Some(&Waiter { futex: Some((addr, _)), .. }) => Activity::Blocked(Addr(addr)),
                Some(_) => Activity::Sleeping,
                None if self.cores[thread.home.index()].running == Some(id) => Activity::Running,
                None => Activity::Ready,
            };
            ThreadState {
                id,
                core: thread.home,
                activity,
                cpu: &thread.saved,
                has_deadline: waiter.is_some_and(|waiter| waiter.deadline.is_some()),
                signalled: thread.signals.deliverable() != 0,
                is_at_switch_point: self.control.as_ref().is_some_and(|c| c.stopped.contains(&id)),
                queue_position: waiter.map_or(0, |own| {
                    let futex = |waiter: &Waiter| waiter.futex.map(|(addr, _)| addr);
                    let earlier = self.waiters.iter().take_while(|other| other.thread != id);
                    earlier
                        .filter(|other| own.futex.is_some() && futex(other) == futex(own))
                        .count()
                }),
            }
        })
    }

    /// Adds a ready thread, which inherits from the caller.
    pub fn spawn(&mut self, call: &mut Call, saved: Cpu, clear_on_exit: u32) -> ThreadId {
        let parent = self.caller(call);
        let signals = parent.signals.inherited();
        let mut child =
            Thread { saved, clear_on_exit, robust_list: 0, cycles: 0, signals, ..*parent };
        if self.control.is_some() {
            // A core for each thread makes a schedule easier to follow.
            child.home = CoreId((self.last_id as usize % self.cores.len()) as u16);
        }
        self.last_id += 1;
        self.threads.insert(self.last_id, child);
        self.ready.push_back(self.last_id);
        call.guest.announce(ThreadEvent::Spawn { child: self.last_id });
        self.last_id
    }

    pub fn end_caller(&mut self, call: &Call) {
        self.threads.remove(&self.caller_id(call));
        self.leaving = true;
    }

    /// The call's reply stands if the thread is woken, and for a sleep that runs out.
    pub fn block_caller(
        &mut self,
        call: &Call,
        futex: Option<(u32, u32)>,
        deadline: Option<Cycle>,
    ) {
        self.waiters.push(Waiter {
            thread: self.caller_id(call),
            futex,
            deadline,
            remainder: None,
        });
        self.leaving = true;
    }

    pub fn put_caller_to_sleep(
        &mut self,
        call: &Call,
        end: Cycle,
        remainder: Option<(Timespec, u32)>,
    ) {
        let thread = self.caller_id(call);
        self.waiters.push(Waiter { thread, futex: None, deadline: Some(end), remainder });
        self.leaving = true;
    }

    /// Ends the wait of `waiters[index]` for a signal, whose handler may ask for a restart.
    pub fn break_wait(&mut self, call: &mut Call, index: usize, restarts: bool) {
        let reply = match self.waiters[index] {
            // Whoever uses a futex must expect to be woken for nothing, and then waits again.
            Waiter { futex: Some(_), deadline: None, .. } if restarts => Ok(0),
            Waiter { deadline: Some(end), remainder: Some((layout, addr)), .. } => {
                let left = call.duration(end.0.saturating_sub(call.guest.now().0));
                layout.write(call, addr, left).and(Err(Errno::Interrupted))
            }
            _ => Err(Errno::Interrupted),
        };
        self.unblock(index, reply);
    }

    /// Sends the caller to the back of the queue, if another thread can use its core.
    pub fn yield_caller(&mut self, call: &Call) {
        let running = self.cores[call.guest.core().index()].running;
        if let Some((control, id)) = self.control.as_mut().zip(running) {
            control.step_back(id);
        } else if self.first_ready_for(call.guest.core()).is_some() {
            self.ready.push_back(self.caller_id(call));
            self.leaving = true;
        }
    }

    /// Makes `waiters[index]` ready, with `reply` as its call's result.
    pub fn unblock(&mut self, index: usize, reply: Reply) -> ThreadId {
        let id = self.waiters.remove(index).thread;
        set_reply(&mut self.thread(id).saved, reply);
        self.ready.push_back(id);
        id
    }

    /// Has the core that runs `thread`, if another does, enter the operating system soon.
    pub fn interrupt(&mut self, call: &Call, thread: ThreadId) {
        if let Some(core) = self.cores.iter_mut().find(|core| core.running == Some(thread)) {
            core.interrupt.get_or_insert(call.guest.now() + INTERRUPT_LATENCY);
        }
    }

    pub fn alarm(&mut self, call: &Call) {
        let due = |time: Option<Cycle>| time.is_some_and(|time| time <= call.guest.now());
        while let Some(index) = self.waiters.iter().position(|waiter| due(self.deadline_of(waiter)))
        {
            self.unblock(index, self.waiters[index].futex.map_or(Ok(0), |_| Err(Errno::TimedOut)));
        }
        let core = &mut self.cores[call.guest.core().index()];
        core.alarm = None;
        if due(core.turn_ends) {
            core.turn_ends = None;
            self.yield_caller(call);
        }
    }

    /// In a list of turns, a wait runs out only in its thread's turn.
    fn deadline_of(&self, waiter: &Waiter) -> Option<Cycle> {
        let keeps_time = self.control.as_ref().is_none_or(Control::keeps_time);
        waiter.deadline.filter(|_| keeps_time || self.may_run(waiter.thread))
    }

    fn may_run(&self, id: ThreadId) -> bool {
        self.control.as_ref().is_none_or(|control| control.chosen == Some(id))
    }

    pub fn stops_at_switch_point(&mut self, core: CoreId) -> bool {
        let running = self.cores[core.index()].running;
        self.control.as_mut().zip(running).is_some_and(|(control, id)| control.stops(id))
    }

    /// Lets `control` choose, and calls back the threads on other cores that it has passed over.
    fn consult_control(&mut self, call: &mut Call) {
        let Scheduler { control: Some(control), threads, waiters, cores, .. } = self else {
            return;
        };
        let here = call.guest.core();
        if let Some(id) = cores[here.index()].running.filter(|_| self.leaving) {
            control.end_turn(id);
        }
        let waiter = |id| waiters.iter().find(|waiter| waiter.thread == id);
        let awake = threads.keys().copied().filter(|&id| waiter(id).is_none());
        let choice = control.choose(awake, |id| waiter(id).is_some_and(|w| w.deadline.is_some()));
        if let Choice::Impossible(id) = choice {
            let message =
                format!("the schedule ends early: it is thread {id}'s turn, which cannot run");
            call.guest.host().warn(&message);
        }
        if choice != Choice::Made {
            self.control = None;
        }
        let passed_over =
            self.cores.iter().filter_map(|core| core.running).filter(|&id| !self.may_run(id));
        passed_over.collect::<Vec<_>>().into_iter().for_each(|id| self.interrupt(call, id));
    }

    /// Ends a visit to the operating system: decides what this core runs, and sets all alarms.
    pub fn reschedule(&mut self, call: &mut Call) -> Resume {
        self.consult_control(call);
        let here = call.guest.core();
        let core = &mut self.cores[here.index()];
        core.interrupt = None;
        let before = core.running;
        if let Some(id) = before {
            let may_stay = || self.threads[&id].affinity.contains(here) && self.may_run(id);
            if !self.leaving && !may_stay() {
                self.ready.push_back(id);
                self.leaving = true;
            }
            if std::mem::take(&mut self.leaving) {
                self.end_turn(call, id);
            }
        }
        if self.cores[here.index()].running.is_none() {
            self.begin_turn(call);
        }
        let after = self.cores[here.index()].running;
        if after != before {
            call.guest.announce(ThreadEvent::Switch { to: after });
        }
        self.wake_free_cores(call.guest.now());
        self.set_alarms(call);
        if after.is_some() { Resume::Run } else { Resume::Idle }
    }

    fn end_turn(&mut self, call: &mut Call, id: ThreadId) {
        let core = &mut self.cores[call.guest.core().index()];
        let turn = call.guest.now() - core.turn_began;
        (core.running, core.turn_ends) = (None, None);
        self.cycles += turn;
        if let Some(thread) = self.threads.get_mut(&id) {
            thread.cycles += turn;
            thread.saved.clone_from(call.guest.cpu());
        }
        call.guest.drop_reservation();
    }

    fn begin_turn(&mut self, call: &mut Call) {
        let here = call.guest.core();
        if let Some(id) = self.cores[here.index()].incoming.take() {
            self.ready.push_front(id);
        }
        let next = self.first_ready_for(here).and_then(|place| self.ready.remove(place));
        let Some(id) = next else { return };
        let thread = self.thread(id);
        thread.home = here;
        call.guest.cpu().clone_from(&thread.saved);
        let core = &mut self.cores[here.index()];
        (core.running, core.turn_began) = (Some(id), call.guest.now());
    }

    fn first_ready_for(&self, core: CoreId) -> Option<usize> {
        self.ready.iter().position(|&id| {
            let Thread { home, affinity, .. } = self.threads[&id];
            let goes_home = self.control.is_some()
                && home != core
                && affinity.contains(home)
                && self.cores[home.index()].running.is_none();
            affinity.contains(core) && self.may_run(id) && !goes_home
        })
    }

    /// A thread goes back to its last core if that is free, and else to the least used one.
    fn wake_free_cores(&mut self, now: Cycle) {
        let Scheduler { ready, threads, cores, control, .. } = self;
        let is_free = |core: &Core| core.running.is_none() && core.incoming.is_none();
        if !cores.iter().any(is_free) {
            return;
        }
        ready.retain(|id| {
            if control.as_ref().is_some_and(|control| control.chosen != Some(*id)) {
                return true;
            }
            let Thread { home, affinity, .. } = threads[id];
            let residents = |core| threads.values().filter(|thread| thread.home == core).count();
            let free = affinity.iter().filter(|core| is_free(&cores[core.index()]));
            let chosen =
                free.min_by_key(|&core| if core == home { 0 } else { 1 + residents(core) });
            if let Some(core) = chosen.map(|core| &mut cores[core.index()]) {
                (core.incoming, core.interrupt) = (Some(*id), Some(now + INTERRUPT_LATENCY));
            }
            chosen.is_none()
        });
    }

    fn set_alarms(&mut self, call: &mut Call) {
        // A timeout is watched by the core on which the thread blocked.
        let mut timeouts = vec![Cycle::NEVER; self.cores.len()];
        for waiter in &self.waiters {
            let timeout = &mut timeouts[self.threads[&waiter.thread].home.index()];
            *timeout = self.deadline_of(waiter).map_or(*timeout, |deadline| deadline.min(*timeout));
        }
        let soonest = call.guest.now() + INTERRUPT_LATENCY;
        for (id, timeout) in self.all_cores().iter().zip(timeouts) {
            let wanted = match &self.control {
                Some(control) => control.keeps_time() && !self.ready.is_empty(),
                None => self.first_ready_for(id).is_some(),
            };
            let core = &mut self.cores[id.index()];
            let slices =
                soonest.0.saturating_sub(core.turn_began.0).next_multiple_of(self.time_slice);
            let end = core.turn_ends.unwrap_or(core.turn_began + slices);
            core.turn_ends = (wanted && core.running.is_some()).then_some(end);

            let alarm =
                [core.turn_ends, core.interrupt].into_iter().flatten().fold(timeout, Cycle::min);
            if core.alarm.replace(alarm) != Some(alarm) {
                call.guest.set_alarm(id, alarm);
            }
        }
    }
}
