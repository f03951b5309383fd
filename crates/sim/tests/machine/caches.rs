//! Replacement policies and the classing of misses.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_sim::{Addr, Category, CoreId, Event, EventKind, MissClass, Observer, Replayer};

use crate::support::{cases, config, protocol, run};

#[derive(Default)]
struct LastMiss(Option<MissClass>);

impl Observer for LastMiss {
    fn event(&mut self, event: &Event<'_>) {
        if let EventKind::Miss { class, .. } = event.kind {
            self.0 = Some(class);
        }
    }
}

fn replayer(settings: &str) -> Replayer {
    let config = config(settings);
    Replayer::new(&config, protocol(&config.protocol).rules())
}

fn access(
    replayer: &mut Replayer,
    core: u16,
    addr: u32,
    bytes: u8,
    write: bool,
) -> Option<MissClass> {
    let mut miss = LastMiss::default();
    if write {
        replayer.write(CoreId(core), Addr(addr), 1, bytes, &mut miss);
    } else {
        replayer.read(CoreId(core), Addr(addr), bytes, &mut miss);
    }
    miss.0
}

/// Reads the lines named by letters in one set of four ways, and gives those that stay.
fn survivors(policy: &str, letters: &str) -> String {
    let mut cache = replayer(&format!("l1d.size=128 l1d.ways=4 l1d.replacement={policy}"));
    for letter in letters.bytes() {
        access(&mut cache, 0, u32::from(letter) * 32, 0xf, false);
    }
    let is_held = |letter: &char| cache.cached_word(CoreId(0), Addr(*letter as u32 * 32)).is_some();
    ('a'..='z').filter(is_held).collect()
}

#[test]
fn each_policy_picks_its_own_victim() {
    assert_eq!(survivors("lru", "abcdae"), "acde");
    assert_eq!(survivors("fifo", "abcdae"), "bcde");
    // After a, the root points at the half with c and d, and its bit at c.
    assert_eq!(survivors("plru", "abcdae"), "abde");
    assert_eq!(survivors("plru", "abcdaef"), "adef");
}

#[test]
fn random_replacement_follows_the_seed_and_reaches_every_way() {
    let by_seed = |seed| survivors(&format!("random seed={seed}"), "abcde");
    let mut outcomes: Vec<String> = (0..40).map(by_seed).collect();
    assert_eq!(outcomes[7], by_seed(7));
    outcomes.sort();
    outcomes.dedup();
    assert_eq!(outcomes, ["abce", "abde", "acde", "bcde"]);
}

#[test]
fn an_invalid_way_is_filled_first() {
    for policy in ["lru", "fifo", "random", "plru"] {
        let mut caches =
            replayer(&format!("cores=2 l1d.size=128 l1d.ways=4 l1d.replacement={policy}"));
        for line in 0..4 {
            access(&mut caches, 0, line * 32, 0xf, false);
        }
        access(&mut caches, 1, 3 * 32, 0xf, true);
        access(&mut caches, 0, 4 * 32, 0xf, false);
        assert!(
            (0..3).all(|line| access(&mut caches, 0, line * 32, 0xf, false).is_none()),
            "{policy}"
        );
    }
}

#[test]
fn the_l2_never_evicts_from_an_l1() {
    let source = "lw $t0,0($gp)\nlw $t0,32($gp)\nlw $t0,64($gp)\nlw $t0,0($gp)";
    assert_eq!(run(source, "l2.size=32 l2.ways=1").stats.cores[0].l1d.read_misses, 3);
}

/// The definitions of docs/report.md, followed access by access with no shortcut.
struct PlainClassifier {
    lines: usize,
    /// For each core, every line that it has used, the latest last.
    recency: Vec<Vec<u32>>,
    /// For each core, the lines that it lost, with the bytes that others have written since.
    lost: Vec<std::collections::HashMap<u32, u32>>,
}

impl PlainClassifier {
    fn expect(&self, core: usize, line: u32, wanted: u32) -> MissClass {
        let age = self.recency[core].iter().rev().position(|&used| used == line);
        match (self.lost[core].get(&line), age) {
            (Some(written), _) if written & wanted != 0 => MissClass::TrueSharing,
            (Some(_), _) => MissClass::FalseSharing,
            (None, None) => MissClass::Cold,
            (None, Some(age)) if age < self.lines => MissClass::Conflict,
            (None, Some(_)) => MissClass::Capacity,
        }
    }
}

#[test]
fn misses_are_classed_as_the_definitions_say() {
    let mut seen = [0; 5];
    for seed in 0..cases(24) {
        let mut random = Pcg32::seed_from_u64(seed);
        let ways = [1, 2, 4][seed as usize % 3];
        let policy = ["lru", "fifo", "random", "plru"][seed as usize % 4];
        let name = ["mesi", "moesi", "msi"][seed as usize / 4 % 3];
        let mut caches = replayer(&format!(
            "cores=3 protocol={name} l1d.size=256 l1d.ways={ways} l1d.replacement={policy}"
        ));
        let mut plain = PlainClassifier {
            lines: 8,
            recency: vec![vec![]; 3],
            lost: vec![Default::default(); 3],
        };
        for _ in 0..3000 {
            let (core, write) = (random.random_range(0..3usize), random.random_ratio(1, 5));
            let spread = random.random_range(1..16);
            let (line, word) = (random.random_range(0..spread) * 32, random.random_range(0..3));
            let bytes = [1, 2, 0xc, 0xf][random.random_range(0..4usize)];
            let wanted = u32::from(bytes) << (4 * word);
            let held = [0, 1, 2].map(|core| caches.cached_word(CoreId(core), Addr(line)).is_some());

            let expected = (!held[core]).then(|| plain.expect(core, line, wanted));
            assert_eq!(
                access(&mut caches, core as u16, line + 4 * word, bytes, write),
                expected,
                "seed {seed}"
            );
            expected.inspect(|class| seen[class.position()] += 1);

            plain.recency[core].retain(|&used| used != line);
            plain.recency[core].push(line);
            plain.lost[core].remove(&line);
            for other in (0..3).filter(|&other| write && other != core) {
                if held[other] {
                    plain.lost[other].insert(line, 0);
                }
                plain.lost[other].entry(line).and_modify(|written| *written |= wanted);
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 100), "{seen:?}");
}
