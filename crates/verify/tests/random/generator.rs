//! Programs of a few instructions on each of two or three cores, aimed at the reductions.
//!
//! Each core folds what it reads into `$a0`, and prints that at its end.

use std::fmt;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::coherent::{COHERENT, MESSAGE_LEVEL, TRANSACTIONAL};

/// `X` and `Y` stand for shared words, `V` for a small value, and `L` for a new label. `keep` folds
/// `$t1` into the result.
const FRAGMENTS: &[(u32, &str)] = &[
    (8, "lw $t1,X; keep"),
    (1, "lbu $t1,1+X; keep"),
    (1, "lh $t1,X; keep"),
    (1, "lwl $t1,2+X; keep"),
    (8, "sw V,X"),
    (1, "sb V,1+X"),
    (1, "sh V,X"),
    (1, "swr V,1+X"),
    (1, "mtc1 V,$f0; mtc1 V,$f1; sdc1 $f0,0($gp)"),
    (1, "ldc1 $f2,0($gp); mfc1 $t1,$f2; keep; mfc1 $t1,$f3; keep"),
    (3, "sync"),
    // A store and a load after a stall: for a fence, for an atomic, or for room in the buffer.
    (3, "sw V,X; sync; sw V,Y; lw $t1,Y; keep"),
    (3, "sw V,X; sw V,Y; lw $t1,Y; keep"),
    (3, "sw V,X; lw $t1,Y; keep"),
    (3, "sw V,X; sw V,-4($sp); lw $t1,Y; keep"),
    (2, "sw V,X; sw V,Y"),
    (2, "lw $t1,X; keep; lw $t1,Y; keep"),
    (1, "move $t1,V; tas $t1,X; keep"),
    (1, "move $t1,V; xchg $t1,X; keep"),
    (1, "move $t1,V; faa $t1,X; keep"),
    (1, "move $t1,$zero; cas $t1,V,X; keep"),
    (2, "ll $t1,X; addiu $t1,$t1,1; sc $t1,X; keep"),
    (2, "ll $t1,X; sw V,Y; sync; move $t1,V; sc $t1,X; keep"),
    (1, "ll $t1,X; move $t1,V; sc $t1,Y; keep"),
    (1, "L: ll $t1,X; addiu $t1,$t1,1; sc $t1,X; beqz $t1,L"),
    (1, "lw $t1,0xffff1000; keep"),
    (1, "sw $zero,0xffff1000"),
    (3, "L: lw $t1,X; beqz $t1,L # spin"),
    (1, "lw $t2,X; L: lw $t1,X; beq $t1,$t2,L # spin"),
    (1, "L: move $t1,V; xchg $t1,X; bnez $t1,L # spin"),
    // Registers and frames that look dead and are not.
    (1, "lw $t2,X; lw $t1,Y; movn $t2,V,$t1; move $t1,$t2; keep"),
    (1, "lw $t2,X; mtlo $t2; lw $t1,Y; divu V,$t1; mflo $t1; keep"),
    (1, "lw $t2,X; jal leaf; move $t1,$t2; keep"),
    (1, "lw $t1,X; sw $t1,-8($sp); sw V,Y; lw $t1,Y; lw $t1,-8($sp); keep"),
    (1, "lw $t1,X; beqz $t1,L; sw V,Y; L:"),
    (1, "lw $t1,X; .assert $t1 != 2; nop"),
    (1, "lw $t1,X; lw $t1,64($t1)"),
    (1, "lw $t1,X; bne $t1,V,L; move $a0,$t1; li $v0,17; syscall; L:"),
    (1, "L: move $t1,V; tas $t1,X; bnez $t1,L; .lock_acquired m; .lock_release m; sw $zero,X"),
    (2, "lw $t1,X; bnez $t1,L; sw V,X; .lock_acquired m; .lock_release m; sw $zero,X; L:"),
    (1, "sw V,X; .lock_acquired m; nop"),
    (1, "lw $t1,X; beqz $t1,L; .lock_release m; .lock_acquired m; nop; L:"),
];

