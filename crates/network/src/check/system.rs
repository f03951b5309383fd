//! A few caches, the home and the networks, with one line among them and no time.

use simsoc_base::units::CoreId;

use super::invariant::{Invariant, Violation, judge, stale};
use crate::protocol::{Directory, Event, Host, Line, Message, MessageProtocol, Node, Ran, Side};

pub const MAX_CACHES: usize = 4;

/// The checker searches these, and a playground steps through one. The line is a single value,
/// which starts at 0 and which each write makes one greater.
#[derive(Clone, Debug)]
pub struct System {
    /// The caches, and then the home.
    pub(super) lines: Vec<Line<Payload>>,
    pub(super) directory: Directory,
    pub(super) data: Data,
}

/// All that a controller reaches through its host.
#[derive(Clone, Debug)]
pub(super) struct Data {
    /// Each cache's copy, and then memory.
    pub values: Vec<Option<u32>>,
    pub latest: u32,
    /// In the order sent.
    pub in_flight: Vec<Sent>,
    pub sent: u32,
}

/// A message's number and value.
pub(super) type Payload = (u32, Option<u32>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sent {
    /// Counted from 0, in the order sent.
    pub number: u32,
    pub message: Message,
    /// None if it has no data, or was sent by a cache that had none.
    pub value: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// A cache's read, write or eviction, or the home's recall, which ends in a write there.
    Access(Node, Event),
    Deliver(Sent),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub taken: Move,
    /// In order. All are at the node of the access, or at the message's destination.
    pub happenings: Vec<Happening>,
    pub violation: Option<Violation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    /// By the entry of the next `Ran`.
    Sent(Sent),
    Ran(Ran),
    /// The access or message of this move must wait with the line.
    Stalled,
    /// With the value read or written.
    Performed(Event, Option<u32>),
}

impl Move {
    /// Where it takes effect.
    pub fn node(self) -> Node {
        match self {
            Move::Access(node, _) => node,
            Move::Deliver(sent) => sent.message.to,
        }
    }

    pub fn event(self) -> Event {
        match self {
            Move::Access(_, event) => event,
            Move::Deliver(sent) => Event::Message(sent.message.kind),
        }
    }
}

impl System {
    /// 1 to [`MAX_CACHES`] empty caches.
    pub fn new(caches: usize) -> System {
        assert!((1..=MAX_CACHES).contains(&caches), "a system has 1 to {MAX_CACHES} caches");
        let values = (0..=caches).map(|index| (index == caches).then_some(0)).collect();
        let data = Data { values, latest: 0, in_flight: Vec::new(), sent: 0 };
        System { lines: vec![Line::new(0); caches + 1], directory: Directory::default(), data }
    }

    pub fn caches(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.lines.len() as u16 - 1).map(|core| Node::Cache(CoreId(core)))
    }

    /// The caches, and then the home.
    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        self.caches().chain([Node::Home])
    }

    /// Each stalled message comes with its [`Sent::number`] and value.
    pub fn line(&self, node: Node) -> &Line<(u32, Option<u32>)> {
        &self.lines[self.index(node)]
    }

    pub fn directory(&self) -> &Directory {
        &self.directory
    }

    /// A cache's copy, or memory.
    pub fn value(&self, node: Node) -> Option<u32> {
        self.data.values[self.index(node)]
    }

    pub fn latest(&self) -> u32 {
        self.data.latest
    }

    /// In the order sent.
    pub fn in_flight(&self) -> &[Sent] {
        &self.data.in_flight
    }

    /// Everything that can happen next: each access of a node that has none waiting, and each
    /// message that is not behind another on an ordered network.
    pub fn moves(&self, protocol: &MessageProtocol) -> Vec<Move> {
        let mut moves = Vec::with_capacity(16);
        for node in self.nodes().filter(|&node| self.line(node).waiting.is_none()) {
            let state = self.line(node).state;
            let can_evict = state != 0 && protocol.row(node.side(), state).stable;
            let events = node.side().own_events().iter();
            let events = events.filter(|&&event| event != Event::Evict || can_evict);
            moves.extend(events.map(|&event| Move::Access(node, event)));
        }
        let channel = |&Sent { message, .. }: &Sent| {
            (message.from, message.to, protocol.message(message.kind).network)
        };
        for (at, sent) in self.in_flight().iter().enumerate() {
            let mut earlier = self.in_flight()[..at].iter();
            if !protocol.message(sent.message.kind).ordered
                || earlier.all(|other| channel(other) != channel(sent))
            {
                moves.push(Move::Deliver(*sent));
            }
        }
        moves
    }

    /// Makes one of [`System::moves`].
    pub fn apply(&mut self, protocol: &MessageProtocol, taken: Move) -> Step {
        let mut happenings = Vec::new();
        let violation = self.apply_into(protocol, taken, &mut happenings);
        Step { taken, happenings, violation }
    }

    pub(super) fn apply_into(
        &mut self,
        protocol: &MessageProtocol,
        taken: Move,
        happenings: &mut Vec<Happening>,
    ) -> Option<Violation> {
        if let Move::Deliver(sent) = taken {
            self.data.in_flight.retain(|other| other.number != sent.number);
        }
        let (node, index) = (taken.node(), self.index(taken.node()));
        let (line, data) = (&mut self.lines[index], &mut self.data);
        let mut host = Port { protocol, node, index, data, happenings, stale: None };
        let mut controller = match node {
            Node::Cache(core) => protocol.cache(core, line, &mut host),
            Node::Home => protocol.home(line, &mut self.directory, &mut host),
        };
        let result = match taken {
            Move::Access(_, event) => controller.request(event),
            Move::Deliver(sent) => controller.receive(sent.message, (sent.number, sent.value)),
        };
        let stale = host.stale;
        if let Err(fault) = result {
            return stale.or(Some(Invariant::NothingImpossible.broken(fault.text(protocol))));
        }
        if happenings.is_empty() {
            happenings.push(Happening::Stalled);
        }
        let standing = judge(protocol, self);
        stale.into_iter().chain(standing).min_by_key(|violation| violation.invariant)
    }

    pub(super) fn index(&self, node: Node) -> usize {
        match node {
            Node::Cache(core) => core.index(),
            Node::Home => self.lines.len() - 1,
        }
    }
}

