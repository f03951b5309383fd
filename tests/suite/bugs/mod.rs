//! Finding bugs: deadlocks, races and every interleaving.

mod coverage;
mod deadlock;
mod explore;
mod lost_updates;
mod memory_models;
mod mutants;
mod races;
mod schedules;
mod verdicts;

use serde_json::Value;

use crate::support::{Finished, Invocation, repository, simsoc};

/// A program of tests/cases/verdicts.
fn case(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("tests/cases/verdicts/{name}.s"))).unwrap()
}

/// `simsoc explore program.s OPTIONS --json ...`, where `source` is the program.
fn explore_source(source: &str, options: &str) -> Invocation {
    simsoc("explore program.s").file("program.s", source).json().args(options)
}

fn strings(array: &Value) -> Vec<&str> {
    array.as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect()
}

/// The `field` of each member of `array`.
fn each<'a>(array: &'a Value, field: &str) -> Vec<&'a str> {
    array.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap()).collect()
}

/// `text` without the line breaks that wrapping has put in.
fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Runs the schedule of `violation` on the timed machine, which must fail in the same way.
#[track_caller]
fn replays(run: Invocation, violation: &Value) -> Finished {
    let run = run.file("saved.json", violation["schedule"].to_string());
    let run = run.args("--schedule saved.json --max-cycles 20M").json().output();
    let locks = run.json["locks"].as_array().unwrap_or_else(|| panic!("{}", run.stderr));
    let is_same = match violation["kind"].as_str().unwrap() {
        "two_holders" => run.status == 6 && locks.iter().any(|lock| lock["violations"] != 0),
        "deadlock" => run.json["deadlock"].is_object(),
        "exit" => run.json["program_status"].as_i64().is_some_and(|status| status != 0),
        _ => violation["message"].as_str().unwrap().ends_with(run.json["reason"].as_str().unwrap()),
    };
    assert!(is_same, "{}: not {}\n{}", run.line, violation["message"], run.stderr);
    assert!(run.stdout.starts_with(violation["output"].as_str().unwrap()), "{}", run.line);
    run
}
