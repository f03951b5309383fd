//! The states that a search has found, and the transitions between them.

use simsoc_base::units::CoreId;

use super::state::{State, Table};
use super::transition::Choice;

/// Where a transition leads that ends the run.
pub(super) const END: u32 = u32::MAX;

/// States are numbered, and have their transitions added, in the order in which they were found.
#[derive(Default)]
pub(super) struct Graph {
    pub states: Table<State>,
    /// The transition by which each state but the first was found.
    parents: Vec<(u32, CoreId, Choice)>,
    /// Where the transitions of each state end in `targets` and `movers`.
    ends: Vec<usize>,
    targets: Vec<u32>,
    movers: Vec<CoreId>,
}

impl Graph {
    pub fn len(&self) -> u32 {
        self.states.len() as u32
    }

    /// How many states have all their transitions.
    pub fn expanded(&self) -> u32 {
        self.ends.len() as u32
    }

    pub fn transition_count(&self) -> u64 {
        self.targets.len() as u64
    }

    /// With what the analyses of the finished graph need.
    pub fn bytes(&self) -> usize {
        self.states.bytes() + 48 * self.states.len() + 8 * self.targets.len()
    }

    /// Adds a transition from the state that is being expanded.
    pub fn add_transition(&mut self, core: CoreId, choice: Choice, to: Option<&State>) {
        let known = self.len();
        let heap_bytes = |state: &State| if state.0.spilled() { 16 + 4 * state.0.len() } else { 0 };
        let target = to.map_or(END, |state| self.states.intern(state, heap_bytes(state)));
        if target == known {
            self.parents.push((self.expanded(), core, choice));
        }
        self.targets.push(target);
        self.movers.push(core);
    }

    pub fn finish_state(&mut self) {
        self.ends.push(self.targets.len());
    }

    fn span(&self, state: u32) -> std::ops::Range<usize> {
        let Some(&end) = self.ends.get(state as usize) else { return 0..0 };
        state.checked_sub(1).map_or(0, |before| self.ends[before as usize])..end
    }

    pub fn transitions(&self, state: u32) -> impl Iterator<Item = (CoreId, u32)> {
        self.span(state).map(|transition| (self.movers[transition], self.targets[transition]))
    }

    /// A shortest path from the first state.
    pub fn path_to(&self, mut state: u32) -> Vec<(CoreId, Choice)> {
        let mut path = Vec::new();
        while state != 0 {
            let (parent, core, choice) = self.parents[state as usize - 1];
            path.push((core, choice));
            state = parent;
        }
        path.reverse();
        path
    }

    /// For each state, the number of its strongly connected component under the transitions of the
    /// cores that `counts` accepts. This is Tarjan's algorithm, with a stack of its own.
    pub fn components(&self, counts: impl Fn(CoreId) -> bool) -> Vec<u32> {
        const UNSEEN: u32 = u32::MAX;
        let size = self.len() as usize;
        let (mut low, mut component) = (vec![UNSEEN; size], vec![UNSEEN; size]);
        let (mut open, mut calls) = (Vec::new(), Vec::new());
        let mut visits = 0;
        for root in 0..self.len() {
            let mut entering = Some(root).filter(|&root| low[root as usize] == UNSEEN);
            loop {
                if let Some(state) = entering.take() {
                    low[state as usize] = visits;
                    open.push(state);
                    calls.push((state, visits, self.span(state)));
                    visits += 1;
                }
                let Some((state, visit, transitions)) = calls.last_mut() else { break };
                let (state, visit) = (*state as usize, *visit);
                if transitions.start < transitions.end {
                    let target = self.targets[transitions.start] as usize;
                    if target != END as usize && counts(self.movers[transitions.start]) {
                        if low[target] == UNSEEN {
                            // The transition is looked at again on the way back.
                            entering = Some(target as u32);
                            continue;
                        }
                        if component[target] == UNSEEN {
                            low[state] = low[state].min(low[target]);
                        }
                    }
                    transitions.start += 1;
                    continue;
                }
                calls.pop();
                while low[state] == visit && component[state] == UNSEEN {
                    let member = open.pop().expect("a state without a component is open");
                    component[member as usize] = state as u32;
                }
            }
        }
        component
    }

    /// The nearest state that lies in a bottom component with no end: from there the run never finishes.
    pub fn first_trap(&self) -> Option<u32> {
        let components = self.components(|_| true);
        let of = |state: u32| components[state as usize] as usize;
        let mut has_way_out = vec![false; components.len()];
        for state in 0..self.len() {
            let leaves = |(_, target)| target == END || of(target) != of(state);
            has_way_out[of(state)] |=
                state >= self.expanded() || self.transitions(state).any(leaves);
        }
        (0..self.len()).find(|&state| !has_way_out[of(state)])
    }
}
