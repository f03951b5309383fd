//! Each shortcut of the model checker and the livelock detector against plain search, on seeded
//! random programs. `SIMSOC_TEST_SCALE` multiplies their number.

#[path = "../../../sim/tests/machine/coherent.rs"]
mod coherent;
mod delays;
mod generator;
#[allow(dead_code, unused_imports)]
#[path = "../../../sim/tests/machine/support.rs"]
mod support;
mod watched;

use std::collections::BTreeSet;

use generator::{Case, PAIRS};
use simsoc_sim::host::BufferHost;
use simsoc_sim::{Addr, CoreId, Cycle, Engine, LockWord, Machine, Stop, Stuck, Watchdog};
use simsoc_verify::livelock::LivelockDetector;
use simsoc_verify::model_checker::{
    Exploration, Failure, Options, Reduction, explore, explore_with_locks,
};
use support::{cases, config, machine};

const MODELS: [&str; 3] = ["sc", "tso", "pso"];
/// Far longer than any of the programs takes, if it ends.
const LONG_ENOUGH: Cycle = Cycle(200_000);

fn search(case: &Case, settings: &str, reduction: Reduction) -> Exploration {
    let mut options = Options::default();
    (options.reduction, options.states_once_refuted) = (reduction, options.states);
    let (machine, host) = (machine(&case.source, settings), &mut BufferHost::default());
    let found = explore(&machine, &config(settings), options, host, &mut |_| true);
    assert_eq!(found.shortfall, None, "{case} {settings}");
    found
}

fn outputs(found: &Exploration) -> BTreeSet<String> {
    found.outputs.iter().map(|output| String::from_utf8_lossy(output).into()).collect()
}

fn failures(found: &Exploration) -> BTreeSet<String> {
    let name = |failure: &Failure| match failure {
        Failure::TwoHolders { lock, .. } => format!("two holders of {lock}"),
        Failure::Fault { pc, .. } => format!("fault at {pc}"),
        Failure::Exit { pc, .. } => format!("exit at {pc}"),
        _ => "deadlock".into(),
    };
    found.violations.iter().map(|violation| name(&violation.failure)).collect()
}

fn run(machine: &mut Machine) -> (Option<Stop>, String) {
    let mut host = BufferHost::default();
    let stop = machine.run(LONG_ENOUGH, Engine::Fast, &mut host, &mut ());
    (stop, String::from_utf8(host.output).unwrap())
}

#[test]
fn reduced_and_plain_search_agree_and_weaker_models_only_add_outcomes() {
    let (mut kinds, mut widened) = (BTreeSet::new(), [0; 3]);
    let aimed =
        PAIRS.map(Case::of_pair).into_iter().chain((0..cases(40)).map(Case::store_buffering));
    for case in aimed.chain((0..cases(400)).map(Case::new)) {
        let mut stronger = BTreeSet::new();
        for (number, model) in MODELS.into_iter().enumerate() {
            let settings = case.settings(model);
            let plain = search(&case, &settings, Reduction::None);
            let reduced = search(&case, &settings, Reduction::Full);
            assert_eq!(outputs(&reduced), outputs(&plain), "{case} {settings}");
            assert_eq!(failures(&reduced), failures(&plain), "{case} {settings}");
            assert!(reduced.states < plain.states, "{case} {settings}");
            assert!(stronger.is_subset(&outputs(&plain)), "{case} {settings}");
            widened[number] += u32::from(stronger.len() < plain.outputs.len());
            stronger = outputs(&plain);
            kinds.extend(failures(&plain).iter().map(|failure| failure[..4].to_string()));
        }
    }
    assert_eq!(Vec::from_iter(kinds), ["dead", "exit", "faul", "two "]);
    assert!(widened.iter().all(|&programs| programs >= 5), "{widened:?}");
}

#[test]
fn reduced_and_plain_search_agree_on_locks_with_no_annotations() {
    let mut refuted = 0;
    for seed in 0..cases(150) {
        let case = Case::around_a_lock(seed);
        let settings = case.settings(MODELS[seed as usize % 3]);
        let machine = machine(&case.source, &settings);
        let addr = Addr(machine.cpu(CoreId(0)).gpr[28]);
        let locks = [LockWord { addr, free: 0, mask: u32::MAX }];
        let [plain, reduced] = [Reduction::None, Reduction::Full].map(|reduction| {
            let (mut options, host) = (Options::default(), &mut BufferHost::default());
            (options.reduction, options.states_once_refuted) = (reduction, options.states);
            explore_with_locks(&machine, &config(&settings), &locks, options, host, &mut |_| true)
        });
        assert_eq!(failures(&reduced), failures(&plain), "{case} {settings}");
        assert_eq!(reduced.lock_coverage, plain.lock_coverage, "{case} {settings}");
        refuted += u32::from(failures(&plain).iter().any(|failure| failure.starts_with("two")));
    }
    assert!((20..cases(150) as u32 - 20).contains(&refuted), "{refuted}");
}

