use simsoc_network::check::{Invariant, Scope, System};
use simsoc_network::protocol::{MessageProtocol, mutants};

use super::{MESI, MSI, edited, parse, with_retries};

/// Rumur finds twice as many states, since its model has each with `draining` set and clear.
#[test]
fn the_bundled_protocols_are_coherent_and_use_every_entry() {
    for (text, states) in [(MSI, [6_515, 437_272]), (MESI, [10_300, 869_809])] {
        let verdict = parse(text).check();
        assert!(verdict.is_coherent() && verdict.unused.is_empty(), "{verdict:?}");
        assert_eq!(verdict.proved, [(2, states[0]), (3, states[1])]);
    }
}

/// The lengths were worked out by hand.
#[test]
fn each_kind_of_mistake_has_its_shortest_counterexample() {
    use Invariant::*;
    let mistakes = [
        // PrWr GetM Data.
        ("cache.IM_AD", "Data = 'TakeData, ExpectAcks -> acked ? IM_A : M'", NoDeadlock, 3),
        // PrRd GetS Data, PrWr GetM Data.
        ("home.S", "GetM = 'Data to requester, ClearSharers, SetOwner -> M'", SingleWriter, 6),
        // PrRd GetS Data.
        ("cache.IS_D", "Data = '-> S'", ReadLatest, 3),
        // PrWr GetM Data, Recall FwdGetM Data.
        ("home.MI_D", "Data = '-> I'", ReadLatest, 6),
        // PrRd GetS, Recall Inv.
        ("cache.IS_D", "Inv", NothingImpossible, 4),
        // PrWr GetM, Recall with no owner.
        ("home.I", "GetM = 'Data to requester -> M'", NothingImpossible, 3),
        // PrRd GetS Data, Recall Inv.
        ("cache.S", "Inv = '-> I'", NoDeadlock, 5),
        // PrWr GetM Data, Evict, Recall, PutM, and the PutAck passes the FwdGetM.
        ("network", "forward = 'unordered'", NothingImpossible, 8),
    ];
    for (section, line, invariant, length) in mistakes {
        let protocol = parse(&edited(MSI, &[(section, line)]));
        let found = protocol.check().counterexample.unwrap();
        assert_eq!((found.violation.invariant, found.steps.len()), (invariant, length), "{line}");
        let mut system = System::new(found.caches);
        for step in found.steps {
            assert!(system.moves(&protocol).contains(&step.taken));
            assert_eq!(system.apply(&protocol, step.taken), step);
        }
    }
}

#[test]
fn retrying_is_allowed_only_while_it_can_end() {
    assert!(parse(&with_retries(&[])).check().is_coherent());
    let for_ever = with_retries(&[("home.S", "GetS = 'Nack to sender -> S'")]);
    let found = parse(&for_ever).check().counterexample.unwrap();
    assert_eq!(found.violation.invariant, Invariant::NoLivelock);
}

#[test]
fn messages_that_multiply_end_the_search() {
    let doubling = with_retries(&[
        ("home.I", "GetS = 'Nack to sender, Nack to sender -> I'"),
        ("cache.IS_D", "Nack = 'GetS to home, GetS to home, GetS to home -> IS_D'"),
    ]);
    let found = parse(&doubling).check().counterexample.unwrap();
    assert_eq!(found.violation.invariant, Invariant::Bounded);
}

#[test]
fn a_search_that_is_cut_short_proves_nothing() {
    let verdict = parse(MSI).check_within(Scope { most_states: 5_000, ..Scope::default() });
    assert!(!verdict.is_coherent());
    assert_eq!((verdict.gave_up, verdict.proved.len()), (Some(3), 1));
}

#[test]
fn symmetry_reduction_changes_no_verdict() {
    let mutants = mutants("p", MESI).unwrap();
    let protocols = mutants.iter().filter_map(|it| MessageProtocol::parse("p", &it.text).ok());
    let mut compared = 0;
    for (index, protocol) in protocols.step_by(23).chain([parse(MESI)]).enumerate() {
        let caches = if index % 3 == 0 { 3..=3 } else { 2..=2 };
        let [reduced, plain] = [true, false].map(|symmetry| {
            let scope = Scope { caches: caches.clone(), most_states: 60_000, symmetry };
            protocol.check_within(scope)
        });
        if plain.gave_up.is_none() {
            let [reduced, plain] = [reduced, plain].map(|verdict| {
                let found =
                    verdict.counterexample.map(|it| (it.violation.invariant, it.steps.len()));
                (verdict.proved, verdict.unused, found)
            });
            assert_eq!(reduced, plain);
            compared += 1;
        }
    }
    assert!(compared >= 25, "{compared}");
}
