//! What a proof checks besides the program's own failures, and what happens when it runs out.

use super::*;

/// Two cores call `work`. Core 1 is late enough that they never overlap in a timed run.
const HARNESS: &str = "
        .data
        .globl count
count:  .word 0
secret: .word 0
        .align 8
        .text
main:   coreid $t0
        mul   $t0, $t0, 500
late:   addiu $t0, $t0, -1
        bgez  $t0, late
        jal   work
        .globl back
back:   move  $s7, $v0
        li    $v0, 10
        syscall
";

/// Runs `rarely` only if the other core is in `work` too.
fn answer(rarely: &str) -> String {
    format!(
        ".data\ninside: .word 0\n.text\n.globl work\nwork: li $v0, 7\nli $t0, 1\nfaa $t0, inside\n\
         beqz $t0, usual\n{rarely}\nusual: li $t0, 1\nfaa $t0, count\nli $t0, -1\nfaa $t0, inside\n\
         jr $ra\n"
    )
}

fn desk_with(keys: &str) -> Desk {
    let desk = Desk::new();
    let lab = format!(
        "format = 1\ntitle = \"t\"\nharness = \"harness.s\"\n[submission]\nfile = \"work.s\"\n\
         provides = [\"work\"]\nshared = [\"count\"]\nsyscalls = [1]\n[limits]\nstates = 2000\n\
         cycles = 20000\n[[check]]\nname = \"timed\"\npoints = 1\ncores = 2\n\
         [[check]]\nname = \"searched\"\npoints = 1\ncores = 2\n{keys}\n"
    );
    desk.write("lab/lab.toml", lab).write("lab/harness.s", HARNESS).write("lab/work.s", answer(""));
    desk
}

/// The grade of the check `searched`, for an answer that passes `timed`.
#[track_caller]
fn searched(desk: &Desk, source: &str, status: i32) -> Value {
    let checks = desk.write("ada.s", source).grade("lab ada.s", status)[0]["checks"].clone();
    assert_eq!(checks[0]["status"], "passed", "{source}\n{checks:#}");
    checks[1].clone()
}

#[test]
fn the_guard_and_the_expected_values_hold_in_every_interleaving() {
    for search in ["proof = true", "random = 50"] {
        let desk =
            desk_with(&format!("{search}\nmemory = {{ count = 2 }}\nregisters = {{ s7 = 7 }}"));
        let keeps_s0 = "sw $s0, -4($sp)\nli $s0, 1\nlw $t0, count\nlw $s0, -4($sp)";
        assert_eq!(searched(&desk, &answer(keeps_s0), 0)["unproved"], false);
        for (rarely, words) in [
            ("lw $t0, count+4", "read `secret`"),
            ("sb $zero, count+7", "wrote `secret+3`"),
            ("sw $zero, 0($sp)", "not your own data or stack"),
            ("lw $t0, 0xffff1000", "used the device"),
            ("li $s3, 1", "returned with $s3 changed"),
            ("addiu $sp, $sp, -8", "returned with $sp changed"),
            ("addiu $ra, $ra, 4", "not back to its caller"),
            ("li $v0, 10\nsyscall", "syscall 10"),
            ("sw $zero, count", "At the end `count` is 1, not 2"),
            ("li $v0, 8", "At the end $s7 of core 0 is 8, not 7"),
        ] {
            let check = searched(&desk, &answer(rarely), 6);
            assert_says(&check["message"], words);
            assert_says(&check["message"], "changes inside from 1 to 2");
            assert!(check["inspect"].is_null(), "{check}");
        }
    }
}

#[test]
#[cfg(unix)]
fn an_sc_may_fail_for_no_reason_unless_the_check_says_what_closes_a_reservation() {
    let source = ".data\nown: .space 512\n.text\n.globl work\nwork: coreid $t1\nsll $t1, $t1, 8\n\
                  ll $t0, own($t1)\nsc $t0, own($t1)\n.assert $t0 == 1\njr $ra";
    let desk = desk_with("proof = true");
    let check = searched(&desk, source, 6);
    assert_says(&check["message"], "loses its reservation");
    let (status, text) = desk.shell(check["inspect"].as_str().unwrap());
    assert!(status == 6 && text.contains("loses its reservation"), "{text}");
    searched(&desk_with("proof = true\nset = { atomics.closed_by = \"write\" }"), source, 0);
}

