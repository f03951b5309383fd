//! Which locks each thread holds, and in what order it took them.
//!
//! Whether a word is a lock is known only when the run is over. So every word that an atomic takes
//! from 0 is followed as if it were one, and the others are left out of the findings.

use rustc_hash::FxHashMap;
use serde::Serialize;
use simsoc_sim::SyncObject;

use crate::names::{Moment, Names};
use crate::owner::Owner;
use crate::{LockReport, Party};

const MOST_HELD: usize = 16;
const MOST_ORDERS: usize = 1 << 14;
const MOST_WARNINGS: usize = 32;
const LONGEST_CYCLE: usize = 8;

/// A use of locks that did no harm in this run, but could in another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum LockWarning {
    /// Each takes a lock while it holds the one that the one before takes.
    LockOrder {
        cycle: Vec<Nesting>,
    },
    ForeignRelease {
        lock: String,
        holder: Option<String>,
        by: Party,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Nesting {
    pub holds: String,
    pub takes: String,
    #[serde(flatten)]
    pub by: Party,
}

/// `owner` waited for `inner` while it held the set of locks with this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Order {
    held: u16,
    inner: SyncObject,
    owner: Owner,
}

#[derive(Clone)]
pub(super) struct Holding {
    /// Each in the order of taking. The first is empty.
    sets: Vec<Vec<SyncObject>>,
    numbers: FxHashMap<Vec<SyncObject>, u16>,
    held: FxHashMap<Owner, u16>,
    holders: FxHashMap<SyncObject, (Owner, Moment)>,
    orders: FxHashMap<Order, Moment>,
    /// The first for each lock, with who held it.
    foreign_releases: FxHashMap<SyncObject, (Owner, Moment, Option<Owner>)>,
}

impl Default for Holding {
    fn default() -> Self {
        let (held, holders, orders, foreign_releases) = Default::default();
        let numbers = [(Vec::new(), 0)].into_iter().collect();
        Holding { sets: vec![Vec::new()], numbers, held, holders, orders, foreign_releases }
    }
}

/// The names of the locks that the run's analysis has found.
pub(super) struct KnownLocks<'a>(FxHashMap<SyncObject, &'a LockReport>);

impl<'a> KnownLocks<'a> {
    pub fn new(locks: &'a [LockReport], names: &Names) -> KnownLocks<'a> {
        let object = |lock: &LockReport| match lock.address {
            Some(addr) => Some(SyncObject::At(simsoc_sim::Addr(addr))),
            None => names.objects.unlabelled(&lock.name),
        };
        KnownLocks(locks.iter().filter_map(|lock| Some((object(lock)?, lock))).collect())
    }
}

impl Holding {
    pub fn set_of(&self, owner: Owner) -> u16 {
        self.held.get(&owner).copied().unwrap_or(0)
    }

    fn change(&mut self, owner: Owner, change: impl FnOnce(&mut Vec<SyncObject>)) {
        let mut set = self.sets[usize::from(self.set_of(owner))].clone();
        change(&mut set);
        let number = self.numbers.get(&set).copied().or_else(|| {
            // Past the last number, a new set passes for the empty one.
            let number = u16::try_from(self.sets.len()).ok()?;
            self.sets.push(set.clone());
            self.numbers.insert(set, number);
            Some(number)
        });
        self.held.insert(owner, number.unwrap_or(0));
    }

    /// `held` is the set that `owner` had while it waited.
    pub fn take(
        &mut self,
        lock: SyncObject,
        owner: Owner,
        held: u16,
        at: Moment,
        waits: impl FnOnce() -> bool,
    ) {
        let order = Order { held, inner: lock, owner };
        if self.sets[usize::from(self.set_of(owner))].contains(&lock) {
            return;
        }
        let is_new = order.held != 0 && !self.orders.contains_key(&order);
        if is_new && self.orders.len() < MOST_ORDERS && waits() {
            self.orders.insert(order, at);
        }
        self.holders.insert(lock, (owner, at));
        self.change(owner, |set| {
            set.drain(..usize::from(set.len() == MOST_HELD));
            set.push(lock);
        });
    }

