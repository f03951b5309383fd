//! Faults, exceptions, interrupts and the console.

use simsoc_sim::{Addr, FaultKind, Stop};

use crate::support::{Run, run, run_with_input};

fn lines(program: &str) -> String {
    program.replace(';', "\n")
}

fn fault(program: &str, settings: &str) -> (u32, FaultKind) {
    match run_with_input(&lines(program), settings, "").stop {
        Some(Stop::Fault(fault)) => ((fault.pc.0 - 0x40_0000) / 4, fault.kind),
        other => panic!("{program}: {other:?}"),
    }
}

#[test]
fn a_fault_names_its_instruction() {
    let misaligned = FaultKind::Misaligned { addr: Addr(0x1000_8002), size: 4, write: false };
    assert_eq!(fault("nop; lw $t0,2($gp)", ""), (1, misaligned));
    assert_eq!(
        fault("sw $t0,0($zero)", ""),
        (0, FaultKind::Unmapped { addr: Addr(0), write: true })
    );
    assert_eq!(
        fault("lb $t0,7($zero)", ""),
        (0, FaultKind::Unmapped { addr: Addr(7), write: false })
    );
    assert_eq!(fault("lui $t0,0x4000; add $t0,$t0,$t0", ""), (1, FaultKind::Overflow));
    assert_eq!(
        fault("nop; .word 0xffffffff", ""),
        (1, FaultKind::BadInstruction { word: u32::MAX })
    );
    assert_eq!(fault("li $v0,999; syscall", ""), (1, FaultKind::UnknownSyscall { number: 999 }));
    assert_eq!(fault("li $t0,8; jr $t0; nop", ""), (1, FaultKind::BadFetch { addr: Addr(8) }));
    assert_eq!(
        fault(".set noreorder; b end; b end; end: nop", ""),
        (1, FaultKind::BranchInDelaySlot)
    );
    let failed = FaultKind::Assertion {
        register: 8,
        value: 3,
        demand: "be less than 3".into(),
        annotation: 0,
    };
    assert_eq!(fault("li $t0,3; .assert $t0 < 3; nop", ""), (1, failed));
    let text = FaultKind::TextStore { addr: Addr(0x40_0000) };
    assert_eq!(fault("lui $t0,0x40; sw $t0,0($t0)", ""), (1, text));
    assert!(matches!(fault("lui $t0,0xffff; lb $t0,0x1000($t0)", "").1, FaultKind::Device { .. }));
}

#[test]
fn a_last_branch_that_is_not_taken_runs_off_the_end() {
    for branch in ["bnez $t0,again", "bnel $t0,$zero,again"] {
        let program = format!(".set noreorder; li $t0,9; again: addiu $t0,$t0,-1; {branch}");
        assert_eq!(run(&lines(&program), "").register(0, "$t0"), 0);
    }
}

#[test]
fn each_stack_has_its_guard() {
    let recursion = ".entry deep,1; main: jr $ra; deep: addiu $sp,$sp,-64; sw $ra,0($sp); jal deep";
    let (instruction, kind) = fault(recursion, "cores=3 memory.stack=16KiB");
    assert!(instruction == 2 && matches!(kind, FaultKind::StackOverflow { .. }));
}

/// The handler leaves Cause, EPC and BadVAddr in `$s0` to `$s2`.
fn handled(program: &str) -> Run {
    let handler = ".ktext 0x80000180; mfc0 $s0,$13; mfc0 $s1,$14; mfc0 $s2,$8; li $v0,10; syscall";
    run(&lines(&format!("{program}; {handler}")), "")
}

#[test]
fn exceptions_have_the_architecture_s_codes() {
    for (program, code) in [
        ("nop; lw $t0,1($gp)", 4),
        ("nop; sh $t0,1($gp)", 5),
        ("li $v0,999; syscall", 8),
        ("li $v0,42; syscall; li $a1,0", 8),
        ("nop; break", 9),
        ("nop; .word 0xffffffff", 10),
        ("lui $t0,0x4000; add $t0,$t0,$t0", 12),
        ("nop; teq $zero,$zero", 13),
    ] {
        let run = handled(program);
        assert_eq!(
            (run.register(0, "$s0"), run.register(0, "$s1")),
            (code << 2, 0x40_0004),
            "{program}"
        );
    }
    assert_eq!(handled("lw $t0,1($gp)").register(0, "$s2"), 0x1000_8001);
}

/// Each program enables one exception (bits 7 to 11) and causes it (bits 12 to 16).
#[test]
fn a_floating_point_trap_sets_its_cause_and_no_flag_or_result() {
    for (enable, operands, operation, cause, name) in [
        (1 << 10, (1.0f32, 0.0f32), "div.s", 1 << 15, "division by zero"),
        (1 << 11, (0.0, 0.0), "div.s", 1 << 16, "invalid operation"),
        (1 << 9, (f32::MAX, 2.0), "mul.s", 1 << 14 | 1 << 12, "overflow"),
        // Exact, so an underflow only because that is enabled.
        (1 << 8, (f32::MIN_POSITIVE, 0.5), "mul.s", 1 << 13, "underflow"),
    ] {
        let (a, b) = (operands.0.to_bits(), operands.1.to_bits());
        let program = format!(
            "li $t0,{enable}; ctc1 $t0,$31; li $t0,{a}; mtc1 $t0,$f0; li $t0,{b}; mtc1 $t0,$f2
             {operation} $f4,$f0,$f2"
        );
        let run = handled(&program);
        let fpu = &run.machine.cpu(simsoc_sim::CoreId(0)).fpu;
        assert_eq!((run.register(0, "$s0"), fpu.fcsr, fpu.regs[4]), (15 << 2, enable | cause, 0));
        assert_eq!(fault(&program, "").1.to_string(), format!("floating-point exception: {name}"));
    }
}

