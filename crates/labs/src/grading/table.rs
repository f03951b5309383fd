//! Judging a protocol table.

mod messages;

use simsoc_analysis::Findings;
use simsoc_asm::Source;
use simsoc_driver::{shell, toml_text};
use simsoc_report::{Ending, Report};
use simsoc_sim::protocol::{Access, Difference, Exercise, Protocol};

use super::Failure;
use crate::lab::{Budget, Case, Reference};

/// The work of checking atomic transactions grows with the fourth power of this.
const MOST_STATES: usize = 12;

pub fn parse(source: &Source) -> Result<Protocol, String> {
    let text = toml_text::decode(&source.name, &source.bytes).map_err(|e| e.plain_text())?;
    let table = Protocol::parse(&source.name, &text).map_err(|error| error.to_string())?;
    match table.states().count() {
        ..=MOST_STATES => Ok(table),
        _ if table.messages().is_some() => Ok(table),
        count => Err(format!("The table has {count} states; the limit is {MOST_STATES}.")),
    }
}

pub fn prove(table: &Protocol, file: &str) -> Result<(), Failure> {
    if let Some(table) = table.messages() {
        return messages::prove(table, file);
    }
    let Some(found) = table.check().counterexample else { return Ok(()) };
    let message = format!(
        "The accesses {} break the invariant {}: {}.",
        Access::join(&found.accesses),
        found.violation.invariant.name(),
        found.violation.detail
    );
    let words = ["protocol", "check", file].map(String::from);
    Err(Failure { message, command: Some(shell::command(&words)) })
}

pub fn compare(table: &Protocol, file: &str, reference: &Reference) -> Result<(), Failure> {
    let Reference { name, table: other, must_match } = reference;
    match (table.messages(), other.messages()) {
        (None, None) => {}
        (Some(table), Some(other)) => return messages::compare(table, other, reference),
        _ => return Err(format!("The table is not of the same kind as {name}.").into()),
    }
    let found = if *must_match { table.differs_from(other) } else { table.costs_more_than(other) };
    let Some(Difference { accesses, found, expected }) = found else { return Ok(()) };
    let list = Access::join(&accesses);
    let message = match must_match {
        true => format!(
            "The last access of {list} does not behave as in {name}.\n\
             expected: {expected}\n   found: {found}"
        ),
        false => format!("The accesses {list} cost {found}, where {name} needs {expected}."),
    };
    let words = ["replay", "--protocol", file, "--accesses", &list].map(String::from);
    Err(Failure { message, command: Some(shell::command(&words)) })
}

/// Plays `accesses`, which must leave the caches in `states` and keep to the budgets.
pub fn exercise(
    (table, file): (&Protocol, &str),
    case: &Case,
    accesses: &[Access],
    states: Option<&[String]>,
    budgets: &[Budget],
) -> Result<(), Failure> {
    if let Some(table) = table.messages() {
        return messages::exercise((table, file), accesses, states, budgets);
    }
    let list = Access::join(accesses);
    let judge = || {
        let (mut exercise, mut found) = (Exercise::new(&case.config, table), Vec::new());
        for access in accesses {
            let played = exercise.play(access);
            if let Some(violation) = played.violations.first() {
                return Err(format!(
                    "{} is broken: {}.",
                    violation.invariant.name(),
                    violation.detail
                ));
            }
            found = played.states.iter().map(|&state| table.state_name(state)).collect();
        }
        if let Some(expected) = states.filter(|&expected| expected != found) {
            let (found, expected) = (found.join(" "), expected.join(" "));
            return Err(format!("The caches are in the states {found}, not {expected}."));
        }
        let stats = exercise.caches().stats();
        let report = Report::new(&case.config, &stats, Findings::default(), Ending::Replayed);
        budgets.iter().try_for_each(|budget| budget.judge(&report, &[]))
    };
    judge().map_err(|message| {
        let mut words =
            ["replay", "--protocol", file, "--accesses", &list].map(String::from).to_vec();
        words.extend(case.words.clone());
        Failure {
            message: format!("After {list}:\n{message}"),
            command: Some(shell::command(&words)),
        }
    })
}
