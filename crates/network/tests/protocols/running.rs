//! Exchanges that were worked out by hand from the tables.

use simsoc_base::units::CoreId;
use simsoc_network::check::{Cost, Happening, Move, System};
use simsoc_network::protocol::{Event, MessageProtocol, Node};

use super::{MESI, MSI, edited, parse};

const P0: Node = Node::Cache(CoreId(0));
const P1: Node = Node::Cache(CoreId(1));
const P2: Node = Node::Cache(CoreId(2));

/// Makes moves such as `P0:PrWr` and `home:GetM`, of which the oldest that fits is taken. Gives the
/// events whose entries ran in the last.
fn play(protocol: &MessageProtocol, system: &mut System, moves: &str) -> Vec<String> {
    let mut happenings = Vec::new();
    for word in moves.split_whitespace() {
        let taken = system.moves(protocol).into_iter().find(|&it| name(protocol, it) == word);
        let step = system.apply(protocol, taken.unwrap_or_else(|| panic!("no {word}")));
        assert_eq!(step.violation, None);
        happenings = step.happenings;
    }
    let ran = happenings.iter().filter_map(|happening| match happening {
        Happening::Ran(ran) => Some(protocol.event_name(ran.event).into()),
        _ => None,
    });
    ran.collect()
}

fn name(protocol: &MessageProtocol, taken: Move) -> String {
    format!("{}:{}", taken.node(), protocol.event_name(taken.event()))
}

fn states(protocol: &MessageProtocol, system: &System) -> String {
    let name = |node: Node| &*protocol.row(node.side(), system.line(node).state).name;
    system.nodes().map(name).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_miss_takes_its_messages_and_hops() {
    let (protocol, mut system) = (parse(MESI), System::new(3));
    let accesses = [
        (P0, Event::Read, (2, 1, 2), "E I I M"),
        (P0, Event::Write, (0, 0, 0), "M I I M"),
        (P1, Event::Read, (4, 2, 3), "S S I S"),
        (P2, Event::Read, (2, 1, 2), "S S S S"),
        (P2, Event::Write, (6, 0, 3), "I I M M"),
        (P0, Event::Write, (3, 1, 3), "M I I M"),
        (Node::Home, Event::Recall, (2, 1, 2), "I I I I"),
        (P1, Event::Write, (2, 1, 2), "I M I M"),
        (P1, Event::Evict, (2, 1, 2), "I I I I"),
    ];
    for (node, event, (messages, with_data, hops), expected) in accesses {
        assert_eq!(system.play(&protocol, node, event), Ok(Cost { messages, with_data, hops }));
        assert_eq!(states(&protocol, &system), expected);
    }
    assert_eq!(system.value(Node::Home), Some(5));
}

#[test]
fn an_acknowledgement_may_come_before_the_count() {
    let (protocol, mut system) = (parse(MSI), System::new(2));
    play(&protocol, &mut system, "P0:PrRd home:GetS P0:Data P1:PrWr home:GetM P0:Inv P1:InvAck");
    assert_eq!((system.line(P1).acks, &*states(&protocol, &system)), (-1, "I IM_AD M"));
    assert_eq!(play(&protocol, &mut system, "P1:Data"), ["Data", "PrWr"]);
}

#[test]
fn the_access_is_performed_before_stalled_messages_take_the_line() {
    let (protocol, mut system) = (parse(MSI), System::new(3));
    play(&protocol, &mut system, "P0:PrWr home:GetM P1:PrRd home:GetS P0:FwdGetS");
    assert_eq!(play(&protocol, &mut system, "P0:Data"), ["Data", "PrWr", "FwdGetS"]);
    play(&protocol, &mut system, "P1:Data");
    assert_eq!((system.value(P1), &*states(&protocol, &system)), (Some(1), "S S I MS_D"));
}

#[test]
fn only_an_ordered_network_keeps_a_message_behind_another() {
    const RACE: &str = "P0:PrWr home:GetM P0:Data P1:PrWr home:GetM P0:Evict home:PutM";
    let stalling = edited(MSI, &[("cache.MI_A", "FwdGetM = 'stall'")]);
    for (order, overtakes) in [("ordered", false), ("unordered", true)] {
        let protocol = parse(&edited(&stalling, &[("network", &format!("forward = '{order}'"))]));
        let mut system = System::new(3);
        play(&protocol, &mut system, &format!("P2:PrRd {RACE}"));
        let can_arrive =
            system.moves(&protocol).iter().any(|&it| name(&protocol, it) == "P0:PutAck");
        assert_eq!(can_arrive, overtakes);
        play(&protocol, &mut system, "P0:FwdGetM");
        let put_ack =
            system.moves(&protocol).into_iter().find(|&it| name(&protocol, it) == "P0:PutAck");
        let happenings = system.apply(&protocol, put_ack.unwrap()).happenings;
        assert_eq!(happenings != [Happening::Stalled], overtakes);
    }
}

#[test]
fn protocols_are_compared_by_what_their_accesses_take() {
    let (msi, mesi) = (parse(MSI), parse(MESI));
    assert_eq!(
        (msi.costs_more_than(&msi), msi.differs_from(&parse(&MSI.replace("IM_A", "W")))),
        (None, None)
    );
    let found = msi.costs_more_than(&mesi).unwrap();
    assert_eq!(found.accesses, [(P0, Event::Read), (P0, Event::Write)]);
    assert_eq!(found.found, "4 messages (2 with data) in 4 hops");
    // The second reader of a clean line is served by the first.
    assert_eq!(
        mesi.costs_more_than(&msi).unwrap().accesses,
        [(P0, Event::Read), (P1, Event::Read)]
    );
    assert_eq!(mesi.differs_from(&msi).unwrap().accesses.len(), 2);
}
