//! Random instruction words on random machines. tests/fuzz makes its cases with the same code.

mod choices;
mod trial;
mod words;

use std::collections::BTreeSet;

use rand::{Rng, RngCore, SeedableRng};
use rand_pcg::Pcg32;

use crate::support::repository;

#[test]
fn any_words_run_alike_on_both_engines_of_any_machine() {
    let scale: u64 = std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let mut outcomes = BTreeSet::new();
    for seed in 0..300 * scale {
        let mut random = Pcg32::seed_from_u64(seed);
        let mut bytes = vec![0; random.random_range(110..400)];
        random.fill_bytes(&mut bytes);
        let report = std::panic::catch_unwind(|| trial::run_words(&bytes));
        let report = report.unwrap_or_else(|_| panic!("seed {seed}"));
        outcomes.insert(format!("{:?}", report.outcome));
    }
    assert!(outcomes.len() >= 5, "the cases end only as {outcomes:?}");
}
