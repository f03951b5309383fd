//! Running a table on one line. The machine and the checker both use this code.

use std::collections::VecDeque;
use std::fmt;

use simsoc_base::units::{CoreId, CoreSet};

use super::{Action, Condition, Entry, Event, Kind, MessageProtocol, Row, Rule, Side, Target};

/// An end of a message about one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Node {
    Cache(CoreId),
    Home,
}

/// A message without its line's address and data, which are the host's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Message {
    pub from: Node,
    pub to: Node,
    pub kind: Kind,
    /// Whose event began the exchange. Each message hands this on to those that it causes.
    pub requester: Node,
    /// The acknowledgements to expect.
    pub acks: u16,
}

/// What a cache or the home knows of one line. In a stable state, that is only the state.
#[derive(Clone, Debug)]
pub struct Line<Data> {
    pub state: u8,
    /// Acknowledgements expected, less those counted.
    pub acks: i16,
    /// The read, write or recall that has not been performed yet.
    pub waiting: Option<Event>,
    /// Oldest first.
    stalled: VecDeque<(Message, Data)>,
    /// A bit for each kind in `stalled`, and perhaps more. It spares a busy home the search.
    stalled_kinds: u32,
}

/// The home's record of a line. It is empty in the home's first state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Directory {
    pub sharers: CoreSet,
    pub owner: Option<CoreId>,
}

/// An entry that ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ran {
    pub node: Node,
    pub from: u8,
    pub event: Event,
    pub to: u8,
}

/// The owner of the line's data and of the network. Calls come in the order of the actions.
pub trait Host {
    /// What comes with a message: its data, or a handle to it.
    type Data;

    /// If the message's type has data, that is the line as it is now: at the home, memory.
    fn send(&mut self, message: Message);

    /// Makes `data` the cache's copy or, at the home, memory's.
    fn take_data(&mut self, data: &Self::Data);

    /// Does the read, write or recall that was waiting. It must be done now, since a stalled
    /// message may take the line away next.
    fn perform(&mut self, event: Event);

    /// Called after an entry's actions, and before any `perform` that it allows.
    fn ran(&mut self, _ran: Ran) {}

    /// A message has been handled, perhaps long after it arrived.
    fn handled(&mut self, _message: Message, _data: Self::Data) {}

    /// A message that has just arrived must wait.
    fn stalled(&mut self, _message: Message) {}
}

/// The table has no answer. The checker proves that this cannot happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub node: Node,
    pub state: u8,
    pub event: Event,
    pub cause: FaultCause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultCause {
    NoEntry,
    NoOwner,
    /// The entry would record the home as a sharer or owner.
    RequesterIsHome,
}

/// A table at work on one line of one node.
pub struct Controller<'a, H: Host> {
    protocol: &'a MessageProtocol,
    rows: &'a [Row],
    node: Node,
    line: &'a mut Line<H::Data>,
    directory: Option<&'a mut Directory>,
    host: &'a mut H,
}

/// What an entry is answering.
struct Cause<'a, Data> {
    event: Event,
    sender: Node,
    requester: Node,
    acks: u16,
    data: Option<&'a Data>,
}

impl MessageProtocol {
    #[inline]
    pub fn cache<'a, H: Host>(
        &'a self,
        core: CoreId,
        line: &'a mut Line<H::Data>,
        host: &'a mut H,
    ) -> Controller<'a, H> {
        let (rows, node) = (self.rows(Side::Cache), Node::Cache(core));
        Controller { protocol: self, rows, node, line, directory: None, host }
    }

    #[inline]
    pub fn home<'a, H: Host>(
        &'a self,
        line: &'a mut Line<H::Data>,
        directory: &'a mut Directory,
        host: &'a mut H,
    ) -> Controller<'a, H> {
        let (rows, directory) = (self.rows(Side::Home), Some(directory));
        Controller { protocol: self, rows, node: Node::Home, line, directory, host }
    }
}

impl<'a, H: Host> Controller<'a, H> {
    /// Begins a read, write or recall, which waits with the line until it is performed; no other
    /// may be waiting. Or evicts the line, which does nothing unless it is cached and stable.
    pub fn request(&mut self, event: Event) -> Result<(), Fault> {
        if event != Event::Evict {
            debug_assert!(self.line.waiting.is_none());
            self.line.waiting = Some(event);
            return self.wake();
        }
        match self.row().entry(event) {
            Entry::Run(rule) => self.run(rule, &self.own(event)),
            Entry::Impossible | Entry::Stall => Ok(()),
        }
    }

