//! A breadth-first search of every state that a few caches can reach on one line.
//!
//! No rule looks at data, so two situations behave alike if each cache is in the same state and
//! the same copies of each word are stale. That makes the search finite. The line has two words,
//! so that a write to one can be seen to lose the other.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use simsoc_base::config::{Config, L1Config};
use simsoc_base::units::CoreId;

use super::access::{Access, Location, Operation};
use super::exercise::{Exercise, Played};
use super::invariant::{Invariant, Violation};
use super::{Entry, Protocol};
use crate::coherence::{State, Trigger};

const CACHES: std::ops::RangeInclusive<usize> = 2..=4;
const WORD_OFFSETS: [u32; 2] = [0, 4];
const LINE_BYTES: u32 = 4 * WORD_OFFSETS.len() as u32;
/// Past a broken invariant the states multiply, so the search for its consequence is cut short.
const STATES_PAST_A_VIOLATION: usize = 3000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// Each number of caches that was proved correct, with its count of reachable states.
    pub proved: Vec<(usize, usize)>,
    pub counterexample: Option<Counterexample>,
    /// For a correct table, the snoop entries that never run and so could be marked impossible.
    pub unused: Vec<(State, Trigger)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    /// A shortest sequence that breaks an invariant. It uses the memory controller only if no
    /// sequence of the cores' own accesses does.
    pub accesses: Vec<Access>,
    pub violation: Violation,
    /// The further accesses that turn the violation into a stale read, if it is not one itself
    /// and some were found.
    pub consequence: Vec<Access>,
}

impl Protocol {
    /// Proves the table coherent for 2 to 4 caches, or finds how it fails.
    pub fn check(&self) -> Verdict {
        assert!(self.messages().is_none(), "message-level tables have their own checker");
        let mut ran = BTreeSet::new();
        let mut proved = Vec::new();
        for with_controller in [false, true] {
            proved.clear();
            let mut shortest: Option<(usize, Found)> = None;
            for caches in CACHES {
                let mut search = Search::new(self, caches, with_controller, &mut ran);
                // More caches are worth showing only if they tell a shorter story.
                search.longest = shortest.as_ref().map_or(usize::MAX, |(_, best)| best.0.len() - 1);
                match search.run(|_| true) {
                    Some(found) => shortest = Some((caches, found)),
                    None if shortest.is_none() => proved.push((caches, search.nodes.len())),
                    None => {}
                }
            }
            if let Some((caches, (accesses, violation))) = shortest {
                let search =
                    Search::new(self, (caches + 1).min(*CACHES.end()), with_controller, &mut ran);
                let consequence = search.consequence(&accesses, &violation);
                let counterexample = Some(Counterexample { accesses, violation, consequence });
                return Verdict { proved: Vec::new(), counterexample, unused: Vec::new() };
            }
        }
        let cells =
            self.states().flat_map(|state| self.triggers().iter().map(move |&t| (state, t)));
        let unused = cells.filter(|&(state, trigger)| {
            matches!(self.entry(state, trigger), Some(Entry::Snoop(_)))
                && !ran.contains(&(state, trigger))
        });
        Verdict { proved, counterexample: None, unused: unused.collect() }
    }
}

/// A machine whose caches have room for one line.
pub(super) fn one_line_config(caches: usize, line: u32) -> Config {
    let l1d = L1Config { size: line, ways: 1, line, ..L1Config::default() };
    let mut config = Config { cores: caches as u32, l1i: l1d.clone(), l1d, ..Config::default() };
    config.l2.size = 0;
    config
}

type Found = (Vec<Access>, Violation);

struct Search<'a> {
    start: Exercise<'a>,
    moves: Vec<Access>,
    /// For each state found, its parent and the move from there. The first is the start.
    nodes: Vec<(usize, usize)>,
    longest: usize,
    most_nodes: usize,
    ran: &'a mut BTreeSet<(State, Trigger)>,
}

