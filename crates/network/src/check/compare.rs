//! Accesses that do not race: each runs to its end before the next begins.

use std::collections::VecDeque;
use std::fmt;

use rustc_hash::FxHashMap;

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

/// An access in one protocol: its cost, and a bit for each cache that can then read.
type Outcome = (Cost, u8);

impl MessageProtocol {
    /// A sequence that takes, in all, more messages, data or hops than in `other`.
    pub fn costs_more_than(&self, other: &MessageProtocol) -> Option<Difference> {
        self.compare(other, |_, totals| {
            let is_worse = excess(totals).iter().any(|&excess| excess > 0);
            is_worse.then(|| totals.map(|cost| cost.to_string()))
        })
    }

    /// An access that has another cost than in `other`, or leaves the line in other caches.
    pub fn differs_from(&self, other: &MessageProtocol) -> Option<Difference> {
        let text = |(cost, readers): Outcome| {
            let holders = (0..*CACHES.end()).filter(|core| readers >> core & 1 == 1);
            let holders: Vec<_> = holders.map(|core| format!("P{core}")).collect();
            format!("{cost}; the line is then in [{}]", holders.join(", "))
        };
        self.compare(other, |last, _| (last[0] != last[1]).then(|| last.map(text)))
    }

    /// `parts` is given the last access and the totals, ours first, and says how they differ.
    fn compare(
        &self,
        other: &MessageProtocol,
        parts: impl Fn([Outcome; 2], [Cost; 2]) -> Option<[String; 2]>,
    ) -> Option<Difference> {
        let start = System::new(*CACHES.end());
        let of_node = |node: Node| node.side().own_events().iter().map(move |&it| (node, it));
        let accesses: Vec<_> = start.nodes().flat_map(of_node).collect();
        let (mut encoder, mut worst) = (Encoder::new(0), FxHashMap::default());
        let mut queue = VecDeque::from([(start.clone(), start, [Cost::default(); 2], Vec::new())]);
        while let Some((ours, theirs, totals, path)) = queue.pop_front() {
            for &access in &accesses {
                let (mut ours, mut theirs) = (ours.clone(), theirs.clone());
                let accesses = [&path[..], &[access]].concat();
                let Ok(expected) = other.outcome(&mut theirs, access) else { continue };
                let found = match self.outcome(&mut ours, access) {
                    Ok(found) => found,
                    Err(Violation { invariant, .. }) => {
                        let found = format!("a breach of {}", invariant.name());
                        return Some(Difference {
                            accesses,
                            found,
                            expected: expected.0.to_string(),
                        });
                    }
                };
                let totals = [totals[0].plus(found.0), totals[1].plus(expected.0)];
                if let Some([found, expected]) = parts([found, expected], totals) {
                    return Some(Difference { accesses, found, expected });
                }
                // A pair of states is worth another visit if it is reached with less in hand.
                let key = [(self, &ours), (other, &theirs)]
                    .map(|(p, it)| encoder.encode(p, it).0.to_vec());
                let (known, excess) = (worst.entry(key).or_insert([isize::MIN; 3]), excess(totals));
                if (0..3).any(|at| excess[at] > known[at]) {
                    *known = std::array::from_fn(|at| excess[at].max(known[at]));
                    queue.push_back((ours, theirs, totals, accesses));
                }
            }
        }
        None
    }

    fn outcome(
        &self,
        system: &mut System,
        (node, event): (Node, Event),
    ) -> Result<Outcome, Violation> {
        let cost = system.play(self, node, event)?;
        let reads = |node: Node| u8::from(self.row(node.side(), system.line(node).state).read_hits);
        Ok((cost, system.caches().enumerate().map(|(core, node)| reads(node) << core).sum()))
    }
}

fn excess(totals: [Cost; 2]) -> [isize; 3] {
    let [ours, theirs] = totals.map(|cost| [cost.messages, cost.with_data, cost.hops]);
    std::array::from_fn(|at| ours[at] as isize - theirs[at] as isize)
}

impl Cost {
    fn plus(self, Cost { messages, with_data, hops }: Cost) -> Cost {
        Cost {
            messages: self.messages + messages,
            with_data: self.with_data + with_data,
            hops: self.hops + hops,
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Cost { messages, with_data, hops } = self;
        write!(f, "{messages} messages ({with_data} with data) in {hops} hops")
    }
}
