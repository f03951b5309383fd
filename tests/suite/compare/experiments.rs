//! Sweeps that are kept as files.

use super::{again, column, rows};
use crate::support::{repository, simsoc};

#[test]
fn a_saved_sweep_repeats_from_any_folder() {
    let sweep = simsoc("compare src/own.s example:locks/tas --cores 1,2 --protocol msi,src/p.toml")
        .args("--set l1d.size=1KiB,2KiB --set bus.split=true -D ROUNDS=1 -D ROUNDS=2 --seed 3-4")
        .args("--max-cycles 900 --save saved/e.toml --csv first.csv")
        .file("src/own.s", "li $t0, ROUNDS")
        .file("src/p.toml", include_str!("../../../configs/protocols/wti.toml"))
        .file("saved/keep", "")
        .succeeds();
    again(&sweep, "compare saved/e.toml --csv second.csv", 0);
    assert_eq!(rows(&sweep.read("first.csv")).len(), 64);
    assert_eq!(sweep.read("second.csv").replace("../", ""), sweep.read("first.csv"));

    again(&sweep, "compare -e saved/e.toml src/own.s --cores 3 -D ROUNDS=5 --csv third.csv", 0);
    let third = rows(&sweep.read("third.csv"));
    assert_eq!(
        (column(&third, "cores"), column(&third, "ROUNDS")),
        (vec!["3".into(); 8], vec!["5".into(); 8])
    );
}

#[test]
fn the_first_format_is_still_read_however_it_was_saved() {
    let text =
        std::fs::read_to_string(repository("tests/compatibility/experiment-1.toml")).unwrap();
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), windows.into_bytes(), utf16] {
        let sweep =
            simsoc("compare old/experiment-1.toml --csv -").file("old/experiment-1.toml", bytes);
        let rows = rows(&sweep.succeeds().stdout);
        assert_eq!(column(&rows, "memory.latency"), ["26", "26", "76", "76"].repeat(2));
        assert_eq!(column(&rows, "protocol")[3..5], ["msi", "mesi"]);
    }
}

#[test]
fn a_bad_experiment_names_its_line() {
    let cases = [
        (
            "programs = 'a.s'\ncorse = [1]",
            "e.toml:2: an experiment has no key `corse`; did you mean `cores`?",
        ),
        ("future = 1\nformat = 2", "e.toml:2: this simsoc reads format 1, not format 2"),
        ("\ncores = []", "e.toml:2: `cores` has no value"),
        ("cores = [[1]]", "e.toml:1: a value of `cores` must be a number or a string"),
        ("set = 3", "e.toml:1: `set` must be a table"),
        ("\n\ncores = [1", "e.toml:3:"),
    ];
    for (text, message) in cases {
        simsoc("compare e.toml").file("e.toml", text).fails(2, message);
    }
    simsoc("compare -e arbiter").fails(2, "did you mean `arbiters`?");
}

#[test]
fn every_bundled_experiment_runs() {
    let listing = simsoc("compare --list").succeeds().stdout;
    let names: Vec<_> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    for name in ["protocols", "locks", "barriers", "false-sharing", "arbiters", "directory"] {
        assert!(names.contains(&name), "{listing}");
    }
    for name in names {
        simsoc("compare --dry-run -e").arg(name).succeeds();
        let small = simsoc("compare --cores 2 -D ROUNDS=4 --csv - -e").arg(name).succeeds();
        assert!(column(&rows(&small.stdout), "exit_code").iter().all(|code| code == "0"), "{name}");
    }
}
