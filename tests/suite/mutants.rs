//! The checker is itself checked, on every table that differs from a bundled one in one entry.

use std::collections::HashMap;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_asm::Image;
use simsoc_sim::config::{Config, ConfigBuilder};
use simsoc_sim::host::BufferHost;
use simsoc_sim::protocol::{Access, Exercise, Invariant, Protocol};
use simsoc_sim::{Addr, CoreId, Cycle, Engine, Machine, Replayer, Stop};
use simsoc_verify::livelock::LivelockDetector;

use crate::protocols::{COHERENT, table};

const ACTIONS: [&str; 9] =
    ["BusRd", "BusRdX", "BusUpgr", "BusUpd", "BusWr", "Flush", "Supply", "WriteBack", "Update"];

/// Every entry one edit away: another next state (which is also how an invalidation is dropped),
/// another action, no action, or "impossible".
fn edits(entry: &str, states: &[&str]) -> Vec<String> {
    let mut edits = vec!["impossible".to_owned()];
    if entry == "impossible" {
        edits.extend(states.iter().map(|state| format!("-> {state}")));
    }
    for word in entry.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
        let start = word.as_ptr() as usize - entry.as_ptr() as usize;
        let replace =
            |new: &&str| format!("{}{new}{}", &entry[..start], &entry[start + word.len()..]);
        if states.contains(&word) {
            edits.extend(states.iter().map(replace));
        } else if ACTIONS.contains(&word) {
            edits.extend(ACTIONS.iter().chain(&[""]).map(replace));
        }
    }
    edits.retain(|edit| edit != entry);
    edits
}

/// The mutants that load, each with a description of its change.
fn mutants(name: &str) -> Vec<(String, Protocol)> {
    let text = table(name);
    let lines: Vec<&str> = text.lines().collect();
    let states: Vec<&str> =
        lines.iter().filter_map(|line| line.strip_prefix("[state.")?.strip_suffix(']')).collect();
    let mut mutants = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let Some((event, entry)) = line.split_once(" = ") else { continue };
        if !event.starts_with(char::is_uppercase) {
            continue;
        }
        for edit in edits(entry.trim_matches('"'), &states) {
            let changed = format!("{event} = \"{edit}\"");
            let text = [&lines[..index], &[&changed], &lines[index + 1..]].concat().join("\n");
            if let Ok(protocol) = Protocol::parse(name, &text) {
                mutants.push((format!("{name}:{}: {changed}", index + 1), protocol));
            }
        }
    }
    mutants
}

/// Random bytes, halves and words on six caches too small for the data, against a flat memory.
/// It shares nothing with the checker but the caches. Gives the first access that read wrongly.
fn first_wrong_read(protocol: &Protocol, seed: u64, accesses: u32) -> Option<u32> {
    let mut config = Config { cores: 6, ..Config::default() };
    (config.l1d.size, config.l1d.line, config.l2.size) = (32, 16, 0);
    let mut caches = Replayer::new(&config, protocol.rules());
    let mut flat: HashMap<Addr, u32> = HashMap::new();
    let mut random = Pcg32::seed_from_u64(seed);
    (0..accesses).find(|_| {
        let core = CoreId(random.random_range(0..6));
        let addr = Addr(4 * random.random_range(0..12));
        let word = flat.entry(addr).or_default();
        let (bytes, bits) =
            [(0b1111, u32::MAX), (0b0011, 0xffff), (0b0100, 0xff_0000)][random.random_range(0..3)];
        let value = random.random::<u32>() & bits;
        caches.force_shared(random.random_ratio(1, 20));
        match random.random_range(0..40) {
            0..22 => return caches.read(core, addr, 0b1111, &mut ()) != *word,
            22 => return caches.controller_read(addr, &mut ()) != *word,
            23..27 => {
                caches.evict(core, addr, &mut ());
                return false;
            }
            27 => caches.controller_write(addr, value, bytes, &mut ()),
            _ => caches.write(core, addr, value, bytes, &mut ()),
        }
        *word = *word & !bits | value;
        false
    })
}

