//! Skipping private delay, against the search that skips nothing.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_sim::Stop;
use simsoc_sim::host::BufferHost;
use simsoc_verify::model_checker::watched::{Method, Scope};
use simsoc_verify::model_checker::{Exploration, Failure, Options, Reduction, explore};

use crate::support::{cases, config, machine};
use crate::watched::{Judge, watched};
use crate::{failures, outputs, run};

const SETTINGS: &str = "cores=2 l1d.size=256 l1i.size=256 l2.size=0";

/// Each starts with a number from 1 to 4 in `$t3`, and may write `$t4`. `L` and `M` are new labels.
const DELAYS: &[&str] = &[
    "L: addiu $t3,$t3,-1; bnez $t3,L",
    "L: addiu $t3,$t3,-1; nop; bgtz $t3,L",
    "L: beqz $t3,M; addiu $t3,$t3,-1; b L; M:",
    "li $t4,0; L: addiu $t4,$t4,1; blt $t4,$t3,L",
    "li $t4,0; L: addiu $t4,$t4,1; ble $t4,$t3,L",
    "L: addiu $t4,$t4,3; addiu $t3,$t3,-1; bgez $t3,L",
    "L: li $t4,2; M: addiu $t4,$t4,-1; bnez $t4,M; addiu $t3,$t3,-1; bnez $t3,L",
    "blt $t3,2,L; sll $t4,$t3,1; L:",
    "beq $t3,2,M; L: addiu $t3,$t3,-1; bnez $t3,L; M:",
    "move $a1,$t3; jal pause; move $t4,$a1",
    // These look like delays, but may not end, or fault, or write memory.
    "srl $t3,$t3,1; L: bnez $t3,L",
    "L: addiu $t3,$t3,2; andi $t3,$t3,7; bnez $t3,L",
    "L: addiu $t3,$t3,1; addiu $t3,$t3,-1; bne $t3,1,L",
    "move $t4,$zero; L: addiu $t3,$t3,-1; move $t4,$t3; li $t3,2; bgtz $t4,L",
    "sll $t3,$t3,30; L: addi $t3,$t3,-1; beqz $t3,L",
    "L: teqi $t3,3; addiu $t3,$t3,-1; bnez $t3,L",
    "L: sw $t3,0($gp); addiu $t3,$t3,-1; bnez $t3,L",
    "L: .assert $t3 != 3; addiu $t3,$t3,-1; bnez $t3,L",
];

/// What follows a delay, and may use its results after all.
const USES: &[&str] = &[
    "",
    "sw $s0,0($gp)",
    "sw $s0,0($gp)",
    "lw $t1,0($gp); addu $a0,$a0,$t1",
    "addu $a0,$a0,$t4",
    "sw $t3,0($gp)",
    "jal leaf; addu $a0,$a0,$t3",
    "lw $t1,0($gp); .assert $t1 != 2; nop",
];

fn program(seed: u64) -> String {
    let (mut random, mut source) = (Pcg32::seed_from_u64(seed), String::new());
    for core in 0..2 {
        source += &format!(".entry core{core},{core}; core{core}: li $a0,0; li $s0,{}; ", core + 1);
        for number in 0..2 {
            let honest = if random.random_bool(0.6) { &DELAYS[..10] } else { DELAYS };
            let delay = honest.choose(&mut random).unwrap();
            let delay = delay.replace('L', &format!("l{core}{number}"));
            let delay = delay.replace('M', &format!("m{core}{number}"));
            let used = USES.choose(&mut random).unwrap();
            source += &format!("lw $t3,0($gp); andi $t3,$t3,3; addiu $t3,$t3,1; {delay}; {used}; ");
        }
        source += "li $v0,34; syscall; li $v0,10; syscall; ";
    }
    (source + "pause: addiu $a1,$a1,-1; bnez $a1,pause; leaf: jr $ra").replace("; ", "\n")
}

fn search(source: &str, reduction: Reduction) -> Exploration {
    let mut options = Options::default();
    (options.reduction, options.states, options.states_once_refuted) =
        (reduction, 200_000, 200_000);
    let (machine, host) = (machine(source, SETTINGS), &mut BufferHost::default());
    explore(&machine, &config(SETTINGS), options, host, &mut |_| true)
}

#[test]
fn skipping_delays_changes_no_verdict_and_spoils_no_schedule() {
    let (mut followed, mut deadlocks) = (0, 0);
    for seed in 0..cases(150) {
        let source = program(seed);
        let [plain, reduced] = [Reduction::None, Reduction::Full].map(|it| search(&source, it));
        assert_eq!([&plain.shortfall, &reduced.shortfall], [&None; 2], "{source}");
        assert_eq!(outputs(&reduced), outputs(&plain), "{source}");
        assert_eq!(failures(&reduced), failures(&plain), "{source}");
        deadlocks += u32::from(failures(&plain).contains("deadlock"));
        for violation in reduced.violations {
            let Failure::Fault { pc, .. } = violation.failure else { continue };
            let mut machine = machine(&source, SETTINGS);
            machine.follow_schedule(&violation.schedule, &config(SETTINGS)).unwrap();
            let stop = run(&mut machine).0;
            assert!(matches!(&stop, Some(Stop::Fault(it)) if it.pc == pc), "{stop:?}\n{source}");
            followed += 1;
        }
    }
    assert!(followed > 20 && deadlocks > 10, "{followed} followed, {deadlocks} deadlocks");
}

/// A lock whose waiters pause for longer each time, with `delay` counting `$t3` turns.
fn backoff(delay: &str) -> String {
    let lock = "try: li $t0,1; tas $t0,0($gp); beqz $t0,got; addiu $t2,$t2,1; move $t3,$t2";
    let rest = "b try; got: .lock_acquired m; .lock_release m; sw $zero,0($gp)";
    format!("{lock}; {delay}; {rest}").replace("; ", "\n")
}

#[test]
fn a_growing_pause_is_left_out_only_on_trust_unless_it_ends_for_every_count() {
    for (delay, always_ends) in [
        ("L: addiu $t3,$t3,-1; bnez $t3,L", true),
        ("L: addiu $t3,$t3,-3; bgtz $t3,L", true),
        ("L: beqz $t3,M; addiu $t3,$t3,-1; j L; M:", true),
        ("li $t4,0; L: addiu $t4,$t4,1; bltu $t4,$t3,L", true),
        // An odd count never comes to 0, nothing is above the largest, and the smallest overflows.
        ("L: addiu $t3,$t3,-2; bnez $t3,L", false),
        ("li $t4,0; L: addiu $t4,$t4,1; ble $t4,$t3,L", false),
        ("L: addi $t3,$t3,-1; bgtz $t3,L", false),
    ] {
        let source = backoff(delay);
        let search = |method| {
            watched(&source, SETTINGS, Reduction::Full, method, Scope::default(), Judge::default())
        };
        let trusting = search(Method::AssumingDelaysEnd);
        assert!(trusting.is_proof(), "{delay}");
        assert_eq!(trusting.assumed_delay.is_none(), always_ends, "{delay}");
        let exact = search(Method::Exact);
        assert_eq!(exact.is_proof(), always_ends, "{delay}");
    }
}
