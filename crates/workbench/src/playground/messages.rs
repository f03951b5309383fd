//! The playground for a message-level protocol, where the user also chooses what arrives next.

use simsoc_driver::error::{Error, Result};
use simsoc_network::check::{Counterexample, Happening, MAX_CACHES, Move, Sent, Step, System};
use simsoc_network::protocol::{Entry, Event, MessageProtocol, Node, Side};
use simsoc_report::{Chart, counted};
use simsoc_sim::CoreId;
use simsoc_sim::protocol::Operation;

use super::moves::{DELIVER_ALL, RECALL, Wish};
use super::{Board, Cell, Crossing, Holding, HomeHolding, Table, Turn, UsedEntry};
use crate::views::row_states;

/// A wrong table may send messages for ever.
const MOST_DELIVERIES: usize = 100;
const MOST_CHARTED: usize = 300;

pub fn play(protocol: &MessageProtocol, caches: u16, wishes: &[Wish]) -> Result<Board> {
    if usize::from(caches) > MAX_CACHES {
        return Err(Error::usage(format!(
            "with messages, the playground has at most {MAX_CACHES} caches"
        )));
    }
    let (mut system, mut steps) = (System::new(caches.into()), Vec::<Step>::new());
    let mut turns = vec![turn(protocol, &system, &[])];
    for wish in wishes {
        let first = steps.len();
        let is_broken = |steps: &[Step]| steps.last().is_some_and(|step| step.violation.is_some());
        let most = if matches!(wish, Wish::Word(DELIVER_ALL)) { MOST_DELIVERIES } else { 1 };
        while steps.len() - first < most && !is_broken(&steps) {
            let Some(taken) = find(protocol, &system, wish) else { break };
            steps.push(system.apply(protocol, taken));
        }
        let mut turn = Turn { name: wish.to_string(), ..turn(protocol, &system, &steps[first..]) };
        if steps.len() == first {
            let broken = steps.last().and_then(|step| step.violation.as_ref());
            turn.violations.extend(broken.map(|violation| violation.detail.clone()));
            turn.sentence = format!("`{wish}` cannot happen here.");
        }
        turns.push(turn);
    }
    let charted = (1..=MOST_CHARTED).contains(&steps.len());
    Ok(Board {
        description: protocol.description().into(),
        tables: Side::BOTH.map(|side| table(protocol, side)).into(),
        chart: charted.then(|| Chart::new(protocol, caches.into(), &steps).svg()),
        turns,
    })
}

/// A counterexample, as the playground's moves.
pub fn spell(protocol: &MessageProtocol, found: &Counterexample) -> String {
    let mut system = System::new(found.caches);
    let words = found.steps.iter().map(|step| {
        let word = word(protocol, &system, step.taken);
        system.apply(protocol, step.taken);
        word
    });
    words.collect::<Vec<_>>().join(" ")
}

/// A message is named by its type and its ends, so that one name suits two protocols.
fn word(protocol: &MessageProtocol, system: &System, taken: Move) -> String {
    match taken {
        Move::Access(Node::Home, _) => RECALL.into(),
        Move::Access(Node::Cache(core), Event::Read) => format!("R{core}"),
        Move::Access(Node::Cache(core), Event::Write) => format!("W{core}"),
        Move::Access(Node::Cache(core), _) => format!("E{core}"),
        Move::Deliver(Sent { number, message, .. }) => {
            let ends = |sent: &Sent| (sent.message.kind, sent.message.from, sent.message.to);
            let earlier = system.in_flight().iter().filter(|other| other.number < number);
            let alike =
                earlier.filter(|other| ends(other) == (message.kind, message.from, message.to));
            let rank =
                Some(alike.count() + 1).filter(|&rank| rank > 1).map(|rank| format!("/{rank}"));
            let kind = &protocol.message(message.kind).name;
            format!("{kind}:{}>{}{}", message.from, message.to, rank.unwrap_or_default())
        }
    }
}

fn find(protocol: &MessageProtocol, system: &System, wish: &Wish) -> Option<Move> {
    system.moves(protocol).into_iter().find(|&offered| match wish {
        Wish::Word(DELIVER_ALL) => matches!(offered, Move::Deliver(_)),
        Wish::Word(wanted) => word(protocol, system, offered) == *wanted,
        Wish::Access(access) => {
            let event = match access.operation {
                Operation::Read => Event::Read,
                Operation::Write(_) => Event::Write,
                Operation::Evict => Event::Evict,
            };
            access.core.is_some_and(|core| offered == Move::Access(Node::Cache(core), event))
        }
    })
}

fn cache_of(node: Node) -> Option<u16> {
    match node {
        Node::Cache(CoreId(core)) => Some(core),
        Node::Home => None,
    }
}

