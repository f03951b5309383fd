//! Saved schedules, followed on the programs that they were made for.

use std::sync::LazyLock;

use simsoc_asm::{Options, Source};
use simsoc_sim::config::{Config, MemoryModel};
use simsoc_verify::model_checker::{self, Schedule, explore};

use crate::programs::Library;
use crate::repository;
use crate::trial::{self, SmallHost, Trial};

const PROGRAMS: [(&str, MemoryModel); 6] = [
    ("bugs/naive-lock", MemoryModel::Sc),
    ("bugs/naive-lock", MemoryModel::Pso),
    ("bugs/deadlock", MemoryModel::Sc),
    ("bugs/aba", MemoryModel::Tso),
    ("bugs/barrier-reuse", MemoryModel::Sc),
    ("counter/racy", MemoryModel::Tso),
];

/// Doubles, reservations, annotations and calls, of which every run fails.
const MIXED: &str = "
        .data
word:   .word 0, 0, 0, 0
        .text
main:   la    $s0, word
        .lock_acquired word
        sdc1  $f0, 8($s0)
        ll    $a0, ($s0)
        sb    $s0, 5($s0)
        sc    $a0, ($s0)
        li    $v0, 1
        syscall
        .lock_release word
        wait
";

/// Each program, with the schedules of its violations.
static EXPLORED: LazyLock<Vec<(Trial, Vec<Schedule>)>> = LazyLock::new(|| {
    let read = |name| std::fs::read(repository(&format!("programs/{name}.s"))).unwrap();
    let sources = PROGRAMS.into_iter().map(|(name, model)| (read(name), model));
    let explored = sources.chain([(MIXED.into(), MemoryModel::Pso)]).map(|(bytes, model)| {
        let sources = [Source { name: "a.s".into(), bytes }];
        let image = simsoc_asm::assemble(&sources, &Options::default(), &Library).unwrap().image;
        let cores = image.cores.as_ref().map_or(2, |allowed| 2.max(*allowed.start()));
        let mut config = Config { cores, ..Config::default() };
        (config.l1i.size, config.l1d.size, config.l2.size) = (1024, 1024, 0);
        (config.memory.latency, config.bus.width, config.core.memory_model) = (1, 32, model);
        let protocol = trial::protocol(&config.protocol).unwrap();
        let trial =
            Trial { image: image.into(), config, protocol, cycles: 4000, is_thorough: false };
        let mut limits = model_checker::Options::default();
        (limits.states, limits.states_once_refuted) = (5000, 100);
        let (machine, host) = (trial.machine().unwrap(), &mut SmallHost::default());
        let found = explore(&machine, &trial.config, limits, host, &mut |_| true);
        (trial, found.violations.into_iter().map(|violation| violation.schedule).collect())
    });
    explored.collect()
});

pub fn seeds() -> Vec<Vec<u8>> {
    let schedules = EXPLORED.iter().flat_map(|(_, schedules)| schedules);
    schedules.map(|schedule| serde_json::to_vec(schedule).unwrap()).collect()
}

pub fn run(bytes: &[u8]) {
    let Ok(schedule) = serde_json::from_slice::<Schedule>(bytes) else { return };
    for (trial, known) in &*EXPLORED {
        if known.first().is_some_and(|known| known.fingerprint == schedule.fingerprint) {
            let mut machine = trial.machine().unwrap();
            if machine.follow_schedule(&schedule, &trial.config).is_ok() {
                trial.run(machine);
            }
        }
    }
}
