//! Accesses that do not race: each runs to its end before the next begins.

use std::collections::VecDeque;
use std::fmt;

use rustc_hash::FxHashSet;

use super::encoding::Encoder;
use super::{CACHES, Happening, Invariant, Move, System, Violation};
use crate::protocol::{Event, MessageProtocol, Node};

const MOST_DELIVERIES: usize = 200;

/// What one access took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    pub messages: usize,
    pub with_data: usize,
    /// The longest chain of messages, each caused by the one before.
    pub hops: usize,
}

/// A shortest sequence on whose last access two protocols part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub accesses: Vec<(Node, Event)>,
    pub found: String,
    pub expected: String,
}

impl System {
    /// Makes an access in a system at rest, and delivers messages in the order sent until it is at
    /// rest again.
    pub fn play(
        &mut self,
        protocol: &MessageProtocol,
        node: Node,
        event: Event,
    ) -> Result<Cost, Violation> {
        let (mut cost, mut depths) = (Cost::default(), VecDeque::new());
        let (mut taken, mut depth) = (Move::Access(node, event), 0);
        for _ in 0..MOST_DELIVERIES {
            let step = self.apply(protocol, taken);
            step.violation.map_or(Ok(()), Err)?;
            for happening in step.happenings {
                if let Happening::Sent(sent) = happening {
                    cost.messages += 1;
                    cost.with_data += usize::from(protocol.message(sent.message.kind).has_data);
                    cost.hops = cost.hops.max(depth + 1);
                    depths.push_back(depth + 1);
                }
            }
            let Some(next_depth) = depths.pop_front() else { return Ok(cost) };
            (taken, depth) = (Move::Deliver(self.in_flight()[0]), next_depth);
        }
        Err(Invariant::NoLivelock.broken(format!("{MOST_DELIVERIES} messages did not end it")))
    }
}

impl MessageProtocol {
    /// An access that takes more messages, data or hops than in `other`.
    pub fn costs_more_than(&self, other: &MessageProtocol) -> Option<Difference> {
        self.compare(other, |(ours, _), (theirs, _)| {
            ours.messages > theirs.messages
                || ours.with_data > theirs.with_data
                || ours.hops > theirs.hops
        })
    }

    /// An access that has another cost than in `other`, or leaves states of other names.
    pub fn differs_from(&self, other: &MessageProtocol) -> Option<Difference> {
        self.compare(other, |ours, theirs| {
            ours.0 != theirs.0 || !ours.1.eq_ignore_ascii_case(&theirs.1)
        })
    }

    fn compare(
        &self,
        other: &MessageProtocol,
        parts: impl Fn(&(Cost, String), &(Cost, String)) -> bool,
    ) -> Option<Difference> {
        let start = System::new(*CACHES.end());
        let of_node = |node: Node| node.side().own_events().iter().map(move |&it| (node, it));
        let accesses: Vec<_> = start.nodes().flat_map(of_node).collect();
        let (mut encoder, mut seen) = (Encoder::new(0), FxHashSet::default());
        let mut queue = VecDeque::from([(start.clone(), start, Vec::new())]);
        while let Some((ours, theirs, path)) = queue.pop_front() {
            for &access in &accesses {
                let (mut ours, mut theirs) = (ours.clone(), theirs.clone());
                let accesses = [&path[..], &[access]].concat();
                let Ok(expected) = other.outcome(&mut theirs, access) else { continue };
                let text = |(cost, states): &(Cost, String)| format!("{cost}, ending in {states}");
                let found = match self.outcome(&mut ours, access) {
                    Ok(found) => parts(&found, &expected).then(|| text(&found)),
                    Err(violation) => Some(violation.detail),
                };
                if let Some(found) = found {
                    return Some(Difference { accesses, found, expected: text(&expected) });
                }
                let key = (
                    encoder.encode(self, &ours).0.to_vec(),
                    encoder.encode(other, &theirs).0.to_vec(),
                );
                if seen.insert(key) {
                    queue.push_back((ours, theirs, accesses));
                }
            }
        }
        None
    }

    /// The cost of an access, and the states of the caches after it.
    fn outcome(
        &self,
        system: &mut System,
        (node, event): (Node, Event),
    ) -> Result<(Cost, String), Violation> {
        let cost = system.play(self, node, event)?;
        let name = |node: Node| &*self.row(node.side(), system.line(node).state).name;
        Ok((cost, system.caches().map(name).collect::<Vec<_>>().join(" ")))
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Cost { messages, with_data, hops } = self;
        write!(f, "{messages} messages ({with_data} with data) in {hops} hops")
    }
}
