//! Mistakes in `lab.toml`.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::checks::desk_with_format_1;
use super::*;

#[test]
fn a_mistake_is_named_with_its_line() {
    let desk = desk_with_format_1();
    let right = desk.read("lab/lab.toml");
    for (old, new, words) in [
        ("format = 1\n", "format = 2\nnovelty = 1\n", "needs a newer simsoc"),
        ("handout =", "handuot =", "unknown key `handuot`; did you mean `handout`?"),
        ("jitter = 1", "shake = 1", "unknown key `shake`"),
        ("title = \"Twice a number\"", "title = \"C:\\labs\"", "a backslash"),
        ("\"handout.md\"", "\"../handout.md\"", "inside the lab"),
        ("\"exit.inc\"", "\"exits.inc\"", "no file `exits.inc`"),
        ("\"assembly\"", "\"c\"", "unknown value `c`"),
        ("provides = []", "provides = [\"f\"]", "need a `harness`"),
        ("[\"div\"]", "[\"li\"]", "not a machine instruction"),
        ("\"50k\"", "\"many\"", "whole number"),
        ("\"1MiB\"", "\"much\"", "expected a size"),
        ("states = 1000", "states = 0", "above 0"),
        ("points = 0.2", "points = -1", "points must be"),
        ("points = 0.2", "points = nan", "points must be"),
        ("points = 0.2", "points = \"two\"", "expected"),
        ("name = \"status\"", "name = 'output'", "two checks"),
        ("name = \"status\"", "name = \"a b\"", "a name is"),
        ("[\"output\"]", "[\"budget\"]", "no check above"),
        ("[2, 3]", "[2, 999]", "cores"),
        ("[2, 3]", "[]", "is empty"),
        ("\"msi\"", "\"mesii\"", "did you mean"),
        ("\"l1d.size\"", "\"l1d.sise\"", "did you mean `l1d.size`"),
        ("memory.writable_text = true", "memory.limit = 1", "under [limits]"),
        ("s0 = 8", "s9 = 8", "expected a register"),
        ("\"1:$s1\"", "\"2:$s1\"", "no core 2"),
        ("0xfffffffe", "0x1fffffffe", "32 bits"),
        ("{ cycles = 1000", "{ cycels = 1000", "did you mean `cycles`"),
        ("{ sw = 1 }", "{ fairness = 1 }", "needs a harness"),
        ("race_free = true", "coherent = true", "kind = \"protocol\""),
        ("race_free = true", "states = \"M\"", "needs `accesses`"),
        ("exit_status = 7", "exit_status = 7\nproof = true", "status of 0"),
    ] {
        let line = right.split(old).next().unwrap().matches('\n').count() + 1;
        desk.write("lab/lab.toml", replaced(&right, old, new));
        let error = desk.simsoc("grade lab lab/twice.s", 2);
        assert!(
            error.contains(&format!("lab.toml:{line}: ")) && error.contains(words),
            "{new}\n{error}"
        );
    }
    desk.write("lab/lab.toml", "");
    assert!(desk.simsoc("grade lab lab/twice.s", 2).contains("`format = 1`"));
    desk.write("lab/lab.toml", right.split("[[check]]").next().unwrap());
    assert!(desk.simsoc("grade lab lab/twice.s", 2).contains("no [[check]]"));
}

#[test]
fn a_lab_is_read_as_editors_save_it() {
    let desk = desk_with_format_1();
    let clean = desk.grade("lab lab/twice.s", 0);
    let text = desk.read("lab/lab.toml").replace(" = ", "\u{a0}=\t").replace('\n', "\r\n");
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, text.replace('\n', "").into_bytes()] {
        desk.write("lab/lab.toml", bytes);
        assert_eq!(desk.grade("lab/lab.toml lab/twice.s", 0), clean);
    }
}

/// SIMSOC_TEST_SCALE multiplies the number of cases.
#[test]
fn a_scrambled_lab_never_panics() {
    let scale = std::env::var("SIMSOC_TEST_SCALE").map_or(1, |text| text.parse().unwrap());
    let desk = desk_with_format_1();
    let right = desk.read("lab/lab.toml");
    let values: Vec<_> = right.lines().filter_map(|line| Some(line.split_once(" = ")?.1)).collect();
    let odd =
        ["-1", "0", "64", "inf", "\"\"", "\"é\"", "[]", "[[]]", "{}", "{ a = {} }", "1979-05-27"];
    let values = [&values[..], &odd].concat();
    let mut random = Pcg32::seed_from_u64(0);
    for _ in 0..100 * scale {
        let mut lines: Vec<String> = right.lines().map(Into::into).collect();
        let at = random.random_range(0..lines.len());
        lines[at] = match lines[at].split_once(" = ") {
            Some((key, _)) => format!("{key} = {}", values[random.random_range(0..values.len())]),
            None => lines[random.random_range(0..lines.len())].clone(),
        };
        desk.write("lab/lab.toml", lines.join("\n"));
        let mut command = assert_cmd::Command::new(SIMSOC);
        let (status, text) = desk.finish(command.args(["grade", "lab", "lab/twice.s"]));
        assert!([0, 2, 6].contains(&status), "{}\n{text}", lines[at]);
    }
}
