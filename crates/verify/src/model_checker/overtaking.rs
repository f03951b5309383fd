//! Whether a waiter for an annotated lock can be overtaken without bound.
//!
//! A program with few rounds overtakes only so often, so what is sought is a passage that could be
//! repeated: a newcomer takes and frees the lock while the waiter spins, and leaves the words of
//! the lock exactly as it found them.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};
use simsoc_arch::sync::{LockTable, SyncObject};
use simsoc_base::units::{Addr, CoreId};

use super::graph::{END, Graph};
use super::state::{Shared, Table};
use super::transition::Interpreter;
use super::{AnnotatedLock, Overtaking};

const MOST_LOCKS: usize = 16;

pub(super) fn of_annotated_locks(
    interpreter: &Interpreter,
    graph: &Graph,
    is_whole: bool,
) -> Vec<AnnotatedLock> {
    let shared =
        (0..interpreter.tables.shared.len() as u32).map(|id| &interpreter.tables.shared[id]);
    let (mut locks, mut requested) = (BTreeSet::new(), BTreeSet::new());
    for Shared { locks: table, .. } in shared {
        locks.extend(table.holders().iter().map(|held| held.lock));
        requested
            .extend(interpreter.machine.all_cores().iter().filter_map(|id| table.awaited_on(id)));
    }
    let judge = |(number, lock)| {
        let is_studied = is_whole && number < MOST_LOCKS && requested.contains(&lock);
        let overtaking = if is_studied {
            Study::new(interpreter, graph, lock).verdict()
        } else {
            Overtaking::Unknown
        };
        AnnotatedLock { name: interpreter.name(lock), overtaking }
    };
    locks.into_iter().enumerate().map(judge).collect()
}

struct Study<'s, 'a> {
    interpreter: &'s Interpreter<'a>,
    graph: &'s Graph,
    lock: SyncObject,
    /// For each memory, a number for the values of the lock's words in it.
    settings: Vec<u32>,
    /// How many more states may be visited.
    budget: u64,
}

/// A state, whether the waiter has spun on the way there, and whether the rival has held the lock.
type Visit = (u32, bool, bool);

impl<'s, 'a> Study<'s, 'a> {
    fn new(interpreter: &'s Interpreter<'a>, graph: &'s Graph, lock: SyncObject) -> Self {
        let words = interpreter.lock_words.iter().filter(|&&(of, _)| of == lock);
        let words: Vec<Addr> = words.map(|&(_, word)| word).collect();
        let mut distinct = Table::<Vec<u32>>::default();
        let settings = (0..interpreter.tables.memories.len() as u32).map(|memory| {
            distinct
                .intern(&words.iter().map(|&word| interpreter.word_in(memory, word)).collect(), 0)
        });
        let budget = 1_000_000 + 8 * u64::from(graph.len());
        Study { interpreter, graph, lock, settings: settings.collect(), budget }
    }

    fn setting(&self, state: u32) -> u32 {
        self.settings[self.graph.states[state].memory() as usize]
    }

    fn locks(&self, state: u32) -> &LockTable {
        &self.interpreter.tables.shared[self.graph.states[state].shared()].locks
    }

    fn waits(&self, state: u32, core: CoreId) -> bool {
        self.locks(state).awaited_on(core) == Some(self.lock)
    }

    fn holds(&self, state: u32, core: CoreId) -> bool {
        self.locks(state).holders().of(self.lock).any(|held| held.core == core)
    }

    /// Whether no store of either core is on its way, so that memory tells all about the lock.
    fn is_settled(&self, state: u32, cores: [CoreId; 2]) -> bool {
        let of = |core| &self.interpreter.tables.cores[self.graph.states[state].core(core)];
        cores.into_iter().all(|core| of(core).buffer.is_empty())
    }

    fn is_newcomer(&self, state: u32, core: CoreId) -> bool {
        let has_only_asked =
            self.interpreter.newcomers.contains(&self.graph.states[state].core(core));
        has_only_asked || !self.waits(state, core) && !self.holds(state, core)
    }

