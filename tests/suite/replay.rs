//! `simsoc replay`, on traces and exercises that are worked out by hand.

use serde_json::{Value, json};

use crate::support::{Finished, simsoc};

/// Two sets of two 16-byte lines. Lines 0x00, 0x20 and 0x40 share a set.
const SMALL: &str = "--set l1d.size=64 --set l1d.line=16 --set l1d.ways=2";

const TRACE: &str = "\
0 r 01 # miss
0 w 22 # miss
2 r 03 # miss; the snoop must not make core 0's line 0x00 recent
0 r 40 # miss, and 0x00 leaves
0 r 2f # hit
2 w 41 # miss; core 0 loses 0x40
0 r 00 # miss, into the invalid way, so 0x20 stays
0 w 20 # hit
0 w 0f # hit on a shared line; core 2 loses 0x00
2 r ffffffff # miss
";

fn counts(run: &Finished, core: usize) -> [u64; 5] {
    ["reads", "read_misses", "writes", "write_misses", "invalidations"]
        .map(|counter| run.count(&format!("/cores/{core}/l1d/{counter}")))
}

fn replay(trace: impl AsRef<[u8]>) -> Finished {
    simsoc("replay t.txt").args(SMALL).file("t.txt", trace).json().succeeds()
}

#[test]
fn a_trace_gives_the_counts_worked_out_by_hand() {
    let run = replay(TRACE);
    assert_eq!((run.count("/schema"), run.count("/config/cores")), (1, 3));
    assert_eq!(run.json["outcome"], "exited");
    assert_eq!(counts(&run, 0), [4, 3, 3, 1, 1]);
    assert_eq!(counts(&run, 1), [0; 5]);
    assert_eq!(counts(&run, 2), [2, 2, 1, 1, 1]);
    assert_eq!(run.count("/bus/by_kind/BusUpgr"), 1);
    assert!(run.stdout.contains("BusUpgr"));
}

#[test]
fn a_trace_reads_the_same_from_a_pipe_or_in_utf16() {
    let expected = replay(TRACE).json;
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", TRACE.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(bytes)
            .collect::<Vec<_>>()
    };
    assert_eq!(replay(utf16(u16::to_le_bytes)).json, expected);
    assert_eq!(replay(utf16(u16::to_be_bytes)).json, expected);
    assert_eq!(simsoc("replay -").args(SMALL).stdin(TRACE).json().succeeds().json, expected);
}

#[test]
fn files_for_one_core_each_take_turns() {
    let expected = replay("0 r 0\n1 w 0\n0 r 0\n1 w 4\n0 r 0\n0 w 40\n").json;
    let forms = [
        ["r 0\nr 0\nr 0\nw 40", "w 0\nw 4"],
        ["0 r 0\n0 r 0\n0 r 0\n0 w 40", "1 w 0\n1 w 4"],
        ["0 0x0\n2 0x9\n0 0x0\n0 0x0\n1 0x40", "1 0x0\n1 0x4"],
    ];
    for [a, b] in forms {
        let run = simsoc("replay a b").args(SMALL).file("a", a).file("b", b).json().succeeds();
        for part in ["cycles", "cores", "bus", "lines"] {
            assert_eq!(run.json[part], expected[part], "{a}");
        }
    }
    let idle = simsoc("replay a b").file("a", "r 0").file("b", "").json().succeeds();
    assert_eq!(idle.count("/config/cores"), 2);
}

#[test]
fn the_core_count_comes_from_the_trace_unless_an_option_gives_it() {
    let cores = |options| simsoc("replay t").args(options).file("t", TRACE).json();
    assert_eq!(cores("--config teaching").succeeds().count("/config/cores"), 3);
    assert_eq!(cores("--config manycore").succeeds().count("/config/cores"), 3);
    assert_eq!(cores("--cores 5").succeeds().json["cores"].as_array().unwrap().len(), 5);
    cores("--cores 2").fails(2, "t:3: core 2 does not exist with --cores 2");
}

#[test]
fn bad_traces_are_refused_with_the_place_and_no_report() {
    let run = simsoc("replay t").file("t", "0 r 1\n\n0 q 2\n").json().fails(2, "t:3: `q` is not");
    assert_eq!(run.json, Value::Null);
    simsoc("replay t").file("t", "# nothing\n").fails(2, "no accesses");
    simsoc("replay missing").fails(2, "cannot read missing");
    simsoc("replay a b").file("a", "0 r 1").file("b", "0 r 2").fails(2, "b:1: core 0 is also in a");
    simsoc("replay t --json t").file("t", TRACE).fails(2, "it is an input");
    simsoc("replay - -").fails(2, "standard input");
    simsoc("replay").args(&"t ".repeat(257)).file("t", "r 0").fails(2, "at most 256");
}

