//! `simsoc protocol` on message-level protocols, and the Murphi models of both kinds of table.

use std::process::Command;

use serde_json::json;

use crate::protocols::table;
use crate::support::{Finished, have_tool, repository, simsoc};

fn unordered() -> String {
    table("dir-msi").replace("= \"ordered\"", "= \"unordered\"")
}

#[test]
fn show_prints_both_tables_and_draws_each_transition() {
    let run = simsoc("protocol show dir-msi --svg d.svg --dot d.dot").json().succeeds();
    assert!(run.stdout.contains("TakeData, ExpectAcks -> acked ? M : IM_A"), "{}", run.stdout);
    assert_eq!(run.json["kind"], "messages");
    assert_eq!(run.json["networks"][1], json!({ "name": "forward", "ordered": true }));
    let states = run.json["states"].as_array().unwrap();
    assert_eq!(states.iter().filter(|state| state["table"] == "home").count(), 6);
    let svg = run.read("d.svg");
    roxmltree::Document::parse(&svg).unwrap();
    // An entry that runs has an arrow, and one more if it has a condition.
    let file = table("dir-msi");
    let arrows =
        file.lines().filter(|line| line.contains("->")).count() + file.matches(" ? ").count();
    assert_eq!(svg.matches("class=\"transition\"").count(), arrows);
    assert!(run.read("d.dot").contains("\"home M\" -> \"home MS_D\""));
}

#[test]
fn without_its_ordered_network_a_table_is_refuted_with_a_chart() {
    let odd = format!("name = '<a & b>'\n{}", unordered());
    let run = simsoc("protocol check mine.toml --svg c.svg").file("mine.toml", odd).json().exits(6);
    let found = &run.json["counterexample"];
    assert_eq!(found["detail"], "P0 in I meets Inv, and [cache.I] has no entry for it");
    let steps = found["steps"].as_array().unwrap();
    assert_eq!(steps.len(), 8);
    assert_eq!([&steps[6]["event"], &steps[7]["event"]], ["PutAck", "Inv"]);
    let svg = run.read("c.svg");
    roxmltree::Document::parse(&svg).unwrap();
    assert_eq!(svg.matches("class=\"message\"").count(), 5);
    simsoc("protocol check mesi --svg c.svg").fails(2, "a table of atomic transactions");
}

#[test]
fn a_table_in_utf_16_is_refused_with_its_line() {
    let broken = table("dir-msi").replace("CountAck -> IM_AD", "CountAcks -> IM_AD");
    let line = broken.lines().position(|line| line.contains("CountAcks")).unwrap() + 1;
    let bytes =
        format!("\u{feff}{broken}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let message = format!(
        "mine.toml:{line}: InvAck in cache state IM_AD: unknown action `CountAcks`; did you mean"
    );
    simsoc("protocol check mine.toml").file("mine.toml", bytes).fails(2, &message);
}

#[test]
fn a_message_level_protocol_of_format_1_is_the_same_table() {
    let fixture = repository("tests/compatibility/protocol-2.toml");
    let run = simsoc("protocol check").arg(&fixture).json().succeeds();
    assert_eq!(run.json["unused_entries"], json!([]));
    let run = simsoc("protocol show").arg(&fixture).json().succeeds();
    assert_eq!(run.json["states"][1]["entries"]["Nack"], "Get to home -> IV_D");
}

/// Rumur's count of states in `model.m`, or None if it finds an error.
fn rumur(run: &Finished) -> Option<u64> {
    let script = "rumur --threads 1 model.m --output model.c && cc -w -std=c11 model.c -lpthread \
                  && ./a.out";
    let output =
        Command::new("sh").args(["-c", script]).current_dir(run.path("")).output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    let (before, _) = printed.split_once(" states, ").expect("the model compiles and runs");
    let states = before.split_whitespace().last().unwrap().parse().unwrap();
    printed.contains("No error found").then_some(states)
}

#[test]
fn rumur_agrees_on_atomic_tables() {
    if !have_tool("rumur", "rumur_agrees_on_atomic_tables") {
        return;
    }
    let lossy = table("mesi").replace("Flush -> S", "Supply -> S");
    for (text, is_coherent) in [(table("moesi"), true), (table("dragon"), true), (lossy, false)] {
        let run = |command| simsoc(command).file("mine.toml", &text);
        let verdict = run("protocol check mine.toml").json().output().json;
        let states = rumur(&run("protocol show mine.toml --murphi model.m").succeeds());
        assert_eq!(states.is_some(), is_coherent);
        assert_eq!(states, verdict["proved"][1]["states"].as_u64());
    }
}

#[test]
fn the_lab_tells_each_wrong_answer_from_the_solution() {
    let run = simsoc("lab test transient-states --mutate").json().succeeds();
    let scores = run.json["submissions"].as_array().unwrap().iter().map(|it| it["score"].as_f64());
    assert_eq!(scores.filter(|&score| score == Some(10.0)).count(), 1);
    assert_eq!(run.json["mutation"]["mutants"], 569);
}

#[test]
fn the_lab_accepts_other_right_answers_and_no_atomic_table() {
    let solution = table("dir-msi");
    let answers = [
        (solution.replace("IM_A\"", "Wait\"").replace("IM_A]", "Wait]"), 10.0),
        (solution.replace("CountAck -> IM_AD", "stall"), 10.0),
        (table("msi"), 0.0),
    ];
    for (text, score) in answers {
        let run = simsoc("grade transient-states msi.toml").file("msi.toml", text).json().output();
        assert_eq!(run.json["submissions"][0]["score"], score, "{}", run.stdout);
    }
}
