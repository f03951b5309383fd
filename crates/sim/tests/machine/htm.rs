//! Memory transactions: what aborts them, what that costs, and random ones against a model in which
//! each happens at the moment of its commit.

use std::collections::{BTreeMap, HashMap};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_sim::{
    Abort, Addr, CoreId, Detail, Engine, Event, EventKind, HtmEvent, Observer, Stall, Stop, SyncOp,
};

use crate::coherent::TRANSACTIONAL;
use crate::support::{Run, cases, machine, run, run_on, run_with_input};

fn lines(program: &str) -> String {
    program.replace(';', "\n")
}

/// Tries `inside` once on core 0, between a store and the commit. `$s0` gets the cause.
fn attempt(inside: &str, other: &str, settings: &str) -> Run {
    let source = format!(
        ".entry other,1-; main: li $s1,7; mtc1 $s1,$f4; mthi $s1; tstart $s0; bnez $s0,over
         li $s1,9; mtc1 $s1,$f4; mthi $s1; sw $s1,0($gp); {inside}; tcommit
         over: lw $s2,0($gp); mfc1 $s3,$f4; mfhi $s4; li $v0,10; syscall
         other: li $t0,300; 1: addiu $t0,$t0,-1; bnez $t0,1b; {other}; li $v0,10; syscall
         .ktext 0x80000180; li $a0,1; li $v0,17; syscall"
    );
    let run = run(&lines(&source), settings);
    let kept = ["$s1", "$s2", "$s3", "$s4"].map(|name| run.register(0, name));
    let expected = if run.register(0, "$s0") == 0 { [9; 4] } else { [7, 0, 7, 7] };
    assert_eq!((kept, &*run.output), (expected, ""), "{inside} with {settings}");
    run
}

const LINGER: &str = "li $t0,2000; 2: addiu $t0,$t0,-1; bnez $t0,2b";

#[test]
fn each_cause_comes_back_in_the_register_and_undoes_everything() {
    let read_then_linger = format!("lw $t1,64($gp); {LINGER}");
    for protocol in TRANSACTIONAL {
        for (inside, other, cause) in [
            ("", "", 0),
            ("tstart $t5; tcommit", "", 0),
            ("sync; faa $t1,64($gp); ll $t1,128($gp); sc $t1,128($gp); rdhwr $t1,$2", "", 0),
            (&*read_then_linger, "lw $t1,64($gp)", 0),
            (LINGER, "sw $t1,32($gp)", 0),
            (&*read_then_linger, "sw $t1,64($gp)", 1),
            (&*read_then_linger, "sw $t1,68($gp)", 1),
            (&*read_then_linger, "ll $t1,64($gp); sc $t1,64($gp)", 1),
            (LINGER, "lw $t1,28($gp)", 1),
            (LINGER, "move $a0,$gp; li $v0,4; syscall", 1),
            ("lw $t1,8192($gp); lw $t1,16384($gp)", "", 2),
            ("3: tstart $t5; b 3b", "", 2),
            ("tcancel", "", 4),
            ("tstart $t5; tcommit; tstart $t5; tcancel", "", 4),
            ("li $v0,1; syscall", "", 6),
            ("lw $t1,0($zero)", "", 6),
            ("break", "", 6),
            ("lw $t1,0xffff1000", "", 6),
            ("di", "", 6),
            ("jr $ra", "", 6),
        ] {
            let run = attempt(inside, other, &format!("cores=2 protocol={protocol}"));
            assert_eq!(run.register(0, "$s0"), cause, "{inside} / {other} under {protocol}");
        }
    }
}

#[test]
fn an_interrupt_aborts_and_is_then_taken() {
    let source = format!(
        "li $t0,500; mtc0 $t0,$11; tstart $s0; bnez $s0,over; {LINGER}; tcommit
         over: li $v0,10; syscall; .ktext 0x80000180; mtc0 $zero,$11; mfc0 $s1,$14; eret"
    );
    let run = run(&lines(&source), "");
    assert_eq!((run.register(0, "$s0"), run.register(0, "$s1")), (3, 0x0040_000c));
}

