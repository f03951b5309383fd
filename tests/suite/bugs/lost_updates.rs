//! The race check against the model checker. Where some interleaving loses an update, some run with
//! random pauses must report a race. Where the program is proved, none may.

use std::path::Path;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_asm::{Includes, Source};
use simsoc_driver::checks::Checks;
use simsoc_driver::simulation::{Setup, Simulation};
use simsoc_report::Report;
use simsoc_sim::config::ConfigBuilder;
use simsoc_sim::host::BufferHost;
use simsoc_sim::protocol::Protocol;
use simsoc_verify::model_checker::{Failure, Options, Violation, explore};

use super::mutants::mutants;
use crate::support::repository;

/// Runs with random pauses: those that a right program gets, and the most that a wrong one may need.
const FEW_RUNS: u64 = 3;
const MOST_RUNS: u64 = 500;

fn scale() -> u64 {
    std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

struct Disk;

impl Includes for Disk {
    fn read(&self, from: &str, path: &str) -> Result<Source, String> {
        let path = Path::new(from).with_file_name(path);
        let bytes = std::fs::read(&path).map_err(|error| error.to_string())?;
        Ok(Source { name: path.to_string_lossy().into(), bytes })
    }
}

/// `source` is taken to stand in programs/locks.
fn setup(source: &str, cores: u32, model: &str) -> Option<Setup> {
    let name = repository("programs/locks/test.s").to_string_lossy().into();
    let defines = [("ROUNDS", "2"), ("HOLD", "20"), ("THINK", "0")];
    let defines = defines.into_iter().filter(|_| source.contains(".include"));
    let defines = defines.map(|(name, value)| (name.into(), value.into())).collect();
    let options = simsoc_asm::Options { defines, ..Default::default() };
    let sources = [Source { name, bytes: source.into() }];
    let image = Arc::new(simsoc_asm::assemble(&sources, &options, &Disk).ok()?.image);
    let mut config = ConfigBuilder::default();
    let cores = cores.to_string();
    // Quick memory lets the cores meet at more points.
    let settings = [
        ("cores", &*cores),
        ("core.memory_model", model),
        ("memory.latency", "2"),
        ("l2.size", "0"),
        ("l1d.size", "1024"),
        ("l1i.size", "1024"),
    ];
    settings.into_iter().for_each(|(key, value)| config.set(key, value, "the test").unwrap());
    let table = include_str!("../../../configs/protocols/mesi.toml");
    static MESI: std::sync::OnceLock<Arc<Protocol>> = std::sync::OnceLock::new();
    let protocol = MESI.get_or_init(|| Arc::new(Protocol::parse("mesi", table).unwrap())).clone();
    Some(Setup { image, config: config.build().unwrap(), protocol, arguments: Vec::new() })
}

fn run(setup: &Setup, seed: u64) -> Report {
    let mut simulation =
        Simulation::new(setup.clone(), Checks { races: true, ..Checks::default() }).unwrap();
    simulation.machine.add_jitter(seed);
    let end = simulation.run(Some(30_000), &mut BufferHost::default(), None);
    simulation.report(&end)
}

/// The program exits with 1 if it has lost an update, or else says what is wrong.
fn has_miscounted(violation: &Violation) -> bool {
    let output = String::from_utf8_lossy(&violation.output);
    matches!(violation.failure, Failure::Exit { .. })
        && (output.is_empty() || output.contains("counted"))
}

#[derive(Debug, Default)]
struct Tally {
    right: u32,
    losing: u32,
    /// The losing programs whose race shows in the first run.
    at_once: u32,
    wrong_verdicts: Vec<String>,
}

impl Tally {
    fn judge(&mut self, setup: &Setup, label: &str) {
        let mut options = Options::default();
        (options.states, options.states_once_refuted) = (10_000, 10_000);
        let (machine, host) = (setup.machine().unwrap(), &mut BufferHost::default());
        let found = explore(&machine, &setup.config, options, host, &mut |_| true);
        if found.is_proof() {
            self.right += 1;
            let flagged = (0..FEW_RUNS).map(|seed| run(setup, seed)).find(|r| !r.races.is_empty());
            self.wrong_verdicts
                .extend(flagged.map(|r| format!("flagged: {label}\n{}", r.problems())));
        } else if found.violations.iter().any(has_miscounted) {
            self.losing += 1;
            match (0..MOST_RUNS).position(|seed| !run(setup, seed).races.is_empty()) {
                Some(runs) => self.at_once += u32::from(runs == 0),
                None => self.wrong_verdicts.push(format!("missed: {label}")),
            }
        }
    }

    #[track_caller]
    fn conclude(self, least: u32) {
        let Tally { right, losing, at_once, wrong_verdicts } = self;
        let counts = format!("{right} right; {losing} lose updates, {at_once} found in one run");
        println!("{counts}");
        assert!(wrong_verdicts.is_empty(), "{}\n{counts}", wrong_verdicts.join("\n"));
        assert!(right >= least && losing >= least, "{counts}");
    }
}

/// How each lock is taken and freed. `$s0` is the core's number, and `$s1` the other's.
const LOCKS: [(&str, &str); 11] = [
    ("1: li $t0,1; tas $t0,lock; bnez $t0,1b", "sw $zero,lock"),
    ("li $t0,1; 1: xchg $t0,lock; bnez $t0,1b", "sw $t0,lock"),
    ("1: lw $t0,lock; bnez $t0,1b; addiu $t0,$t0,1; xchg $t0,lock; bnez $t0,1b", "sw $zero,lock"),
    ("1: ll $t0,lock; bnez $t0,1b; li $t0,1; sc $t0,lock; beqz $t0,1b", "sw $zero,lock"),
    // One byte, beside a count of one or two.
    (
        "1: ll $t0,small; andi $t1,$t0,255; bnez $t1,1b; ori $t0,$t0,1; sc $t0,small; beqz $t0,1b",
        "sb $zero,small",
    ),
    (
        "li $s2,1; faa $s2,lock; 1: lw $t0,turn; bne $t0,$s2,1b",
        "lw $t0,turn; addiu $t0,$t0,1; sw $t0,turn",
    ),
    ("li $s2,1; faa $s2,lock; 1: jal peek; bne $v0,$s2,1b", "addiu $v0,$v0,1; sw $v0,turn"),
    // A ticket lock in one word.
    (
        "lui $t0,1; faa $t0,lock; srl $s2,$t0,16; andi $t0,$t0,0xffff; beq $t0,$s2,2f
         1: lhu $t0,lock; bne $t0,$s2,1b; 2:",
        "lhu $t0,lock; addiu $t0,$t0,1; sh $t0,lock",
    ),
    (
        "li $t0,1; sb $t0,lock($s0); sync; sb $s1,lock+2; sync
         1: lb $t0,lock($s1); beqz $t0,2f; lb $t0,lock+2; beq $t0,$s1,1b; 2:",
        "sb $zero,lock($s0)",
    ),
    // MCS.
    (
        "sll $s2,$s0,3; la $s2,nodes($s2); li $t0,1; sw $t0,4($s2); sw $zero,($s2); move $t0,$s2
         xchg $t0,lock; beqz $t0,2f; sw $s2,($t0); 1: lw $t0,4($s2); bnez $t0,1b; 2:",
        "lw $t1,($s2); bnez $t1,2f; move $t0,$s2; cas $t0,$zero,lock; beq $t0,$s2,3f
         1: lw $t1,($s2); beqz $t1,1b; 2: sw $zero,4($t1); 3:",
    ),
    // A semaphore that is made of a lock.
    (
        "1: lw $t1,one; blez $t1,1b; 2: li $t0,1; tas $t0,lock; bnez $t0,2b; lw $t1,one; bgtz $t1,3f
         sw $zero,lock; b 1b; 3: addiu $t1,$t1,-1; sw $t1,one; sync; sw $zero,lock",
        "2: li $t0,1; tas $t0,lock; bnez $t0,2b; lw $t1,one; addiu $t1,$t1,1; sw $t1,one; sync
         sw $zero,lock",
    ),
];

/// Ways to make `$s4` from `$s3` plus 1.
const ADDITIONS: [&str; 6] = [
    "addiu $s4,$s3,1",
    "move $t5,$s3; addiu $t5,$t5,1; move $s4,$t5",
    "sw $s3,-4($sp); li $s3,0; lw $s4,-4($sp); addiu $s4,$s4,1",
    "move $a0,$s3; jal next; move $s4,$v1",
    "li $t5,1; mult $s3,$t5; mflo $s4; addu $s4,$s4,$t5",
    "move $s4,$s3; bgt $s3,100,4f; addiu $s4,$s3,1; 4:",
];

const ATOMIC_ADDITIONS: [&str; 3] = [
    "li $s4,1; faa $s4,count",
    "4: ll $s4,count; addiu $s4,$s4,1; sc $s4,count; beqz $s4,4b",
    "4: lw $s3,count; addiu $s4,$s3,1; move $t5,$s3; cas $t5,$s4,count; bne $t5,$s3,4b",
];

/// Two cores add to one count twice each, with any of the slips that students make, or none.
fn random_program(seed: u64) -> String {
    let random = &mut Pcg32::seed_from_u64(seed);
    let (mut take, free) =
        LOCKS.choose(random).map(|&(take, free)| (take.to_string(), free)).unwrap();
    let mut free = format!("sync; {free}");
    if random.random_ratio(1, 3) {
        take = format!(".lock_request m; {take}; .lock_acquired m");
        free = format!(".lock_release m; {free}");
    }
    let sizes = [
        ("lbu", "sb", "small+1"),
        ("lhu", "sh", "small+2"),
        ("lw", "sw", "count"),
        ("lw", "sw", "count"),
    ];
    let &(load, store, count) = sizes.choose(random).unwrap();
    let is_word = count == "count";
    let is_lock_free = is_word && random.random_ratio(1, 5);
    let mut source = ".data; lock: .word 0; turn: .word 0; one: .word 1; nodes: .space 16; .align 6
        small: .word 0; .align 6; count: .word 0; .align 6; done: .word 0; .text"
        .to_string();
    for core in 0..2 {
        source += &format!("; .entry core{core},{core}; core{core}: li $s0,{core}; xori $s1,$s0,1");
        if is_word && random.random_ratio(1, 4) {
            source += "; li $t0,0; faa $t0,count";
        }
        for _ in 0..2 {
            let mut pick =
                |usual, other| if is_word && random.random_ratio(1, 4) { other } else { usual };
            let (load, store) = (pick(load, "ll"), pick(store, "xchg"));
            let (load, add) = (format!("{load} $s3,{count}"), ADDITIONS.choose(random).unwrap());
            let (store, atomic) =
                (format!("{store} $s4,{count}"), ATOMIC_ADDITIONS.choose(random).unwrap());
            source += &match random.random_range(0..30) {
                0 => format!("; {load}; {add}; {store}"),
                1 => format!("; {load}; {take}; {add}; {store}; {free}"),
                2 => format!("; {take}; {load}; {add}; {free}; {store}"),
                // An `sc` would vouch for a load of its own word, which the check cannot know.
                3 if is_word => format!(
                    "; {}; {add}; {store}; {free}",
                    take.replacen(';', &format!("; {load};"), 1)
                ),
                4 if is_word => format!("; {atomic}"),
                5 if is_lock_free => {
                    "; ll $s4,count; addiu $s4,$s4,1; sc $s4,count; li $s4,0".into()
                }
                6 if is_lock_free => format!("; {load}; {add}; ll $t5,count; sc $s4,count"),
                _ if is_lock_free => format!("; {atomic}"),
                _ => format!("; {take}; {load}; {add}; {store}; {free}"),
            };
        }
        source += "; j end";
    }
    // The last to finish checks the count. The other may wait to see it reach 4.
    let wait =
        if random.random() { format!("5: {load} $t0,{count}; blt $t0,4,5b") } else { "nop".into() };
    source += &format!(
        "; end: li $t0,1; faa $t0,done; bnez $t0,last; {wait}; b halt
         last: {load} $t0,{count}; beq $t0,4,halt; li $a0,1; li $v0,17; syscall
         halt: li $v0,10; syscall
         peek: lw $v0,turn; jr $ra
         next: addiu $sp,$sp,-4; sw $a0,($sp); lw $v1,($sp); addiu $v1,$v1,1; addiu $sp,$sp,4; jr $ra"
    );
    source.replace(';', "\n")
}

#[test]
fn on_random_programs() {
    let mut tally = Tally::default();
    for seed in 0..100 * scale() {
        let source = random_program(seed);
        let setup = setup(&source, 2, ["sc", "tso"][seed as usize % 2]).expect(&source);
        tally.judge(&setup, &format!("seed {seed}: {}", source.replace('\n', ";")));
    }
    tally.conclude(25);
}

fn without_annotations(source: &str) -> String {
    let is_code = |line: &&str| !line.trim_start().starts_with(".sync_data");
    let lines = source.lines().filter(is_code).map(|line| line.split(".lock_").next().unwrap());
    lines.collect::<Vec<_>>().join("\n")
}

/// Takes every fourth mutant from `first` on, or all if `SIMSOC_TEST_SCALE` is 4 or more.
fn on_mutants(first: usize, edit: fn(&str) -> String) {
    let mut tally = Tally::default();
    for file in std::fs::read_dir(repository("programs/locks")).unwrap() {
        let path = file.unwrap().path();
        let source = std::fs::read_to_string(&path).unwrap();
        let chosen = (0..).zip(mutants(&source)).filter(|(n, _)| n % 4 == first || scale() >= 4);
        for (name, mutant) in chosen.map(|(_, mutant)| mutant).chain([("whole".into(), source)]) {
            // These are right, but do race on `door`, which they write and never look at.
            if name.ends_with("lw $t0, door") || name == "without beq $t0, $s4, got_it" {
                continue;
            }
            let setup = setup(&edit(&mutant), 2, "sc").expect(&mutant);
            tally.judge(&setup, &format!("{} {name}", path.display()));
        }
    }
    tally.conclude(15);
}

#[test]
fn on_mutants_of_every_bundled_lock() {
    on_mutants(0, str::to_string);
}

#[test]
fn on_mutants_of_every_bundled_lock_with_no_annotations() {
    on_mutants(1, without_annotations);
}