#[test]
fn a_proof_that_runs_out_falls_back_and_says_so() {
    let counts =
        "wait: lw $t1, looks\naddiu $t1, $t1, 1\nsw $t1, looks\nlw $t0, count\nbeqz $t0, wait";
    let endless = |rarely: &str| answer(rarely) + ".data\nlooks: .word 0";
    let desk = desk_with("proof = true");
    let check = searched(&desk, &endless(counts), 0);
    assert_eq!([&check["score"], &check["unproved"]], [&Value::from(1.0), &true.into()]);
    assert_says(&check["message"], "limit of 2000 states");
    assert_says(&check["message"], "100 random runs");
    let feedback = desk.simsoc("grade lab ada.s --csv scores.csv --junit scores.xml", 0);
    assert!(feedback.contains("Not proved") && desk.read("scores.xml").contains("Not proved"));
    assert!(desk.read("scores.csv").contains("passed, but not proved: searched"));

    // No state repeats, so only a random run can show that it waits for ever.
    let stuck = endless(&counts.replace("beqz $t0", "bne $t0, 2"));
    assert_says(&searched(&desk, &stuck, 6)["message"], "the run does not end");
    // The bounded search ends long before it gives up.
    let gives_up =
        "li $t2, 1000\nwait: addiu $t2, $t2, -1\n.assert $t2 > 0\nlw $t0, count\nbeqz $t0, wait";
    assert_says(&searched(&desk, &answer(gives_up), 6)["message"], "assertion");
    let strict = desk_with("proof = true\ncomplete = true");
    assert_says(&searched(&strict, &endless(counts), 6)["message"], "could not be finished");
}

#[test]
fn a_pause_is_left_out_of_a_proof_and_what_that_assumes_is_said() {
    let pauses = |step: &str| {
        answer(&format!(
            "li $t2, 0\nwait: addiu $t2, $t2, 1\nmove $t3, $t2\nturn: {step} $t3, $t3, -1\n\
             bgtz $t3, turn\nlw $t0, count\nbeqz $t0, wait"
        ))
    };
    let desk = desk_with("proof = true");
    assert_eq!(searched(&desk, &pauses("addiu"), 0)["message"], Value::Null);
    assert_says(&searched(&desk, &pauses("addi"), 0)["message"], "nothing in it overflows");
    // The assumption is false at once, and the search that does not make it finds that out.
    let overflows = answer("li $t3, 0x7fffffff\naddi $t3, $t3, 1");
    assert_says(&searched(&desk, &overflows, 6)["message"], "overflow");
}

#[test]
fn what_cannot_be_searched_at_all_fails() {
    let desk = desk_with("proof = true");
    desk.edit("lab/lab.toml", "syscalls = [1]", "syscalls = [30]");
    let check = searched(&desk, &answer("li $v0, 30\nsyscall"), 6);
    assert_says(&check["message"], "does not model the clock");
}

#[test]
fn a_lab_with_parts_and_the_keys_for_searches_grades_alike() {
    let (desk, lab) = (Desk::new(), repository("tests/compatibility/lab-2"));
    for name in names_in(&lab) {
        desk.write(&format!("lab/{name}"), std::fs::read(lab.join(name)).unwrap());
    }
    assert_eq!(desk.grade("lab lab/semaphore.s", 0)[0]["score"], 4.0);
    let right = desk.read("lab/semaphore.s");
    // A mutex never lets too many in.
    let mutex =
        &desk.write("ada.s", replaced(&right, ".word 2", ".word 1")).grade("lab ada.s", 6)[0];
    assert_eq!(mutex["score"], 3.0);
    assert_says(
        &mutex["checks"][1]["message"],
        "no interleaving is there a moment at which `inside` is 2",
    );
    let loose =
        &desk.write("ada.s", replaced(&right, ".word 2", ".word 3")).grade("lab ada.s", 6)[0];
    assert_eq!(loose["score"], 1.0);
    let crowd = &loose["checks"][2];
    assert_says(&crowd["message"], "Also required: Eight cores");
    assert_eq!(crowd["hint"], "Count.");
}

