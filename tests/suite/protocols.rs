//! `simsoc protocol`, the bundled tables, and the contrasts that textbooks draw between them.

use serde_json::json;

use crate::support::{Finished, have_tool, repository, run_source, simsoc};

#[path = "../../crates/sim/tests/machine/coherent.rs"]
pub mod coherent;
pub use coherent::COHERENT;

pub fn table(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("configs/protocols/{name}.toml"))).unwrap()
}

#[test]
fn list_names_every_bundled_protocol() {
    let run = simsoc("protocol list").json().succeeds();
    let mut expected = [&COHERENT[..], &["none", "dir-msi", "dir-mesi"]].concat();
    expected.sort();
    let listed: Vec<_> = run.stdout.lines().map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(listed, expected);
    assert_eq!(run.json["protocols"][3]["states"], json!(["I", "Sc", "Sm", "E", "M"]));
}

#[test]
fn show_prints_each_entry_as_the_file_has_it() {
    for name in COHERENT.into_iter().chain(["none"]) {
        let run = simsoc("protocol show --toml copy.toml").arg(name).json().succeeds();
        assert_eq!(run.read("copy.toml"), table(name));
        let file: toml::Table = table(name).parse().unwrap();
        for state in run.json["states"].as_array().unwrap() {
            let mut written = file["state"][state["name"].as_str().unwrap()].clone();
            written.as_table_mut().unwrap().remove("description");
            assert_eq!(state["entries"], serde_json::to_value(&written).unwrap(), "{name}");
            let mut entries = written.as_table().unwrap().values();
            assert!(entries.all(|entry| run.stdout.contains(entry.as_str().unwrap())), "{name}");
        }
    }
}

#[test]
fn real_readers_accept_the_diagrams() {
    let odd = format!("name = '<a & \"b\"\\'\n{}", table("dragon"));
    let run =
        simsoc("protocol show odd.toml --svg d.svg --dot d.dot").file("odd.toml", odd).succeeds();
    // Dragon has 20 possible entries, and four of them go two ways.
    assert_eq!(run.read("d.svg").matches("class=\"transition\"").count(), 24);
    assert!(run.read("d.dot").contains("\"M\" -> \"Sm\" [label=\" BusRd / Supply \""));
    for (tool, file) in [("dot", "d.dot"), ("rsvg-convert", "d.svg")] {
        if have_tool(tool, "real_readers_accept_the_diagrams") {
            let output = std::process::Command::new(tool).arg(run.path(file)).output().unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        }
    }
}

#[test]
fn a_malformed_table_is_refused_with_its_line_by_every_command() {
    let broken = table("msi").replace("Flush -> S", "Flsh -> S");
    let line = broken.lines().position(|line| line.contains("Flsh")).unwrap() + 1;
    for command in ["protocol show", "protocol check", "replay --accesses R0 --protocol"] {
        let message = format!("mine.toml:{line}: BusRd in state M: unknown snoop action `Flsh`");
        simsoc(command).arg("mine.toml").file("mine.toml", &broken).fails(2, &message);
    }
}

#[test]
fn check_passes_the_ten_coherent_protocols() {
    for name in COHERENT {
        let run = simsoc("protocol check").arg(name).json().succeeds();
        assert_eq!(run.json["coherent"], true);
        assert_eq!(run.json["unused_entries"], json!([]), "{name}");
    }
}

#[test]
fn check_finds_as_many_states_as_can_be_counted_by_hand() {
    let run = simsoc("protocol check msi").json().succeeds();
    for (index, caches) in (2..=4u64).enumerate() {
        // Any set of sharers, or one cache in M with either or both of two words stale in memory.
        assert_eq!(
            run.json["proved"][index],
            json!({ "caches": caches, "states": (1 << caches) + 3 * caches })
        );
    }
}

#[test]
fn check_refutes_none_with_a_sequence_that_replay_accepts() {
    let run = simsoc("protocol check none").json().exits(6);
    assert_eq!(run.json["counterexample"]["invariant"], "read-latest");
    assert_eq!(run.json["counterexample"]["accesses"], "W0 R1");
    assert!(run.stdout.contains("simsoc replay --protocol none --accesses \"W0 R1\""));
    let replay = simsoc("replay --protocol none --accesses").arg("W0 R1").json().succeeds();
    assert_eq!(replay.json["steps"][1]["stale"], true);
    assert!(
        replay.stdout.contains("0 STALE") && replay.stdout.contains("Step 2 breaks read-latest")
    );
}

#[test]
fn each_invariant_catches_its_own_kind_of_mistake() {
    let cases = [
        ("msi", "WriteBack -> I", "-> I", "no-lost-write", "W0 E0"),
        ("msi", "Flush -> S", "-> S", "read-latest", "W0 R1"),
        // Only a second word shows that the writer's new line lacks the old owner's data.
        ("msi", "Flush -> I", "-> I", "no-lost-write", "W0 W1:x+4"),
        ("mesi", "shared ? S : E", "E", "single-writer", "R0 R1"),
        ("firefly", "Update -> S", "-> S", "copies-equal", "R0 W1"),
        ("moesi", "\"BusRd -> shared ? S", "\"BusRd -> shared ? O", "one-owner", "W0 R1"),
        (
            "mosi",
            "BusUpgr = \"-> I\"",
            "BusUpgr = \"impossible\"",
            "nothing-impossible",
            "R0 R1 W0",
        ),
    ];
    for (name, old, new, invariant, accesses) in cases {
        let mutant = table(name).replace(old, new);
        let run = simsoc("protocol check p.toml").file("p.toml", mutant).json().exits(6);
        let found = &run.json["counterexample"];
        assert_eq!(
            [&found["invariant"], &found["accesses"]],
            [invariant, accesses],
            "{name}: {old}"
        );
    }
}