    /// A kernel takes its lock in one task and frees it in the next, which is no foreign release.
    pub fn free(&mut self, lock: SyncObject, owner: Owner, at: Moment) {
        let holder = self.holders.remove(&lock);
        let is_own = self.sets[usize::from(self.set_of(owner))].contains(&lock);
        if !is_own && holder.is_none_or(|(_, since)| since.core != at.core) {
            // One that finds no holder may be a repeat, so any other is the better example.
            let release = (owner, at, holder.map(|(holder, _)| holder));
            let first = self.foreign_releases.entry(lock).or_insert(release);
            if first.2.is_none() && holder.is_some() {
                *first = release;
            }
        }
        let holder = if is_own { Some(owner) } else { holder.map(|(holder, _)| holder) };
        if let Some(holder) = holder {
            self.change(holder, |set| set.retain(|&held| held != lock));
        }
    }

    fn real<'s>(
        &'s self,
        set: u16,
        known: &'s KnownLocks,
    ) -> impl Iterator<Item = SyncObject> + 's {
        self.sets[usize::from(set)].iter().copied().filter(|lock| known.0.contains_key(lock))
    }

    pub fn names_in(&self, set: u16, known: &KnownLocks) -> Vec<String> {
        self.real(set, known).map(|lock| known.0[&lock].name.clone()).collect()
    }

    pub fn warnings(&self, known: &KnownLocks, names: &Names) -> Vec<LockWarning> {
        let mut releases: Vec<_> = self.foreign_releases.iter().collect();
        releases.sort_by_key(|&(&lock, _)| lock);
        let releases = releases.into_iter().filter_map(|(lock, &(owner, at, holder))| {
            let lock = known.0.get(lock).filter(|lock| lock.foreign_releases > 0)?.name.clone();
            let (holder, by) = (holder.map(|who| names.owner(who)), Party::new(names, owner, at));
            Some(LockWarning::ForeignRelease { lock, holder, by })
        });
        let nesting = |&(outer, order): &Edge| Nesting {
            holds: known.0[&outer].name.clone(),
            takes: known.0[&order.inner].name.clone(),
            by: Party::new(names, order.owner, self.orders[&order]),
        };
        let cycles = self.cycles(known).into_iter();
        let cycles = cycles
            .map(|edges| LockWarning::LockOrder { cycle: edges.iter().map(nesting).collect() });
        cycles.chain(releases).take(MOST_WARNINGS).collect()
    }

    /// The cycles that different owners could all be in at once: no lock is held twice in one.
    fn cycles(&self, known: &KnownLocks) -> Vec<Vec<Edge>> {
        let orders = self.orders.keys().filter(|order| known.0.contains_key(&order.inner));
        let mut edges: Vec<Edge> = orders
            .flat_map(|&order| self.real(order.held, known).map(move |outer| (outer, order)))
            .collect();
        edges.sort_by_key(|&(outer, order)| {
            (outer, order.inner, order.owner, self.orders[&order].cycle)
        });
        let locks_of = |path: &[Edge]| path.iter().map(|&(outer, _)| outer).collect::<Vec<_>>();
        let mut found: Vec<Vec<Edge>> = Vec::new();
        let mut paths: Vec<Vec<Edge>> = edges.iter().rev().map(|&edge| vec![edge]).collect();
        let mut budget = 1_000_000usize;
        while let Some(path) = paths.pop().filter(|_| budget > 0 && found.len() < MOST_WARNINGS) {
            let (first, last) = (path[0].0, path[path.len() - 1].1.inner);
            if last == first
                && path.len() > 1
                && found.iter().all(|cycle| locks_of(cycle) != locks_of(&path))
            {
                found.push(path);
            } else if last > first && path.len() < LONGEST_CYCLE {
                let from_last = edges[edges.partition_point(|edge| edge.0 < last)..].iter();
                for &(outer, next) in from_last.take_while(|edge| edge.0 == last) {
                    budget = budget.saturating_sub(1);
                    let excludes = |&(_, other): &Edge| {
                        let theirs = &self.sets[usize::from(other.held)];
                        other.owner == next.owner
                            || self.real(next.held, known).any(|l| theirs.contains(&l))
                    };
                    if !path.iter().any(excludes) {
                        paths.push([&path[..], &[(outer, next)]].concat());
                    }
                }
            }
        }
        found
    }
}

/// One of the locks that were held, and the order that it was held in.
type Edge = (SyncObject, Order);
