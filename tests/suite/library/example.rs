//! Runs a bundled program in this process, so that one assembly serves many machines.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use simsoc_analysis::{Analyses, LockReport};
use simsoc_asm::{Image, Includes, Options, Source};
use simsoc_report::{Ending, Report};
use simsoc_sim::config::ConfigBuilder;
use simsoc_sim::host::BufferHost;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Cycle, Engine, Machine};
use simsoc_verify::livelock::LivelockDetector;

use crate::support::repository;

const MOST_CYCLES: Cycle = Cycle(100_000_000);

pub struct Example {
    label: String,
    pub image: Arc<Image>,
}

pub struct Run {
    /// The program and the machine, for a failure's message.
    pub label: String,
    pub output: String,
    pub report: Report,
}

/// The files under `programs/`, with one piece of text replaced wherever it stands.
struct Sources<'a> {
    edit: Option<(&'a str, &'a str)>,
    was_edited: Cell<bool>,
}

impl Includes for Sources<'_> {
    fn read(&self, from: &str, path: &str) -> Result<Source, String> {
        let path = Path::new(from).with_file_name(path);
        let mut text = std::fs::read_to_string(&path).map_err(|error| error.to_string())?;
        if let Some((old, new)) = self.edit.filter(|(old, _)| text.contains(old)) {
            text = text.replace(old, new);
            self.was_edited.set(true);
        }
        Ok(Source { name: path.to_string_lossy().into(), bytes: text.into() })
    }
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split_whitespace().map(|pair| pair.split_once('=').unwrap())
}

impl Example {
    /// `defines` is `NAME=VALUE` pairs with spaces between.
    pub fn new(name: &str, defines: &str) -> Example {
        Example::assemble(name, defines, None, false)
    }

    /// For a machine of more than 64 cores.
    pub fn large(name: &str, defines: &str) -> Example {
        Example::assemble(name, defines, None, true)
    }

    /// The program with `new` in place of `old`, which may be in a file that it includes.
    pub fn edited(name: &str, defines: &str, old: &str, new: &str) -> Example {
        Example::assemble(name, defines, Some((old, new)), false)
    }

    fn assemble(
        name: &str,
        defines: &str,
        edit: Option<(&str, &str)>,
        is_large_machine: bool,
    ) -> Example {
        let label = format!("{name} {defines}");
        let sources = Sources { edit, was_edited: Cell::new(false) };
        let anchor = repository("programs/hello.s");
        let source = sources.read(&anchor.to_string_lossy(), &format!("{name}.s")).unwrap();
        let defines = pairs(defines).map(|(name, value)| (name.into(), value.into())).collect();
        let options = Options { defines, is_large_machine, ..Options::default() };
        let assembled = simsoc_asm::assemble(&[source], &options, &sources)
            .unwrap_or_else(|errors| panic!("{label}: {errors}"));
        assert!(assembled.warnings.is_empty(), "{label}: {}", assembled.warnings);
        assert_eq!(sources.was_edited.get(), edit.is_some(), "{label} has no {edit:?}");
        Example { label, image: Arc::new(assembled.image) }
    }

    /// `settings` is config keys and values, as in `cores=4 protocol=msi`.
    pub fn run(&self, settings: &str) -> Run {
        self.run_on(Engine::Fast, settings)
    }

    /// Runs on both engines, which must agree in every figure.
    pub fn run_twice(&self, settings: &str) -> Run {
        let [fast, slow] = [Engine::Fast, Engine::Reference].map(|e| self.run_on(e, settings));
        assert_eq!(fast.output, slow.output, "{}", fast.label);
        assert!(fast.report == slow.report, "{}: the engines differ", fast.label);
        fast
    }

    fn run_on(&self, engine: Engine, settings: &str) -> Run {
        let mut builder = ConfigBuilder::default();
        pairs(settings).for_each(|(key, value)| builder.set(key, value, "the test").unwrap());
        let config = builder.build().unwrap();
        let table = repository(&format!("configs/protocols/{}.toml", config.protocol));
        let table = std::fs::read_to_string(table).unwrap();
        let protocol = Protocol::parse(&config.protocol, &table).unwrap();
        let image = &self.image;
        let mut machine = Machine::new(image.clone(), &config, protocol.rules(), &[])
            .unwrap()
            .with_watchdog(LivelockDetector::default());
        let (mut host, mut analyses) =
            (BufferHost::default(), Analyses::new(image.clone(), &config));
        let stop = machine.run(MOST_CYCLES, engine, &mut host, &mut analyses);
        let ending = stop.as_ref().map_or(Ending::CycleLimit, |stop| Ending::Stopped(stop, image));
        let stats = machine.stats();
        Run {
            label: format!("{} with {settings}", self.label),
            output: String::from_utf8(host.output).unwrap(),
            report: Report::new(&config, &stats, analyses.findings(Cycle(stats.cycles)), ending),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: u8) -> Run {
        let Run { label, output, report } = &self;
        assert_eq!(report.exit_code, status, "{label}\n{output}{}", report.problems());
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Run {
        self.exits(0)
    }

    #[track_caller]
    pub fn lock(&self, name: &str) -> &LockReport {
        let lock = self.report.locks.iter().find(|lock| lock.name == name);
        lock.unwrap_or_else(|| panic!("{}: no lock is called {name}", self.label))
    }
}
