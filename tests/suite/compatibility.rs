//! What has been released keeps working. tests/compatibility/README.md lists the fixtures.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::{repository, simsoc};

fn fixture(name: &str) -> PathBuf {
    repository("tests/compatibility").join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// Each value in `json` that is no container, by a path in which all items of a list are one.
fn leaves<'a>(json: &'a Value, path: &str) -> Vec<(String, &'a Value)> {
    match json {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(name, value)| leaves(value, &format!("{path}/{name}")))
            .collect(),
        Value::Array(items) if !items.is_empty() => {
            items.iter().flat_map(|item| leaves(item, &format!("{path}[]"))).collect()
        }
        _ => vec![(path.into(), json)],
    }
}

/// Each field with its type.
fn shape(json: &Value) -> BTreeSet<String> {
    let kind = |value: &Value| match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "fraction",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        _ => "list",
    };
    leaves(json, "").into_iter().map(|(path, value)| format!("{path}: {}", kind(value))).collect()
}

#[test]
fn every_config_key_keeps_its_meaning() {
    let written: Value = toml::from_str(&read("config-1.toml")).unwrap();
    let run = simsoc("run example:hello --config").arg(fixture("config-1.toml")).json().succeeds();
    for (pointer, value) in leaves(&written, "/config") {
        assert_eq!(run.json.pointer(&pointer), Some(value), "{pointer}");
    }
}

#[test]
fn a_protocol_of_format_1_is_the_same_table() {
    simsoc("protocol check").arg(fixture("protocol-1.toml")).succeeds();
    let replay = simsoc("replay --accesses R0,R1,W0,W0,W0,W0,R1 --protocol");
    let run = replay.arg(fixture("protocol-1.toml")).json().succeeds();
    let states = run.json["steps"].as_array().unwrap().iter().map(|step| step["states"].clone());
    let by_hand = json!([
        ["Alone", "Gone"],
        ["Fresh", "Fresh"],
        ["Fresh", "Aging"],
        ["Fresh", "Gone"],
        ["Alone", "Gone"],
        ["Dirty", "Gone"],
        ["Fresh", "Fresh"],
    ]);
    assert_eq!(Value::from_iter(states), by_hand);
}

#[test]
fn a_schedule_of_format_1_leads_to_the_same_failure() {
    let run = simsoc("run").arg(fixture("schedule-1.s")).arg("--schedule");
    let run = run.arg(fixture("schedule-1.json")).json().exits(6);
    assert_eq!(run.count("/locks/0/violations"), 1);
    assert_eq!(run.json["config"]["core"]["memory_model"], "tso");
}

#[test]
fn a_schedule_of_format_2_leads_to_the_same_failure() {
    let run = || simsoc("run").arg(fixture("schedule-2.elf"));
    run().succeeds();
    run().arg("--schedule").arg(fixture("schedule-2.json")).fails(3, "trap");
}

#[test]
fn suppressions_of_format_1_silence_the_same_race() {
    let run = || simsoc("run --check races").arg(fixture("schedule-2.elf"));
    run().fails(6, "count");
    run().arg("--suppressions").arg(fixture("suppressions-1.txt")).succeeds();
}

/// A stored report is `{"command": ..., "wrote": ...}`. Its figures may change; its fields may not.
#[test]
fn no_json_field_goes_or_changes_its_type() {
    let stored: Vec<_> = std::fs::read_dir(fixture("reports-1")).unwrap().collect();
    assert!(stored.len() >= 10);
    for file in stored {
        let file = std::fs::read(file.unwrap().path()).unwrap();
        let stored: Value = serde_json::from_slice(&file).unwrap();
        let run = (simsoc(stored["command"].as_str().unwrap()).json())
            .file("null.s", "main: jal read\nread: lw $t0, 0($zero)")
            .file("twice.s", read("lab-1/twice.s"))
            .file("exit.inc", read("lab-1/exit.inc"))
            .output();
        let (before, now) = (shape(&stored["wrote"]), shape(&run.json));
        let lost: Vec<_> = before.difference(&now).collect();
        assert!(lost.is_empty(), "{} no longer writes {lost:#?}\n{}", run.line, run.stderr);
        for constant in ["schema", "outcome", "exit_code"] {
            assert_eq!(run.json[constant], stored["wrote"][constant], "{}", run.line);
        }
    }
}

#[test]
fn no_command_or_option_goes() {
    for line in read("options-1.txt").lines() {
        let (command, options) = line.split_once(':').unwrap();
        let help = simsoc(command).arg("--help").succeeds().stdout;
        let words: BTreeSet<_> = help.split([' ', ',', '\n']).collect();
        for option in options.split_whitespace() {
            assert!(words.contains(option), "{command} has lost {option}");
        }
    }
}

#[test]
fn no_csv_column_goes() {
    for line in read("columns-1.txt").lines() {
        let (command, columns) = line.split_once(" -> ").unwrap();
        let run = simsoc(command).args("--csv -").file("lock.s", "nop").output();
        let heading: BTreeSet<_> = run.stdout.lines().next().unwrap().split(',').collect();
        for column in columns.split(',') {
            assert!(heading.contains(column), "{command} has lost {column}");
        }
    }
}

#[test]
fn a_trace_of_format_1_has_the_same_accesses() {
    let run = simsoc("replay").arg(fixture("trace-1.txt")).json().succeeds();
    let counts = ["0/l1d/reads", "0/l1d/writes", "1/l1d/reads", "1/l1d/writes"];
    assert_eq!(counts.map(|count| run.count(&format!("/cores/{count}"))), [2, 1, 1, 2]);
    assert_eq!(run.count("/cores/0/l1d/invalidations"), 1);
}

#[test]
fn an_assembled_file_of_format_1_keeps_its_annotations() {
    let run = simsoc("explore --cores 2 --set core.memory_model=tso").arg(fixture("program-1.elf"));
    assert_eq!(run.json().exits(6).json["violations"][0]["kind"], "two_holders");
}
