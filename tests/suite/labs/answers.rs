//! Answers to the bundled labs as students write them, from tests/cases/labs, and mutants of the
//! labs' solutions.

use std::collections::BTreeMap;

use super::*;

/// Every right answer gets 10 points, and each wrong one fails first the check that is given here.
fn assert_graded(lab: &str, unproved: &[&str], wrong: &[(&str, &str)]) {
    let (desk, cases) = (Desk::new(), repository("tests/cases/labs").join(lab));
    for kind in ["right", "wrong"] {
        for name in names_in(&cases.join(kind)) {
            desk.write(
                &format!("{kind}/{name}"),
                std::fs::read(cases.join(kind).join(&name)).unwrap(),
            );
        }
    }
    let right = desk.grade(&format!("{lab} right"), 0);
    assert!(right.len() >= 5 && right.iter().all(|grade| grade["score"] == 10.0));
    let is_unproved = |grade: &&Value| {
        grade["checks"].as_array().unwrap().iter().any(|it| it["unproved"] == true)
    };
    let name = |grade: &Value| grade["name"].as_str().unwrap().to_owned();
    let mut found: Vec<_> = right.iter().filter(is_unproved).map(name).collect();
    found.sort();
    assert_eq!(found, unproved);

    let class = desk.grade(&format!("{lab} wrong"), 6);
    assert!(class.iter().all(|grade| grade["score"].as_f64() < Some(10.0)), "{class:#?}");
    let found: BTreeMap<_, _> =
        class.iter().map(|it| (name(it), name(failed_checks(it)[0]))).collect();
    assert_eq!(found, wrong.iter().map(|&(name, check)| (name.into(), check.into())).collect());
}

/// No mutant gets full points but those that the lab calls equivalent.
fn assert_no_holes(lab: &str, equivalent: usize, mutants: usize) {
    let text = Desk::new().simsoc(&format!("lab test {lab} --mutate"), 0);
    assert!(text.contains(&format!("with full points: {equivalent} of {mutants}.")), "{text}");
}

#[test]
fn barrier() {
    let wrong = [
        ("butterfly", "proof"),
        ("byte-generation", "proof"),
        ("clears-too-late", "proof"),
        ("fresh-counters", "proof"),
        ("mask-of-cores", "proof"),
        ("never-resets", "proof"),
        ("opens-with-sc", "once"),
    ];
    assert_graded("barrier", &["growing-pause"], &wrong);
    assert_no_holes("barrier", 11, 47);
}

#[test]
fn false_sharing() {
    let wrong = [
        ("almost-a-line", "lines-128"),
        ("eight-lines", "lines-128"),
        ("read-clears", "totals"),
        ("shared-scratch", "lines-32"),
        ("short-numbers", "totals"),
    ];
    assert_graded("false-sharing", &[], &wrong);
    assert_no_holes("false-sharing", 0, 35);
}

#[test]
fn fix_race() {
    let wrong = [
        ("byte-counter", "proof"),
        ("four-tries", "tickets"),
        ("gives-up", "proof"),
        ("result-in-memory", "tickets"),
        ("unlocks-with-sc", "proof"),
    ];
    assert_graded("fix-race", &["llsc-doubling"], &wrong);
    assert_no_holes("fix-race", 0, 9);
}

#[test]
fn llsc_lock() {
    let wrong = [
        ("backoff-no-fence", "store-buffer"),
        ("byte-ticket", "proof"),
        ("counts-and-ignores-sc", "proof"),
        ("ignores-sc", "proof"),
        ("loses-patience", "proof"),
        ("waits-for-the-winner", "proof"),
    ];
    assert_graded(
        "llsc-lock",
        &["clock-timeout", "counts-spins", "counts-tries", "linear-backoff"],
        &wrong,
    );
    assert_no_holes("llsc-lock", 2, 24);
}

#[test]
fn lock_traffic() {
    let wrong = [
        ("byte-numbers", "correct"),
        ("fifteen-flags", "correct"),
        ("late-reset-64", "correct"),
        ("late-reset", "correct"),
        ("mcs-single-sc", "correct"),
        ("never-wraps", "correct"),
        ("resets-next", "correct"),
        ("signed-bytes", "correct"),
    ];
    assert_graded("lock-traffic", &["slot-per-core"], &wrong);
    assert_no_holes("lock-traffic", 5, 84);
}

#[test]
fn mwmr_fifo() {
    let wrong = [
        ("byte-indices", "proof"),
        ("frees-slot-first", "waits"),
        ("full-flags", "many"),
        ("lifo-across-writers", "proof"),
        ("reads-after-unlock", "waits"),
        ("three-deep", "proof"),
        ("unlocked-indices", "proof"),
        ("zero-is-empty", "waits"),
    ];
    assert_graded("mwmr-fifo", &["shifts", "ticket-lock"], &wrong);
    assert_no_holes("mwmr-fifo", 28, 116);
}

#[test]
fn peterson_fences() {
    let wrong = [
        ("counts-in-flag", "sc"),
        ("fence-after-release", "pso"),
        ("fence-when-free", "few-fences"),
        ("looks-before-fence", "sc"),
        ("stops-fencing", "pso"),
    ];
    assert_graded("peterson-fences", &[], &wrong);
    assert_no_holes("peterson-fences", 8, 61);
}

#[test]
fn protocol_table() {
    let wrong = [
        ("e-becomes-o", "no-waste"),
        ("e-gives-up", "no-waste"),
        ("e-read-shares", "no-waste"),
        ("e-writes-back", "no-waste"),
        ("m-flushes-to-writer", "no-waste"),
        ("o-flushes-to-writer", "no-waste"),
        ("o-read-uses-bus", "no-waste"),
    ];
    assert_graded("protocol-table", &[], &wrong);
    assert_no_holes("protocol-table", 4, 133);
}
