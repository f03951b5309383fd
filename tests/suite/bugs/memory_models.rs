//! The outcomes that each memory model allows.

use std::collections::{BTreeSet, HashSet};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::{each, explore_source, replays, strings};
use crate::support::simsoc;

const MODELS: [&str; 3] = ["sc", "tso", "pso"];

/// Name, cores, the weak outcome, how many others there are, and the models that allow it.
const LITMUS: [(&str, u32, &str, usize, &[&str]); 6] = [
    ("sb", 2, "r0=0 r1=0\n", 3, &["tso", "pso"]),
    ("mp", 2, "flag=1 data=0\n", 3, &["pso"]),
    ("2+2w", 2, "x=1 y=1\n", 3, &["pso"]),
    ("lb", 2, "r0=1 r1=1\n", 3, &[]),
    ("iriw", 4, "r0=1 r1=0 r2=1 r3=0\n", 15, &[]),
    ("corr", 2, "r0=1 r1=0\n", 3, &[]),
];

#[test]
fn the_litmus_tests_give_the_published_outcomes_and_timed_runs_give_no_others() {
    for (name, cores, weak, others, allowed_by) in LITMUS {
        for (form, model) in ["", "-fenced"].into_iter().flat_map(|f| MODELS.map(|m| (f, m))) {
            let command = format!(
                "explore example:litmus/{name}{form} --cores {cores} --set core.memory_model={model}"
            );
            let every = simsoc(&command).json().succeeds();
            let outputs = strings(&every.json["outputs"]);
            let is_allowed = form.is_empty() && allowed_by.contains(&model);
            assert_eq!(every.json["complete"], true, "{command}");
            assert_eq!(outputs.contains(&weak), is_allowed, "{command}");
            assert_eq!(outputs.len(), others + usize::from(is_allowed), "{command}");

            let timed = simsoc(&command).args("--random 100").json().succeeds();
            let timed = strings(&timed.json["outputs"]);
            assert!(timed.len() > 1, "{command}: the runs were all alike");
            assert!(timed.iter().all(|output| outputs.contains(output)), "{command}: {timed:?}");
            assert!(name != "sb" || timed.contains(&weak) == is_allowed, "{command}: {timed:?}");
        }
    }
}