/// The system after `steps`.
fn turn(protocol: &MessageProtocol, system: &System, steps: &[Step]) -> Turn {
    let offered = system.moves(protocol);
    let packet = |sent: &Sent| {
        let kind = protocol.message(sent.message.kind);
        let value = sent.value.map(|value| format!(" {value}"));
        let acks = Some(sent.message.acks).filter(|&acks| acks > 0);
        let acks = acks.map(|acks| format!(", {}", counted(acks.into(), "ack")));
        let taken = Move::Deliver(*sent);
        Crossing {
            label: format!(
                "{}{}{}",
                kind.name,
                value.unwrap_or_default(),
                acks.unwrap_or_default()
            ),
            from: cache_of(sent.message.from),
            to: cache_of(sent.message.to),
            is_data: kind.has_data,
            delivery: offered.contains(&taken).then(|| word(protocol, system, taken)),
        }
    };
    let happenings = || steps.iter().flat_map(|step| &step.happenings);
    let entries = happenings().filter_map(|happening| {
        let Happening::Ran(ran) = happening else { return None };
        let event =
            protocol.events(ran.node.side()).iter().position(|&event| event == ran.event)?;
        Some(UsedEntry { cache: cache_of(ran.node), from: ran.from, event, to: ran.to })
    });
    let traffic = happenings().filter_map(|happening| match happening {
        Happening::Sent(sent) => Some(protocol.message(sent.message.kind).name.clone()),
        _ => None,
    });
    let directory = system.directory();
    let violations = steps.iter().filter_map(|step| step.violation.as_ref());
    Turn {
        name: String::new(),
        sentence: match steps {
            [] => String::new(),
            [step] => sentence(protocol, step),
            _ => format!("{} arrive, the oldest first.", counted(steps.len() as u64, "message")),
        },
        caches: system.caches().map(|node| holding(protocol, system, node)).collect(),
        memory: system.value(Node::Home).unwrap_or_default(),
        home: Some(HomeHolding {
            line: holding(protocol, system, Node::Home),
            sharers: directory.sharers.iter().map(|core| core.0).collect(),
            owner: directory.owner.map(|core| core.0),
        }),
        crossings: system.in_flight().iter().map(packet).collect(),
        traffic: traffic.collect(),
        entries: entries.collect(),
        violations: violations.map(|violation| violation.detail.clone()).collect(),
    }
}

fn holding(protocol: &MessageProtocol, system: &System, node: Node) -> Holding {
    let line = system.line(node);
    let waiting = line.waiting.map(|event| format!("{} waits", protocol.event_name(event)));
    let acks = match line.acks {
        0 => None,
        due @ 1.. => Some(format!("{} due", counted(due as u64, "ack"))),
        early => Some(format!("{} early", counted(early.unsigned_abs().into(), "ack"))),
    };
    let stalled = line
        .stalled()
        .map(|(message, _)| format!("{} stalled", protocol.message(message.kind).name));
    Holding {
        state: line.state,
        value: system.value(node),
        is_busy: line.waiting.is_some(),
        notes: waiting.into_iter().chain(acks).chain(stalled).collect(),
    }
}

fn sentence(protocol: &MessageProtocol, step: &Step) -> String {
    let node = step.taken.node();
    let start = match step.taken {
        Move::Access(_, Event::Read) => format!("{node} wants to read"),
        Move::Access(_, Event::Write) => format!("{node} wants to write"),
        Move::Access(_, Event::Evict) => format!("{node} evicts the line"),
        Move::Access(..) => "The home wants the line for a write of its own".into(),
        Move::Deliver(Sent { message, .. }) => {
            format!("{} from {} reaches {node}", protocol.message(message.kind).name, message.from)
        }
    };
    let state = |state| &protocol.row(node.side(), state).name;
    let clauses = step.happenings.iter().filter_map(|happening| match *happening {
        Happening::Sent(Sent { message, .. }) => {
            Some(format!("sends {} to {}", protocol.message(message.kind).name, message.to))
        }
        Happening::Ran(ran) if ran.from == ran.to => None,
        Happening::Ran(ran) => Some(format!("goes from {} to {}", state(ran.from), state(ran.to))),
        Happening::Stalled => Some("stalls it".into()),
        Happening::Performed(Event::Read, value) => Some(format!("reads {}", value?)),
        Happening::Performed(_, value) => Some(format!("writes {}", value?)),
    });
    match &clauses.collect::<Vec<_>>()[..] {
        [] => format!("{start}."),
        [only] => format!("{start}: it {only}."),
        [first @ .., last] => format!("{start}: it {}, and {last}.", first.join(", ")),
    }
}

fn table(protocol: &MessageProtocol, side: Side) -> Table {
    let events = protocol.events(side);
    let cells = protocol.rows(side).iter().map(|row| {
        let cell = |&event: &Event| {
            let entry = Some(row.entry(event)).filter(|&entry| *entry != Entry::Impossible)?;
            let next = entry.rule().into_iter().flat_map(|rule| rule.ways().map(|way| way.next));
            Some(Cell { text: entry.text(protocol, side), next: next.collect() })
        };
        events.iter().map(cell).collect()
    });
    Table {
        states: row_states(protocol, side),
        events: events.iter().map(|&event| protocol.event_name(event).into()).collect(),
        own_events: side.own_events().len(),
        cells: cells.collect(),
    }
}
