//! A systematic search of a Linux program's schedules, by iterative context bounding (Musuvathi
//! and Qadeer, 2007): all those with no preemption, then with one, and so on.
//!
//! One thread runs at a time, with no timing. It can lose its turn at the library's routines, and
//! at the instructions that the race check has seen to race or to synchronise. A failure counts
//! only once the timed machine has repeated it.

mod path;
mod state;

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};
use simsoc_analysis::{LockHolders, Spot, Story, Suppressions, Touches, has_assertions};
use simsoc_asm::Abi;
use simsoc_report::{BoundedReport, BoundedViolation, grouped};
use simsoc_sim::schedule::Schedule;
use simsoc_sim::{Addr, CoreId, Observer};

use self::path::Step;
use self::state::{Choice, Input, Outcome, State};
use super::failure::{failure_in, problems_of};
use super::{RandomSearch, Suppressed};
use crate::checks::Checks;
use crate::error::{Error, Result, Status};
use crate::sealed_host::SealedHost;
use crate::simulation::{Both, End, Simulation};
use crate::steering::Steering;

/// The cycles of one turn, and of one timed run beyond its sleeps, unless the user says otherwise.
const MAX_CYCLES: u64 = 100_000_000;
/// The runs that look for racing instructions before the search, and the most during it.
const FIRST_SAMPLES: u64 = 8;
const MOST_SAMPLES: u32 = 200;
const LONGEST_PATH: usize = 200_000;
/// The most states that wait for their other choices, each with a machine of its own.
const MOST_OPEN: usize = 20_000;
const MOST_OUTPUTS: usize = 1000;
const LONGEST_OUTPUT: usize = 1 << 16;
/// The most failures that the timed machine is asked to repeat in vain.
const MOST_DOUBTS: u32 = 20;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub preemptions: u32,
    pub states: u64,
    /// Whether to recognise states that were seen before. Without, it is the search's plain twin.
    pub merges_states: bool,
}

struct Search<'a> {
    given: &'a RandomSearch<'a>,
    suppressed: &'a Suppressed,
    bounds: Bounds,
    input: &'a Input<'a>,
    holders: LockHolders,
    racing: BTreeSet<u32>,
    /// The pairs of stops between which some thread has run, and whether the path has a new one.
    edges: FxHashSet<(u32, u32)>,
    is_novel: bool,
    samples: u32,
    doubts: u32,
    path: Vec<Step>,
    report: BoundedReport,
}

/// Why a pass of the search ends early.
enum Halt {
    /// More instructions race than it switched at.
    StartAgain,
    Refuted,
    Short(String),
    Error(Error),
}

/// Why a path is followed on the timed machine. What that does after the path's end may take more
/// preemptions, so only the failure that is looked for counts.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Failure,
    Livelock,
    Sample,
}

/// A state with choices that are still to be tried.
struct Open<'a> {
    state: State<'a>,
    choices: Vec<Choice>,
    budget: u32,
    depth: usize,
}

impl RandomSearch<'_> {
    /// Tries every schedule with at most so many preemptions.
    pub fn bounded(&self, bounds: Bounds, suppressed: &Suppressed) -> Result<BoundedReport> {
        let image = &self.setup.image;
        let holders = LockHolders::new(image).ok_or_else(|| {
            Error::usage(match image.abi {
                Abi::Mars => {
                    "--preemptions is for Linux programs. Without it, `explore` tries every \
                     interleaving of this one"
                }
                _ => {
                    "--preemptions needs the program's symbols to find its threads' calls: do \
                     not strip it"
                }
            })
        })?;
        let asserts = has_assertions(image);
        let mut search = Search {
            given: self,
            suppressed,
            bounds,
            holders,
            input: &Input { read: self.input, bytes: OnceLock::new() },
            racing: BTreeSet::new(),
            edges: FxHashSet::default(),
            is_novel: false,
            samples: 0,
            doubts: 0,
            path: Vec::new(),
            report: BoundedReport::new(bounds.preemptions, asserts),
        };
        let halt = search.run().break_value();
        let Search { mut report, racing, doubts, .. } = search;
        report.racing_accesses =
            racing.into_iter().map(|pc| Spot::new(image, CoreId(0), Addr(pc))).collect();
        report.reason = match halt {
            Some(Halt::Error(error)) => return Err(error),
            Some(Halt::Short(reason)) => Some(reason),
            None if doubts > 0 => Some(DOUBT.into()),
            _ => None,
        };
        let status = match &report.reason {
            _ if !report.violations.is_empty() => Status::CHECK_FAILED,
            _ if self.supervisor.is_interrupted() => Status::INTERRUPTED,
            Some(_) => Status::LIMIT,
            None => Status::SUCCESS,
        };
        Ok(BoundedReport { exit_code: status.0, ..report })
    }
}