    fn verdict(mut self) -> Overtaking {
        let cores = self.interpreter.machine.all_cores();
        for waiter in cores.iter() {
            let loops = self.graph.components(|core| core == waiter);
            let has_spun = self.states_after_spin(waiter, &loops);
            let after_spin: FxHashSet<u32> = (0..self.graph.len())
                .filter(|&state| has_spun[state as usize])
                .map(|state| self.setting(state))
                .collect();
            for by in cores.without(waiter).iter() {
                let mut starts: BTreeMap<u32, Vec<Visit>> = BTreeMap::new();
                for state in 0..self.graph.len() {
                    if after_spin.contains(&self.setting(state))
                        && self.waits(state, waiter)
                        && self.is_newcomer(state, by)
                        && self.is_settled(state, [waiter, by])
                    {
                        starts.entry(self.setting(state)).or_default().push((
                            state,
                            has_spun[state as usize],
                            false,
                        ));
                    }
                }
                for (setting, starts) in starts {
                    if self.comes_round(starts, setting, [waiter, by], &loops) {
                        return Overtaking::Unbounded { waiter, by };
                    }
                }
            }
        }
        let has_rounds = cores.iter().any(|core| self.asks_again(core));
        if self.budget > 0 && has_rounds { Overtaking::Bounded } else { Overtaking::Unknown }
    }

    /// With one round each, most locks cannot come back to a state that they were in.
    fn asks_again(&self, core: CoreId) -> bool {
        let mut frontier: Vec<u32> =
            (0..self.graph.len()).filter(|&state| self.holds(state, core)).collect();
        let mut seen = FxHashSet::default();
        while let Some(state) = frontier.pop() {
            if self.waits(state, core) {
                return true;
            }
            frontier.extend(
                self.graph
                    .transitions(state)
                    .map(|(_, to)| to)
                    .filter(|&to| to != END && seen.insert(to)),
            );
        }
        false
    }

    /// The transitions from `state` after which `waiter` still waits: where each leads, whose it is, and
    /// whether it is a turn of the waiter's spin.
    fn transitions(
        &self,
        state: u32,
        waiter: CoreId,
        loops: &[u32],
    ) -> impl Iterator<Item = (u32, CoreId, bool)> {
        let transitions = self
            .graph
            .transitions(state)
            .filter(move |&(_, to)| to != END && self.waits(to, waiter));
        transitions.map(move |(core, to)| {
            (to, core, core == waiter && loops[to as usize] == loops[state as usize])
        })
    }

    fn states_after_spin(&self, waiter: CoreId, loops: &[u32]) -> Vec<bool> {
        let spins = |&state: &u32| self.transitions(state, waiter, loops).any(|(.., spins)| spins);
        let mut frontier: Vec<u32> = (0..self.graph.len()).filter(spins).collect();
        let mut seen = vec![false; loops.len()];

        while let Some(state) = frontier.pop() {
            if !std::mem::replace(&mut seen[state as usize], true) {
                frontier.extend(self.transitions(state, waiter, loops).map(|(to, ..)| to));
            }
        }
        seen
    }

    fn comes_round(
        &mut self,
        mut frontier: Vec<Visit>,
        setting: u32,
        cores @ [waiter, by]: [CoreId; 2],
        loops: &[u32],
    ) -> bool {
        let mut seen: FxHashMap<u32, u8> = FxHashMap::default();
        while let Some((state, has_spun, has_held)) = frontier.pop() {
            let (flags, bit) = (
                seen.entry(state).or_default(),
                1 << (2 * u8::from(has_spun) + u8::from(has_held)),
            );
            if self.budget == 0 || *flags & bit != 0 {
                continue;
            }
            *flags |= bit;
            self.budget -= 1;
            if has_spun
                && has_held
                && self.setting(state) == setting
                && self.is_newcomer(state, by)
                && self.is_settled(state, cores)
            {
                return true;
            }
            // What the waiter does to the lock on its way in, it does only once.
            let can_recur = |&(to, core, spins): &(u32, CoreId, bool)| {
                core != waiter || spins || self.setting(to) == self.setting(state)
            };
            let next = self.transitions(state, waiter, loops).filter(can_recur);
            frontier.extend(
                next.map(|(to, _, spins)| (to, has_spun || spins, has_held || self.holds(to, by))),
            );
        }
        false
    }
}
