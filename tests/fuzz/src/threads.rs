//! Schedules of a Linux program's threads, and files of suppressions.

use std::sync::LazyLock;

use simsoc_analysis::{Races, Suppressions, race_probes};
use simsoc_asm::{Options, Source};
use simsoc_sim::config::Config;
use simsoc_sim::schedule::Schedule;
use simsoc_sim::{Cycle, Engine, Machine};

use crate::programs::Library;
use crate::repository;
use crate::trial::{self, SmallHost, Trial};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository("tests/compatibility").join(name)).unwrap()
}

/// Two threads that race.
static PROGRAM: LazyLock<Trial> = LazyLock::new(|| {
    let sources = [Source { name: "a.elf".into(), bytes: fixture("schedule-2.elf") }];
    let image = simsoc_asm::load(&sources, &Options::default(), &Library).unwrap().image;
    let config = Config::default();
    let protocol = trial::protocol(&config.protocol).unwrap();
    Trial { image: image.into(), config, protocol, cycles: 4000, is_thorough: true }
});

pub fn schedules() -> Vec<Vec<u8>> {
    vec![fixture("schedule-2.json")]
}

pub fn schedule(bytes: &[u8]) {
    let Ok(schedule) = serde_json::from_slice::<Schedule>(bytes) else { return };
    let mut machine = PROGRAM.machine().unwrap();
    if machine.follow_schedule(&schedule, &PROGRAM.config).is_ok() {
        PROGRAM.run(machine);
    }
}

pub fn suppression_files() -> Vec<Vec<u8>> {
    vec![fixture("suppressions-1.txt")]
}

pub fn suppressions(bytes: &[u8]) {
    thread_local!(static CHECKED: (Races, Machine) = {
        let mut machine = PROGRAM.machine().unwrap();
        machine.add_probes(race_probes(&PROGRAM.image));
        let mut races = Races::new(PROGRAM.image.clone(), &PROGRAM.config);
        machine.run(Cycle(PROGRAM.cycles), Engine::Fast, &mut SmallHost::default(), &mut races);
        (races, machine)
    });
    if let Ok(rules) = Suppressions::parse(&String::from_utf8_lossy(bytes)) {
        CHECKED.with(|(races, machine)| races.findings_in(machine, &[], &rules));
    }
}