/// The same for transactions. `$t3` gets the cause.
const TRANSACTIONS: &[(u32, &str)] = &[
    (4, "tstart $t3; bnez $t3,L; lw $t1,X; keep; sw V,Y; tcommit; L: move $t1,$t3; keep"),
    (3, "tstart $t3; bnez $t3,L; sw V,X; sw V,Y; tcommit; L:"),
    (3, "L: tstart $t3; bnez $t3,L; lw $t1,X; keep; lw $t1,Y; keep; tcommit"),
    (2, "L: tstart $t3; bnez $t3,L; lw $t1,X; addiu $t1,$t1,1; sw $t1,X; tcommit"),
    (
        2,
        "tstart $t3; bnez $t3,L; sb V,1+X; lw $t1,Y; beqz $t1,1f; tcancel; 1: tcommit; L: move $t1,$t3; keep",
    ),
    (
        1,
        "tstart $t3; bnez $t3,L; tstart $t3; sw V,X; tcommit; sw V,-4($sp); lw $t1,Y; keep; tcommit; L:",
    ),
    (
        1,
        "tstart $t3; bnez $t3,L; move $t1,V; faa $t1,X; keep; ll $t1,Y; sc $t1,Y; keep; tcommit; L:",
    ),
    (1, "ll $t1,X; tstart $t3; bnez $t3,L; sw V,Y; tcommit; L: sc $t1,X; keep"),
    (1, "tstart $t3; bnez $t3,L; sw V,X; lw $t1,Y; lw $t1,64($t1); tcommit; L: move $t1,$t3; keep"),
    (1, "tstart $t3; bnez $t3,L; sw V,X; syscall; L: lw $t1,-4($sp); keep"),
    (1, "tstart $t3; bnez $t3,L; lw $t1,X; lw $t2,Y; .assert $t1 == $t2; tcommit; L:"),
    (1, "tstart $t3; bnez $t3,L; sw V,Y; 1: lw $t1,X; beqz $t1,1b; tcommit; L:"),
    (1, "tstart $t3; bnez $t3,L; jal leaf; keep; tcommit; L:"),
    (1, "tstart $t3; .assert $t3 != 2; bnez $t3,L; sw V,X; tcommit; L:"),
    (4, "lw $t1,X; keep; lw $t1,Y; keep"),
    (4, "sw V,X; sw V,Y"),
    (2, "sw V,X; lw $t1,Y; keep"),
    (2, "ll $t1,X; addiu $t1,$t1,1; sc $t1,X; keep"),
];

/// Pairs of programs on which a reduction could go wrong, and which chance seldom brings together.
pub const PAIRS: [[&str; 2]; 2] = [
    // A release by a core that does not hold the lock.
    [
        "sw V,0($gp); .lock_acquired m; nop",
        "lw $t1,0($gp); beqz $t1,L; .lock_release m; .lock_acquired m; nop; L:",
    ],
    // A store to a private word that shares its line with a reservation.
    ["ll $t1,0($gp); sc $t1,0($gp); keep", "sw V,4($gp)"],
];

/// Two words of one line, and one of another.
const WORDS: [&str; 5] = ["0($gp)", "0($gp)", "4($gp)", "64($gp)", "64($gp)"];

pub struct Case {
    seed: u64,
    random: Pcg32,
    pub source: String,
    /// Those that decide what the program can do, but for the memory model.
    settings: String,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seed {}:\n{}", self.seed, self.source)
    }
}

fn expand(fragment: &str, label: &str) -> String {
    let text = fragment.replace("keep", "sll $a0,$a0,3; addu $a0,$a0,$t1").replace("; ", "\n");
    text.replace('V', "$s0").replace('L', label) + "\n"
}

fn on_core(core: usize, body: &str) -> String {
    let start = format!(".entry core{core},{core}\ncore{core}: li $a0,{}\n", core + 1);
    start + "addiu $s0,$a0,1\n" + body + "li $v0,34\nsyscall\nli $v0,10\nsyscall\n"
}

impl Case {
    /// Every fifth has transactions.
    pub fn new(seed: u64) -> Case {
        let random = Pcg32::seed_from_u64(seed);
        let mut case = Case { seed, random, source: String::new(), settings: String::new() };
        let longer = u64::from(!case.has_transactions()) * (seed % 2);
        let (cores, fragments) = if seed.is_multiple_of(8) { (3, 1) } else { (2, 2 + longer) };
        case.settings = case.choose(&[
            ("core.store_buffer", &["1", "1", "2", "8"]),
            ("atomics.closed_by", &["write", "access"]),
            ("l1d.line", &["4", "32"]),
        ]) + &format!("cores={cores}");
        for core in 0..cores {
            let body = (0..fragments).map(|part| case.fragment(&format!("l{core}_{part}")));
            let body: String = body.collect();
            case.source += &on_core(core, &body);
        }
        case.source += "leaf: addiu $sp,$sp,-4\nsw $ra,($sp)\nlw $t1,0($gp)\nlw $ra,($sp)\n";
        case.source += "addiu $sp,$sp,4\njr $ra\n";
        case
    }

    pub fn of_pair([first, second]: [&str; 2]) -> Case {
        let source = on_core(0, &expand(first, "first")) + &on_core(1, &expand(second, "second"));
        Case { source, settings: "cores=2".into(), ..Case::new(0) }
    }

