//! Every correct program on every kind of machine, on both engines.
//!
//! Each program gets a seeded sample of its grid. `SIMSOC_TEST_SCALE=100` runs all of it.

use std::ops::RangeInclusive;

use rand::SeedableRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64;

use super::catalogue::{self, Entry};
use super::example::{Example, Run};
use crate::protocols::COHERENT;
use crate::protocols::coherent::{MESSAGE_LEVEL, TRANSACTIONAL};

const SAMPLE: usize = 6;
const CORES: [u32; 6] = [1, 2, 3, 4, 8, 16];
const MODELS: [&str; 3] = ["sc", "tso", "pso"];
const SEEDS: u32 = 3;

/// Seed 0 keeps the default machine. Each other seed draws one choice from every row.
const VARIATIONS: [&[&str]; 6] = [
    &["network.topology=mesh", "network.topology=ring", "network.topology=crossbar"],
    &["bus.split=false", "bus.split=true"],
    &["", "l1d.size=128 l1i.size=128"],
    &["atomics.llsc=controller", "atomics.llsc=cache"],
    &["atomics.rmw=cache", "atomics.rmw=controller", "atomics.rmw=bus-lock"],
    &["core.store_delay=8", "core.store_delay=100"],
];

fn scale() -> usize {
    std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn machines(protocols: &[&str], counts: &[u32], random: &mut Pcg64) -> Vec<(u32, String)> {
    let mut all = Vec::new();
    for &cores in counts {
        for (protocol, model) in protocols.iter().flat_map(|p| MODELS.map(|model| (p, model))) {
            for seed in 0..SEEDS {
                let rows = VARIATIONS.iter().filter(|_| seed > 0);
                let varied: Vec<_> = rows.map(|row| *row.choose(random).unwrap()).collect();
                let settings = format!(
                    "cores={cores} protocol={protocol} core.memory_model={model} \
                     bus.arbiter=random seed={seed} {}",
                    varied.join(" ")
                );
                all.push((cores, settings));
            }
        }
    }
    all.shuffle(random);
    all
}

fn allowed_cores(example: &Example) -> RangeInclusive<u32> {
    example.image.cores.clone().unwrap_or(1..=64)
}

fn fits(output: &str, pattern: &str) -> bool {
    let Some((before, after)) = pattern.split_once('#') else { return output == pattern };
    output.strip_prefix(before).is_some_and(|number| {
        let rest = number.trim_start_matches(|c: char| c.is_ascii_digit());
        rest.len() < number.len() && fits(rest, after)
    })
}

fn check(entry: &Entry, cores: u32, run: Run) {
    let Run { label, output, report } = run.succeeds();
    let expected = (entry.output)(cores);
    assert!(fits(&output, &expected), "{label} printed\n{output}and not\n{expected}");
    let mut locks: Vec<_> = report.locks.iter().map(|lock| lock.name.as_str()).collect();
    locks.sort_unstable();
    // Whether a fallback lock is ever taken depends on the machine.
    if entry.name.starts_with("htm/") || entry.name == "bugs/unsubscribed" {
        return;
    }
    assert_eq!(locks, entry.locks, "{label}");
    assert!(report.locks.iter().all(|lock| lock.foreign_releases == 0), "{label}");
}

fn sweep(entries: Vec<Entry>, counts: &[u32], sample: usize) {
    sweep_under(&COHERENT, entries, counts, sample)
}

fn sweep_under(protocols: &[&str], entries: Vec<Entry>, counts: &[u32], sample: usize) {
    for (index, entry) in (0..).zip(entries) {
        let example = Example::new(&entry.name, &entry.defines);
        let mut counts = counts.to_vec();
        counts.retain(|cores| allowed_cores(&example).contains(cores));
        let machines = machines(protocols, &counts, &mut Pcg64::seed_from_u64(index));
        for (cores, settings) in machines.into_iter().take(sample * scale()) {
            // Stepping 64 cores through every cycle would take most of the time of all tests.
            let run =
                if cores > 16 { example.run(&settings) } else { example.run_twice(&settings) };
            check(&entry, cores, run);
        }
    }
}

#[test]
fn locks() {
    sweep(catalogue::locks(), &CORES, SAMPLE);
}

#[test]
fn barriers() {
    sweep(catalogue::barriers(), &CORES, SAMPLE);
}

#[test]
fn communication() {
    sweep(catalogue::communication(), &CORES, SAMPLE);
}

#[test]
fn fixes() {
    sweep(catalogue::fixes(), &CORES, SAMPLE);
}

#[test]
fn interrupts_and_tasks() {
    sweep(catalogue::interrupts_and_tasks(), &CORES, SAMPLE);
}

#[test]
fn transactions() {
    sweep_under(&TRANSACTIONAL, catalogue::transactions(), &CORES, 2 * SAMPLE);
}

#[test]
fn every_program_on_tiled_machines() {
    sweep_under(&MESSAGE_LEVEL, catalogue::for_any_protocol().collect(), &CORES, SAMPLE / 2);
}

#[test]
fn the_scalable_locks_and_barriers_on_256_cores() {
    let scales = |entry: &Entry| {
        ["anderson", "clh", "graunke-thakkar", "mcs"]
            .iter()
            .any(|lock| entry.name == format!("locks/{lock}"))
            || entry.name.starts_with("barriers/") && entry.name != "barriers/jacobi"
    };
    for entry in catalogue::all().filter(scales) {
        let example = Example::large(&entry.name, &entry.defines);
        for protocol in ["dir-mesi", "mesi"] {
            check(
                &entry,
                256,
                example.run(&format!("cores=256 protocol={protocol} l1d.size=1KiB")),
            );
        }
    }
}

#[test]
fn locks_and_barriers_on_64_cores() {
    let mut locks = catalogue::locks();
    for lock in locks.iter_mut().filter(|lock| lock.name != "locks/timeout") {
        lock.defines = lock.defines.replace("ROUNDS=3", "ROUNDS=2");
        lock.output = |cores| catalogue::counted(2 * cores);
    }
    sweep(locks, &[64], 1);
    sweep(catalogue::barriers(), &[64], 1);
}

#[test]
fn the_rest_on_64_cores_and_under_every_arbiter() {
    let rest = [catalogue::communication(), catalogue::fixes(), catalogue::interrupts_and_tasks()];
    for entry in rest.into_iter().flatten() {
        let example = Example::new(&entry.name, &entry.defines);
        if !allowed_cores(&example).contains(&64) {
            continue;
        }
        check(&entry, 64, example.run("cores=64"));
        for arbiter in ["fifo", "tdma"] {
            check(&entry, 5, example.run(&format!("cores=5 bus.arbiter={arbiter}")));
        }
    }
}