#[test]
#[cfg(unix)]
fn a_lab_with_reference_tables_grades_alike() {
    let (desk, lab) = (Desk::new(), repository("tests/compatibility/lab-3"));
    for name in names_in(&lab) {
        desk.write(&format!("lab/{name}"), std::fs::read(lab.join(name)).unwrap());
    }
    assert_eq!(desk.grade("lab lab/table.toml", 0)[0]["score"], 3.0);
    let right = desk.read("lab/table.toml");
    desk.write("ada.toml", replaced(&right, "BusRd = \"-> Clean\"", "BusRd = \"Supply -> Clean\""));
    let supplies = &desk.grade("lab ada.toml", 6)[0];
    assert_eq!(supplies["score"], 2.0);
    assert_says(
        &supplies["checks"][2]["message"],
        "last access of R0 R1 does not behave as in `msi`",
    );
    let (status, text) = desk.shell(supplies["checks"][2]["inspect"].as_str().unwrap());
    assert!(status == 0 && text.contains("P0"), "{text}");
    desk.write("ada.toml", replaced(&right, "PrRd = \"-> Clean\"", "PrRd = \"BusRd -> Clean\""));
    let message = &desk.grade("lab ada.toml", 6)[0]["checks"][1]["message"];
    assert_says(message, "R0 R0 cost 2 bus transactions, where `msi` needs 1 bus transaction");

    for (old, new, words) in [
        ("behaves_like = \"msi\"", "behaves_like = \"mis\"", "did you mean `msi`"),
        ("behaves_like = \"msi\"", "behaves_like = \"msi\"\ncores = 2", "a check of its own"),
        ("coherent = true", "behaves_like = \"msi\"\nno_worse_than = \"msi\"", "one reference"),
    ] {
        desk.write("lab/lab.toml", std::fs::read(lab.join("lab.toml")).unwrap());
        let text = desk.edit("lab/lab.toml", old, new).simsoc("grade lab ada.toml", 2);
        assert!(text.contains(words) && text.contains("lab.toml:"), "{text}");
    }
}

#[test]
fn a_key_of_searches_that_would_have_no_effect_is_refused() {
    for (keys, words) in [
        ("complete = true", "`complete` needs `proof`"),
        ("reachable = [{ count = 1 }]", "`reachable` needs `proof` or `random`"),
        ("proof = true\nreachable = [{}]", "names no word"),
        ("[[check.also]]\npoints = 1", "belongs to the [[check]] itself"),
        ("[[check.also]]\ncomplete = true", "`complete` needs `proof`"),
        ("[[check]]\nname = \"free\"", "missing key `points`"),
        ("random = 10001", "at most 10000 runs"),
        ("random = 1\nexit_status = 3", "an exit status of 0"),
        ("no_worse_than = \"msi\"", "kind = \"protocol\""),
    ] {
        let text = desk_with(keys).simsoc("grade lab lab/work.s", 2);
        assert!(text.contains(words) && text.contains("lab.toml:"), "{text}");
    }
}

#[test]
fn mutants_show_a_hole_until_it_is_closed_or_explained() {
    let desk = Desk::new();
    desk.simsoc("lab new mine", 0);
    desk.simsoc("lab test mine --mutate", 0);
    for file in ["checks.toml", "wrong/unsigned.s", "wrong/subtracts.s"] {
        std::fs::remove_file(desk.path("mine/private").join(file)).unwrap();
    }
    desk.edit("mine/lab.toml", "-5\\n2", "1\\n2");
    let hole = "6: `sltu $t0, $a0, $a1` for `slt $t0, $a0, $a1`";
    assert!(desk.simsoc("lab test mine --mutate --json found.json", 6).contains(hole));
    let found: Value = serde_json::from_str(&desk.read("found.json")).unwrap();
    let names = found["mutation"]["survivors"].as_array().unwrap().iter().map(|it| &it["name"]);
    let listed = format!(
        "[[equivalent]]\nreason = \"Why.\"\nmutants = {}",
        Value::from_iter(names.cloned())
    );
    desk.write("mine/private/equivalent.toml", listed);
    assert!(desk.simsoc("lab test mine --mutate", 0).contains("Equivalent: Why."));
    desk.edit("mine/lab.toml", "1\\n2", "-5\\n2");
    assert!(desk.simsoc("lab test mine --mutate", 6).contains("lose points or do not exist"));
    desk.edit("mine/private/solution.s", "movn", "movz");
    assert!(desk.simsoc("lab test mine --mutate", 6).contains("No mutants were tried"));
}
