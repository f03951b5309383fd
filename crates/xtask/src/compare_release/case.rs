//! One random command, made from its seed.

use std::path::{Path, PathBuf};
use std::{fs, io};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::release::Release;
use crate::generate::{Program, batch};
use crate::generator::Generator;

pub struct Case {
    pub kind: &'static str,
    pub args: Vec<String>,
    /// The name and text of each file that the command reads.
    inputs: Vec<(&'static str, String)>,
}

impl Case {
    pub fn new(seed: u64, release: &Release, also: &[PathBuf]) -> Case {
        let mut generator = Generator::new(Pcg32::seed_from_u64(seed));
        // Machines of more than 64 cores came with the network.
        if !release.has_key("network") {
            generator.cores = generator.cores.min(64);
        }
        let (mut source, settings) = (generator.program(), generator.settings());
        if !release.has_key("htm") {
            source = source.replace("tstart", "move $t9,$0 #").replace("tcommit", "nop");
            source = source.replace("tcancel", "nop");
        }
        let Generator { random, cores, .. } = &mut generator;
        let mut case =
            Case { kind: "", args: vec![], inputs: vec![("stdin", "7\ntext\n".repeat(40))] };
        let example = format!("example:{}", release.examples.choose(random).expect("it has some"));
        let rounds = random.random_range(1..=8);
        match random.random_range(0..20) {
            _ if !also.is_empty() && random.random_ratio(1, 4) => {
                case.start("run, given program", "run");
                case.args.extend(also.choose(random).map(|path| path.to_string_lossy().into()));
                case.run_options(random, 2_000_000);
            }
            0..8 => {
                case.start("run, bundled program", &format!("run {example} -D ROUNDS={rounds}"));
                case.run_options(random, 400_000 / *cores);
            }
            8..14 => {
                case.start("run, generated multicore program", "run program.s");
                case.inputs.push(("program.s", source));
                case.run_options(random, 200_000 / *cores);
            }
            14..16 => {
                case.start("run, generated instructions", "run program.s");
                case.inputs.push(("program.s", batch(&[Program::new(seed)])));
                case.run_options(random, 100_000);
            }
            16..18 => {
                let rounds = 1 + rounds / 8;
                case.start("explore", &format!("explore {example} -D ROUNDS={rounds}"));
                case.add("--cores 2 --max-states 20000");
            }
            18 => {
                case.start("replay, trace", "replay accesses.trace");
                let line = |_| {
                    let (core, op) = (random.random_range(0..*cores), ["r", "w"].choose(random));
                    let span = 1 << random.random_range(6..16);
                    format!("{core} {} {:x}\n", op.unwrap_or(&"r"), random.random_range(0..span))
                };
                case.inputs.push(("accesses.trace", (0..500).map(line).collect()));
            }
            _ => {
                case.start("replay, exercise", "replay --accesses");
                let access = |_| {
                    let op = ['R', 'R', 'W', 'W', 'E'][random.random_range(0..5)];
                    let word = ["x", "x", "y", "z"][random.random_range(0..4)];
                    format!("{op}{}:{word} ", random.random_range(0..*cores))
                };
                case.args.push((0..24).map(access).collect());
            }
        }
        for (key, mut value) in settings.split_whitespace().filter_map(|it| it.split_once('=')) {
            if key == "protocol" && release.protocols.iter().all(|name| name != value) {
                value = release.protocols.choose(random).expect("it has some");
            }
            // The model checker gives up on a program that may change its own code.
            if release.has_key(key) && !(case.is_search() && key == "memory.writable_text") {
                case.add(&format!("--set {key}={value}"));
            }
        }
        case.add("--json report.json");
        case
    }

    pub fn is_search(&self) -> bool {
        self.kind == "explore"
    }

    pub fn write_inputs(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        self.inputs.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))
    }

    fn start(&mut self, kind: &'static str, words: &str) {
        self.kind = kind;
        self.add(words);
    }

    fn add(&mut self, words: &str) {
        self.args.extend(words.split(' ').map(String::from));
    }

    /// `cycles` keeps a plain run short. One that steps every instruction gets fewer.
    fn run_options(&mut self, random: &mut Pcg32, mut cycles: usize) {
        let jitter = format!("--jitter {}", random.random_range(0..1000));
        let mut is_slow = false;
        for (one_in, words, steps) in [
            (4, &*jitter, false),
            (3, "--check races", false),
            (5, "--engine reference", true),
            (12, "--check conventions", true),
            (6, "--html page.html", true),
            (16, "--perfetto perfetto.json", true),
            (32, "--vcd bus.vcd", true),
            (32, "--trace trace.txt", true),
            (32, "--record record.txt", true),
        ] {
            if random.random_ratio(1, one_in) {
                self.add(words);
                is_slow |= steps;
            }
        }
        cycles /= if is_slow { 4 } else { 1 };
        self.add(&format!("--max-cycles {cycles}"));
    }
}
