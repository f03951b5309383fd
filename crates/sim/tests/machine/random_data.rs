//! Random loads, stores and atomics on tiny caches, followed by a model that has no caches.

use std::collections::{HashMap, VecDeque};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_sim::coherence::{Rules, State};
use simsoc_sim::{Detail, Engine, Event, EventKind, Observer, Stop, SyncOp};

use crate::coherent::MESSAGE_LEVEL;
use crate::support::{COHERENT_PROTOCOLS, cases, machine, protocol, run_on};

const GP: u32 = 0x1000_8000;
/// Two words in each of six lines, which fall into the same sets of a 128-byte cache.
const OFFSETS: [u32; 12] = [0, 4, 32, 36, 64, 68, 128, 132, 192, 196, 256, 260];
const VALUE: usize = 8;
const RESULT: usize = 9;

fn program(random: &mut Pcg32, cores: usize) -> String {
    let mut source = String::new();
    for core in 0..cores {
        source += &format!(".entry core{core},{core}\ncore{core}:\n");
        // An atomic makes each word one whose every write is reported as it takes effect.
        for offset in OFFSETS {
            source += &format!("faa $zero,{offset}($gp)\n");
        }
        for _ in 0..60 {
            let at = OFFSETS.choose(random).unwrap();
            let (byte, half) = (at + random.random_range(0..4), at + 2 * random.random_range(0..2));
            source += &format!("li $t0,{}\n", random.random::<i32>());
            source += &match random.random_range(0..16) {
                0..5 => format!("lw $t1,{at}($gp)\n"),
                5..8 => format!("sw $t0,{at}($gp)\n"),
                8 => format!("sb $t0,{byte}($gp)\n"),
                9 => format!("sh $t0,{half}($gp)\n"),
                10 => format!("move $t1,$t0\nxchg $t1,{at}($gp)\n"),
                11 => format!("move $t1,$t0\nfaa $t1,{at}($gp)\n"),
                12 => format!("lw $t1,{at}($gp)\ncas $t1,$t0,{at}($gp)\n"),
                13 | 14 => format!("ll $t1,{at}($gp)\nmove $t1,$t0\nsc $t1,{at}($gp)\n"),
                _ => "sync\n".into(),
            };
        }
        source += "jr $ra\n";
    }
    source
}

#[derive(Clone, Default)]
struct CoreModel {
    registers: [u32; 32],
    /// Stores issued and not yet visible: address, mask and value.
    pending: VecDeque<(u32, u32, u32)>,
    /// What `$t1` must hold at the next instruction.
    expected: Option<u32>,
    /// The word of the last `ll`, until another core writes its line.
    linked: Option<u32>,
}

struct Model {
    rules: Rules,
    model: &'static str,
    memory: HashMap<u32, u32>,
    cores: Vec<CoreModel>,
    states: HashMap<u32, Vec<State>>,
    errors: Vec<String>,
    checked: u64,
    stalls: u64,
    transactions: u64,
}

impl Model {
    fn expect(&mut self, holds: bool, what: &str, event: &Event<'_>) {
        self.checked += 1;
        if !holds {
            self.errors.push(format!("{what}: {event:?}"));
        }
    }

    fn instruction(&mut self, event: &Event<'_>, word: u32, registers: &[u32; 32]) {
        let core = &mut self.cores[event.core.index()];
        core.registers = *registers;
        let size = match word >> 26 {
            0x28 => 1,
            0x29 => 2,
            0x2b => 4,
            _ => 0,
        };
        if size > 0 {
            let addr = GP + (word & 0xffff);
            let (shift, ones) = (addr % 4 * 8, u32::MAX >> (32 - 8 * size));
            core.pending.push_back((addr & !3, ones << shift, registers[VALUE] << shift));
        }
        if let Some(expected) = core.expected.take() {
            self.expect(registers[RESULT] == expected, "a load returns the latest store", event);
        }
        let writes_silently = |state: &State| self.rules.of(*state).write.first.is_none();
        let is_sound = self.states.values().all(|states| {
            let holders = || states.iter().filter(|&&state| self.rules.of(state).is_readable());
            holders().count() < 2 || !holders().any(writes_silently)
        });
        self.expect(is_sound, "one writer or many readers", event);
    }

    fn sync(&mut self, event: &Event<'_>, addr: u32, op: SyncOp, old: u32, new: u32) {
        let before = self.memory.get(&addr).copied().unwrap_or(0);
        let core = &mut self.cores[event.core.index()];
        let (value, compared) = (core.registers[VALUE], core.registers[RESULT]);
        let is_prologue = !self.memory.contains_key(&addr) || new == old && op == SyncOp::FetchAdd;
        let mut in_order = core.pending.is_empty();
        let (after, answer) = match op {
            SyncOp::Load => return,
            SyncOp::Store => {
                let position = core.pending.iter().position(|store| store.0 == addr).unwrap();
                let (_, mask, value) = core.pending.remove(position).unwrap();
                in_order = position == 0 || self.model == "pso";
                (before & !mask | value & mask, None)
            }
            SyncOp::LoadLinked => {
                core.linked = Some(addr);
                (before, Some(before))
            }
            SyncOp::StoreConditional { success: false } => {
                (core.linked, core.expected) = (None, Some(0));
                return;
            }
            SyncOp::StoreConditional { success: true } => {
                in_order &= core.linked.take() == Some(addr);
                (value, Some(1))
            }
            SyncOp::FetchAdd if is_prologue => (before, None),
            SyncOp::FetchAdd => (before.wrapping_add(value), Some(before)),
            SyncOp::Swap => (value, Some(before)),
            SyncOp::CompareSwap { .. } => {
                (if before == compared { value } else { before }, Some(before))
            }
            SyncOp::TestLock => unreachable!(),
        };
        core.expected = answer.or(core.expected);
        self.expect(in_order, "the access is allowed now", event);
        self.expect((old, new) == (before, after), "it acts on the latest value", event);
        self.memory.insert(addr, after);
        for (index, other) in self.cores.iter_mut().enumerate() {
            let loses = index != event.core.index() && op != SyncOp::LoadLinked;
            other.linked.take_if(|linked| loses && *linked / 32 == addr / 32);
        }
    }
}