#[test]
fn a_store_after_a_fence_can_be_seen_before_the_next_load() {
    for (source, kind) in [
        (include_str!("../../cases/verdicts/handshake.s"), "deadlock"),
        (include_str!("../../cases/verdicts/sync-store-load.s"), "assertion"),
    ] {
        for model in MODELS {
            let options = format!("--cores 2 --set core.memory_model={model}");
            let found = explore_source(source, &options).output();
            assert_eq!(each(&found.json["violations"], "kind"), [kind], "{model}");
            let run = simsoc("run program.s").file("program.s", source).args(&options);
            replays(run, &found.json["violations"][0]);
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Op {
    Load(usize),
    Store(usize, u32),
    Add(usize),
    Fence,
}

const WORDS: usize = 3;

/// The textbook's operational model, with no reduction. A core's result is its loads, as digits.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Model {
    memory: [u32; WORDS],
    done: [usize; 3],
    results: [u32; 3],
    buffers: [Vec<(usize, u32)>; 3],
}

impl Model {
    fn successors(&self, program: &[Vec<Op>], model: &str) -> Vec<Model> {
        let mut all = Vec::new();
        for (core, ops) in program.iter().enumerate() {
            let buffer = &self.buffers[core];
            for (place, &(word, value)) in buffer.iter().enumerate() {
                if buffer[..place].iter().all(|&(older, _)| model == "pso" && older != word) {
                    let mut next = self.clone();
                    next.buffers[core].remove(place);
                    next.memory[word] = value;
                    all.push(next);
                }
            }
            let mut next = self.clone();
            next.done[core] += 1;
            match ops.get(self.done[core]) {
                Some(&Op::Load(word)) => {
                    let own = buffer.iter().rfind(|store| store.0 == word).map(|store| store.1);
                    next.results[core] = 16 * self.results[core] + own.unwrap_or(self.memory[word]);
                }
                Some(&Op::Store(word, value)) if model == "sc" => next.memory[word] = value,
                Some(&Op::Store(word, value)) => next.buffers[core].push((word, value)),
                Some(&Op::Add(word)) if buffer.is_empty() => {
                    next.results[core] = 16 * self.results[core] + self.memory[word];
                    next.memory[word] += 1;
                }
                Some(Op::Fence) if buffer.is_empty() => {}
                _ => continue,
            }
            all.push(next);
        }
        all
    }

    fn outputs(program: &[Vec<Op>], model: &str) -> BTreeSet<String> {
        let (mut seen, mut frontier) = (HashSet::new(), vec![Model::default()]);
        let mut outputs = BTreeSet::new();
        while let Some(state) = frontier.pop() {
            let next = state.successors(program, model);
            if next.is_empty() {
                let numbers = state.results.iter().chain(&state.memory);
                outputs.insert(numbers.map(|number| format!("{number} ")).collect());
            }
            frontier.extend(next.into_iter().filter(|next| seen.insert(next.clone())));
        }
        outputs
    }
}

/// Each result passes through a call and the stack, which the search must see through.
fn assembly(program: &[Vec<Op>]) -> String {
    let mut text = ".include \"example:include/common.inc\"
        .data\n results: .space 12\n words: .space 12\n .text\n"
        .to_string();
    for (core, ops) in program.iter().enumerate() {
        text += &format!(".entry core{core}, {core}\ncore{core}:\n");
        for op in ops {
            text += &match op {
                Op::Load(word) => format!("lw $a1, words + 4 * {word}\n jal keep\n"),
                Op::Store(word, value) => format!("li $t0, {value}\n sw $t0, words + 4 * {word}\n"),
                Op::Add(word) => format!("li $a1, 1\n faa $a1, words + 4 * {word}\n jal keep\n"),
                Op::Fence => "sync\n".into(),
            };
        }
        text += &format!("sw $s0, results + 4 * {core}\n b done\n");
    }
    text + "keep: addiu $sp, $sp, -4\n sw $a1, ($sp)\n sll $s0, $s0, 4\n lw $t1, ($sp)
            addu $s0, $s0, $t1\n addiu $sp, $sp, 4\n jr $ra
            done: halt_unless_last\n li $s0, 0
            show: lw $t0, results($s0)\n print_number($t0)\n print_text(\" \")
            addiu $s0, $s0, 4\n blt $s0, 24, show"
}

/// SIMSOC_EXPLORE_PROGRAMS sets how many.
#[test]
fn random_programs_have_exactly_the_outcomes_of_the_textbook_model() {
    let count = std::env::var("SIMSOC_EXPLORE_PROGRAMS").map_or(15, |n| n.parse().unwrap());
    for seed in 0..count {
        let mut random = Pcg32::seed_from_u64(seed);
        let cores = random.random_range(2..=3);
        let mut op = |_| {
            let word = random.random_range(0..WORDS);
            match random.random_range(0..10) {
                0..4 => Op::Load(word),
                4..8 => Op::Store(word, random.random_range(1..4)),
                8 => Op::Add(word),
                _ => Op::Fence,
            }
        };
        let program: Vec<Vec<Op>> =
            (0..cores).map(|_| (0..9 / cores).map(&mut op).collect()).collect();
        for model in MODELS {
            let options = format!("--cores {cores} --set core.memory_model={model}");
            let expected = Model::outputs(&program, model);
            let outputs = |more: &str| -> BTreeSet<String> {
                let run = explore_source(&assembly(&program), &options).args(more).succeeds();
                strings(&run.json["outputs"]).into_iter().map(Into::into).collect()
            };
            assert_eq!(outputs(""), expected, "{model}: {program:?}");
            assert!(outputs("--random 20").is_subset(&expected), "{model}: {program:?}");
        }
    }
}