/// One node's way to the rest of the system.
struct Port<'a> {
    protocol: &'a MessageProtocol,
    node: Node,
    index: usize,
    data: &'a mut Data,
    happenings: &'a mut Vec<Happening>,
    stale: Option<Violation>,
}

impl Host for Port<'_> {
    type Data = Payload;

    fn send(&mut self, message: Message) {
        let has_data = self.protocol.message(message.kind).has_data;
        let value = self.data.values[self.index].filter(|_| has_data);
        let sent = Sent { number: self.data.sent, message, value };
        self.data.sent += 1;
        self.data.in_flight.push(sent);
        self.happenings.push(Happening::Sent(sent));
    }

    fn take_data(&mut self, &(_, value): &Payload) {
        self.data.values[self.index] = value;
    }

    /// A write changes one word of a real line, so it too needs the rest to be current.
    fn perform(&mut self, event: Event) {
        let Data { values, latest, .. } = self.data;
        let value = &mut values[self.index];
        if *value != Some(*latest) && self.stale.is_none() {
            let verb = if event == Event::Read { "reads" } else { "writes into a line with" };
            self.stale = Some(stale(&format!("{} {verb}", self.node), *value, *latest));
        }
        if event != Event::Read {
            *latest += 1;
            *value = Some(*latest);
        }
        self.happenings.push(Happening::Performed(event, *value));
    }

    fn ran(&mut self, ran: Ran) {
        if self.node != Node::Home && !self.protocol.row(Side::Cache, ran.to).holds_data {
            self.data.values[self.index] = None;
        }
        self.happenings.push(Happening::Ran(ran));
    }
}
