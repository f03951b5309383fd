//! The rules of `ll` and `sc`, wherever the reservation is kept.

use simsoc_sim::BusKind;

use crate::support::{COHERENT_PROTOCOLS, Run, run};

const PLACES: [&str; 2] = ["atomics.llsc=controller", "atomics.llsc=cache"];

/// Core 0 runs `before`, core 1 then runs `meanwhile`, and core 0 then runs `after` and tries to
/// store 9. `$s0` points at the word, which starts as 5. Core 1 runs `earlier` before all that.
fn scenario(earlier: &str, before: &str, meanwhile: &str, after: &str, settings: &str) -> Run {
    let source = format!(
        ".data; .align 8; word: .word 5, 0; .align 8; elsewhere: .word 0
         .macro pause (%turns); li $t9,%turns; wait_on: addiu $t9,$t9,-1; bnez $t9,wait_on; .end_macro
         .text; .entry other,1
         main: la $s0,word; pause (500); {before}; pause (1000); {after}
               li $s1,9; sc $s1,0($s0); lw $s2,0($s0); li $v0,10; syscall
         other: la $s0,word; {earlier}; pause (1000); {meanwhile}; li $v0,10; syscall
         .ktext 0x80000180; mfc0 $k0,$14; addiu $k0,$k0,4; mtc0 $k0,$14; eret"
    );
    run(&source.replace(';', "\n"), &format!("cores=2 {settings}"))
}

/// Checks what the `sc` answers and what the word is afterwards, in both places under every protocol.
fn check(parts: [&str; 4], settings: &str, expected: (u32, u32)) {
    for place in PLACES {
        for protocol in COHERENT_PROTOCOLS {
            let settings = format!("{place} protocol={protocol} {settings}");
            let run = scenario(parts[0], parts[1], parts[2], parts[3], &settings);
            let found = (run.register(0, "$s1"), run.register(0, "$s2"));
            assert_eq!(found, expected, "{parts:?} with {settings}");
        }
    }
}

const LL: &str = "ll $t0,0($s0)";
const SUCCEEDS: (u32, u32) = (1, 9);
const FAILS: (u32, u32) = (0, 5);

#[test]
fn succeeds_when_undisturbed() {
    check(["", LL, "", ""], "", SUCCEEDS);
}

#[test]
fn fails_from_reset() {
    check(["", "", "", ""], "", FAILS);
}

#[test]
fn fails_after_an_ll_elsewhere() {
    check(["", "ll $t0,elsewhere", "", ""], "", FAILS);
    check(["", LL, "", "ll $t0,elsewhere"], "", FAILS);
}

#[test]
fn fails_after_a_store_of_any_width_or_value_to_the_line() {
    check(["", LL, "li $t0,6; sw $t0,0($s0)", ""], "", (0, 6));
    for store in
        ["li $t0,5; sw $t0,0($s0)", "sb $zero,3($s0)", "sh $zero,6($s0)", "sw $zero,28($s0)"]
    {
        check(["", LL, store, ""], "", FAILS);
    }
}

#[test]
fn fails_after_a_buffered_store_has_drained() {
    check(["", LL, "sw $zero,4($s0)", ""], "core.memory_model=tso", FAILS);
}

#[test]
fn fails_after_an_atomic_wherever_it_acts() {
    for rmw in ["cache", "controller", "bus-lock"] {
        check(["", LL, "faa $zero,($s0)", ""], &format!("atomics.rmw={rmw}"), FAILS);
    }
}

#[test]
fn fails_when_the_word_goes_from_a_to_b_to_a() {
    check(["", LL, "li $t0,6; sw $t0,0($s0); li $t0,5; sw $t0,0($s0)", ""], "", FAILS);
}

#[test]
fn a_silent_write_does_not_slip_past() {
    let store = "sw $zero,4($s0)";
    // The other core has the line in E, or in M, before the ll; or reads it just after.
    check(["lw $t0,0($s0)", LL, store, ""], "", FAILS);
    check([store, LL, store, ""], "", FAILS);
    check(["", LL, "lw $t0,0($s0); sw $zero,4($s0)", ""], "", FAILS);
}

#[test]
fn a_store_to_a_reserved_line_shows_on_the_bus() {
    let run = scenario("", LL, "lw $t0,0($s0); sw $zero,4($s0)", "", "");
    assert_eq!(run.stats.bus.by_kind[BusKind::BusUpgr], 1);
}

#[test]
fn fails_after_eret() {
    check(["", LL, "", "break"], "", FAILS);
}

#[test]
fn fails_after_any_earlier_sc() {
    check(["", LL, "", "li $t0,7; sc $t0,0($s0)"], "", (0, 7));
    check(["", LL, "", "sc $t0,elsewhere"], "", FAILS);
}

#[test]
fn survives_a_store_to_another_line() {
    check(["", LL, "sw $zero,32($s0)", ""], "", SUCCEEDS);
}

#[test]
fn survives_eviction() {
    check(["", LL, "", "lw $t0,elsewhere"], "l1d.size=32 l1d.ways=1", SUCCEEDS);
}

#[test]
fn survives_an_ll_and_a_failed_sc_under_both_closing_rules() {
    for rule in ["atomics.closed_by=write", "atomics.closed_by=access"] {
        check(["", LL, LL, ""], rule, SUCCEEDS);
        check(["", LL, "li $t0,7; sc $t0,0($s0)", ""], rule, SUCCEEDS);
    }
}

#[test]
fn a_read_closes_it_only_under_the_access_rule() {
    check(["", LL, "lw $t0,0($s0)", ""], "atomics.closed_by=write", SUCCEEDS);
    check(["", LL, "lw $t0,0($s0)", ""], "atomics.closed_by=access", FAILS);
}

#[test]
fn loses_to_a_successful_sc() {
    check(["", LL, "ll $t0,0($s0); li $t0,7; sc $t0,0($s0)", ""], "", (0, 7));
}

#[test]
fn a_counter_finishes_on_64_cores() {
    let source = "li $t1,3
        again: ll $t0,0($gp)
               addiu $t0,$t0,1
               sc $t0,0($gp)
               beqz $t0,again
               addiu $t1,$t1,-1
               bnez $t1,again";
    for place in PLACES {
        for more in ["", "atomics.closed_by=access", "bus.split=true", "protocol=directory"] {
            let run = run(source, &format!("cores=64 {place} {more}"));
            let count = run.machine.peek(simsoc_sim::CoreId(0), simsoc_sim::Addr(0x1000_8000));
            assert_eq!(count, Some(192));
            let successes = run.stats.cores.iter().map(|core| core.sc_attempts - core.sc_failures);
            assert!(successes.into_iter().all(|count| count == 3));
        }
    }
}
