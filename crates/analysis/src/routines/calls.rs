//! Pairs each thread's entries into routines with their returns, and knows who holds which lock.

use rustc_hash::FxHashMap;
use simsoc_asm::Image;
use simsoc_sim::{Addr, CoreState, Event, Probe};
use smallvec::SmallVec;

use super::{Attempt, Library, LockKind, Routine, routine};
use crate::code::{A0, RA, SP, V0};

/// A thread that leaves routines by `longjmp` never returns from them.
const DEEPEST: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub routine: Routine,
    pub arguments: [u32; 4],
    pub entry: u32,
    pub ra: u32,
    pub sp: u32,
    /// The call in the program's own code that led to it.
    pub site: u32,
    /// The routine that the thread was in.
    pub outer: Option<Routine>,
    /// The OpenMP team that it starts, or else the caller's, by a number of its own.
    pub team: Option<u32>,
    /// Whether it is a thread's share of a parallel region.
    pub is_implicit_task: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Enter(Call),
    /// With the result.
    Return(Call, u32),
    /// A lock is taken by `call`, which may be a wait on a condition. A holder of a recursive lock
    /// that takes it again makes none.
    Acquire {
        lock: Addr,
        kind: LockKind,
        call: Call,
    },
    Release {
        lock: Addr,
        kind: LockKind,
        call: Call,
    },
}

pub(crate) type Steps = SmallVec<[Step; 2]>;

#[derive(Clone)]
pub(crate) struct Calls {
    pub library: Library,
    /// The calls under way in each thread, innermost last.
    stacks: FxHashMap<u32, Vec<Call>>,
    holds: FxHashMap<Addr, SmallVec<[Hold; 1]>>,
    /// The parallel regions under way.
    teams: Vec<Call>,
    teams_started: u32,
}

#[derive(Clone, Copy)]
struct Hold {
    thread: u32,
    kind: LockKind,
    depth: u32,
}

impl Calls {
    pub fn new(library: Library) -> Calls {
        let (stacks, holds, teams, teams_started) = Default::default();
        Calls { library, stacks, holds, teams, teams_started }
    }

    pub fn innermost(&self, thread: u32) -> Option<&Call> {
        self.stacks.get(&thread)?.last()
    }

    pub fn under_way(&self) -> impl Iterator<Item = (u32, &Call)> {
        self.stacks.iter().flat_map(|(&thread, stack)| stack.iter().map(move |call| (thread, call)))
    }

    /// Whether another thread's hold keeps `thread` from taking `lock` in this way.
    pub fn is_taken(&self, lock: Addr, kind: LockKind, thread: u32) -> bool {
        let excludes = |hold: &Hold| {
            hold.thread != thread && (kind, hold.kind) != (LockKind::Read, LockKind::Read)
        };
        self.holds.get(&lock).is_some_and(|holds| holds.iter().any(excludes))
    }

    pub fn end_thread(&mut self, thread: u32) {
        self.stacks.remove(&thread);
    }

    /// What a probe in `thread` means. `site` finds [`Call::site`].
    #[inline]
    pub fn follow(
        &mut self,
        image: &Image,
        thread: u32,
        (event, probe, state): (&Event<'_>, Probe, &CoreState<'_>),
        site: impl FnOnce(Routine) -> u32,
    ) -> Steps {
        let (mut steps, registers) = (Steps::new(), state.registers);
        match probe {
            Probe::Call { routine: number, .. } | Probe::Allocator { routine: number, .. } => {
                let mut call = Call {
                    routine: routine(number),
                    arguments: std::array::from_fn(|index| registers[A0 + index]),
                    entry: event.pc.0,
                    ra: registers[RA],
                    sp: registers[SP],
                    site: 0,
                    outer: None,
                    team: None,
                    is_implicit_task: false,
                };
                if self.counts(image, thread, &call) {
                    call.site = site(call.routine);
                    self.enter(thread, call, &mut steps);
                }
            }
            Probe::Return | Probe::AllocatorReturn => {
                // A tail call returns together with its caller.
                let ends = |call: &mut Call| call.sp <= registers[SP];
                while let Some(call) =
                    self.stacks.get_mut(&thread).and_then(|stack| stack.pop_if(ends))
                {
                    if (call.ra, call.sp) == (event.pc.0, registers[SP]) {
                        self.leave(thread, call, registers[V0], &mut steps);
                    }
                }
            }
            _ => {}
        }
        steps
    }