#[test]
fn the_timer_shows_in_cause_twice_until_compare_is_written() {
    let program = "di; li $t0,500; mtc0 $t0,$11; wait; mfc0 $s0,$13; mtc0 $zero,$11; mfc0 $s1,$13";
    let run = run(&lines(program), "");
    assert_eq!((run.register(0, "$s0"), run.register(0, "$s1")), (1 << 30 | 1 << 15, 0));
}

#[test]
fn a_handler_can_ask_again_for_a_number_until_the_input_ends() {
    let program = lines("li $v0,5; syscall; .ktext 0x80000180; addiu $s0,$s0,1; eret");
    let run = run_with_input(&program, "", "seven\n\n7\n");
    assert_eq!((run.register(0, "$v0"), run.register(0, "$s0")), (7, 2));
    let run = run_with_input(&program, "", "seven\n");
    assert!(matches!(run.stop, Some(Stop::Fault(_))) && run.register(0, "$s0") == 1);
}

#[test]
fn ebase_holds_the_core_s_number() {
    let run = run(&lines("mfc0 $t0,$15,1; mfc0 $t1,$15; li $v0,60; syscall"), "cores=3");
    assert_eq!((run.register(2, "$t0"), run.register(2, "$t1")), (0x8000_0002, 0));
}

#[test]
fn an_exception_in_a_delay_slot_points_at_the_branch() {
    let run = handled(".set noreorder; nop; b end; break; end: nop");
    assert_eq!((run.register(0, "$s0"), run.register(0, "$s1")), (1 << 31 | 9 << 2, 0x40_0004));
}

#[test]
fn a_timer_interrupt_between_ll_and_sc_makes_the_sc_fail() {
    for (compare, answer) in [(1000, 0), (100_000, 1)] {
        let program = format!(
            "li $t0,{compare}; mtc0 $t0,$11; ll $s0,0($gp); li $t1,1000
             pause: addiu $t1,$t1,-1; bnez $t1,pause; sc $s0,0($gp)
             .ktext 0x80000180; mtc0 $zero,$11; eret"
        );
        for place in ["atomics.llsc=controller", "atomics.llsc=cache"] {
            let run = run(&lines(&program), place);
            assert_eq!(
                (run.register(0, "$s0"), run.stats.cores[0].interrupts),
                (answer, 1 - u64::from(answer))
            );
        }
    }
}

#[test]
fn one_core_interrupts_another_that_spins_or_waits() {
    for idling in ["forever: b forever", "wait"] {
        let program = format!(
            ".entry other,1; main: li $t1,500; pause: addiu $t1,$t1,-1; bnez $t1,pause
             li $t0,1; sw $t0,0xffff0100; jr $ra; other: {idling}
             .ktext 0x80000180; mfc0 $s0,$13; sw $zero,0xffff0104; mfc0 $s1,$13; li $v0,10; syscall"
        );
        let run = run(&lines(&program), "cores=2");
        assert_eq!((run.register(1, "$s0"), run.register(1, "$s1")), (1 << 12, 0));
    }
}

#[test]
fn wait_ends_on_a_pending_line_with_interrupts_off() {
    let run = run(&lines("di; li $t0,500; mtc0 $t0,$11; wait; rdhwr $s0,$2"), "");
    assert_eq!((run.register(0, "$s0"), run.stats.cores[0].interrupts), (500, 0));
}

#[test]
fn a_wait_that_nothing_can_end_is_a_deadlock() {
    assert_eq!(run_with_input("wait", "cores=2", "").stop, Some(Stop::Deadlock));
}

#[test]
fn the_console_echoes_by_polling_and_by_interrupt() {
    let echo = "lw $t0,4($s0); sb $t0,12($s0); bne $t0,'.',more; li $v0,10; syscall; more:";
    let polling = format!(
        "lui $s0,0xffff; poll: lw $t0,0($s0); andi $t0,$t0,1; beqz $t0,poll; {echo} b poll"
    );
    let interrupted = format!(
        "lui $s0,0xffff; li $t0,2; sw $t0,0($s0); rest: wait; b rest; .ktext 0x80000180; {echo} eret"
    );
    for program in [polling, interrupted] {
        assert_eq!(run_with_input(&lines(&program), "", "hi.there").output, "hi.");
    }
}

#[test]
fn changed_code_runs_as_changed() {
    let program = "li $t3,4; lw $t1,model; again: target: addiu $s0,$s0,1; sw $t1,target
                   addiu $t3,$t3,-1; bnez $t3,again; jr $ra; model: addiu $s0,$s0,100";
    assert_eq!(run(&lines(program), "memory.writable_text=true").register(0, "$s0"), 301);
}
