//! The search for one number of caches.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::encoding::{Encoder, decode};
use super::{Cell, Counterexample, Happening, Invariant, Move, Step, System};
use crate::protocol::{Event, Kind, MAX_STATES, MessageProtocol, Side};

pub(super) enum Outcome {
    Holds,
    Broken(Counterexample),
    CutShort,
}

pub(super) struct Search<'a> {
    protocol: &'a MessageProtocol,
    caches: usize,
    /// In the order found. The first is the start.
    states: IndexSet<Box<[u8]>, FxBuildHasher>,
    /// Their number if caches are told apart.
    reachable: usize,
    parents: Vec<u32>,
    /// From one state to another, by delivering a message.
    deliveries: Vec<(u32, u32)>,
    /// Whether each state has no message in flight.
    is_quiet: Vec<bool>,
    /// By side and state, a bit for each kind of message that has met it.
    met: [[u32; MAX_STATES]; 2],
    encoder: Encoder,
}

impl<'a> Search<'a> {
    pub fn new(protocol: &'a MessageProtocol, caches: usize, symmetry: bool) -> Self {
        let mut encoder = Encoder::new(if symmetry { caches } else { 0 });
        let start = encoder.encode(protocol, &System::new(caches)).0.into();
        Search {
            protocol,
            caches,
            states: IndexSet::from_iter([start]),
            reachable: 1,
            parents: vec![0],
            deliveries: Vec::new(),
            is_quiet: vec![true],
            met: Default::default(),
            encoder,
        }
    }

    pub fn states(&self) -> usize {
        self.reachable
    }

    pub fn used(&self) -> impl Iterator<Item = Cell> {
        Side::BOTH.into_iter().zip(self.met).flat_map(|(side, met)| {
            (0..).zip(met).flat_map(move |(state, bits)| {
                let kinds = (0..32).filter(move |kind| bits >> kind & 1 == 1);
                kinds.map(move |kind| (side, state, Event::Message(Kind(kind))))
            })
        })
    }

    /// Looks for a violation within `longest` steps; of equals, the one that shows most plainly.
    pub fn run(&mut self, longest: Option<usize>, most_states: usize) -> Outcome {
        let (mut level, mut system) = (0..1, System::new(self.caches));
        for _ in 0..longest.unwrap_or(usize::MAX) {
            let mut plainest = None;
            for state in level.clone() {
                let broken = self.expand(state, &mut system).map(|invariant| (invariant, state));
                plainest = plainest.into_iter().chain(broken).min();
                if self.states.len() > most_states {
                    break;
                }
            }
            level = level.end..self.states.len();
            if let Some((invariant, state)) = plainest {
                return Outcome::Broken(self.violation_from(state, invariant));
            } else if self.states.len() > most_states {
                return Outcome::CutShort;
            } else if level.is_empty() {
                let livelock = self.livelock().filter(|_| longest.is_none());
                return livelock.map_or(Outcome::Holds, Outcome::Broken);
            }
        }
        Outcome::CutShort
    }

    /// Adds the successors of `state`, and gives the plainest invariant that one of them breaks.
    fn expand(&mut self, state: usize, system: &mut System) -> Option<Invariant> {
        let (mut plainest, mut happenings) = (None, Vec::with_capacity(16));
        decode(&self.states[state], system);
        for taken in system.moves(self.protocol) {
            decode(&self.states[state], system);
            happenings.clear();
            let violation = system.apply_into(self.protocol, taken, &mut happenings);
            if let Some(violation) = violation {
                plainest = plainest.into_iter().chain([violation.invariant]).min();
                continue;
            }
            self.note_entries(taken, system, &happenings);
            let (key, alike) = self.encoder.encode(self.protocol, system);
            let next = self.states.get_index_of(key).unwrap_or_else(|| {
                self.reachable += alike;
                self.parents.push(state as u32);
                self.is_quiet.push(system.in_flight().is_empty());
                self.states.insert_full(key.into()).0
            });
            if let Move::Deliver(_) = taken {
                self.deliveries.push((state as u32, next as u32));
            }
        }
        plainest
    }

    /// A stalled message meets each state through which its line passes, unless it waits behind
    /// another.
    fn note_entries(&mut self, taken: Move, after: &System, happenings: &[Happening]) {
        let (line, met) = (after.line(taken.node()), &mut self.met[taken.node().side() as usize]);
        for happening in happenings {
            if let Happening::Ran(ran) = happening
                && let Event::Message(kind) = ran.event
            {
                met[usize::from(ran.from)] |= 1 << kind.0;
            }
        }
        for (message, _) in line.stalled() {
            met[usize::from(line.state)] |= 1 << message.kind.0;
        }
    }

    /// The first state from which deliveries alone never empty the network, and a round of them.
    fn livelock(&mut self) -> Option<Counterexample> {
        let (mut can_end, mut has_grown) = (self.is_quiet.clone(), true);
        while std::mem::take(&mut has_grown) {
            for &(from, to) in self.deliveries.iter().rev() {
                if can_end[to as usize] && !can_end[from as usize] {
                    (can_end[from as usize], has_grown) = (true, true);
                }
            }
        }
        let doomed = can_end.iter().position(|&can_end| !can_end)?;
        let (mut system, mut steps) = self.retrace(doomed);
        let (first_step, mut seen) = (steps.len(), Vec::new());
        let repeated = loop {
            let key = Encoder::new(0).encode(self.protocol, &system).0.to_vec();
            if let Some(at) = seen.iter().position(|earlier| *earlier == key) {
                break at;
            }
            seen.push(key);
            steps.push(system.apply(self.protocol, Move::Deliver(system.in_flight()[0])));
        };
        let detail = format!(
            "after step {first_step} no order of delivery ends the messages; the state after step \
             {} is that after step {}",
            steps.len(),
            first_step + repeated
        );
        let violation = Invariant::NoLivelock.broken(detail);
        Some(Counterexample { caches: self.caches, steps, violation })
    }

    fn violation_from(&mut self, state: usize, invariant: Invariant) -> Counterexample {
        let (system, mut steps) = self.retrace(state);
        let tries = system.moves(self.protocol).into_iter().filter_map(|taken| {
            let step = system.clone().apply(self.protocol, taken);
            Some((step.violation.clone().filter(|it| it.invariant == invariant)?, step))
        });
        let (violation, last) = { tries }.next().expect("the search met this violation");
        steps.push(last);
        Counterexample { caches: self.caches, steps, violation }
    }

    /// Plays the way to `state` again, with real values.
    fn retrace(&mut self, state: usize) -> (System, Vec<Step>) {
        let parent = |&state: &usize| Some(self.parents[state] as usize);
        let path: Vec<usize> =
            std::iter::successors(Some(state), parent).take_while(|&state| state != 0).collect();
        let (mut system, mut steps) = (System::new(self.caches), Vec::new());
        for &state in path.iter().rev() {
            let found = system.moves(self.protocol).into_iter().find_map(|taken| {
                let mut next = system.clone();
                let step = next.apply(self.protocol, taken);
                let is_it = step.violation.is_none()
                    && self.encoder.encode(self.protocol, &next).0 == &*self.states[state];
                is_it.then_some((next, step))
            });
            let (next, step) = found.expect("the search took this step");
            system = next;
            steps.push(step);
        }
        (system, steps)
    }
}