/// Four cores each write their own word of six lines and add to a counter in each, in a random
/// order. Each checks its own words as it goes, and the last to finish checks every word.
fn self_checking_program(random: &mut Pcg32) -> Arc<Image> {
    const COUNTER: usize = 4;
    let mut words = [[0u32; 5]; 6];
    let at = |line: usize, word: usize| format!("{}($gp)", 64 * line + 4 * word);
    let expect = |place: String, value: u32| format!("lw $t0, {place}\nbne $t0, {value}, wrong\n");
    let mut source = String::new();
    for core in 0..4 {
        source += &format!(".entry core{core}, {core}\ncore{core}:\n");
        for step in 1..=80 {
            let line = random.random_range(0..words.len());
            let (own, counter) = (at(line, core), at(line, COUNTER));
            let choice = random.random_range(0..8);
            source += &match choice {
                0 => format!("li $t0, 1\nfaa $t0, {counter}\n"),
                1 => format!(
                    "l{core}_{step}: ll $t0, {counter}\naddi $t0, $t0, 1\n\
                     sc $t0, {counter}\nbeqz $t0, l{core}_{step}\n"
                ),
                2 | 3 => format!("li $t0, {step}\nsw $t0, {own}\n"),
                4 | 5 => expect(own, words[line][core]),
                _ => format!("lw $t0, {counter}\n"),
            };
            match choice {
                0 | 1 => words[line][COUNTER] += 1,
                2 | 3 => words[line][core] = step,
                _ => {}
            }
        }
        source += "j finish\n";
    }
    source += "finish: li $t0, 1\nfaa $t0, 32($gp)\nbeq $t0, 3, last\njr $ra\nlast:\n";
    for (line, values) in words.iter().enumerate() {
        source
            .extend(values.iter().enumerate().map(|(word, &value)| expect(at(line, word), value)));
    }
    source += "li $a0, 42\nwrong: li $v0, 17\nsyscall\n";
    Arc::new(simsoc_asm::assemble_text(&source).unwrap_or_else(|errors| panic!("{errors}")))
}

/// The settings of a random timed machine, if the program goes wrong on it.
fn timed_failure(protocol: &Protocol, program: &Arc<Image>, random: &mut Pcg32) -> Option<String> {
    let choices: [(&str, &[&str]); 8] = [
        ("cores", &["4"]),
        ("l2.size", &["0"]),
        ("l1d.size", &["128", "1KiB"]),
        ("bus.split", &["false", "true"]),
        ("core.memory_model", &["sc", "tso", "pso"]),
        ("atomics.llsc", &["controller", "cache"]),
        ("atomics.closed_by", &["write", "access"]),
        ("atomics.rmw", &["cache", "controller", "bus-lock"]),
    ];
    let settings = choices.map(|(key, values)| (key, *values.choose(random).unwrap()));
    let mut config = ConfigBuilder::default();
    settings.iter().for_each(|(key, value)| config.set(key, value, "the test").unwrap());
    let config = config.build().unwrap();
    let mut machine = Machine::new(program.clone(), &config, protocol.rules(), &[])
        .unwrap()
        .with_watchdog(LivelockDetector::default());
    let stop = machine.run(Cycle(2_000_000), Engine::Fast, &mut BufferHost::default(), &mut ());
    (stop != Some(Stop::Exited(42))).then(|| format!("{stop:?} with {settings:?}"))
}

fn assert_survives(protocol: &Protocol, programs: &[Arc<Image>], random: &mut Pcg32, name: &str) {
    assert_eq!(first_wrong_read(protocol, random.random(), 10_000), None, "{name}");
    for program in programs {
        assert_eq!(timed_failure(protocol, program, random), None, "{name}");
    }
}

fn programs(count: u32, random: &mut Pcg32) -> Vec<Arc<Image>> {
    let scale: u32 = std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..count * scale).map(|_| self_checking_program(random)).collect()
}

