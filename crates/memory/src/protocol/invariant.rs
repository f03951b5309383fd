//! What must be true of a line after every access.

use simsoc_base::units::{Addr, CoreId};

use super::Protocol;
use crate::Replayer;
use crate::coherence::State;

/// In order of how plainly a breach shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Invariant {
    ReadLatest,
    NoLostWrite,
    CopiesEqual,
    SingleWriter,
    OneOwner,
    NothingImpossible,
}

impl Invariant {
    pub const ALL: [Invariant; 6] = [
        Invariant::ReadLatest,
        Invariant::NoLostWrite,
        Invariant::CopiesEqual,
        Invariant::SingleWriter,
        Invariant::OneOwner,
        Invariant::NothingImpossible,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Invariant::ReadLatest => "read-latest",
            Invariant::NoLostWrite => "no-lost-write",
            Invariant::CopiesEqual => "copies-equal",
            Invariant::SingleWriter => "single-writer",
            Invariant::OneOwner => "one-owner",
            Invariant::NothingImpossible => "nothing-impossible",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Invariant::ReadLatest => "a read returns the latest write",
            Invariant::NoLostWrite => "the latest write is in memory or in some cache",
            Invariant::CopiesEqual => "all cached copies are equal",
            Invariant::SingleWriter => "a cache that can write without the bus has the only copy",
            Invariant::OneOwner => "at most one cache holds the line dirty",
            Invariant::NothingImpossible => "no entry marked impossible is needed",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub invariant: Invariant,
    /// Who held what, in a sentence.
    pub detail: String,
}

/// The invariants that a line breaks as it stands. `latest` has the value last written to each of
/// its words that was ever written.
pub(super) fn judge_line(
    protocol: &Protocol,
    caches: &Replayer,
    cores: usize,
    line: Addr,
    latest: &[(Addr, u32)],
) -> Vec<Violation> {
    let states = (0..cores as u16).map(|core| (CoreId(core), caches.state(CoreId(core), line)));
    let holders: Vec<_> = states.filter(|&(_, state)| state != State::INVALID).collect();
    let rules = |state| protocol.rules().of(state);
    let owners: Vec<_> = holders.iter().filter(|&&(_, state)| rules(state).write_back).collect();
    let who =
        |&(core, state): &(CoreId, State)| format!("P{core} in {}", protocol.state_name(state));
    let mut violations = Vec::new();
    let mut report = |invariant, detail| violations.push(Violation { invariant, detail });

    let is_lost = |&&(addr, value): &&(Addr, u32)| {
        caches.memory_word(addr) != value
            && !holders.iter().any(|&(core, _)| caches.cached_word(core, addr) == Some(value))
    };
    if let Some((_, value)) = latest.iter().find(is_lost) {
        let detail = format!("the value {value} is in neither memory nor any cache");
        report(Invariant::NoLostWrite, detail);
    }
    let disagreement = latest.iter().find_map(|&(addr, _)| {
        let word = |holder: &(CoreId, State)| caches.cached_word(holder.0, addr).unwrap_or(0);
        let first = holders.first()?;
        let other = holders.iter().find(|holder| word(holder) != word(first))?;
        Some(format!(
            "{} holds {} and {} holds {}",
            who(first),
            word(first),
            who(other),
            word(other)
        ))
    });
    if let Some(detail) = disagreement {
        report(Invariant::CopiesEqual, detail);
    }
    if let Some(writer) = holders.iter().find(|&&(_, state)| rules(state).write.first.is_none())
        && let Some(other) = holders.iter().find(|&holder| holder != writer)
    {
        let detail = format!("{} can write unseen while {} has a copy", who(writer), who(other));
        report(Invariant::SingleWriter, detail);
    }
    if let [first, second, ..] = owners[..] {
        report(Invariant::OneOwner, format!("{} and {} are both dirty", who(first), who(second)));
    }
    violations
}
