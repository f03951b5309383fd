//! Moving along the timeline as gdb asks, and saying why the machine stopped.
//!
//! gdb expects to step one thread while the others stand still, and to be told of one hit at a
//! time. But every core moves in every cycle, or looking would change the timing. So a hit that
//! came in the same cycle as another, or during a lone step, is reported later by going back to it.

use std::collections::{BTreeSet, VecDeque};
use std::num::NonZeroUsize;

use gdbstub::common::{Signal, Tid};
use gdbstub::target::ext::base::reverse_exec::ReplayLogPosition;
use gdbstub::target::ext::breakpoints::WatchKind;
use simsoc_analysis::Analyses;
use simsoc_sim::{CoreId, CoreSet, Cycle, FaultKind, Stop};

use super::StopReason;
use super::no_delay_slots::Returns;
use crate::host::ProcessHost;
use simsoc_driver::time_travel::{Hit, Stops, Timeline};

/// The cycles between two looks at the connection.
const SLICE: u64 = 200_000;

/// What gdb has asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resume {
    pub stepping: Option<CoreId>,
    pub continuing: Option<CoreId>,
    /// Only the core named above is meant to move.
    pub alone: bool,
    pub backwards: bool,
}

impl Resume {
    fn lone_core(self) -> Option<CoreId> {
        self.stepping.or(self.continuing).filter(|_| self.alone)
    }
}

/// `break` or `hbreak`. They act alike, but gdb may set both at one address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mechanism {
    Software,
    Hardware,
}

pub struct Execution {
    pub timeline: Timeline<Analyses, ProcessHost>,
    /// Its breakpoints are gdb's, and those that `returns` adds.
    pub stops: Stops,
    /// The addresses in `requested`.
    breakpoints: BTreeSet<u32>,
    requested: BTreeSet<(u32, Mechanism)>,
    returns: Returns,
    pub resume: Resume,
    limit: Cycle,
    /// The core that gdb last heard of.
    current: CoreId,
    /// Hits not yet reported, and the end of the cycle that they came in.
    pending: (Cycle, VecDeque<Hit>),
    /// The latest lone step: when it began, and whose it was.
    unwatched: Option<(Cycle, CoreId)>,
    /// While that step is replayed to find the hits of other cores: when it ended, and whose it was.
    reviewing: Option<(Cycle, CoreId)>,
    /// The cycles up to this one have had their hits found.
    searched_to: Cycle,
    /// gdb has seen the state in which the run ended.
    has_shown_end: bool,
}

pub fn thread_of(core: CoreId) -> Tid {
    NonZeroUsize::MIN.saturating_add(core.index())
}

impl Execution {
    pub fn new(timeline: Timeline<Analyses, ProcessHost>, limit: Cycle) -> Execution {
        Execution {
            timeline,
            stops: Stops::default(),
            breakpoints: BTreeSet::new(),
            requested: BTreeSet::new(),
            returns: Returns::default(),
            resume: Resume::default(),
            limit,
            current: CoreId(0),
            pending: Default::default(),
            unwatched: None,
            reviewing: None,
            searched_to: Cycle(0),
            has_shown_end: false,
        }
    }

    /// Gives `false` for the removal of one that is not there.
    pub fn set_breakpoint(&mut self, addr: u32, mechanism: Mechanism, is_set: bool) -> bool {
        let is_done = self.requested.remove(&(addr, mechanism)) || is_set;
        self.requested.extend(is_set.then_some((addr, mechanism)));
        self.breakpoints = self.requested.iter().map(|&(addr, _)| addr).collect();
        is_done
    }

    pub fn signal(&self, signal: Signal) -> StopReason {
        StopReason::SignalWithThread { tid: thread_of(self.current), signal }
    }

    pub fn shown_pc(&self, core: CoreId) -> u32 {
        let at_call = self.returns.shown_at_call.filter(|&(shown, _)| shown == core);
        at_call.map_or(self.timeline.machine().cpu(core).pc, |(_, call)| call)
    }

    /// After an edit or a jump, the hits found so far no longer apply.
    pub fn forget_hits(&mut self) {
        (self.unwatched, self.reviewing, self.has_shown_end) = (None, None, false);
        self.pending.1.clear();
        self.searched_to = self.timeline.now();
    }