#[test]
fn tables_unlike_any_bundled_one_pass_and_run_correctly() {
    let tables = [
        // A dirty line migrates to its reader.
        "I = { PrRd = 'BusRd -> M', PrWr = 'BusRd -> M' }
         M = { PrRd = 'M', PrWr = 'M', Evict = 'WriteBack -> I', BusRd = 'Supply -> I' }",
        // Nothing issues BusRd.
        "I = { PrRd = 'BusRdX -> M', PrWr = 'BusRdX -> M' }
         M = { PrRd = 'M', PrWr = 'M', Evict = 'WriteBack -> I', BusRdX = 'Supply -> I' }",
        // Goodman's write-once.
        "I = { PrRd = 'BusRd -> V', PrWr = 'BusRdX -> D' }
         V = { PrRd = 'V', PrWr = 'BusWr -> R', Evict = 'I', BusRd = 'V', BusRdX = 'I', BusWr = 'I' }
         R = { PrRd = 'R', PrWr = 'D', Evict = 'I', BusRd = 'V', BusRdX = 'I', BusWr = 'impossible' }
         D = { PrRd = 'D', PrWr = 'D', Evict = 'WriteBack -> I', BusRd = 'Flush -> V', \
               BusRdX = 'Flush -> I', BusWr = 'impossible' }",
        // No caching at all.
        "I = { PrRd = 'BusRd -> I', PrWr = 'BusWr -> I' }",
    ];
    let random = &mut Pcg32::seed_from_u64(2);
    let programs = programs(20, random);
    for text in tables {
        let protocol = Protocol::parse("odd", &format!("[state]\n{text}")).unwrap();
        assert_eq!(protocol.check().counterexample, None, "{text}");
        assert_survives(&protocol, &programs, random, text);
    }
}

#[test]
fn what_the_checker_passes_is_right_and_what_it_refutes_misbehaves() {
    let random = &mut Pcg32::seed_from_u64(1);
    let programs = programs(4, random);
    let (mut passed, mut refuted, mut stale) = (0, 0, 0);
    for (change, mutant) in COHERENT.into_iter().flat_map(mutants) {
        let Some(found) = mutant.check().counterexample else {
            assert_survives(&mutant, &programs, random, &change);
            passed += 1;
            continue;
        };
        refuted += 1;
        // As a user would: from the printed text, on the default machine.
        let story =
            format!("{} {}", Access::join(&found.accesses), Access::join(&found.consequence));
        let mut exercise = Exercise::new(&Config::default(), &mutant);
        let steps: Vec<_> =
            Access::parse_all(&story).unwrap().iter().map(|a| exercise.play(a)).collect();
        let first_bad = steps.iter().position(|step| !step.violations.is_empty());
        assert_eq!(first_bad, Some(found.accesses.len() - 1), "{change}: {story}");
        assert_eq!(steps[found.accesses.len() - 1].violations[0], found.violation, "{change}");

        let ends_stale = steps.last().unwrap().violations[0].invariant == Invariant::ReadLatest;
        // A second owner or a false "impossible" need not ever corrupt a value. The rest must.
        let may_be_harmless = [Invariant::OneOwner, Invariant::NothingImpossible];
        assert!(
            ends_stale || may_be_harmless.contains(&found.violation.invariant),
            "{change}: {story}"
        );
        stale += u32::from(ends_stale);
    }
    println!("{passed} mutants passed, {refuted} were refuted, {stale} of them with a stale read");
    assert!(passed > 100 && stale > 300, "{passed} passed, {stale} read stale values");
}

#[test]
fn the_random_tests_catch_a_dropped_invalidation_or_write_back() {
    for (old, new) in [("BusUpgr = \"-> I\"", "BusUpgr = \"-> S\""), ("WriteBack -> I", "-> I")] {
        let mutant = Protocol::parse("mutant", &table("mesi").replace(old, new)).unwrap();
        assert!(first_wrong_read(&mutant, 0, 1000).is_some(), "{new}");
        let random = &mut Pcg32::seed_from_u64(3);
        let mut failures =
            programs(6, random).into_iter().map(|p| timed_failure(&mutant, &p, random));
        assert!(failures.any(|failure| failure.is_some()), "{new}");
    }
}