impl<'a> Search<'a> {
    fn new(
        protocol: &'a Protocol,
        caches: usize,
        with_controller: bool,
        ran: &'a mut BTreeSet<(State, Trigger)>,
    ) -> Self {
        Search {
            start: Exercise::new(&one_line_config(caches, LINE_BYTES), protocol),
            moves: moves(caches, with_controller),
            nodes: vec![(0, 0)],
            longest: usize::MAX,
            most_nodes: usize::MAX,
            ran,
        }
    }

    /// The shortest way to a violation that is `wanted`; of equals, the one that shows most plainly.
    fn run(&mut self, wanted: impl Fn(Invariant) -> bool) -> Option<Found> {
        let mut seen = FxHashSet::from_iter([signature(&mut self.start, &[])]);
        let mut level = 0..1;
        for _ in 0..self.longest {
            let mut best: Option<Found> = None;
            for node in level.clone() {
                let path = self.path(node);
                let mut here = self.start.clone();
                path.iter().for_each(|access| drop(here.play(access)));
                for (index, access) in self.moves.iter().enumerate() {
                    let mut next = here.clone();
                    let Played { states, transitions, violations, .. } = next.play(access);
                    self.ran.extend(transitions.iter().map(|ran| (ran.from, ran.trigger)));
                    if let Some(violation) = violations.into_iter().find(|v| wanted(v.invariant)) {
                        if best.as_ref().is_none_or(|(_, old)| violation.invariant < old.invariant)
                        {
                            best = Some((
                                [&path[..], std::slice::from_ref(access)].concat(),
                                violation,
                            ));
                        }
                    } else if self.nodes.len() < self.most_nodes
                        && seen.insert(signature(&mut next, &states))
                    {
                        self.nodes.push((node, index));
                    }
                }
            }
            level = level.end..self.nodes.len();
            if best.is_some() || level.is_empty() {
                return best;
            }
        }
        None
    }

    fn consequence(mut self, accesses: &[Access], violation: &Violation) -> Vec<Access> {
        if violation.invariant == Invariant::ReadLatest {
            return Vec::new();
        }
        accesses.iter().for_each(|access| drop(self.start.play(access)));
        self.most_nodes = STATES_PAST_A_VIOLATION;
        self.run(|invariant| invariant == Invariant::ReadLatest)
            .map_or(Vec::new(), |(path, _)| path)
    }

    fn path(&self, mut node: usize) -> Vec<Access> {
        let mut path = Vec::new();
        while node != 0 {
            let (parent, index) = self.nodes[node];
            path.push(self.moves[index].clone());
            node = parent;
        }
        path.reverse();
        path
    }
}

/// Everything that can happen next, the simplest first.
fn moves(caches: usize, with_controller: bool) -> Vec<Access> {
    let cores = || (0..caches as u16).map(|core| Some(CoreId(core)));
    let mut actors: Vec<_> = cores().map(|core| (core, false)).collect();
    if with_controller {
        actors.push((None, false));
        actors.extend(cores().map(|core| (core, true)));
    }
    let mut moves = Vec::new();
    for offset in WORD_OFFSETS {
        for &(core, force_shared) in &actors {
            let can_evict = offset == 0 && core.is_some() && !force_shared;
            let operations = [Operation::Read, Operation::Write(None)].into_iter();
            moves.extend(operations.chain(can_evict.then_some(Operation::Evict)).map(
                |operation| Access {
                    operation,
                    core,
                    force_shared,
                    location: Location::unnamed(offset),
                },
            ));
        }
    }
    moves
}

/// Each cache's state, and which copies of each word are stale.
fn signature(exercise: &mut Exercise, states: &[State]) -> u64 {
    let mut bits = states.iter().fold(0, |bits, state| bits << 4 | u64::from(state.0));
    for offset in WORD_OFFSETS {
        let addr = exercise.address(&Location::unnamed(offset));
        let (caches, latest) = (exercise.caches(), exercise.latest(addr));
        let copies = (0..states.len() as u16).map(|core| caches.cached_word(CoreId(core), addr));
        for copy in copies.chain([Some(caches.memory_word(addr))]) {
            bits = bits << 1 | u64::from(copy.is_some_and(|word| word != latest));
        }
    }
    bits
}