impl Observer for Model {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, event: &Event<'_>) {
        match event.kind {
            EventKind::Instruction { word, registers } => self.instruction(event, word, registers),
            EventKind::Sync { addr, op, old, new, .. } => self.sync(event, addr.0, op, old, new),
            EventKind::Access { addr, write: false, .. } => {
                let core = &mut self.cores[event.core.index()];
                let own = core.pending.iter().filter(|store| store.0 == addr.0);
                let visible = self.memory[&addr.0];
                core.expected =
                    Some(own.fold(visible, |word, (_, mask, value)| word & !mask | value & mask));
            }
            EventKind::Transition { line, to, .. } => {
                let states =
                    self.states.entry(line.0).or_insert(vec![State::INVALID; self.cores.len()]);
                states[event.core.index()] = to;
            }
            EventKind::Stall { cycles, .. } => self.stalls += cycles,
            EventKind::Bus(_) => self.transactions += 1,
            _ => {}
        }
    }
}

fn errors(seed: u64, name: &str, model: &'static str, settings: &str) -> Vec<String> {
    let mut random = Pcg32::seed_from_u64(seed);
    let cores = random.random_range(2..6);
    let mut pick = |choices: &[&'static str]| *choices.choose(&mut random).unwrap();
    let settings = format!(
        "cores={cores} protocol={name} core.memory_model={model} {settings} seed={seed} atomics.llsc={} \
         atomics.closed_by={} atomics.rmw={} bus.arbiter={} l1d.replacement={} l2.size={} l2.ways=2",
        pick(&["controller", "cache"]),
        pick(&["write", "access"]),
        pick(&["cache", "controller", "bus-lock"]),
        pick(&["round-robin", "priority", "fifo", "tdma", "random"]),
        pick(&["lru", "fifo", "random", "plru"]),
        pick(&["0", "128", "4KiB"]),
    );
    let machine = machine(&program(&mut random, cores), &settings);
    let mut observer = Model {
        rules: protocol(name).rules().clone(),
        model,
        memory: HashMap::new(),
        cores: vec![CoreModel::default(); cores],
        states: HashMap::new(),
        errors: Vec::new(),
        checked: 0,
        stalls: 0,
        transactions: 0,
    };
    let run = run_on(machine.clone(), Engine::Reference, "", &mut observer);
    assert_eq!(run.stop, Some(Stop::Exited(0)), "{settings}");
    assert!(observer.checked > 500);
    assert!(observer.cores.iter().all(|core| core.pending.is_empty()), "{settings}");
    for core in &run.stats.cores {
        assert_eq!(core.instructions + core.stalls.total(), core.cycles);
        assert_eq!(core.l1d.misses.total(), core.l1d.read_misses + core.l1d.write_misses);
    }
    assert_eq!(
        observer.stalls,
        run.stats.cores.iter().map(|core| core.stalls.total()).sum::<u64>()
    );
    assert_eq!(observer.transactions, run.stats.bus.by_kind.total());
    assert!(run.stats.bus.busy_cycles <= run.stats.cycles);
    assert_eq!(run_on(machine, Engine::Fast, "", &mut ()).stats, run.stats, "{settings}");
    observer.errors.iter().map(|error| format!("{error} with {settings}")).collect()
}

#[test]
fn every_coherent_machine_behaves_like_one_memory() {
    let mut seed = 0;
    for name in COHERENT_PROTOCOLS {
        for model in ["sc", "tso", "pso"] {
            for split in [false, true] {
                for size in ["128", "16KiB"] {
                    for _ in 0..cases(2) {
                        seed += 1;
                        let errors = errors(
                            seed,
                            name,
                            model,
                            &format!("bus.split={split} l1d.size={size}"),
                        );
                        assert!(errors.is_empty(), "{}", errors[0]);
                    }
                }
            }
        }
    }
}

#[test]
fn so_does_every_tiled_machine() {
    let mut seed = 0;
    for name in MESSAGE_LEVEL {
        for model in ["sc", "tso", "pso"] {
            for topology in ["mesh", "ring", "crossbar"] {
                // Narrow links let short messages overtake long ones.
                for shape in ["l1d.size=128 network.width=1", "l1d.size=64", "l1d.size=16KiB"] {
                    for _ in 0..cases(2) {
                        seed += 1;
                        let settings = format!("network.topology={topology} {shape}");
                        let errors = errors(seed, name, model, &settings);
                        assert!(errors.is_empty(), "{}", errors[0]);
                    }
                }
            }
        }
    }
}

#[test]
fn the_model_notices_caches_that_are_not_coherent() {
    let errors = errors(1, "none", "sc", "");
    assert!(errors.iter().any(|error| error.starts_with("a load returns the latest store")));
    assert!(errors.iter().any(|error| error.starts_with("one writer or many readers")));
}
