//! Locks with one instruction removed, or swapped with the next.
//!
//! A mutant that is refuted must fail on the timed machine too. One that is proved must be in the
//! list of those that are still correct, each of which says why.

use super::{explore_source, replays};
use crate::support::simsoc;

/// Under `pso` the fences matter, and with two rounds so does the release.
const OPTIONS: &str = "--cores 2 -D ROUNDS=2 -D HOLD=0 -D THINK=0 --set core.memory_model=pso";

const LOCK_MACROS: [&str; 6] =
    ["acquire", "release", "start_read", "end_read", "start_write", "end_write"];

/// Each mutant of the macros that take and free the lock in `source`, by its name.
pub(super) fn mutants(source: &str) -> Vec<(String, String)> {
    let lines: Vec<_> = source.lines().collect();
    let mut instructions = Vec::new();
    let mut is_inside = false;
    for (number, line) in lines.iter().enumerate() {
        let code = line.split('#').next().unwrap();
        let (label, rest) = code.split_at(code.find(':').map_or(0, |colon| colon + 1));
        match rest.split_whitespace().collect::<Vec<_>>().join(" ").as_str() {
            text if text.starts_with(".macro") => {
                is_inside = LOCK_MACROS.iter().any(|name| text.contains(name))
            }
            ".end_macro" => is_inside = false,
            text if is_inside && !text.is_empty() && !text.starts_with('.') => {
                instructions.push((number, label, text.to_string()))
            }
            _ => {}
        }
    }
    let with = |changes: &[(usize, String)]| {
        let changed = |number| changes.iter().find(|change| change.0 == number).map(|c| &c.1[..]);
        lines
            .iter()
            .enumerate()
            .map(|(n, line)| changed(n).unwrap_or(line))
            .collect::<Vec<_>>()
            .join("\n")
    };
    let removals = instructions
        .iter()
        .map(|(n, label, text)| (format!("without {text}"), with(&[(*n, label.to_string())])));
    let swaps = instructions.windows(2).filter(|pair| pair[0].0 + 1 == pair[1].0).map(|pair| {
        let [(a, first_label, first), (b, second_label, second)] = pair else { unreachable!() };
        let changes =
            [(*a, format!("{first_label} {second}")), (*b, format!("{second_label} {first}"))];
        (format!("{second} before {first}"), with(&changes))
    });
    removals.chain(swaps).collect()
}

/// `endless` are those that count without end, and so have too many states to be judged.
fn check(lock: &str, still_correct: &[&str], endless: &[&str]) {
    let original = simsoc(&format!("examples locks/{lock}")).succeeds().stdout;
    let (mut proved, mut refuted) = (Vec::new(), 0);
    for (name, source) in mutants(&original) {
        let found = explore_source(&source, OPTIONS).args("--max-states 50k").output();
        if found.status == 0 {
            explore_source(&source, OPTIONS).args("--random 40").succeeds();
            proved.push(name);
            continue;
        }
        if endless.contains(&name.as_str()) {
            assert_eq!(found.status, 5, "{lock} {name}");
            explore_source(&source, OPTIONS).args("--random 4 --max-cycles 100k").exits(5);
            continue;
        }
        assert_eq!(found.status, 6, "{lock} {name}\n{}{}", found.stdout, found.stderr);
        replays(simsoc("run program.s").file("program.s", source), &found.json["violations"][0]);
        refuted += 1;
    }
    assert_eq!(proved, still_correct, "{lock}");
    assert!(refuted > 5, "{lock}");
}

#[test]
fn ticket() {
    // The fence still comes before the store.
    let still_correct = ["addiu $t0, $s6, 1 before sync"];
    // With the `faa` in the spin loop, a waiter draws tickets for ever.
    check("ticket", &still_correct, &["lw $t0, ($s5) before faa $s6, ($s4)"]);
}

#[test]
fn peterson() {
    check("peterson", &[], &[]);
}

#[test]
fn mcs() {
    let still_correct = [
        // The `cas` then fails, and the same successor is found at `link`.
        "without bnez $t1, pass",
        // Nobody sees the node before the `xchg`.
        "sw $zero, NEXT($s5) before sw $t0, WAITING($s5)",
        "move $t1, $s5 before sw $zero, NEXT($s5)",
        // The fence still comes before the hand-over.
        "lw $t1, NEXT($s5) before sync",
        // The code at `pass` does not read $t0.
        "move $t0, $s5 before bnez $t1, pass",
    ];
    check("mcs", &still_correct, &[]);
}

#[test]
fn clh() {
    // Neither of the two uses the other's result.
    check("clh", &["move $s6, $s5 before sw $t0, ($s5)"], &[]);
}
