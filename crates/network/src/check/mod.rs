//! Explicit-state model checking of a message-level protocol: a breadth-first search of every state
//! that a few caches, the home and the networks can reach on one line.

mod compare;
mod encoding;
mod invariant;
mod search;
mod system;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

pub use compare::{Cost, Difference};
pub use invariant::{Invariant, Violation};
pub(crate) use invariant::{MESSAGES_FOR_EACH_CACHE, MOST_ACKS};
use search::{Outcome, Search};
pub use system::{Happening, MAX_CACHES, Move, Sent, Step, System};

use crate::protocol::{Event, MessageProtocol, Side};

const CACHES: RangeInclusive<usize> = 2..=3;

/// What a check covers. The default is that of `protocol check`.
#[derive(Clone, Debug)]
pub struct Scope {
    /// Up to [`MAX_CACHES`].
    pub caches: RangeInclusive<usize>,
    /// How many may be stored, for each number of caches.
    pub most_states: usize,
    /// Whether to store once the states that differ only in how the caches are numbered.
    pub symmetry: bool,
}

impl Default for Scope {
    fn default() -> Scope {
        Scope { caches: CACHES, most_states: 1_000_000, symmetry: true }
    }
}

/// An entry of a table, by its side, state and event.
pub type Cell = (Side, u8, Event);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// Each number of caches that was proved correct, with its count of reachable states.
    pub proved: Vec<(usize, usize)>,
    pub counterexample: Option<Counterexample>,
    /// The number of caches that had too many states, if nothing wrong was found in those seen.
    pub gave_up: Option<usize>,
    /// For a correct table, the entries for messages that never meet them.
    pub unused: Vec<Cell>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    pub caches: usize,
    /// A shortest way to the violation.
    pub steps: Vec<Step>,
    pub violation: Violation,
}

impl Verdict {
    pub fn is_coherent(&self) -> bool {
        self.counterexample.is_none() && self.gave_up.is_none()
    }
}

impl MessageProtocol {
    /// Proves the tables correct for 2 and 3 caches, or finds how they fail.
    pub fn check(&self) -> Verdict {
        self.check_within(Scope::default())
    }

    pub fn check_within(&self, Scope { caches, most_states, symmetry }: Scope) -> Verdict {
        let mut verdict =
            Verdict { proved: Vec::new(), counterexample: None, gave_up: None, unused: Vec::new() };
        let mut used = BTreeSet::new();
        for caches in caches {
            // More caches are worth showing only if they tell a shorter story.
            let longest = verdict.counterexample.as_ref().map(|found| found.steps.len() - 1);
            let mut search = Search::new(self, caches, symmetry);
            match search.run(longest, most_states) {
                Outcome::Broken(found) => verdict.counterexample = Some(found),
                _ if longest.is_some() => {}
                Outcome::Holds => verdict.proved.push((caches, search.states())),
                Outcome::CutShort => return Verdict { gave_up: Some(caches), ..verdict },
            }
            used.extend(search.used());
        }
        if verdict.counterexample.is_some() {
            return Verdict { proved: Vec::new(), ..verdict };
        }
        for side in Side::BOTH {
            let cells = self.cells(side).map(|(state, event, _)| (side, state, event));
            let is_unused =
                |cell: &Cell| matches!(cell.2, Event::Message(_)) && !used.contains(cell);
            verdict.unused.extend(cells.filter(is_unused));
        }
        verdict
    }
}
