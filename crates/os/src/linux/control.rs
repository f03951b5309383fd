//! Choosing the one thread that may run: by a list of turns, or by random priorities.
//!
//! The second is probabilistic concurrency testing (PCT; Burckhardt, Kothari, Musuvathi and
//! Nagarakatte, 2010). The ready thread of highest priority runs, and at a few random switch points
//! the running thread drops below all others.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::PID;
use super::scheduler::ThreadId;
use crate::threads::{Policy, Turn};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Control {
    /// The thread that may run.
    pub chosen: Option<ThreadId>,
    /// The threads that have stopped before a switch point.
    pub stopped: BTreeSet<ThreadId>,
    order: Order,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Order {
    Turns {
        /// The switch points that the chosen thread may still pass.
        points: u64,
        rest: VecDeque<Turn>,
        waits_for_more: bool,
    },
    Priorities {
        seed: u64,
        /// The threads that have dropped, each below those before it.
        dropped: BTreeMap<ThreadId, i64>,
        points_passed: u64,
        change_points: Vec<u64>,
    },
}

/// What the scheduler is to do after [`Control::choose`].
#[derive(PartialEq)]
pub(super) enum Choice {
    Made,
    /// The turns are over.
    Finished,
    /// The next turn is that of a thread which cannot run.
    Impossible(ThreadId),
}

impl Control {
    pub fn new(policy: Policy) -> Control {
        let order = match policy {
            Policy::Ask => Order::Turns { points: 0, rest: VecDeque::new(), waits_for_more: true },
            Policy::Follow(turns) => {
                Order::Turns { points: 0, rest: turns.into(), waits_for_more: false }
            }
            Policy::Priorities(seed) => {
                // The length of the run is not known, so each seed guesses another.
                let mut random = Pcg32::seed_from_u64(seed);
                let length = 8u64 << random.random_range(0..10u32).min(random.random_range(0..10));
                let changes = 0..random.random_range(0..4u32);
                let change_points = changes.map(|_| random.random_range(1..=length)).collect();
                Order::Priorities {
                    seed,
                    dropped: BTreeMap::new(),
                    points_passed: 0,
                    change_points,
                }
            }
        };
        Control { chosen: Some(PID), stopped: BTreeSet::new(), order }
    }

    pub fn give_turn(&mut self, turn: Turn) {
        if let Order::Turns { rest, .. } = &mut self.order {
            rest.push_back(turn);
        }
    }

    /// Whether time slices and the time-outs of all threads run, as they usually do.
    pub fn keeps_time(&self) -> bool {
        matches!(self.order, Order::Priorities { .. })
    }

    /// Gives whether `thread`, which has come to a switch point, stops there.
    pub fn stops(&mut self, thread: ThreadId) -> bool {
        if self.stopped.remove(&thread) {
            return false;
        }
        let stops = match &mut self.order {
            Order::Turns { points, .. } => {
                points.checked_sub(1).map(|left| *points = left).is_none()
            }
            Order::Priorities { points_passed, change_points, .. } => {
                *points_passed += 1;
                change_points.contains(points_passed)
            }
        };
        if stops {
            self.stopped.insert(thread);
            self.step_back(thread);
        }
        stops
    }

    /// `thread` lets the others go first.
    pub fn step_back(&mut self, thread: ThreadId) {
        self.end_turn(thread);
        if let Order::Priorities { dropped, .. } = &mut self.order {
            dropped.insert(thread, dropped.values().min().unwrap_or(&0) - 1);
        }
    }

    pub fn end_turn(&mut self, thread: ThreadId) {
        self.chosen.take_if(|chosen| *chosen == thread);
    }

    /// `awake` threads can run now, and `is_timed` says of another whether its wait ends by itself.
    pub fn choose(
        &mut self,
        mut awake: impl Iterator<Item = ThreadId>,
        is_timed: impl Fn(ThreadId) -> bool,
    ) -> Choice {
        match &mut self.order {
            Order::Priorities { seed, dropped, .. } => {
                let drawn = |id: ThreadId| {
                    Pcg32::seed_from_u64(*seed ^ u64::from(id) << 40).random::<u32>()
                };
                self.chosen = awake
                    .max_by_key(|id| dropped.get(id).copied().unwrap_or_else(|| drawn(*id).into()));
            }
            Order::Turns { .. } if self.chosen.is_some() => {}
            Order::Turns { points, rest, waits_for_more } => match rest.pop_front() {
                Some(turn) if is_timed(turn.thread) || awake.any(|id| id == turn.thread) => {
                    (self.chosen, *points) = (Some(turn.thread), turn.points);
                }
                Some(turn) => return Choice::Impossible(turn.thread),
                None if *waits_for_more => {}
                None => return Choice::Finished,
            },
        }
        Choice::Made
    }
}
