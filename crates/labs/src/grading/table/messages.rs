//! Judging a message-level protocol.

use simsoc_driver::shell;
use simsoc_network::check::{Counterexample, Difference, MAX_CACHES, System};
use simsoc_network::protocol::{Event, MessageProtocol, Node};
use simsoc_report::{Chart, counted};
use simsoc_sim::protocol::{Access, Operation};

use crate::grading::Failure;
use crate::lab::{Budget, Reference};

pub fn prove(table: &MessageProtocol, file: &str) -> Result<(), Failure> {
    let verdict = table.check();
    let message = match (verdict.counterexample, verdict.gave_up) {
        (Some(Counterexample { caches, steps, violation }), _) => format!(
            "After {}, {} is broken: {}.\n{}",
            counted(steps.len() as u64, "step"),
            violation.invariant.name(),
            violation.detail,
            Chart::new(table, caches, &steps).text()
        ),
        (None, Some(caches)) => format!("With {caches} caches there are too many states to prove."),
        (None, None) => return Ok(()),
    };
    Err(Failure { message, command: Some(check_command(file)) })
}

pub fn compare(
    table: &MessageProtocol,
    other: &MessageProtocol,
    Reference { name, must_match, .. }: &Reference,
) -> Result<(), Failure> {
    let found = if *must_match { table.differs_from(other) } else { table.costs_more_than(other) };
    let Some(Difference { accesses, found, expected }) = found else { return Ok(()) };
    let list = accesses.iter().map(notation).collect::<Vec<_>>().join(" ");
    Err(Failure::from(match must_match {
        true => format!(
            "The last access of {list} does not behave as in {name}.\n\
             expected: {expected}\n   found: {found}"
        ),
        false => format!("The accesses {list} cost {found}, where {name} needs {expected}."),
    }))
}

/// Plays `accesses` one after another. They must leave the caches, and then the home, in `states`.
pub fn exercise(
    (table, file): (&MessageProtocol, &str),
    accesses: &[Access],
    states: Option<&[String]>,
    budgets: &[Budget],
) -> Result<(), Failure> {
    let cores = accesses.iter().filter_map(|access| access.core);
    let caches = cores.map(|core| core.index() + 1).max().unwrap_or(1);
    let has_one_line = accesses.iter().all(|access| access.location == accesses[0].location);
    if caches > MAX_CACHES || !has_one_line || !budgets.is_empty() {
        return Err(Failure::from(format!(
            "This check needs a table of atomic transactions. Messages can be played only for one \
             line, by up to {MAX_CACHES} caches, and with no budget."
        )));
    }
    let mut system = System::new(caches);
    for (count, access) in (1..).zip(accesses) {
        let (node, event) = match (access.core, access.operation) {
            (None, _) => (Node::Home, Event::Recall),
            (Some(core), Operation::Read) => (Node::Cache(core), Event::Read),
            (Some(core), Operation::Write(_)) => (Node::Cache(core), Event::Write),
            (Some(core), Operation::Evict) => (Node::Cache(core), Event::Evict),
        };
        if let Err(violation) = system.play(table, node, event) {
            let (list, name) = (Access::join(&accesses[..count]), violation.invariant.name());
            let message = format!("After {list}:\n{name} is broken: {}.", violation.detail);
            return Err(Failure { message, command: Some(check_command(file)) });
        }
    }
    let name = |node: Node| &*table.row(node.side(), system.line(node).state).name;
    let found: Vec<_> = system.nodes().map(name).collect();
    let Some(expected) = states.filter(|&expected| expected != found) else { return Ok(()) };
    let (list, found, expected) = (Access::join(accesses), found.join(" "), expected.join(" "));
    Err(format!(
        "After {list}:\nThe caches and the home are in the states {found}, not {expected}."
    )
    .into())
}

fn check_command(file: &str) -> String {
    shell::command(&["protocol", "check", file].map(String::from))
}

/// An access as `accesses` spells it.
fn notation(&(node, event): &(Node, Event)) -> String {
    match (node, event) {
        (Node::Home, _) => "WM".into(),
        (Node::Cache(core), Event::Read) => format!("R{core}"),
        (Node::Cache(core), Event::Write) => format!("W{core}"),
        (Node::Cache(core), _) => format!("E{core}"),
    }
}