    /// Gets ready to carry out `resume`.
    pub fn begin(&mut self) {
        let now = self.timeline.now();
        if self.resume.backwards {
            self.stops.breakpoints.clone_from(&self.breakpoints);
        } else if !self.resume.alone {
            self.stops.breakpoints =
                self.returns.update(&self.breakpoints, self.timeline.machine(), self.current);
        }
        if let Some(core) = self.resume.lone_core() {
            self.unwatched = Some((now, core));
        } else if self.resume.backwards || self.resume.stepping.is_some() {
            self.forget_hits();
        } else {
            let began = self.unwatched.map_or(now, |(began, _)| began);
            self.reviewing = self.unwatched.take().map(|(_, core)| (now, core)).or(self.reviewing);
            // A watch is shown from before its cycle, which must not be searched again.
            self.timeline.seek(began.max(self.searched_to));
        }
    }

    /// Goes some way towards the next stop.
    pub fn advance(&mut self) -> Option<StopReason> {
        let at_call = self.returns.shown_at_call.take().map(|(core, _)| core);
        if at_call.is_some() && at_call == self.resume.stepping && !self.resume.backwards {
            self.unwatched = None;
            return Some(self.signal(Signal::SIGTRAP));
        }
        match (self.resume.backwards, self.resume.stepping, self.resume.lone_core()) {
            (true, Some(core), _) => Some(self.step_back(core)),
            (true, None, _) => self.run_back(),
            (false, _, Some(core)) => self.step_alone(core),
            (false, _, None) => self.run_forward(),
        }
    }

    fn slice_end(&self) -> Cycle {
        self.limit.min(self.timeline.now() + SLICE)
    }

    fn step_alone(&mut self, core: CoreId) -> Option<StopReason> {
        self.current = core;
        if self.timeline.machine().has_halted(core) {
            return self.end().or(Some(self.signal(Signal::SIGSTOP)));
        }
        // For a Linux program gdb steps by continuing to a breakpoint.
        let (stepping, breakpoints) = match self.resume.stepping {
            Some(_) => (CoreSet::only(core), BTreeSet::new()),
            None => (CoreSet::EMPTY, self.breakpoints.clone()),
        };
        let stops = Stops { stepping, breakpoints, ..self.stops.clone() };
        // gdb steps over an access that it has just been shown.
        let is_shown = self.timeline.now() < self.searched_to;
        let hits = self.timeline.find_forward(self.slice_end(), &stops);
        let own = hits
            .into_iter()
            .find(|hit| hit.core() == core && !(is_shown && matches!(hit, Hit::Watch { .. })));
        match own {
            Some(hit @ Hit::Watch { .. }) => {
                self.searched_to = self.timeline.now();
                Some(self.show(self.searched_to, hit))
            }
            Some(hit) => Some(self.show(self.timeline.now(), hit)),
            None => self.end(),
        }
    }

    fn run_forward(&mut self) -> Option<StopReason> {
        if let Some(core) =
            self.resume.stepping.filter(|&core| self.timeline.machine().has_halted(core))
        {
            return self.step_alone(core);
        }
        if self.pending.1.is_empty() {
            self.stops.stepping = self.resume.stepping.map_or(CoreSet::EMPTY, CoreSet::only);
            self.reviewing.take_if(|(end, _)| *end <= self.timeline.now());
            let until = self.reviewing.map_or(self.slice_end(), |(end, _)| end);
            let mut hits = self.timeline.find_forward(until, &self.stops);
            hits.retain(|hit| self.reviewing.is_none_or(|(_, stepped)| hit.core() != stepped));
            // A core that steps onto a watched access is shown the access first.
            hits.sort_by_key(|hit| {
                (Some(hit.core()) != self.resume.stepping, !matches!(hit, Hit::Watch { .. }))
            });
            hits.dedup_by_key(|hit| hit.core());
            self.searched_to = self.timeline.now();
            self.pending = (self.searched_to, hits.into());
        }
        while let Some(hit) = self.pending.1.pop_front() {
            self.timeline.seek(self.pending.0);
            if self.still_counts(hit) {
                return Some(self.show(self.pending.0, hit));
            }
        }
        self.end()
    }

    /// The user may have deleted what was hit.
    fn still_counts(&mut self, hit: Hit) -> bool {
        match hit {
            Hit::Breakpoint { core } => {
                self.returns.arrive(&self.breakpoints, self.timeline.machine(), core)
                    || self.resume.stepping == Some(core)
            }
            Hit::Watch { addr, .. } => {
                self.stops.watches.iter().any(|watch| watch.bytes.contains(&addr))
            }
            _ => self.resume.stepping.is_some(),
        }
    }

