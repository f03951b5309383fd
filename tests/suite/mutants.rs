//! The checker is itself checked, on every table that differs from a bundled one in one entry.

use std::collections::HashMap;

use rand::{Rng, SeedableRng};
use simsoc_sim::config::Config;
use simsoc_sim::protocol::{Access, Exercise, Invariant, Protocol};
use simsoc_sim::{Addr, CoreId, Replayer};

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
    let mut random = rand_pcg::Pcg32::seed_from_u64(seed);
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

#[test]
fn what_the_checker_passes_is_right_and_what_it_refutes_misbehaves() {
    let scale: u32 = std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let (mut passed, mut refuted, mut stale) = (0, 0, 0);
    for (change, mutant) in COHERENT.into_iter().flat_map(mutants) {
        let Some(found) = mutant.check().counterexample else {
            assert_eq!(first_wrong_read(&mutant, passed, 10_000 * scale), None, "{change}");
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
fn the_random_test_catches_a_dropped_invalidation_or_write_back() {
    for (old, new) in [("BusUpgr = \"-> I\"", "BusUpgr = \"-> S\""), ("WriteBack -> I", "-> I")] {
        let mutant = Protocol::parse("mutant", &table("mesi").replace(old, new)).unwrap();
        assert!(first_wrong_read(&mutant, 0, 1000).is_some(), "{new}");
    }
}
