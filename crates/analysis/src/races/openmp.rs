//! The order that OpenMP makes.
//!
//! A task, a section, a `single` and a team of a league each get a vector clock. Their races then
//! show even if one thread happens to run both sides.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use simsoc_asm::Image;
use simsoc_sim::{CoreId, CoreState};

use super::clock::VectorClock;
use super::routines::Followed;
use super::{Barrier, Races};
use crate::code::{Flow, Instruction, call_length};
use crate::origins::Block;
use crate::routines::{Call, Routine};

/// Clocks grow with their number, so later tasks share that of the thread that runs them.
const MOST_CLOCKS: usize = 1024;
const MOST_DEPENDENCES: u32 = 1024;
/// A function keeps its arguments this far above the `$sp` that it was called with.
const ARGUMENT_BYTES: u32 = 16;

#[derive(Clone, Default)]
pub(super) struct OpenMp {
    teams: FxHashMap<Option<u32>, Team>,
    tasks: FxHashMap<u64, Task>,
    /// The tasks that have not started, by the start of the block that holds their data.
    deferred: BTreeMap<u32, (u32, Creation)>,
    /// What the tasks of each task group, and the teams of each league, have done.
    groups: FxHashMap<u64, VectorClock>,
    /// The last number that was given to a task or a group.
    numbers: u64,
    /// The clocks that were used in a team of one thread, where nothing can race.
    pub serial_clocks: FxHashSet<u32>,
    pub ran_out_of_clocks: bool,
    /// The calls by which threads allocate for their own shares of a region.
    pub private_sites: FxHashSet<u32>,
}

#[derive(Clone, Default)]
struct Team {
    fork: VectorClock,
    barrier: Barrier,
    ordered: VectorClock,
    threads: u32,
    clocks: Vec<u32>,
    contention_group: u32,
}

/// What a task's children have done: all of them, and by the variables that they depend on.
#[derive(Clone, Default)]
struct Task {
    children: VectorClock,
    /// For each variable, the children that write it and those that read it.
    dependences: FxHashMap<u32, [VectorClock; 2]>,
}

#[derive(Clone, Default)]
struct Creation {
    parent: u64,
    team: Option<u32>,
    group: u64,
    contention_group: u32,
    clock: VectorClock,
    /// Each variable, and whether the task only reads it.
    dependences: Vec<(u32, bool)>,
}

/// A task, a section or a team that a thread is running.
#[derive(Clone, Default)]
pub(super) struct Activity {
    task: u64,
    created: Creation,
    /// The call in it that is making tasks.
    creating: Creation,
    /// The task groups that it has opened.
    groups: Vec<u64>,
    /// The clock that the thread had before, if this has one of its own.
    outer_clock: Option<u32>,
    /// It is a section, a `single` or a team, which no function of its own holds.
    is_inline: bool,
    /// It has asked for its thread's number, and so may use that thread's data.
    is_bound: bool,
    /// The stack below this is its own.
    stack_end: u32,
    episode: u64,
    pub contention_group: u32,
}

impl OpenMp {
    /// Whether so little has happened that each region's stack frames are still worth noting.
    pub fn is_young(&self) -> bool {
        self.numbers < 4096
    }

    pub fn forget_block(&mut self, start: u32) {
        self.deferred.remove(&start);
    }

    fn number(&mut self) -> u64 {
        self.numbers += 1;
        self.numbers
    }

    fn deferred_at(&mut self, data: u32) -> Option<(u32, &mut Creation)> {
        let (&start, (end, creation)) = self.deferred.range_mut(..=data).next_back()?;
        (data <= *end).then_some((start, creation))
    }
}

/// Reads the array that libgomp is given for a `depend` clause.
fn dependences(array: u32, state: &CoreState<'_>) -> Vec<(u32, bool)> {
    const IN: u32 = 1;
    let word = |addr: u32, index: u32| (state.memory)(addr.wrapping_add(4 * index)).unwrap_or(0);
    let at = |index| word(array, index);
    let (first, count, written) =
        if at(0) != 0 { (2, at(0), at(1)) } else { (5, at(1), at(2).saturating_add(at(3))) };
    let plain = if at(0) != 0 { count } else { written.saturating_add(at(4)) };
    let one = |index: u32| match at(first + index) {
        object if index >= plain => (word(object, 0), word(object, 1) == IN),
        variable => (variable, index >= written),
    };
    (0..count.min(MOST_DEPENDENCES)).map(one).collect()
}