    /// The store-buffering litmus test, with a little work between each store and its load.
    pub fn store_buffering(seed: u64) -> Case {
        const BETWEEN: [&str; 6] = [
            "sw $s0,-4($sp)",
            "sw $s0,-4($sp)",
            "sb $s0,-8($sp)",
            "lw $t1,-4($sp)",
            "sw $s0,128($gp)",
            "faa $t1,-12($sp)",
        ];
        let mut case = Case::new(seed | 1);
        (case.seed, case.source, case.random) = (seed, String::new(), Pcg32::seed_from_u64(seed));
        case.settings = format!("cores=2 core.store_buffer={}", 2 + seed % 2);
        for (core, [mine, theirs]) in [[0, 64], [64, 0]].into_iter().enumerate() {
            case.source += &format!(".entry core{core},{core}\ncore{core}: li $s0,{}\n", core + 1);
            case.source += &format!("sw $s0,{mine}($gp)\n");
            for _ in 0..case.random.random_range(1..4) {
                case.source += &format!("{}\n", BETWEEN.choose(&mut case.random).unwrap());
            }
            case.source +=
                &format!("lw $a0,{theirs}($gp)\nli $v0,1\nsyscall\nli $v0,10\nsyscall\n");
        }
        case
    }

    /// Two cores that take and free the word at `$gp`, rightly or not.
    pub fn around_a_lock(seed: u64) -> Case {
        const TAKE: [&str; 6] = [
            "1: li $t1,1; tas $t1,($gp); bnez $t1,1b",
            "1: li $t1,0; cas $t1,$s0,($gp); bnez $t1,1b",
            "1: ll $t1,($gp); bnez $t1,1b; li $t1,1; sc $t1,($gp); beqz $t1,1b",
            "1: lw $t1,($gp); bnez $t1,1b; move $t1,$s0; xchg $t1,($gp); bnez $t1,1b",
            "1: ll $t1,($gp); bnez $t1,1b; li $t1,1; sc $t1,($gp)",
            "sw $zero,($gp); 1: li $t1,1; tas $t1,($gp); bnez $t1,1b",
        ];
        const HOLD: [&str; 4] =
            ["nop", "sw $s0,64($gp)", "li $t1,1; faa $t1,4($gp)", "li $t1,1; faa $t1,-4($sp)"];
        const FREE: [&str; 3] =
            ["sw $zero,($gp)", "li $t1,0; xchg $t1,($gp)", "sync; sw $zero,($gp); lw $t1,64($gp)"];
        let mut case = Case::new(seed | 1);
        (case.seed, case.source, case.random) = (seed, String::new(), Pcg32::seed_from_u64(seed));
        for core in 0..2 {
            let parts = [&TAKE[..], &HOLD, &FREE].map(|all| *all.choose(&mut case.random).unwrap());
            let body = parts.join("; ").replace("; ", "\n");
            case.source += &format!(".entry core{core},{core}\ncore{core}: li $s0,{}\n", core + 1);
            case.source += &format!("{body}\nli $v0,10\nsyscall\n");
        }
        case
    }

    fn has_transactions(&self) -> bool {
        self.seed % 5 == 4
    }

    fn fragment(&mut self, label: &str) -> String {
        let all = if self.has_transactions() { TRANSACTIONS } else { FRAGMENTS };
        let pick = self.random.random_range(0..all.iter().map(|entry| entry.0).sum::<u32>());
        let mut weighted = all.iter().flat_map(|&(weight, text)| (0..weight).map(move |_| text));
        let mut text = weighted.nth(pick as usize).unwrap().to_owned();
        for name in ["X", "Y"] {
            text = text.replace(name, WORDS.choose(&mut self.random).unwrap());
        }
        expand(&text, label)
    }

    fn choose(&mut self, keys: &[(&str, &[&str])]) -> String {
        let one = |(key, values): &(&str, &[&str])| {
            format!("{key}={} ", values.choose(&mut self.random).unwrap())
        };
        keys.iter().map(one).collect()
    }

    pub fn settings(&self, model: &str) -> String {
        format!("{} core.memory_model={model} l1d.size=256 l1i.size=256 l2.size=0", self.settings)
    }

    /// The same with a new choice of all that changes only the timing.
    pub fn timed_settings(&mut self, model: &str) -> String {
        let any = [&COHERENT[..], &MESSAGE_LEVEL].concat();
        let timing = self.choose(&[
            ("protocol", if self.has_transactions() { &TRANSACTIONAL } else { &any }),
            ("seed", &["0", "1", "2"]),
            ("core.store_delay", &["1", "8", "100"]),
            ("memory.latency", &["1", "40"]),
            ("bus.split", &["false", "true"]),
            ("bus.arbiter", &["round-robin", "fifo", "random"]),
            ("atomics.llsc", &["controller", "cache"]),
            ("atomics.rmw", &["cache", "controller", "bus-lock"]),
        ]);
        timing + &self.settings(model)
    }
}