    /// Handles a message, or keeps it with the line until its state changes.
    pub fn receive(&mut self, message: Message, data: H::Data) -> Result<(), Fault> {
        if self.must_wait(&message, self.line.stalled.len()) {
            self.host.stalled(message);
            self.line.stall(message, data);
            return Ok(());
        }
        let before = self.line.state;
        self.handle(message, data)?;
        if self.line.state == before { Ok(()) } else { self.wake() }
    }

    /// Retries what waits: the access first, then the messages from the oldest. Each change of
    /// state starts that again.
    fn wake(&mut self) -> Result<(), Fault> {
        'changed: loop {
            self.retry_access()?;
            let (state, mut at) = (self.line.state, 0);
            if self.line.stalled_kinds & !self.row().stalls == 0 {
                return Ok(());
            }
            while let Some((message, _)) = self.line.stalled.get(at) {
                if self.must_wait(message, at) {
                    at += 1;
                } else if let Some((message, data)) = self.line.stalled.remove(at) {
                    self.handle(message, data)?;
                    if self.line.state != state {
                        continue 'changed;
                    }
                }
            }
            let kinds = self.line.stalled.iter().map(|(message, _)| message.kind.0);
            self.line.stalled_kinds = kinds.fold(0, |bits, kind| bits | 1 << kind);
            return Ok(());
        }
    }

    /// This ends, since loading makes sure that a miss leads to a stall or a hit.
    fn retry_access(&mut self) -> Result<(), Fault> {
        while let Some(event) = self.line.waiting
            && let Entry::Run(rule) = self.row().entry(event)
        {
            let hits = match self.node {
                Node::Cache(_) => rule.silent_next().is_some(),
                Node::Home => self.line.state == 0,
            };
            self.run(rule, &self.own(event))?;
            if hits {
                self.line.waiting = None;
                self.host.perform(event);
            }
        }
        Ok(())
    }

    /// Whether its entry stalls it, or it may not pass one of the `ahead` oldest stalled messages.
    #[inline]
    fn must_wait(&self, message: &Message, ahead: usize) -> bool {
        if self.row().stalls & 1 << message.kind.0 != 0 {
            return true;
        }
        let channel =
            |message: &Message| (message.from, self.protocol.message(message.kind).network);
        ahead > 0
            && self.protocol.message(message.kind).ordered
            && self.line.stalled.range(..ahead).any(|(other, _)| channel(other) == channel(message))
    }

    fn handle(&mut self, message: Message, data: H::Data) -> Result<(), Fault> {
        let Message { from: sender, kind, requester, acks, .. } = message;
        let event = Event::Message(kind);
        let Entry::Run(rule) = self.row().entry(event) else {
            return Err(self.fault(event, FaultCause::NoEntry));
        };
        self.run(rule, &Cause { event, sender, requester, acks, data: Some(&data) })?;
        self.host.handled(message, data);
        Ok(())
    }

    fn run(&mut self, rule: &Rule, cause: &Cause<H::Data>) -> Result<(), Fault> {
        self.act(&rule.actions, cause)?;
        let way = match &rule.test {
            Some((condition, way)) if self.holds(*condition, cause.requester) => way,
            _ => &rule.otherwise,
        };
        if !way.actions.is_empty() {
            self.act(&way.actions, cause)?;
        }
        let from = std::mem::replace(&mut self.line.state, way.next);
        if self.row().stable {
            self.line.acks = 0;
        }
        if let (0, Some(directory)) = (way.next, &mut self.directory) {
            **directory = Directory::default();
        }
        self.host.ran(Ran { node: self.node, from, event: cause.event, to: way.next });
        Ok(())
    }

    fn holds(&self, condition: Condition, requester: Node) -> bool {
        match (condition, requester, &self.directory) {
            (Condition::Acked, ..) => self.line.acks == 0,
            (Condition::Shared, _, Some(directory)) => !directory.others(requester).is_empty(),
            (Condition::Sharer, Node::Cache(core), Some(home)) => home.sharers.contains(core),
            (Condition::Owner, Node::Cache(core), Some(home)) => home.owner == Some(core),
            _ => false,
        }
    }

    fn act(&mut self, actions: &[Action], cause: &Cause<H::Data>) -> Result<(), Fault> {
        for &action in actions {
            match action {
                Action::Send { kind, to, with_acks } => self.send(kind, to, with_acks, cause)?,
                Action::TakeData => cause.data.into_iter().for_each(|it| self.host.take_data(it)),
                Action::ExpectAcks => {
                    self.line.acks = self.line.acks.saturating_add_unsigned(self.acks(cause));
                }
                Action::CountAck => self.line.acks = self.line.acks.saturating_sub(1),
                _ => {
                    let done = self.directory.as_mut().map(|it| it.update(action, cause.requester));
                    done.unwrap_or(Ok(())).map_err(|why| self.fault(cause.event, why))?;
                }
            }
        }
        Ok(())
    }

    fn send(
        &mut self,
        kind: Kind,
        target: Target,
        with_acks: bool,
        cause: &Cause<H::Data>,
    ) -> Result<(), Fault> {
        let (from, requester) = (self.node, cause.requester);
        let acks = if with_acks { self.acks(cause) } else { 0 };
        let to = match target {
            Target::Home => Node::Home,
            Target::Requester => requester,
            Target::Sender => cause.sender,
            Target::Owner => match self.directory.as_ref().and_then(|home| home.owner) {
                Some(owner) => Node::Cache(owner),
                None => return Err(self.fault(cause.event, FaultCause::NoOwner)),
            },
            Target::Sharers => {
                for core in self.directory.iter().flat_map(|home| home.others(requester).iter()) {
                    self.host.send(Message { from, to: Node::Cache(core), kind, requester, acks });
                }
                return Ok(());
            }
        };
        self.host.send(Message { from, to, kind, requester, acks });
        Ok(())
    }

    /// The number of acknowledgements: the home knows it, and a cache is told.
    fn acks(&self, cause: &Cause<H::Data>) -> u16 {
        self.directory.as_ref().map_or(cause.acks, |home| home.others(cause.requester).len() as u16)
    }

    #[inline]
    fn row(&self) -> &'a Row {
        &self.rows[usize::from(self.line.state)]
    }

    fn own(&self, event: Event) -> Cause<'a, H::Data> {
        Cause { event, sender: self.node, requester: self.node, acks: 0, data: None }
    }

    fn fault(&self, event: Event, cause: FaultCause) -> Fault {
        Fault { node: self.node, state: self.line.state, event, cause }
    }
}

