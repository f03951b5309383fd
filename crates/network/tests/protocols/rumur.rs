//! The checker against Rumur, on the exported models. Without `rumur` the tests are skipped, or
//! fail under `SIMSOC_NO_SKIP`.

use std::path::Path;
use std::process::Command;

use simsoc_network::check::Scope;
use simsoc_network::protocol::{MessageProtocol, mutants};

use super::{MESI, MSI, parse, with_retries};

/// Rumur's count of states, or None if it finds an error.
fn rumur(model: &str, name: &str) -> Option<usize> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("model.m"), model).unwrap();
    let build = "rumur --threads 1 model.m --output model.c && cc -w -std=c11 model.c -lpthread";
    let shell = |line| Command::new("sh").args(["-c", line]).current_dir(&folder).output().unwrap();
    let built = shell(build);
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let printed = String::from_utf8(shell("./a.out").stdout).unwrap();
    let states = printed.split(" states, ").next()?.split_whitespace().last()?.parse().unwrap();
    printed.contains("No error found").then_some(states)
}

fn assert_agreement(protocol: &MessageProtocol, name: &str, change: &str) {
    if Command::new("rumur").arg("--version").output().is_err() {
        return assert!(std::env::var_os("SIMSOC_NO_SKIP").is_none(), "rumur is not installed");
    }
    let verdict = protocol.check_within(Scope { caches: 2..=2, ..Scope::default() });
    // The model has each state with `draining` set and clear.
    let states = verdict.proved.first().map(|(_, states)| 2 * states);
    assert_eq!(rumur(&protocol.murphi(2), name), states, "{change}");
}

#[test]
fn rumur_finds_the_same_states() {
    assert_agreement(&parse(MESI), "mesi", "");
}

#[test]
fn rumur_finds_a_livelock() {
    let for_ever = with_retries(&[("home.S", "GetS = 'Nack to sender -> S'")]);
    assert_agreement(&parse(&for_ever), "livelock", "");
}

/// `SIMSOC_TEST_SCALE=1000` tries them all, at about 4 s each.
#[test]
fn rumur_agrees_on_mutants() {
    let scale = std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    for text in [MSI, MESI] {
        let mut mutants = mutants("p", text).unwrap();
        mutants.retain(|mutant| MessageProtocol::parse("p", &mutant.text).is_ok());
        let stride = mutants.len().div_ceil(scale);
        for mutant in mutants.iter().skip(stride / 2).step_by(stride) {
            assert_agreement(&parse(&mutant.text), "mutant", &mutant.change);
        }
    }
}