const DOUBT: &str = "a schedule failed with no timing but not on the timed machine, so the \
                     program depends on the clock";

fn attempt<T>(result: Result<T>) -> ControlFlow<Halt, T> {
    result.map_or_else(|error| Break(Halt::Error(error)), Continue)
}

impl<'a> Search<'a> {
    fn run(&mut self) -> ControlFlow<Halt> {
        for steering in [Steering::None, Steering::Jitter(1)]
            .into_iter()
            .chain((0..FIRST_SAMPLES).map(Steering::Priorities))
        {
            self.timed(&steering, true, &mut ())?;
        }
        let mut bound = 0;
        loop {
            match self.pass(bound) {
                Break(Halt::StartAgain) => (bound, self.report.searched_to) = (0, None),
                Break(halt) => return Break(halt),
                Continue(_) if self.doubts > 0 => return Continue(()),
                Continue(was_cut) if was_cut && bound < self.bounds.preemptions => {
                    (self.report.searched_to, bound) = (Some(bound), bound + 1)
                }
                Continue(_) => {
                    self.report.searched_to = Some(self.bounds.preemptions);
                    return Continue(());
                }
            }
        }
    }

    fn points(&self) -> Vec<u32> {
        self.holders.switch_points().into_iter().chain(self.racing.iter().copied()).collect()
    }

    fn max_cycles(&self) -> u64 {
        self.given.max_cycles.unwrap_or(MAX_CYCLES)
    }