/// Each step as `states; transactions; supplier`.
fn worksheet(protocol: &str, accesses: &str) -> Vec<String> {
    let run =
        simsoc("replay --protocol").arg(protocol).arg("--accesses").arg(accesses).json().succeeds();
    let words = |list: &Value| {
        list.as_array()
            .unwrap()
            .iter()
            .map(|word| word.as_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    let row = |step: &Value| {
        let supplier = step["supplier"].as_str().unwrap_or("-");
        format!("{}; {}; {supplier}", words(&step["states"]), words(&step["transactions"]))
    };
    run.json["steps"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn the_classic_exercise_comes_out_as_it_does_by_hand() {
    #[rustfmt::skip]
    let answers = [
        ("wti", ["V I I; BusRd; memory", "V I V; BusRd; memory", "I I V; BusWr; -", "V I V; BusRd; memory", "V V V; BusRd; memory"]),
        ("msi", ["S I I; BusRd; memory", "S I S; BusRd; memory", "I I M; BusRdX; memory", "S I S; BusRd; P2", "S S S; BusRd; memory"]),
        ("msi-upgrade", ["S I I; BusRd; memory", "S I S; BusRd; memory", "I I M; BusUpgr; -", "S I S; BusRd; P2", "S S S; BusRd; memory"]),
        ("mesi", ["E I I; BusRd; memory", "S I S; BusRd; memory", "I I M; BusUpgr; -", "S I S; BusRd; P2", "S S S; BusRd; memory"]),
        ("mosi", ["S I I; BusRd; memory", "S I S; BusRd; memory", "I I M; BusUpgr; -", "S I O; BusRd; P2", "S S O; BusRd; P2"]),
        ("moesi", ["E I I; BusRd; memory", "S I S; BusRd; memory", "I I M; BusUpgr; -", "S I O; BusRd; P2", "S S O; BusRd; P2"]),
        ("mesif", ["E I I; BusRd; memory", "S I F; BusRd; P0", "I I M; BusUpgr; -", "F I S; BusRd; P2", "S F S; BusRd; P0"]),
        ("dragon", ["E I I; BusRd; memory", "Sc I Sc; BusRd; memory", "Sc I Sm; BusUpd; -", "Sc I Sm; ; -", "Sc Sc Sm; BusRd; P2"]),
        ("firefly", ["E I I; BusRd; memory", "S I S; BusRd; P0", "S I S; BusWr; -", "S I S; ; -", "S S S; BusRd; P0"]),
        ("directory", ["E I I; BusRd; memory", "S I S; BusRd; P0", "I I M; BusUpgr; -", "S I S; BusRd; P2", "S S S; BusRd; memory"]),
    ];
    for (protocol, answer) in answers {
        assert_eq!(worksheet(protocol, "R0 R2 W2 R0 R1"), answer, "{protocol}");
    }
}

#[test]
fn an_exercise_can_evict_and_can_need_two_transactions() {
    let answer = [
        "E I; BusRd; memory",
        "Sc Sm; BusRd BusUpd; memory",
        "Sc I; WriteBack; -",
        "M I; BusUpd; -",
    ];
    assert_eq!(worksheet("dragon", "R0 W1 E1 W0"), answer);
}

#[test]
fn an_exercise_can_name_places_and_values() {
    let accesses = "w0(y)=7, R1:y; r1:z R1:y+4 W1:0x40 RM:64 WM:y=0x10 R0:y";
    let run = simsoc("replay --accesses").arg(accesses).json().succeeds();
    let values: Vec<_> =
        run.json["steps"].as_array().unwrap().iter().map(|s| &s["value"]).collect();
    assert_eq!(json!(values), json!([7, 7, 0, 0, 8, 8, 16, 16]));
    assert_eq!(run.json["steps"][1]["written_back_by"], json!([0]));
    assert_eq!(run.json["steps"][3]["result"], "hit");
    assert!(!run.stdout.contains("breaks"));
}

#[test]
fn a_bad_access_is_named_by_its_position() {
    let cases = [
        ("R0 X1", "access 2, `X1`: expected R, W or E"),
        ("R", "access 1, `R`: expected R, W or E"),
        ("R0 \u{e9}0", "access 2"),
        ("W256", "cores are numbered 0 to 255"),
        ("R0=1", "only a write takes a value"),
        ("R0:0xfffffffff", "not a 32-bit number"),
        ("R0:", "a place is an address"),
        ("EM", "no cache to evict from"),
        (" ", "no accesses"),
    ];
    for (accesses, message) in cases {
        simsoc("replay --accesses").arg(accesses).fails(2, message);
    }
    simsoc("replay --cores 2 --accesses R2").fails(2, "core 2 does not exist with --cores 2");
}

#[test]
fn a_clean_eviction_is_judged_in_its_own_step() {
    let run = simsoc("replay --protocol none --accesses").arg("R0 W1 W2 E0 R0:y").json().output();
    assert_ne!(run.json["steps"][3]["violations"], json!([]));
    assert_eq!(run.json["steps"][4]["violations"], json!([]));
}
