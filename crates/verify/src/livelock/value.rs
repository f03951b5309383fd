//! The abstract domain: small sets of the values that a register or a word might hold.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use simsoc_base::units::Addr;
use smallvec::SmallVec;

/// Room for a lock word that takes every core's number.
const LARGEST_SET: usize = 80;
/// A computation with more results than this is taken for a counter.
const MOST_RESULTS: usize = 4;

pub(super) type List = SmallVec<[u32; 4]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Values {
    One(u32),
    /// An index into [`Sets`].
    Several(u32),
    Any,
}

/// Possible values, and the word of memory that they were computed from.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traced {
    pub values: Values,
    pub source: Option<Addr>,
}

impl From<Values> for Traced {
    fn from(values: Values) -> Traced {
        Traced { values, source: None }
    }
}

/// Of two sources the lower, since variables lie below the stacks that hold pointers to them.
pub(super) fn either(a: Option<Addr>, b: Option<Addr>) -> Option<Addr> {
    a.into_iter().chain(b).min()
}

/// Keeps each set once, so that [`Values`] is small and compares by its index.
#[derive(Default)]
pub(super) struct Sets {
    sets: Vec<Rc<[u32]>>,
    indices: FxHashMap<Rc<[u32]>, u32>,
}

impl Sets {
    /// `None` for any value.
    pub fn list(&self, values: Values) -> Option<List> {
        match values {
            Values::One(value) => Some(List::from_slice(&[value])),
            Values::Several(index) => Some(List::from_slice(&self.sets[index as usize])),
            Values::Any => None,
        }
    }

    pub fn of(&mut self, mut list: List) -> Values {
        list.sort_unstable();
        list.dedup();
        match list.len() {
            1 => Values::One(list[0]),
            2..=LARGEST_SET => Values::Several(match self.indices.get(&list[..]) {
                Some(&index) => index,
                None => {
                    let (set, index) = (Rc::<[u32]>::from(&list[..]), self.sets.len() as u32);
                    self.sets.push(set.clone());
                    self.indices.insert(set, index);
                    index
                }
            }),
            _ => Values::Any,
        }
    }

    /// The results of a computation on `inputs`. Giving up early on new values ends the analysis
    /// of a counter in a few turns.
    pub fn computed(&mut self, mut results: List, inputs: &[u32]) -> Values {
        results.sort_unstable();
        results.dedup();
        let is_copy = || results.iter().all(|result| inputs.contains(result));
        if results.len() <= MOST_RESULTS || is_copy() { self.of(results) } else { Values::Any }
    }

    pub fn map(&mut self, values: Values, change: impl Fn(u32) -> u32) -> Values {
        self.list(values)
            .map_or(Values::Any, |list| self.of(list.into_iter().map(change).collect()))
    }

    pub fn union(&mut self, a: Values, b: Values) -> Values {
        if a == b {
            return a;
        }
        let (Some(mut list), Some(more)) = (self.list(a), self.list(b)) else { return Values::Any };
        list.extend(more);
        self.of(list)
    }

    pub fn join(&mut self, a: Traced, b: Traced) -> Traced {
        Traced { values: self.union(a.values, b.values), source: either(a.source, b.source) }
    }
}