#[test]
fn every_timed_run_has_an_outcome_that_the_search_found() {
    for seed in 0..cases(300) {
        let mut case = Case::new(seed);
        for model in MODELS {
            let found = search(&case, &case.settings(model), Reduction::Full);
            for jitter in 0..8 {
                let settings = case.timed_settings(model);
                let mut machine = machine(&case.source, &settings);
                machine.add_jitter(jitter);
                match run(&mut machine.with_watchdog(LivelockDetector::default())) {
                    (Some(Stop::Exited(_) | Stop::Fault(_)), output) => {
                        assert!(outputs(&found).contains(&output), "{output:?}: {case} {settings}")
                    }
                    (Some(Stop::Deadlock), _) => {
                        assert!(failures(&found).contains("deadlock"), "{case} {settings}")
                    }
                    // The arbiter or the timing may starve a core that could finish.
                    (stop, _) => assert_eq!(stop, None, "{case} {settings}"),
                }
            }
        }
    }
}

#[test]
fn the_timed_machine_follows_the_schedule_of_either_search_to_its_failure() {
    let mut followed = 0;
    for seed in 0..cases(150) {
        let case = Case::new(seed);
        let tiled = if seed % 7 < 2 { " protocol=dir-mesi" } else { "" };
        let settings = case.settings(MODELS[seed as usize % 3]) + tiled;
        for reduction in [Reduction::Full, Reduction::None] {
            for violation in search(&case, &settings, reduction).violations {
                let mut machine = machine(&case.source, &settings);
                machine.follow_schedule(&violation.schedule, &config(&settings)).unwrap();
                let (stop, output) = run(&mut machine);
                let is_same = match (&violation.failure, &stop) {
                    (Failure::Fault { pc, .. }, Some(Stop::Fault(fault))) => *pc == fault.pc,
                    (Failure::Exit { status, .. }, Some(Stop::Exited(ended))) => status == ended,
                    (Failure::NeverFinishes { .. }, stop) => stop.is_none(),
                    (Failure::TwoHolders { .. }, stop) => !matches!(stop, Some(Stop::Limit(_))),
                    _ => false,
                };
                assert!(is_same, "{stop:?} for {:?}: {case} {settings}", violation.failure);
                assert!(output.as_bytes().starts_with(&violation.output), "{case} {settings}");
                followed += 1;
            }
        }
    }
    assert!(followed > 50, "{followed}");
}

/// Gives a fresh detector a look every few cycles, so that it meets every stage of a short run.
#[derive(Clone)]
struct Eager(Cycle);

impl Watchdog for Eager {
    fn next_look(&self) -> Cycle {
        self.0
    }

    fn look(&mut self, machine: &Machine) -> Vec<Stuck> {
        self.0 += 3 + self.0.0 / 16;
        LivelockDetector::default().look(machine)
    }
}

#[test]
fn the_livelock_detector_ends_only_programs_that_plain_search_cannot_finish() {
    let (mut ended, mut spun_and_finished) = (0, 0);
    for seed in 0..cases(600) {
        let mut case = Case::new(seed);
        let settings = case.timed_settings(MODELS[seed as usize % 3]);
        let mut unwatched = machine(&case.source, &settings);
        unwatched.add_jitter(seed);
        let (stop, _) = run(&mut unwatched.clone().with_watchdog(Eager(Cycle(1))));
        if stop == Some(Stop::Deadlock) {
            let plain = search(&case, &settings, Reduction::None);
            assert!(failures(&plain).contains("deadlock"), "{case} {settings}");
            assert_eq!(run(&mut unwatched).0, None, "{case} {settings}");
            ended += 1;
        } else {
            spun_and_finished += u32::from(stop.is_some() && case.source.contains("spin"));
        }
    }
    assert!(ended > 20 && spun_and_finished > 20, "{ended} ended, {spun_and_finished} finished");
}