#[test]
fn check_covers_what_the_memory_controller_does() {
    // A writer leaves its word with the cache that has the line. Among cores alone that works,
    // but a reservation raises the shared signal when no cache has it.
    let trusting = r#"
        [state.I]
        PrRd = "BusRd -> shared ? I : M"
        PrWr = "BusRd -> shared ? (BusUpd -> I) : M"
        [state.M]
        PrRd = "-> M"
        PrWr = "-> M"
        Evict = "WriteBack -> I"
        BusRd = "Supply -> M"
        BusUpd = "Update -> M""#;
    let run = simsoc("protocol check p.toml").file("p.toml", trusting).json().exits(6);
    assert_eq!(run.json["counterexample"]["accesses"], "W0*");
    assert!(run.stdout.contains("* raises the shared signal"));
}

#[test]
fn a_core_reads_a_stale_value_only_under_none() {
    let source = "
        .data
        word:   .word 1
        .text
        .entry writer, 1
        main:   lw $t0, word
                li $t1, 2000
        wait:   addi $t1, $t1, -1
                bnez $t1, wait
                lw $a0, word
                li $v0, 1
                syscall
                li $v0, 10
                syscall
        writer: li $t1, 500
        pause:  addi $t1, $t1, -1
                bnez $t1, pause
                li $t0, 2
                sw $t0, word";
    let read = |name| run_source(source, &format!("--cores 2 --protocol {name}")).succeeds().stdout;
    assert_eq!(read("none"), "1");
    for name in COHERENT {
        assert_eq!(read(name), "2", "{name}");
    }
}

fn replay(protocol: &str, accesses: &str) -> Finished {
    simsoc("replay --protocol").arg(protocol).arg("--accesses").arg(accesses).json().succeeds()
}

fn total(run: &Finished, counter: &str) -> u64 {
    let cores = run.json["cores"].as_array().unwrap().len();
    (0..cores).map(|core| run.count(&format!("/cores/{core}/l1d/{counter}"))).sum()
}

#[test]
fn mesi_saves_the_upgrade_on_private_data() {
    let private = "R0:a W0:a R1:b W1:b";
    assert_eq!(replay("msi", private).count("/bus/by_kind/BusRdX"), 2);
    assert_eq!(replay("msi-upgrade", private).count("/bus/by_kind/BusUpgr"), 2);
    assert_eq!(replay("msi-upgrade", private).count("/bus/transactions"), 4);
    assert_eq!(replay("mesi", private).count("/bus/transactions"), 2);
}

#[test]
fn an_owner_saves_the_write_back_on_dirty_sharing() {
    let handed_over = "W0 R1 ".repeat(10);
    for (protocol, write_backs) in [("mesi", 10), ("moesi", 0), ("msi", 10), ("mosi", 0)] {
        assert_eq!(total(&replay(protocol, &handed_over), "writebacks"), write_backs, "{protocol}");
    }
}

#[test]
fn update_wins_with_many_readers_and_loses_on_repeated_writes() {
    let broadcast = format!("R0 R1 R2 R3 {}", "W0 R1 R2 R3 ".repeat(10));
    let monologue = format!("R0 R1 {}", "W0 ".repeat(10));
    for update in ["dragon", "firefly"] {
        assert_eq!(replay(update, &broadcast).count("/bus/transactions"), 4 + 10);
        assert_eq!(replay(update, &monologue).count("/bus/transactions"), 2 + 10);
    }
    assert_eq!(replay("mesi", &broadcast).count("/bus/transactions"), 4 + 10 * 4);
    assert_eq!(replay("mesi", &monologue).count("/bus/transactions"), 2 + 1);
}

#[test]
fn padding_removes_false_sharing_misses() {
    let packed = replay("mesi", &"W0:x W1:x+4 ".repeat(10));
    assert_eq!(total(&packed, "misses/false_sharing"), 18);
    let padded = replay("mesi", &"W0:x W1:x+32 ".repeat(10));
    assert_eq!((total(&padded, "misses/false_sharing"), total(&padded, "write_misses")), (0, 2));
}

#[test]
fn every_preset_runs_a_program_on_its_own_cores_and_protocol() {
    let presets = [
        ("teaching", 2, "msi"),
        ("soc", 4, "wti"),
        ("desktop", 8, "moesi"),
        ("manycore", 64, "directory"),
    ];
    let source = ".data\nsum: .word 0\n.text\nmain: li $t0, 1\nfaa $t0, sum\nncores $t1\n\
                  addi $a0, $t0, 1\nbne $a0, $t1, done\nli $v0, 1\nsyscall\ndone: nop";
    for (name, cores, protocol) in presets {
        assert!(
            simsoc("config").arg(name).succeeds().stdout.contains(&format!("cores = {cores}\n"))
        );
        let run = run_source(source, &format!("--config {name}")).succeeds();
        assert_eq!(run.stdout, cores.to_string());
        assert_eq!(run.json["config"]["protocol"], protocol);
    }
}