#[test]
fn costs_follow_the_manual() {
    // The first instruction runs in cycle 63, and the store misses for 58.
    let cycles = |program: &str, settings: &str| {
        let stats = run(&lines(program), settings).stats;
        (stats.cycles, stats.cores[0].stalls[Stall::Abort])
    };
    assert_eq!(cycles("tstart $t0; sw $t0,0($gp); tcommit", ""), (63 + 3 + 58, 0));
    assert_eq!(
        cycles("tstart $t0; sw $t0,0($gp); tcommit", "core.memory_model=tso"),
        (63 + 3 + 58, 0)
    );
    let cancelled = "tstart $t0; bnez $t0,end; tcancel; end: nop";
    assert_eq!(cycles(cancelled, ""), (63 + 3 + 8 + 1 + 1 + 1, 8));
    assert_eq!(cycles(cancelled, "htm.abort_latency=30"), (63 + 3 + 30 + 3, 30));
}

#[test]
fn a_machine_that_cannot_run_them_says_why() {
    for (settings, reason) in [
        ("protocol=wti", "writes through"),
        ("protocol=firefly", "writes through"),
        ("protocol=dragon", "sends updates"),
        ("protocol=none", "coherent caches"),
        ("l1d.size=0", "l1d.size is 0"),
    ] {
        let stop = format!("{:?}", run_with_input("tstart $t0", settings, "").stop);
        assert!(stop.contains(reason), "{settings}: {stop}");
    }
    assert!(
        format!("{:?}", run_with_input("tcommit", "", "").stop).contains("outside a transaction")
    );
    run("tcancel", "");
}

#[test]
fn transactions_that_retry_for_ever_all_get_through() {
    let source = "li $s0,10; again: tstart $t0; bnez $t0,again
                  lw $t1,0($gp); addiu $t1,$t1,1; sw $t1,0($gp); tcommit; addiu $s0,$s0,-1; bnez $s0,again";
    for protocol in TRANSACTIONAL {
        let run = run(&lines(source), &format!("cores=16 protocol={protocol}"));
        assert_eq!(run.machine.peek(CoreId(0), Addr(GP)), Some(160), "{protocol}");
    }
}

const GP: u32 = 0x1000_8000;
const OFFSETS: [u32; 10] = [0, 4, 32, 36, 64, 128, 132, 192, 256, 320];
const VALUE: usize = 8;
const RESULT: usize = 9;
const CAUSE: usize = 10;

/// Plain code writes only with `xchg`, which is reported as it takes effect under every model.
fn program(random: &mut Pcg32, cores: usize) -> String {
    let mut source = String::new();
    for core in 0..cores {
        source += &format!(".entry core{core},{core}\ncore{core}:\n");
        for part in 0..25 {
            let (is_plain, label) = (random.random_ratio(1, 4), format!("over{core}_{part}"));
            source +=
                &if is_plain { String::new() } else { format!("tstart $t2\nbnez $t2,{label}\n") };
            for _ in 0..random.random_range(1..6) {
                let at = OFFSETS.choose(random).unwrap();
                source += &format!("li $t0,{}\n", random.random::<i32>());
                source += &match (random.random_range(0..40), is_plain) {
                    (0..22, _) => format!("lw $t1,{at}($gp)\n"),
                    (_, true) => format!("xchg $t0,{at}($gp)\n"),
                    (22, _) => "tcancel\n".into(),
                    _ => format!("sw $t0,{at}($gp)\n"),
                };
            }
            source += &format!("{}{label}: nop\n", if is_plain { "" } else { "nop\ntcommit\n" });
        }
        source += "jr $ra\n";
    }
    source
}

#[derive(Clone, Default)]
struct CoreModel {
    registers: [u32; 32],
    /// The registers at `tstart`, while a transaction is open.
    checkpoint: Option<[u32; 32]>,
    read: HashMap<u32, u32>,
    written: HashMap<u32, u32>,
    /// What the next instruction must find: in `$t1`, or after an abort in every register.
    loaded: Option<u32>,
    restored: Option<[u32; 32]>,
    /// Whether all that it had read was still so at its last load.
    is_consistent: bool,
}

#[derive(Default)]
struct Model {
    memory: HashMap<u32, u32>,
    cores: Vec<CoreModel>,
    endings: BTreeMap<String, u32>,
}

