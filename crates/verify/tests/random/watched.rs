//! A watcher must see the same with the reductions as without, and random runs nothing more.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_sim::host::BufferHost;
use simsoc_sim::{Addr, CoreId, Cpu};
use simsoc_verify::model_checker::watched::{Judgement, Memo, Method, Scope, Search, Watcher};
use simsoc_verify::model_checker::{Exploration, Options, Reduction};

use crate::support::{cases, config, machine};
use crate::{MODELS, outputs};

const GP: u32 = 0x1000_8000;
const S1: u8 = 17;

/// Rejects one thing, so that a search says whether that can happen.
#[derive(Clone, Copy, Debug, Default)]
pub enum Judge {
    #[default]
    Nothing,
    /// `$s1` has changed by this much in a call.
    Change(u32),
    Write(u32),
    RegisterAtEnd(CoreId, u32),
    WordAtEnd(Addr, u32),
}

fn unless(happens: bool) -> Judgement {
    if happens { Err("it happens".into()) } else { Ok(()) }
}

impl Watcher for Judge {
    fn cross(&mut self, _: CoreId, memo: Memo, _: u32, cpu: &Cpu) -> Judgement<Memo> {
        match (*self, memo) {
            (Judge::Change(_), 0) => Ok(cpu.get(S1) + 1),
            (Judge::Change(by), _) => unless(cpu.get(S1) + 1 == memo + by).and(Ok(0)),
            _ => Ok(0),
        }
    }

    fn access(&self, _: CoreId, _: Memo, _: u32, addr: u32, writes: bool) -> Judgement {
        unless(writes && matches!(*self, Judge::Write(at) if at == addr))
    }

    fn syscall(&self, _: CoreId, _: Memo, _: &Cpu) -> Judgement {
        Ok(())
    }

    fn end(&self, register: &dyn Fn(CoreId, u8) -> u32, word: &dyn Fn(Addr) -> u32) -> Judgement {
        unless(match *self {
            Judge::RegisterAtEnd(core, value) => register(core, S1) == value,
            Judge::WordAtEnd(addr, value) => word(addr) == value,
            _ => false,
        })
    }
}

pub fn watched(
    source: &str,
    settings: &str,
    reduction: Reduction,
    method: Method,
    scope: Scope,
    mut judge: Judge,
) -> Exploration {
    let mut options = Options::default();
    (options.reduction, options.states_once_refuted) = (reduction, 0);
    let (machine, host) = (machine(source, settings), &mut BufferHost::default());
    let search = Search { options, method, instructions: 100_000, scope, watcher: &mut judge };
    search.run(&machine, &config(settings), host, &mut |_| true)
}

/// Nothing in a program reads `$s1` for its own sake, nor the word `W`, which is the core's own.
const FRAGMENTS: &[&str] = &[
    "lw $s1,0($gp)",
    "li $s1,1; li $s1,2; li $s1,0",
    "addiu $s1,$s1,1",
    "sw $s0,0($gp)",
    "sw $s0,0($gp)",
    "sw $s0,W; sw $zero,W",
    "lw $t1,0($gp); sw $t1,W",
    "jal adds",
    "jal adds; li $s1,0",
    "jal stores",
];
/// At the start of the text. They are the watched code.
const SUBROUTINES: &str = "adds: lw $t1,0($gp); addu $s1,$s1,$t1; jr $ra; \
                           stores: lw $t1,0($gp); addu $t1,$t1,$gp; sb $s0,128($t1); jr $ra";

fn program(random: &mut Pcg32) -> String {
    let mut source = format!("{SUBROUTINES}; ");
    for core in 0..2 {
        source += &format!(".entry core{core},{core}; core{core}: li $s0,{}; ", core + 1);
        for _ in 0..3 {
            let fragment = FRAGMENTS[random.random_range(0..FRAGMENTS.len())];
            source += &(fragment.replace('W', &format!("{}($gp)", 64 + 4 * core)) + "; ");
        }
        // Syscall 17 ends the run wherever the other core is.
        let end = if random.random_ratio(1, 3) { 17 } else { 10 };
        source += &format!("li $a0,0; li $v0,{end}; syscall; ");
    }
    source.replace("; ", "\n")
}

#[test]
fn a_watcher_sees_the_same_with_and_without_reductions_and_no_more_in_random_runs() {
    let (mut happened, mut did_not, mut by_chance) = ([0; 5], [0; 5], 0);
    for seed in 0..cases(400) {
        let random = &mut Pcg32::seed_from_u64(seed);
        let source = program(random);
        let model = MODELS[seed as usize % 3];
        let settings = format!("cores=2 core.memory_model={model} l1d.size=256 l2.size=0");
        let (core, value) = (random.random_range(0..2), random.random_range(1..3));
        let own = Addr(GP + 64 + 4 * u32::from(core));
        let mut scope = Scope::default();
        scope.code.push(0x0040_0000..0x0040_001c);
        let kind = seed as usize % 5;
        let judge = match kind {
            0 => {
                scope.registers_at_crossings = 1 << S1;
                Judge::Change(value)
            }
            1 => Judge::Write(GP + 128 + value),
            2 => {
                scope.registers_at_end = 1 << S1;
                Judge::RegisterAtEnd(CoreId(core), value)
            }
            3 => {
                scope.words_at_end.push(own);
                Judge::WordAtEnd(own, value)
            }
            _ => {
                scope.goals.push(vec![(own, value), (Addr(GP), random.random_range(0..3))]);
                Judge::Nothing
            }
        };
        let search = |reduction, method| {
            let found = watched(&source, &settings, reduction, method, scope.clone(), judge);
            assert!(found.shortfall.is_none() || !found.violations.is_empty());
            (!found.violations.is_empty() || found.reached == [true], found)
        };
        let (happens, plain) = search(Reduction::None, Method::Exact);
        assert_eq!(
            search(Reduction::Full, Method::Exact).0,
            happens,
            "{judge:?} {settings}\n{source}"
        );
        let (is_met, sample) = search(Reduction::Full, Method::Random { runs: 20, steps: 1000 });
        assert!(happens || !is_met && outputs(&sample) == outputs(&plain), "{judge:?}\n{source}");
        happened[kind] += u32::from(happens);
        did_not[kind] += u32::from(!happens);
        by_chance += u32::from(is_met);
    }
    assert!(happened.iter().chain(&did_not).all(|&count| count >= 4), "{happened:?} {did_not:?}");
    assert!(by_chance * 4 > happened.iter().sum::<u32>() * 3, "{by_chance} of {happened:?}");
}