    /// Reports a hit of the cycle that ends at `after`. As on a real MIPS, a watch stops just
    /// short of the access, and gdb steps over it.
    fn show(&mut self, after: Cycle, hit: Hit) -> StopReason {
        self.current = hit.core();
        let tid = thread_of(self.current);
        match hit {
            Hit::Watch { addr, write, .. } => {
                self.timeline.seek(if self.resume.backwards { after } else { Cycle(after.0 - 1) });
                StopReason::Watch {
                    tid,
                    kind: if write { WatchKind::Write } else { WatchKind::Read },
                    addr,
                }
            }
            Hit::Breakpoint { core } if self.breakpoints.contains(&self.shown_pc(core)) => {
                match self.requested.contains(&(self.shown_pc(core), Mechanism::Software)) {
                    true => StopReason::SwBreak(tid),
                    false => StopReason::HwBreak(tid),
                }
            }
            _ => self.signal(Signal::SIGTRAP),
        }
    }

    /// Goes to the last cycle of the core's previous instruction, which undoes the least of the others.
    fn step_back(&mut self, core: CoreId) -> StopReason {
        self.current = core;
        let stops = Stops { stepping: CoreSet::only(core), ..Stops::default() };
        if self.hits_of_last_cycle(&stops).is_empty()
            && self.timeline.find_backward(Cycle(0), &stops).is_empty()
        {
            return self.beginning();
        }
        self.timeline.seek(Cycle(self.timeline.now().0 - 1));
        while self.timeline.machine().cpu(core).after_slot.is_some() {
            self.timeline.seek(Cycle(self.timeline.now().0 - 1));
        }
        self.forget_hits();
        self.signal(Signal::SIGTRAP)
    }

    fn hits_of_last_cycle(&mut self, stops: &Stops) -> Vec<Hit> {
        let now = self.timeline.now();
        self.timeline.seek(Cycle(now.0.saturating_sub(1)));
        self.timeline.find_forward(now, stops)
    }

    fn run_back(&mut self) -> Option<StopReason> {
        self.stops.stepping = CoreSet::EMPTY;
        // The machine stands after the last cycle's accesses, but before its arrivals have any effect.
        let mut hits =
            self.hits_of_last_cycle(&Stops { breakpoints: BTreeSet::new(), ..self.stops.clone() });
        let floor = Cycle(self.timeline.now().0.saturating_sub(10 * SLICE));
        if hits.is_empty() {
            hits = self.timeline.find_backward(floor, &self.stops);
        }
        // One cycle of overlap, since a search leaves out the time that it starts from.
        if hits.is_empty() && floor > Cycle(0) {
            self.timeline.seek(floor + 1);
        }
        self.forget_hits();
        match hits.iter().min_by_key(|hit| hit.core() != self.current) {
            Some(&hit) => Some(self.show(self.timeline.now(), hit)),
            None => (floor == Cycle(0)).then(|| self.beginning()),
        }
    }

    fn beginning(&mut self) -> StopReason {
        self.forget_hits();
        StopReason::ReplayLog { tid: Some(thread_of(self.current)), pos: ReplayLogPosition::Begin }
    }

    /// If the run is over: its exit, or first a signal, so that the user can look at what went wrong.
    fn end(&mut self) -> Option<StopReason> {
        let signal = match self.timeline.stop() {
            None if self.timeline.now() < self.limit => return None,
            Some(Stop::Exited(status)) => return Some(StopReason::Exited(*status as u8)),
            Some(Stop::Fault(fault)) => {
                self.current = fault.core;
                signal_of(&fault.kind)
            }
            Some(Stop::Deadlock) => Signal::SIGSTOP,
            Some(Stop::Limit(_)) | None => Signal::SIGXCPU,
        };
        let is_shown = std::mem::replace(&mut self.has_shown_end, true);
        Some(if is_shown { StopReason::Terminated(signal) } else { self.signal(signal) })
    }
}

fn signal_of(fault: &FaultKind) -> Signal {
    use FaultKind::*;
    match fault {
        Misaligned { .. } | Device { .. } => Signal::SIGBUS,
        Overflow | DivisionByZero | FloatingPoint { .. } => Signal::SIGFPE,
        BadInstruction { .. } | BranchInDelaySlot => Signal::SIGILL,
        UnknownSyscall { .. } | Syscall(_) | BadSyscallValue(_) => Signal::SIGSYS,
        Trap | Break { .. } | Assertion { .. } => Signal::SIGABRT,
        _ => Signal::SIGSEGV,
    }
}
