//! A full-map directory at the memory controller: the messages of a transaction, and their time.

use crate::coherence::Step;
use crate::config::DirectoryConfig;
use crate::event::Supplier;
use crate::stats::{BusKind, Counts, Message};

#[derive(Clone, Debug)]
pub(super) struct Directory {
    hop: u64,
    latency: u64,
}

impl Directory {
    pub fn new(config: &DirectoryConfig) -> Directory {
        Directory { hop: config.hop.into(), latency: config.latency.into() }
    }

    /// Cycles from a request's sending until the home has looked it up.
    pub fn request_cycles(&self) -> u64 {
        self.hop + self.latency
    }

    /// Counts the messages of `step`, whose data takes `beats` cycles on a link. Gives the cycles
    /// that it keeps the home busy, and the cycles until the requester has every answer.
    pub fn serve(&self, step: &Step, beats: u64, messages: &mut Counts<Message>) -> (u64, u64) {
        let owner = match step.supplier {
            Supplier::Cache(owner) => Some(owner),
            _ => None,
        };
        // An owner that supplies the line gives it up, if it must, on the same message.
        let invalidated = owner.map_or(step.invalidated, |owner| step.invalidated.without(owner));
        let (invalidated, updated) = (invalidated.len() as u64, step.updated.len() as u64);
        let asked = owner.map_or(step.consulted, |owner| step.consulted.without(owner));
        let asked = asked.difference(step.updated).len() as u64;

        let is_write_back = step.kind == BusKind::WriteBack;
        messages[if is_write_back { Message::WriteBack } else { Message::Request }] += 1;
        messages[Message::Forward] += asked + u64::from(owner.is_some());
        messages[Message::Ack] += asked;
        messages[Message::Invalidate] += invalidated;
        messages[Message::InvalidateAck] += invalidated;
        messages[Message::Update] += updated;
        messages[Message::UpdateAck] += updated;
        messages[Message::WriteBack] += step.flushed.len() as u64;
        let has_data = step.supplier != Supplier::Nobody;
        messages[if has_data { Message::Data } else { Message::Ack }] += 1;

        // The home sends one message a cycle, and the receivers answer the requester directly.
        let sent = invalidated + updated + asked;
        let acknowledged = if sent > 0 { sent + 2 * self.hop } else { 0 };
        let detour = match owner {
            Some(_) => self.hop,
            None if step.flushed.is_empty() => 0,
            None => 2 * self.hop,
        };
        let answered = detour + step.latency + self.hop + beats;
        (self.latency + sent, self.request_cycles() + answered.max(acknowledged))
    }
}