    /// Whether the call is made for the program, rather than for the library itself.
    fn counts(&mut self, image: &Image, thread: u32, call: &Call) -> bool {
        let stack = self.stacks.entry(thread).or_default();
        while stack.pop_if(|outer| outer.sp < call.sp).is_some() {}
        let allocates = |call: &Call| matches!(call.routine, Routine::Allocate(_) | Routine::Free);
        let is_inner = stack.last().is_some_and(|outer| {
            // A function that starts with a loop passes its entry on every turn.
            (outer.entry, outer.sp, outer.ra) == (call.entry, call.sp, call.ra)
                || !outer.routine.calls_back()
                    && self.library.has(call.ra)
                    && (allocates(outer) || !allocates(call))
                || !outer.routine.calls_back() && (outer.sp, outer.ra) == (call.sp, call.ra)
        });
        let is_librarys_own = || match call.routine {
            // These make the atomics that no instruction can do.
            Routine::Lock(..) | Routine::Once => {
                self.library.has(call.ra)
                    && !image.symbol_at(call.ra).is_some_and(|caller| {
                        ["_Sp_locker", "libat_", "__atomic_"]
                            .iter()
                            .any(|name| caller.name.contains(name))
                    })
            }
            Routine::Syscall => image
                .symbol_at(call.ra)
                .is_some_and(|caller| caller.name.to_ascii_lowercase().starts_with("gomp")),
            _ => false,
        };
        !is_inner && stack.len() < DEEPEST && !is_librarys_own()
    }

    fn enter(&mut self, thread: u32, mut call: Call, steps: &mut Steps) {
        let [first, second, ..] = call.arguments;
        let outer = self.innermost(thread).copied();
        (call.team, call.outer) =
            (outer.and_then(|outer| outer.team), outer.map(|outer| outer.routine));
        match call.routine {
            Routine::Parallel => {
                self.teams_started = self.teams_started.wrapping_add(1);
                call.team = Some(self.teams_started);
                self.teams.push(call);
            }
            Routine::Body => {
                let started = |team: &&Call| team.arguments[..2] == [call.entry, first];
                let own = outer.as_ref().filter(|outer| outer.routine == Routine::Parallel);
                let team = own
                    .or_else(|| self.teams.iter().rev().find(started).filter(|_| outer.is_none()));
                if let Some(team) = team.filter(started) {
                    (call.team, call.is_implicit_task) = (team.team, true);
                }
            }
            Routine::Unlock(kind) => {
                return self.release(thread, self.library.lock(kind, first), kind, call, steps);
            }
            Routine::ConditionWait => {
                self.release(thread, Addr(second), LockKind::Mutex, call, steps)
            }
            _ => {}
        }
        steps.push(Step::Enter(call));
        if call.routine.returns() {
            self.stacks.entry(thread).or_default().push(call);
        }
    }

    fn leave(&mut self, thread: u32, call: Call, result: u32, steps: &mut Steps) {
        let [first, second, ..] = call.arguments;
        match call.routine {
            Routine::Lock(kind, attempt) if kind.is_taken(attempt, result) => {
                return self.acquire(thread, self.library.lock(kind, first), kind, call, steps);
            }
            Routine::ConditionWait => {
                self.acquire(thread, Addr(second), LockKind::Mutex, call, steps)
            }
            Routine::Parallel => self.teams.retain(|team| team.team != call.team),
            _ => {}
        }
        steps.push(Step::Return(call, result));
    }

    fn acquire(&mut self, thread: u32, lock: Addr, kind: LockKind, call: Call, steps: &mut Steps) {
        let holds = self.holds.entry(lock).or_default();
        if let Some(own) = holds.iter_mut().find(|hold| hold.thread == thread) {
            own.depth += 1;
            // To those who follow the calls, it is as if it had not been taken.
            return steps
                .extend((call.routine != Routine::ConditionWait).then_some(Step::Return(call, 0)));
        }
        // A robust mutex passes from a holder that has ended, and freed memory may become a new lock.
        holds.retain(|hold| (kind, hold.kind) == (LockKind::Read, LockKind::Read));
        holds.push(Hold { thread, kind, depth: 1 });
        steps.push(Step::Acquire { lock, kind, call });
    }

    fn release(
        &mut self,
        thread: u32,
        lock: Addr,
        mut kind: LockKind,
        call: Call,
        steps: &mut Steps,
    ) {
        // One that the program has never taken is the library's.
        let Some(holds) = self.holds.get_mut(&lock) else { return };
        let place = holds.iter().position(|hold| hold.thread == thread).unwrap_or(0);
        if let Some(hold) = holds.get_mut(place) {
            (kind, hold.depth) = (hold.kind, hold.depth - 1);
            if hold.depth > 0 {
                return;
            }
            holds.remove(place);
        }
        steps.push(Step::Release { lock, kind, call });
    }
}

impl Call {
    /// Whether a thread that takes a lock with it would wait for ever.
    pub fn blocks(&self) -> bool {
        matches!(self.routine, Routine::Lock(_, Attempt::Blocks) | Routine::ConditionWait)
    }
}
