//! The turns that have led to a state of the search.

use simsoc_sim::schedule::Turn;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub thread: u32,
    pub preempts: bool,
    /// Where it ended, if at a switch point.
    pub stop: Option<u32>,
}

/// As a schedule has them: a thread that goes on from a switch point keeps its turn. The first
/// thread's first step needs none.
pub(super) fn turns(path: &[Step]) -> Vec<Turn> {
    let mut turns: Vec<Turn> = Vec::new();
    for (before, step) in path.iter().zip(path.iter().skip(1)) {
        match turns.last_mut() {
            Some(turn) if turn.thread == step.thread && before.stop.is_some() => turn.points += 1,
            _ => turns.push(Turn { thread: step.thread, points: 0 }),
        }
    }
    turns
}

/// For each change of thread, where the old one stands if it is preempted.
pub(super) fn changes(path: &[Step]) -> Vec<Option<u32>> {
    let pairs =
        path.iter().zip(path.iter().skip(1)).filter(|(before, step)| before.thread != step.thread);
    pairs.map(|(before, step)| before.stop.filter(|_| step.preempts)).collect()
}