    /// Depth first, through all schedules with at most `bound` preemptions. Gives whether that
    /// left any out.
    fn pass(&mut self, bound: u32) -> ControlFlow<Halt, bool> {
        let mut state = attempt(State::new(
            self.given.setup,
            self.holders.clone(),
            &self.points(),
            self.input,
        ))?;
        // For each state, the most preemptions that were left at a visit.
        let mut seen: FxHashMap<u64, u32> = FxHashMap::default();
        let (mut open, mut was_cut, mut budget) = (Vec::<Open<'a>>::new(), false, bound);
        let mut next = Choice { thread: 1, preempts: false };
        self.path.clear();
        self.report.schedules = 0;
        loop {
            let mut choices = self.advance(&mut state, next, bound)?;
            let polls = !choices.is_empty() && state.only_polls(&choices);
            if polls || choices.len() > 1 && self.bounds.merges_states {
                let key = state.key(&choices);
                if seen.get(&key).is_some_and(|&left| left >= budget) {
                    choices.clear();
                    let may_be_stuck = polls && self.is_new_livelock(&state);
                    self.end_path(may_be_stuck)?;
                } else {
                    seen.insert(key, budget);
                }
            }
            was_cut |= budget == 0 && choices.iter().any(|choice| choice.preempts);
            choices.retain(|choice| budget > 0 || !choice.preempts);
            choices.reverse();
            if !choices.is_empty() {
                open.push(Open { state, choices, budget, depth: self.path.len() });
            }
            if open.len() > MOST_OPEN || self.path.len() > LONGEST_PATH {
                return Break(Halt::Short(
                    "a run has too many switch points; make the program smaller".into(),
                ));
            }
            let Some(mut last) = open.pop() else { return Continue(was_cut) };
            next = last.choices.pop().unwrap_or(next);
            self.path.truncate(last.depth);
            budget = last.budget - u32::from(next.preempts);
            if last.choices.is_empty() {
                state = last.state;
            } else {
                state = last.state.clone();
                open.push(last);
            }
        }
    }

    /// Whether polling that comes round again here has yet to be put to the livelock detector.
    fn is_new_livelock(&mut self, state: &State<'a>) -> bool {
        let threads =
            state.choices().iter().fold(0u32, |all, choice| all.rotate_left(5) ^ choice.thread);
        self.edges.insert((state.stop_of_last().unwrap_or(0) | 1, threads))
    }

    /// Takes a turn, and gives the choices after it: none if the run is over.
    fn advance(
        &mut self,
        state: &mut State<'a>,
        mut next: Choice,
        bound: u32,
    ) -> ControlFlow<Halt, Vec<Choice>> {
        loop {
            self.count_state(bound)?;
            let is_first = !self.path.is_empty() && state.give_turn(next.thread);
            let outcome = state.run(self.max_cycles());
            let stop = matches!(outcome, Outcome::Paused).then(|| state.stop_of_last()).flatten();
            let before = self
                .path
                .iter()
                .rev()
                .take(64)
                .find(|step| step.thread == next.thread)
                .and_then(|step| step.stop);
            self.is_novel |= self.edges.insert((before.unwrap_or(0), stop.unwrap_or(0)));
            self.path.push(Step { thread: next.thread, preempts: next.preempts, stop });
            let choices = if let Outcome::Paused = outcome { state.choices() } else { Vec::new() };
            match (outcome, choices.first()) {
                // Until its first switch point, a thread does nothing that another could notice.
                (_, Some(&own))
                    if is_first
                        && stop.is_some()
                        && own.thread == next.thread
                        && self.bounds.merges_states =>
                {
                    next = own
                }
                (_, Some(_)) => return Continue(choices),
                (Outcome::Passed, _) => {
                    self.report.schedules += 1;
                    if self.report.outputs.len() < MOST_OUTPUTS {
                        self.report
                            .outputs
                            .insert(String::from_utf8_lossy(&state.console.output).into());
                    }
                    return self.end_path(false).map_continue(|()| choices);
                }
                (Outcome::Endless, _) => {
                    self.replay(Purpose::Failure)?;
                    let cycles = grouped(self.max_cycles());
                    return Break(Halt::Short(format!(
                        "thread {} ran for {cycles} cycles (--max-cycles) with no switch point",
                        next.thread
                    )));
                }
                (Outcome::Failed | Outcome::Paused, _) => {
                    self.replay(Purpose::Failure)?;
                    self.doubts += 1;
                    return if self.doubts < MOST_DOUBTS {
                        Continue(choices)
                    } else {
                        Break(Halt::Short(DOUBT.into()))
                    };
                }
            }
        }
    }

    fn count_state(&mut self, bound: u32) -> ControlFlow<Halt> {
        self.report.states += 1;
        let (states, supervisor) = (self.report.states, self.given.supervisor);
        if states.is_multiple_of(256) {
            supervisor
                .progress(&|| format!("{} states, up to {bound} preemptions", grouped(states)));
        }
        match () {
            () if supervisor.is_interrupted() => Break(Halt::Short("it was interrupted".into())),
            () if states > self.bounds.states => {
                Break(Halt::Short(format!("it met --max-states ({})", grouped(self.bounds.states))))
            }
            () => Continue(()),
        }
    }

    /// A path that has run new code is run again under the race check.
    fn end_path(&mut self, may_be_stuck: bool) -> ControlFlow<Halt> {
        let is_sample = self.samples < MOST_SAMPLES && std::mem::take(&mut self.is_novel);
        self.samples += u32::from(is_sample);
        match (may_be_stuck, is_sample) {
            (true, _) => self.replay(Purpose::Livelock),
            (_, true) => self.replay(Purpose::Sample),
            _ => Continue(()),
        }
    }

    /// Follows the path on the timed machine, and then lets that run on.
    fn replay(&mut self, purpose: Purpose) -> ControlFlow<Halt> {
        let setup = self.given.setup;
        let schedule = Schedule::of_threads(
            &setup.image,
            &setup.config,
            self.points(),
            path::turns(&self.path),
        );
        let steering = Steering::Schedule("the schedule".into(), schedule.clone());
        let Some(mut story) = Story::new(&setup.image, &setup.config, path::changes(&self.path))
        else {
            return Continue(());
        };
        let known = self.racing.len();
        let (simulation, end, console) = self.timed(
            &steering,
            purpose != Purpose::Failure || self.given.checks.races,
            &mut story,
        )?;
        let report = simulation.report(&end);
        let counts = |(kind, _): &(&str, String)| match *kind {
            "limit" => false,
            "race" | "two_holders" => true,
            "deadlock" => purpose != Purpose::Sample,
            _ => purpose == Purpose::Failure,
        };
        let Some((kind, message)) = failure_in(&report, &console.errors).filter(counts) else {
            return if self.racing.len() > known { Break(Halt::StartAgain) } else { Continue(()) };
        };
        let preemptions = self.path.iter().filter(|step| step.preempts).count() as u32;
        let at = report.fault_in_program().cloned().map(Spot::from);
        let mut trace: Vec<_> = story.steps(&simulation.machine);
        trace.extend(at.clone().map(|at| {
            story.step(if kind == "assertion" { "FAILS its assertion" } else { "FAULTS" }, at)
        }));
        self.report.violations.push(BoundedViolation {
            problems: problems_of(&report, kind, &message),
            kind,
            message,
            at,
            preemptions,
            schedule,
            output: String::from_utf8_lossy(&console.output).into(),
            trace: trace.into_iter().map(Into::into).collect(),
        });
        Break(Halt::Refuted)
    }

    /// With `races`, it also learns which instructions race.
    fn timed(
        &mut self,
        steering: &Steering,
        races: bool,
        extra: &mut dyn Observer,
    ) -> ControlFlow<Halt, (Simulation, End, Kept)> {
        let mut simulation = attempt(Simulation::new(
            self.given.setup.clone(),
            Checks { races, ..Checks::default() },
        ))?;
        // Races are failures only on request.
        let rules = self.given.checks.races.then(|| self.suppressed.rules.clone());
        simulation.suppressions = rules.unwrap_or_else(Suppressions::of_everything);
        // The story tells of signals too.
        simulation.machine.add_probes(simsoc_analysis::race_probes(&simulation.setup.image));
        attempt(steering.apply(&mut simulation.machine, &simulation.setup.config))?;
        let input = std::iter::once_with(|| self.input.all()).flatten().copied();
        let mut host = SealedHost::new(input, LONGEST_OUTPUT);
        let (mut touches, goes_on) =
            (Touches::default(), || !self.given.supervisor.is_interrupted());
        // Sleeps take many cycles and no work, so the limit is one of instructions.
        let work = |simulation: &Simulation| {
            simulation.machine.stats().cores.iter().map(|core| core.instructions).sum::<u64>()
        };
        let mut end = End::CycleLimit;
        while matches!(end, End::CycleLimit) && work(&simulation) < self.max_cycles() {
            let limit = simulation.machine.now().0 + self.max_cycles().min(1 << 24);
            end = simulation.run_in_slices(
                Some(limit),
                &mut host,
                Some(&mut Both(&mut touches, extra)),
                self.given.clock,
                |_, _| goes_on(),
            );
        }
        self.racing.extend(
            simulation.races().into_iter().flat_map(|races| races.contested_instructions(&touches)),
        );
        match end {
            End::Interrupted => Break(Halt::Short("it was interrupted".into())),
            end => Continue((simulation, end, Kept { output: host.output, errors: host.errors })),
        }
    }
}

/// What a timed run has printed.
struct Kept {
    output: Vec<u8>,
    errors: Vec<u8>,
}
