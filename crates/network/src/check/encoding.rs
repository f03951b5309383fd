//! A system as a few bytes, equal for two systems that behave alike.
//!
//! No entry looks at data, so all that matters of a value is whether it is the latest. Nor does the
//! order of messages matter, except within one channel of an ordered network. All caches run one
//! table, so their numbers do not matter either: symmetry reduction, as Murphi has it.

use simsoc_base::units::{CoreId, CoreSet};

use super::{MAX_CACHES, Sent, System};
use crate::protocol::{Event, Kind, Message, MessageProtocol, Node};

const WAITING: [Option<Event>; 4] =
    [None, Some(Event::Read), Some(Event::Write), Some(Event::Recall)];
const HOME: u32 = 7;
/// A message's bits below its channel's.
const CONTENT_BITS: u32 = 13;

/// For each new number of a cache, its old one.
type Order = [u8; MAX_CACHES];

pub(super) struct Encoder {
    /// The ways in which the caches may be numbered anew.
    orders: Vec<Order>,
    /// The rest are buffers, used again for each state.
    least: Vec<u8>,
    bytes: Vec<u8>,
    messages: Vec<(u32, u32)>,
}

impl Encoder {
    /// One that treats the first `alike` caches as interchangeable.
    pub fn new(alike: usize) -> Encoder {
        let mut orders = vec![std::array::from_fn(|cache| cache as u8)];
        for last in 1..alike {
            let known = orders.len();
            for (at, index) in (0..last).flat_map(|at| (0..known).map(move |index| (at, index))) {
                let mut order: Order = orders[index];
                order.swap(at, last);
                orders.push(order);
            }
        }
        Encoder { orders, least: Vec::new(), bytes: Vec::new(), messages: Vec::new() }
    }

    /// The bytes, and how many systems they stand for when caches are told apart. `system` must
    /// keep to the invariant `Bounded`.
    pub fn encode(&mut self, protocol: &MessageProtocol, system: &System) -> (&[u8], usize) {
        let caches = system.lines.len() - 1;
        let flags: Order = std::array::from_fn(|cache| flags(system, cache.min(caches)));
        let mut ties = 0;
        for index in 0..self.orders.len() {
            // Only the orders that sort the caches by state need be tried.
            let order = self.orders[index];
            let is_sorted = order[..caches].is_sorted_by_key(|&old| flags[usize::from(old)]);
            if !is_sorted && self.orders.len() > 1 {
                continue;
            }
            self.encode_in_order(protocol, system, order);
            if ties == 0 || self.bytes < self.least {
                std::mem::swap(&mut self.bytes, &mut self.least);
                ties = 1;
            } else if self.bytes == self.least {
                ties += 1;
            }
        }
        (&self.least, self.orders.len() / ties)
    }

    fn encode_in_order(&mut self, protocol: &MessageProtocol, system: &System, order: Order) {
        let mut numbers = [0; MAX_CACHES];
        (0..).zip(order).for_each(|(new, old)| numbers[usize::from(old)] = new);
        let node_code = |node| match node {
            Node::Cache(core) => numbers[core.index()],
            Node::Home => HOME,
        };
        let code = |message: &Message, value| {
            let Message { from, to, kind, requester, acks } = *message;
            let fields = [
                (protocol.message(kind).network.into(), 3),
                (node_code(from), 3),
                (node_code(to), 3),
                (kind.0.into(), 5),
                (node_code(requester), 3),
                (acks.into(), 4),
                ((value == Some(system.latest())).into(), 1),
            ];
            fields.iter().fold(0, |code, (field, bits)| code << bits | field)
        };
        self.bytes.clear();
        let home = system.lines.len() - 1;
        for index in order[..home].iter().map(|&old| usize::from(old)).chain([home]) {
            let line = &system.lines[index];
            self.bytes.extend([flags(system, index), line.acks as u8, line.stalled().len() as u8]);
            for (message, (_, value)) in line.stalled() {
                self.bytes.extend(&u32::to_le_bytes(code(message, *value))[..3]);
            }
        }
        let sharers = system.directory.sharers.iter();
        let sharers = sharers.fold(0, |bits, core| bits | 1 << numbers[core.index()]);
        let owner = system.directory.owner.map_or(0, |core| numbers[core.index()] as u8 + 1);
        self.bytes.push(sharers | owner << 4);
        self.messages.clear();
        self.messages.extend(system.in_flight().iter().map(|Sent { message, value, .. }| {
            let code: u32 = code(message, *value);
            let unsorted = if protocol.message(message.kind).ordered { CONTENT_BITS } else { 0 };
            (code >> unsorted << unsorted, code)
        }));
        self.messages.sort_by_key(|&(rank, _)| rank);
        for (_, code) in &self.messages {
            self.bytes.extend(&code.to_le_bytes()[..3]);
        }
    }
}

/// A node's state, its waiting access, and whether its data is the latest.
fn flags(system: &System, index: usize) -> u8 {
    let line = &system.lines[index];
    let waiting = WAITING.iter().position(|&it| it == line.waiting).unwrap_or(0) as u8;
    line.state | waiting << 4 | u8::from(system.data.values[index] == Some(system.latest())) << 6
}

/// Makes `system`, which has the right number of caches, one of those that `bytes` stands for.
pub(super) fn decode(mut bytes: &[u8], system: &mut System) {
    let System { lines, directory, data } = system;
    data.latest = 1;
    for (line, value) in lines.iter_mut().zip(&mut data.values) {
        let (flags, acks, stalled) = (bytes[0], bytes[1], usize::from(bytes[2]));
        line.reset(flags & 15);
        (line.acks, line.waiting) = ((acks as i8).into(), WAITING[usize::from(flags >> 4 & 3)]);
        *value = Some((flags >> 6).into());
        for (message, value) in bytes[3..][..3 * stalled].chunks(3).map(message) {
            line.stall(message, (0, value));
        }
        bytes = &bytes[3 + 3 * stalled..];
    }
    directory.sharers = CoreSet::EMPTY;
    let sharers = (0..4).filter(|core| bytes[0] >> core & 1 == 1);
    sharers.for_each(|core| directory.sharers.insert(CoreId(core)));
    directory.owner = (bytes[0] >> 4).checked_sub(1).map(|core| CoreId(core.into()));
    data.in_flight.clear();
    let messages = (0..).zip(bytes[1..].chunks(3).map(message));
    data.in_flight.extend(messages.map(|(number, (message, value))| Sent {
        number,
        message,
        value,
    }));
    data.sent = data.in_flight.len() as u32;
}

fn message(bytes: &[u8]) -> (Message, Option<u32>) {
    let mut code = u32::from_le_bytes([bytes[0], bytes[1], bytes[2], 0]);
    let [is_fresh, acks, requester, kind, to, from] = [1, 4, 3, 5, 3, 3].map(|bits| {
        let field = code & ((1 << bits) - 1);
        code >>= bits;
        field
    });
    let node = |code| if code == HOME { Node::Home } else { Node::Cache(CoreId(code as u16)) };
    let [from, to, requester] = [from, to, requester].map(node);
    (Message { from, to, kind: Kind(kind as u8), requester, acks: acks as u16 }, Some(is_fresh))
}
