//! What must be true of a line after every step.

use super::System;
use crate::protocol::{MessageProtocol, Node};

/// Limits that make the search finite.
pub(crate) const MESSAGES_FOR_EACH_CACHE: usize = 6;
pub(crate) const MOST_ACKS: i16 = 8;

/// In order of how plainly a breach shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Invariant {
    SingleWriter,
    ReadLatest,
    NothingImpossible,
    NoDeadlock,
    NoLivelock,
    Bounded,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub invariant: Invariant,
    /// Who held or awaited what, in a sentence without its full stop.
    pub detail: String,
}

impl Invariant {
    pub const ALL: [Invariant; 6] = [
        Invariant::SingleWriter,
        Invariant::ReadLatest,
        Invariant::NothingImpossible,
        Invariant::NoDeadlock,
        Invariant::NoLivelock,
        Invariant::Bounded,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Invariant::SingleWriter => "single-writer",
            Invariant::ReadLatest => "read-latest",
            Invariant::NothingImpossible => "nothing-impossible",
            Invariant::NoDeadlock => "no-deadlock",
            Invariant::NoLivelock => "no-livelock",
            Invariant::Bounded => "bounded",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Invariant::SingleWriter => "while one cache can write, no other can read",
            Invariant::ReadLatest => "every access finds the latest write",
            Invariant::NothingImpossible => "every message meets an entry that can handle it",
            Invariant::NoDeadlock => "with no message in flight, nothing is left waiting",
            Invariant::NoLivelock => "the messages in flight can always come to an end",
            Invariant::Bounded => "messages and acknowledgements do not pile up",
        }
    }

    pub(super) fn broken(self, detail: String) -> Violation {
        Violation { invariant: self, detail }
    }
}

/// The plainest invariant that `system` breaks as it stands. Livelock needs the whole search.
pub(super) fn judge(protocol: &MessageProtocol, system: &System) -> Option<Violation> {
    let row = |node: Node| protocol.row(node.side(), system.line(node).state);
    let who = |node: Node| format!("{node} in {}", row(node).name);
    let readers = || system.caches().filter(|&node| row(node).read_hits);
    if let Some(writer) = readers().find(|&node| row(node).write_hit.is_some())
        && let Some(reader) = readers().find(|&node| node != writer)
    {
        let detail = format!("{} can write while {} can read", who(writer), who(reader));
        return Some(Invariant::SingleWriter.broken(detail));
    }
    if let Some(node) = readers().find(|&node| system.value(node) != Some(system.latest())) {
        return Some(stale(
            &format!("{} can read", who(node)),
            system.value(node),
            system.latest(),
        ));
    }
    let waits = |&node: &Node| !row(node).stable;
    if system.in_flight().is_empty() && system.nodes().any(|node| waits(&node)) {
        let describe = |node: Node| {
            let stalled = system.line(node).stalled();
            let names: Vec<_> = stalled.map(|(it, _)| &*protocol.message(it.kind).name).collect();
            match names.is_empty() {
                true => who(node),
                false => format!("{} (with {} stalled)", who(node), names.join(", ")),
            }
        };
        let waiters: Vec<_> = system.nodes().filter(waits).map(describe).collect();
        let detail =
            format!("no message is in flight, so {} will wait for ever", waiters.join(" and "));
        return Some(Invariant::NoDeadlock.broken(detail));
    }
    let most = MESSAGES_FOR_EACH_CACHE * system.caches().count();
    let stalled: usize = system.nodes().map(|node| system.line(node).stalled().len()).sum();
    if system.in_flight().len() + stalled > most {
        let detail = format!("more than {most} messages are in flight or stalled");
        return Some(Invariant::Bounded.broken(detail));
    }
    let node =
        system.nodes().find(|&node| system.line(node).acks.unsigned_abs() > MOST_ACKS as u16)?;
    let detail = format!("the count of {} has reached {}", who(node), system.line(node).acks);
    Some(Invariant::Bounded.broken(detail))
}

pub(super) fn stale(who_does_what: &str, found: Option<u32>, latest: u32) -> Violation {
    let found = found.map_or("data that never came".into(), |it| format!("the stale value {it}"));
    Invariant::ReadLatest.broken(format!("{who_does_what} {found}; the latest write is {latest}"))
}
