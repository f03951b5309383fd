use std::sync::Arc;

use simsoc_sim::config::{Config, ConfigBuilder};
use simsoc_sim::host::BufferHost;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{CoreId, Cycle, Engine, Machine, Observer, Stats, Stop};

pub use crate::coherent::COHERENT as COHERENT_PROTOCOLS;

/// `settings` is `key=value` pairs with spaces between.
pub fn config(settings: &str) -> Config {
    let mut builder = ConfigBuilder::default();
    for setting in settings.split_whitespace() {
        let (key, value) = setting.split_once('=').unwrap();
        builder.set(key, value, "the test").unwrap();
    }
    builder.build().unwrap()
}

pub fn protocol_text(name: &str) -> String {
    let path = format!("{}/../../configs/protocols/{name}.toml", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap()
}

pub fn protocol(name: &str) -> Protocol {
    Protocol::parse(name, &protocol_text(name)).unwrap()
}

pub fn machine(source: &str, settings: &str) -> Machine {
    let image = simsoc_asm::assemble_text(source).unwrap_or_else(|errors| panic!("{errors}"));
    let config = config(settings);
    let protocol = protocol(&config.protocol);
    Machine::new(Arc::new(image), &config, protocol.rules(), &["test".into()]).unwrap()
}

/// How many cases a seeded test runs: `quick`, times `SIMSOC_TEST_SCALE` if that is set.
pub fn cases(quick: u64) -> u64 {
    quick * std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

pub struct Run {
    pub machine: Machine,
    pub stop: Option<Stop>,
    pub stats: Stats,
    pub output: String,
}

impl Run {
    pub fn register(&self, core: u16, name: &str) -> u32 {
        let number = (0..32).position(|number| simsoc_isa::register_name(number) == name).unwrap();
        self.machine.cpu(CoreId(core)).gpr[number]
    }

    pub fn cycles(&self) -> Vec<u64> {
        self.stats.cores.iter().map(|core| core.cycles).collect()
    }
}

pub fn run_on(
    mut machine: Machine,
    engine: Engine,
    input: &str,
    observer: &mut dyn Observer,
) -> Run {
    let mut host = BufferHost { input: input.bytes().collect(), ..BufferHost::default() };
    let stop = machine.run(Cycle(20_000_000), engine, &mut host, observer);
    Run { stats: machine.stats(), machine, stop, output: String::from_utf8(host.output).unwrap() }
}

/// Runs on both engines, which must agree.
pub fn run_with_input(source: &str, settings: &str, input: &str) -> Run {
    let machine = machine(source, settings);
    let reference = run_on(machine.clone(), Engine::Reference, input, &mut ());
    let fast = run_on(machine, Engine::Fast, input, &mut ());
    assert_eq!(fast.stats, reference.stats, "with {settings}");
    assert_eq!((&fast.stop, &fast.output), (&reference.stop, &reference.output));
    fast
}

/// The program must exit with 0.
pub fn run(source: &str, settings: &str) -> Run {
    let run = run_with_input(source, settings, "");
    assert_eq!(run.stop, Some(Stop::Exited(0)), "with {settings}");
    run
}
