//! The readers of traces, configs and protocols, each with a short run on what it accepts.

use std::io::Read;
use std::sync::{Arc, LazyLock};

use simsoc_analysis::Analyses;
use simsoc_asm::{Image, assemble_text, decode_text};
use simsoc_report::{Diagram, Ending, Report};
use simsoc_sim::config::{Config, ConfigBuilder};
use simsoc_sim::protocol::{Access, Exercise, Protocol};
use simsoc_sim::trace::{Format, TraceAccess, TraceReader, detect};
use simsoc_sim::{CoreId, Cycle, Replayer};

use crate::trial::{self, Trial};

/// Shares, evicts, and uses each kind of atomic.
const WORKLOAD: &str = "
        .data
word:   .space 4096
        .text
main:   la    $s0, word
        coreid $s1
again:  ll    $t0, ($s0)
        sc    $t0, ($s0)
        lw    $t0, ($s0)
        sb    $s1, 1($s0)
        addiu $s1, $s1, 68
        andi  $t1, $s1, 0xfc0
        addu  $t1, $t1, $s0
        lw    $t0, 4($t1)
        sw    $s1, ($t1)
        faa   $t0, ($s0)
        b     again
";

fn run_workload(config: Config, protocol: Arc<Protocol>) {
    static IMAGE: LazyLock<Arc<Image>> = LazyLock::new(|| assemble_text(WORKLOAD).unwrap().into());
    let trial = Trial { image: IMAGE.clone(), config, protocol, cycles: 2000, is_thorough: false };
    trial.run(trial.machine().expect("a valid config runs the workload"));
}

fn small_machine() -> Config {
    let mut config = Config { cores: 3, ..Config::default() };
    (config.l1i.size, config.l1d.size, config.l2.size) = (256, 128, 1024);
    (config.memory.latency, config.l2.latency, config.bus.width) = (1, 1, 32);
    config
}

/// The bytes are read as a trace, and as the list that `--accesses` takes.
pub fn trace(bytes: &[u8]) {
    let _ = detect(bytes);
    let accesses = read_trace(bytes, bytes.len());
    let (front, back) = bytes.split_at(bytes.len() / 2);
    assert_eq!(read_trace(front.chain(back), bytes.len()), accesses, "reads of other sizes differ");

    let (config, protocol) = (small_machine(), trial::protocol("moesi").unwrap());
    if !accesses.0.is_empty() {
        let mut caches = Replayer::new(&config, protocol.rules());
        let mut analyses = Analyses::new(Arc::default(), &config);
        for TraceAccess { core, write, addr, .. } in accesses.0 {
            let (core, addr) = (core.unwrap_or(CoreId(0)), simsoc_sim::Addr(addr as u32));
            caches.grow_to(core.index() + 1);
            match write {
                true => caches.write(core, addr.word(), 0, 1, &mut analyses),
                false => drop(caches.read(core, addr.word(), 1, &mut analyses)),
            }
        }
        let stats = caches.stats();
        let findings = analyses.findings(Cycle(stats.cycles));
        Report::new(&config, &stats, findings, Ending::Replayed).text();
    }
    match Access::parse_all(&String::from_utf8_lossy(bytes)) {
        Ok(accesses) => play(&protocol, &accesses),
        Err(error) => drop(error.to_string()),
    }
}

/// The accesses before the first error, and that error with its line.
fn read_trace(source: impl Read, length: usize) -> (Vec<TraceAccess>, Option<(u64, String)>) {
    let format = Format::NAMED.get(length % 8).copied().unwrap_or(Format::Simsoc);
    let (mut reader, mut accesses) = (TraceReader::new(source, format), Vec::new());
    loop {
        match reader.next_access() {
            Ok(Some(access)) => accesses.push(access),
            Ok(None) => return (accesses, None),
            Err(error) => return (accesses, Some((reader.line_number(), error.to_string()))),
        }
    }
}

fn play(protocol: &Protocol, accesses: &[Access]) {
    let mut exercise = Exercise::new(&small_machine(), protocol);
    accesses.iter().for_each(|access| drop(exercise.play(access)));
}

pub fn config(bytes: &[u8]) {
    let (text, mut builder) = (decode_text(bytes), ConfigBuilder::default());
    if builder.apply_toml("a.toml", &text).is_err() {
        // Each line is then tried as a `--set`.
        let settings = text.lines().filter_map(|line| line.split_once('='));
        settings.for_each(|(key, value)| drop(builder.set(key, value, "--set")));
    }
    let Ok(config) = builder.build() else { return };
    let written = config.settings().into_iter().map(|(key, value)| format!("{key} = {value}\n"));
    let mut again = ConfigBuilder::default();
    again.apply_toml("again.toml", &written.collect::<String>()).unwrap();
    assert_eq!(again.build().as_ref(), Ok(&config));
    if let Some(protocol) = trial::protocol(&config.protocol) {
        run_workload(config, protocol);
    }
}

pub fn protocol(bytes: &[u8]) {
    let protocol = match Protocol::parse("a.toml", &decode_text(bytes)) {
        Ok(protocol) => protocol,
        Err(error) => return drop(error.to_string()),
    };
    // The target `messages` draws and checks the other kind.
    if protocol.messages().is_none() {
        let diagram = Diagram::new(&protocol);
        drop((diagram.svg(), diagram.dot()));
        if let Some(found) = protocol.check().counterexample {
            play(&protocol, &[found.accesses, found.consequence].concat());
        }
    }
    let mut config = small_machine();
    config.bus.split = bytes.len() % 2 == 1;
    run_workload(config, protocol.into());
}