impl Observer for Model {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, event: &Event<'_>) {
        let (memory, core) = (&mut self.memory, &mut self.cores[event.core.index()]);
        let word = |addr: u32| memory.get(&addr).copied().unwrap_or(0);
        let is_consistent = core.read.iter().all(|(&addr, &value)| word(addr) == value);
        match event.kind {
            EventKind::Instruction { registers, .. } => {
                if let Some(loaded) = core.loaded.take() {
                    assert_eq!(registers[RESULT], loaded, "the value of the load before {event:?}");
                    assert!(core.is_consistent, "a half-done commit was seen before {event:?}");
                }
                assert!(
                    core.restored.take().is_none_or(|restored| restored == *registers),
                    "{event:?}"
                );
                core.registers = *registers;
            }
            EventKind::Access { addr: Addr(addr), write: false, .. } => {
                let own = core.written.get(&addr).copied();
                (core.loaded, core.is_consistent) = (own.or(Some(word(addr))), is_consistent);
                if own.is_none() && core.checkpoint.is_some() {
                    core.read.insert(addr, word(addr));
                }
            }
            EventKind::Access { addr, .. } => {
                _ = core.written.insert(addr.0, core.registers[VALUE])
            }
            EventKind::Sync { addr, op: SyncOp::Swap, old, new, .. } => {
                assert_eq!(old, memory.insert(addr.0, new).unwrap_or(0), "{event:?}")
            }
            EventKind::Htm(HtmEvent::Begin) => core.checkpoint = Some(core.registers),
            EventKind::Htm(HtmEvent::Commit { .. }) => {
                assert!(is_consistent, "it is not serialisable at {event:?}");
                memory.extend(core.written.drain());
                *core = CoreModel::default();
                *self.endings.entry("Commit".into()).or_default() += 1;
            }
            EventKind::Htm(HtmEvent::Abort(cause)) => {
                let mut restored = core.checkpoint.unwrap();
                restored[CAUSE] = cause as u32;
                *core = CoreModel { restored: Some(restored), ..CoreModel::default() };
                *self.endings.entry(format!("{cause:?}")).or_default() += 1;
            }
            _ => {}
        }
    }
}

#[test]
fn random_transactions_on_tiny_caches_are_serialisable_and_leave_no_trace() {
    let mut model = Model::default();
    for seed in 0..cases(270) {
        let mut random = Pcg32::seed_from_u64(seed);
        let (cores, protocol) = (random.random_range(2..5), TRANSACTIONAL[seed as usize % 9]);
        let mut pick = |choices: &[&'static str]| *choices.choose(&mut random).unwrap();
        let settings = format!(
            "cores={cores} protocol={protocol} seed={seed} core.memory_model={} l1d.size={} bus.split={} \
             atomics.rmw={} l1d.replacement={} network.topology={} memory.latency=3 l2.size=1KiB",
            pick(&["sc", "tso", "pso"]),
            pick(&["64", "128", "256", "1KiB"]),
            pick(&["false", "true"]),
            pick(&["cache", "controller", "bus-lock"]),
            pick(&["lru", "fifo", "random"]),
            pick(&["mesh", "ring", "crossbar"]),
        );
        let machine = machine(&program(&mut random, cores), &settings);
        (model.memory, model.cores) = (HashMap::new(), vec![CoreModel::default(); cores]);
        println!("{settings}");
        let run = run_on(machine.clone(), Engine::Reference, "", &mut model);
        assert_eq!(run.stop, Some(Stop::Exited(0)));
        for addr in OFFSETS.map(|offset| GP + offset) {
            let expected = model.memory.get(&addr).copied().unwrap_or(0);
            assert_eq!(run.machine.peek(CoreId(0), Addr(addr)), Some(expected));
        }
        assert_eq!(run_on(machine, Engine::Fast, "", &mut ()).stats, run.stats);
    }
    let endings = [Abort::Conflict, Abort::Capacity, Abort::Cancelled].map(|it| format!("{it:?}"));
    for ending in endings.iter().map(String::as_str).chain(["Commit"]) {
        assert!(model.endings[ending] > 200, "{:?}", model.endings);
    }
}