impl<Data> Line<Data> {
    /// A line in a stable state. This allocates nothing.
    #[inline]
    pub fn new(state: u8) -> Self {
        Line { state, acks: 0, waiting: None, stalled: VecDeque::new(), stalled_kinds: 0 }
    }

    /// [`Line::new`] in place, which keeps the room for stalled messages.
    #[inline]
    pub fn reset(&mut self, state: u8) {
        self.stalled.clear();
        (self.state, self.acks, self.waiting, self.stalled_kinds) = (state, 0, None, 0);
    }

    /// The messages that wait with the line, oldest first.
    pub fn stalled(&self) -> impl ExactSizeIterator<Item = &(Message, Data)> {
        self.stalled.iter()
    }

    #[inline]
    pub(crate) fn stall(&mut self, message: Message, data: Data) {
        self.stalled_kinds |= 1 << message.kind.0;
        self.stalled.push_back((message, data));
    }
}

impl Directory {
    #[inline]
    fn others(&self, requester: Node) -> CoreSet {
        match requester {
            Node::Cache(core) => self.sharers.without(core),
            Node::Home => self.sharers,
        }
    }

    #[inline]
    fn update(&mut self, action: Action, requester: Node) -> Result<(), FaultCause> {
        let core = match requester {
            Node::Cache(core) => Ok(core),
            Node::Home => Err(FaultCause::RequesterIsHome),
        };
        match action {
            Action::AddRequester => self.sharers.insert(core?),
            Action::RemoveRequester => self.sharers = self.others(requester),
            Action::AddOwner => self.sharers.insert(self.owner.ok_or(FaultCause::NoOwner)?),
            Action::ClearSharers => self.sharers = CoreSet::EMPTY,
            Action::SetOwner => self.owner = Some(core?),
            Action::ClearOwner => self.owner = None,
            Action::Send { .. } | Action::TakeData | Action::ExpectAcks | Action::CountAck => {}
        }
        Ok(())
    }
}

impl Node {
    #[inline]
    pub fn side(self) -> Side {
        if self == Node::Home { Side::Home } else { Side::Cache }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Node::Cache(core) => write!(f, "P{core}"),
            Node::Home => f.write_str("home"),
        }
    }
}

impl Fault {
    /// What went wrong, in a sentence without its full stop.
    pub fn text(&self, protocol: &MessageProtocol) -> String {
        let Fault { node, state, event, cause } = *self;
        let (side, event) = (node.side(), protocol.event_name(event));
        let state = &protocol.row(side, state).name;
        let why = match cause {
            FaultCause::NoEntry => format!("[{}.{state}] has no entry for it", side.name()),
            FaultCause::NoOwner => "its entry needs an owner, but there is none".into(),
            FaultCause::RequesterIsHome => {
                "its entry records the requester, which is the home itself".into()
            }
        };
        format!("{node} in {state} meets {event}, and {why}")
    }
}