/// Whether the threads that skip the `single` at `pc` go straight to a barrier, or to the end of
/// the region. Nothing else shows where it ends.
fn ends_at_barrier(image: &Image, pc: u32) -> bool {
    let from = |pc: u32| Instruction::beside(image, pc.wrapping_sub(4), 4).take(20);
    let is_barrier =
        |to: u32| image.symbol_at(to).is_some_and(|symbol| symbol.name.starts_with("GOMP_barrier"));
    let leads_there = |mut pc: u32| {
        for _ in 0..3 {
            match from(pc)
                .find(|i| i.flow() != Flow::Next || i.is_shared_store())
                .map(Instruction::flow)
            {
                Some(Flow::Call(Some(to)) | Flow::Jump(to)) if is_barrier(to) => return true,
                Some(Flow::Jump(to)) => pc = to,
                Some(Flow::Return) => {
                    return image.symbol_at(pc).is_some_and(|own| own.name.contains("._omp_fn."));
                }
                _ => break,
            }
        }
        false
    };
    match from(pc).find(|i| i.flow() != Flow::Next).map(|test| (test.pc, test.flow())) {
        Some((test, Flow::Branch(to))) => leads_there(to) || leads_there(test + call_length(image)),
        _ => false,
    }
}

impl Races {
    /// What the thread on `core` is running. Outside all of OpenMP, that is the initial task.
    fn activity<'f>(
        &self,
        followed: &'f mut Followed,
        core: CoreId,
    ) -> (&'f mut Activity, &'f mut OpenMp) {
        let id = self.running[core.index()].linux_thread;
        if followed.thread(id).activities.is_empty() {
            let task = followed.openmp.number();
            followed.thread(id).activities.push(Activity { task, ..Activity::default() });
        }
        let activities = &mut followed.threads[id as usize].activities;
        let last = activities.len() - 1;
        (&mut activities[last], &mut followed.openmp)
    }

    pub(super) fn enter_openmp(
        &mut self,
        followed: &mut Followed,
        core: CoreId,
        call: &Call,
        state: &CoreState<'_>,
    ) {
        const DEPENDS: u32 = 1 << 3;
        let on_stack =
            |argument: u32| (state.memory)(call.sp.wrapping_add(4 * argument)).unwrap_or(0);
        let (activity, openmp) = self.activity(followed, core);
        match call.routine {
            Routine::Parallel => {
                let team = openmp.teams.entry(call.team).or_default();
                team.contention_group = activity.contention_group;
                self.release_to(core, &mut team.fork);
            }
            Routine::Body => self.begin_body(followed, core, call),
            Routine::TeamBarrier | Routine::CopyStart => {
                self.end_inline(followed, core);
                let (activity, openmp) = self.activity(followed, core);
                let barrier = &mut openmp.teams.entry(call.team).or_default().barrier;
                activity.episode = barrier.episode;
                self.release_to(core, &mut barrier.arrived);
            }
            Routine::Task | Routine::TaskLoop => {
                let depends = call.routine == Routine::Task && on_stack(6) & DEPENDS != 0;
                activity.creating = Creation {
                    parent: activity.task,
                    team: call.team,
                    contention_group: activity.contention_group,
                    group: activity.groups.last().copied().unwrap_or(activity.created.group),
                    clock: VectorClock::default(),
                    dependences: if depends { dependences(on_stack(7), state) } else { Vec::new() },
                };
                const NO_GROUP: u32 = 1 << 11;
                if call.routine == Routine::TaskLoop {
                    let group = openmp.number();
                    activity.creating.group =
                        if on_stack(5) & NO_GROUP == 0 { group } else { activity.creating.group };
                    activity.groups.push(group);
                }
            }
            Routine::TaskWaitDepend => {
                activity.creating.dependences = dependences(call.arguments[0], state)
            }
            Routine::TaskGroupStart | Routine::Teams if call.outer != Some(Routine::TaskLoop) => {
                activity.groups.push(openmp.number())
            }
            Routine::Section => self.end_inline(followed, core),
            Routine::NextTeam if call.arguments[3] & 0xff != 0 => {
                activity.groups.push(openmp.number())
            }
            Routine::NextTeam => self.end_inline(followed, core),
            Routine::OrderedEnd => {
                self.release_to(core, &mut openmp.teams.entry(call.team).or_default().ordered)
            }
            Routine::ThreadNumber if !std::mem::replace(&mut activity.is_bound, true) => {
                let id = self.running[core.index()].linux_thread;
                for outer in followed
                    .thread(id)
                    .activities
                    .iter()
                    .filter_map(|activity| activity.outer_clock)
                {
                    let clock = self.threads[outer as usize].clock.clone();
                    self.acquire(core, &clock);
                }
            }
            _ => {}
        }
    }

    pub(super) fn leave_openmp(
        &mut self,
        followed: &mut Followed,
        core: CoreId,
        call: &Call,
        result: u32,
    ) {
        let (activity, openmp) = self.activity(followed, core);
        match call.routine {
            Routine::Parallel => {
                let team = openmp.teams.remove(&call.team).unwrap_or_default();
                self.acquire(core, &team.barrier.arrived);
                openmp.serial_clocks.extend(team.clocks.into_iter().filter(|_| team.threads == 1));
            }
            Routine::Body => {
                self.end_inline(followed, core);
                self.end_activity(followed, core);
            }
            Routine::CopyStart if result == 0 => {}
            Routine::TeamBarrier | Routine::CopyStart => {
                self.acquire(
                    core,
                    openmp
                        .teams
                        .entry(call.team)
                        .or_default()
                        .barrier
                        .leave(Some(activity.episode)),
                );
            }
            Routine::TaskCopy => {
                if let Some((_, creation)) = openmp.deferred_at(call.arguments[0]) {
                    self.release_to(core, &mut creation.clock);
                }
            }
            Routine::TaskWait => openmp
                .tasks
                .get(&activity.task)
                .into_iter()
                .for_each(|task| self.acquire(core, &task.children)),
            Routine::TaskWaitDepend => {
                self.await_dependences(openmp, core, activity.task, &activity.creating.dependences)
            }
            Routine::TaskGroupEnd if call.outer == Some(Routine::TaskLoop) => {}
            Routine::NextTeam | Routine::Section
                if result & if call.routine == Routine::Section { !0 } else { 0xff } != 0 =>
            {
                self.begin_inline(followed, core, call)
            }
            Routine::TaskGroupEnd | Routine::TaskLoop | Routine::Teams | Routine::NextTeam => {
                let group = activity.groups.pop().and_then(|group| openmp.groups.remove(&group));
                group.iter().for_each(|clock| self.acquire(core, clock));
            }
            Routine::Single
                if result & 0xff != 0 && ends_at_barrier(&self.names.image, call.ra) =>
            {
                self.begin_inline(followed, core, call)
            }
            Routine::OrderedStart => {
                self.acquire(core, &openmp.teams.entry(call.team).or_default().ordered)
            }
            _ => {}
        }
    }

    /// libgomp keeps the data of a task that it defers in a block of its own.
    pub(super) fn allocate_task(
        &mut self,
        followed: &mut Followed,
        core: CoreId,
        call: &Call,
        block: Block,
    ) {
        let (activity, openmp) = self.activity(followed, core);
        if call.team.is_some()
            && activity.outer_clock.is_none()
            && activity.created.parent == 0
            && call.outer == Some(Routine::Body)
        {
            openmp.private_sites.insert(block.site);
        } else if matches!(call.outer, Some(Routine::Task | Routine::TaskLoop)) {
            let mut creation = activity.creating.clone();
            self.release_to(core, &mut creation.clock);
            openmp.deferred.insert(block.start, (block.end, creation));
        }
    }

    fn await_dependences(
        &mut self,
        openmp: &OpenMp,
        core: CoreId,
        parent: u64,
        variables: &[(u32, bool)],
    ) {
        for &(variable, only_reads) in variables {
            let clocks = openmp.tasks.get(&parent).and_then(|task| task.dependences.get(&variable));
            clocks
                .into_iter()
                .flatten()
                .take(if only_reads { 1 } else { 2 })
                .for_each(|clock| self.acquire(core, clock));
        }
    }

    fn begin_body(&mut self, followed: &mut Followed, core: CoreId, call: &Call) {
        let (outer, openmp) = self.activity(followed, core);
        let (task, stack_end) = (openmp.number(), call.sp.saturating_add(ARGUMENT_BYTES));
        let deferred = openmp
            .deferred_at(call.arguments[0])
            .map(|(start, _)| start)
            .filter(|_| !call.is_implicit_task);
        let (created, is_apart) =
            match (deferred.and_then(|start| openmp.deferred.remove(&start)), call.outer) {
                (Some((_, creation)), _) => (creation, true),
                _ if call.is_implicit_task => {
                    let team = openmp.teams.entry(call.team).or_default();
                    team.threads += 1;
                    (
                        Creation {
                            team: call.team,
                            clock: team.fork.clone(),
                            contention_group: team.contention_group,
                            ..Creation::default()
                        },
                        false,
                    )
                }
                (_, Some(Routine::Task | Routine::TaskLoop)) => (outer.creating.clone(), false),
                (_, Some(Routine::Teams)) => (self.fork(outer, core, None, task as u32), true),
                _ => (
                    Creation { contention_group: outer.contention_group, ..Creation::default() },
                    false,
                ),
            };
        self.begin_activity(
            followed,
            core,
            Activity { task, created, stack_end, ..Activity::default() },
            is_apart,
        );
    }

    /// The start of a section of `team`, or of a team of a league.
    fn fork(
        &mut self,
        outer: &Activity,
        core: CoreId,
        team: Option<u32>,
        contention_group: u32,
    ) -> Creation {
        let group = outer.groups.last().copied().unwrap_or(outer.created.group);
        let mut creation = Creation { team, group, contention_group, ..Creation::default() };
        self.release_to(core, &mut creation.clock);
        creation
    }

    fn begin_inline(&mut self, followed: &mut Followed, core: CoreId, call: &Call) {
        let (outer, openmp) = self.activity(followed, core);
        let created = match call.routine {
            Routine::Section | Routine::Single if call.team.is_none() || outer.is_inline => return,
            Routine::Section if outer.is_bound => return,
            // Any thread could run it, so it follows only what all have done.
            Routine::Single => {
                let team = openmp.teams.entry(call.team).or_default();
                let mut clock = team.fork.clone();
                clock.join(&team.barrier.opened);
                Creation { clock, ..self.fork(outer, core, call.team, outer.contention_group) }
            }
            Routine::Section => self.fork(outer, core, call.team, outer.contention_group),
            _ => self.fork(outer, core, None, openmp.number() as u32),
        };
        let activity = Activity {
            task: outer.task,
            created,
            is_inline: true,
            stack_end: outer.stack_end,
            ..Activity::default()
        };
        self.begin_activity(followed, core, activity, true);
    }

    fn end_inline(&mut self, followed: &mut Followed, core: CoreId) {
        if self.activity(followed, core).0.is_inline {
            self.end_activity(followed, core);
        }
    }

    fn begin_activity(
        &mut self,
        followed: &mut Followed,
        core: CoreId,
        mut activity: Activity,
        is_apart: bool,
    ) {
        let id = self.running[core.index()].linux_thread;
        let has_room = self.threads.len() < MOST_CLOCKS;
        followed.openmp.ran_out_of_clocks |= is_apart && !has_room;
        if is_apart && has_room {
            activity.outer_clock = Some(self.running[core.index()].thread);
            let own = self.add_thread(self.owners.on(core));
            followed.openmp.teams.entry(activity.created.team).or_default().clocks.push(own);
            self.use_clock(core, own);
            self.forget_stack(followed, id, activity.stack_end);
        }
        let Creation { parent, clock, dependences, contention_group, .. } = &mut activity.created;
        self.acquire(core, &std::mem::take(clock));
        self.await_dependences(&followed.openmp, core, *parent, dependences);
        activity.contention_group = *contention_group;
        followed.thread(id).activities.push(activity);
    }

    fn end_activity(&mut self, followed: &mut Followed, core: CoreId) {
        let id = self.running[core.index()].linux_thread;
        let Some(activity) = followed.thread(id).activities.pop() else { return };
        let (mut done, openmp, created) =
            (VectorClock::default(), &mut followed.openmp, &activity.created);
        self.release_to(core, &mut done);
        if created.team.is_some() {
            openmp.teams.entry(created.team).or_default().barrier.arrived.join(&done);
        }
        if created.group != 0 {
            openmp.groups.entry(created.group).or_default().join(&done);
        }
        if created.parent != 0 {
            let parent = openmp.tasks.entry(created.parent).or_default();
            parent.children.join(&done);
            for &(variable, only_reads) in &created.dependences {
                parent.dependences.entry(variable).or_default()[usize::from(only_reads)]
                    .join(&done);
            }
        }
        // Children that have yet to run may depend on each other.
        if !activity.is_inline
            && openmp.tasks.get(&activity.task).is_some_and(|task| task.dependences.is_empty())
        {
            openmp.tasks.remove(&activity.task);
        }
        if let Some(outer) = activity.outer_clock {
            self.use_clock(core, outer);
            let earlier =
                followed.thread(id).activities.iter().filter_map(|activity| activity.outer_clock);
            earlier
                .chain([outer])
                .filter(|_| activity.is_bound)
                .for_each(|clock| self.threads[clock as usize].clock.join(&done));
        }
        // What ran here may have shared its variables with tasks that the next to run here knows nothing of.
        self.forget_stack(followed, id, activity.stack_end);
    }

    fn use_clock(&mut self, core: CoreId, clock: u32) {
        self.linux_threads.insert(self.running[core.index()].linux_thread, clock);
        self.running[core.index()].thread = clock;
        self.refresh(core);
    }

    fn forget_stack(&mut self, followed: &mut Followed, id: u32, end: u32) {
        let low = &mut followed.thread(id).stack_low;
        if (1..end).contains(low) && end - *low < 1 << 24 {
            self.shadow.forget(std::mem::replace(low, end), end);
        }
    }
}
