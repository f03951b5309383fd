//! Runs any program on any machine, and checks what must hold whatever it does.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use simsoc_analysis::{Analyses, Conventions, Deadlock, FaultContext, Hint, Races, ThreadReport};
use simsoc_asm::Image;
use simsoc_report::{Ending, PageNotes, Recorder, Report};
use simsoc_sim::config::Config;
use simsoc_sim::host::{FileError, FileId, Host, OpenMode, Stream};
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{CoreId, Cycle, Detail, Engine, Event, Machine, Observer, Stop};

const INPUT: &[u8] = b"12\n-3.5e40\nyes\n\n99999999999\nsome words, \xff\r\n7";

pub fn protocol(name: &str) -> Option<Arc<Protocol>> {
    static BUNDLED: LazyLock<HashMap<String, Arc<Protocol>>> = LazyLock::new(|| {
        let files = super::repository("configs/protocols").read_dir().unwrap();
        let protocols = files.map(|file| file.unwrap().path()).map(|path| {
            let text = std::fs::read_to_string(&path).unwrap();
            Protocol::parse(&path.file_name().unwrap().to_string_lossy(), &text).unwrap()
        });
        protocols.map(|protocol| (protocol.name().to_lowercase(), protocol.into())).collect()
    });
    BUNDLED.get(name).cloned()
}

pub struct Trial {
    pub image: Arc<Image>,
    pub config: Config,
    pub protocol: Arc<Protocol>,
    /// Shared out among the cores.
    pub cycles: u64,
    /// Whether the optional checks and the page's recorder watch too.
    pub is_thorough: bool,
}

impl Trial {
    pub fn machine(&self) -> Option<Machine> {
        let machine =
            Machine::new(self.image.clone(), &self.config, self.protocol.rules(), &["p".into()]);
        let mut machine = machine.ok()?;
        machine.add_probes(simsoc_analysis::probes(&self.image));
        Some(machine.with_watchdog(simsoc_verify::livelock::LivelockDetector::default()))
    }

    /// Runs both engines, which must agree, and renders the report.
    pub fn run(&self, machine: Machine) -> Report {
        let end = self.cycles / u64::from(self.config.cores);
        let (expected, plain) = self.run_on(machine.clone(), Engine::Reference, &[end]);
        let (found, fast) = self.run_on(machine, Engine::Fast, &[end / 7, end]);
        let [left, right] = [&found, &expected].map(|r| serde_json::to_string_pretty(r).unwrap());
        let parting = left.lines().zip(right.lines()).enumerate().find(|(_, (a, b))| a != b);
        assert_eq!(parting, None, "the fast engine's report differs from the reference's");
        assert!(fast == plain, "the engines end with different registers or output");
        assert!(!found.text().is_empty());
        found.problems();
        found
    }

    fn run_on(
        &self,
        mut machine: Machine,
        engine: Engine,
        stops: &[u64],
    ) -> (Report, impl PartialEq + use<>) {
        let Trial { image, config, protocol, is_thorough, .. } = self;
        let wants_page = *is_thorough && engine == Engine::Reference;
        let mut watchers = Watchers {
            analyses: Analyses::new(image.clone(), config),
            races: is_thorough.then(|| Races::new(image.clone(), config)),
            conventions: wants_page.then(|| Conventions::new(image.clone())),
            page: wants_page.then(|| Recorder::new(image.clone(), config, protocol.clone(), 0)),
        };
        let mut host = SmallHost::default();
        let mut stop = None;
        for &until in stops {
            stop = machine.run(Cycle(until), engine, &mut host, &mut watchers);
        }
        let stats = machine.stats();
        for core in &stats.cores {
            assert_eq!(core.instructions + core.stalls.total(), core.cycles);
        }
        let ending = stop.as_ref().map_or(Ending::CycleLimit, |stop| Ending::Stopped(stop, image));
        let findings = watchers.analyses.findings(Cycle(stats.cycles));
        let mut report = Report::new(config, &stats, findings, ending);
        if let Some(races) = &watchers.races {
            report.add_races(races.findings(&report.locks));
        }
        match (&stop, &mut report.fault) {
            (Some(Stop::Fault(cause)), Some(fault)) => {
                fault.context = FaultContext::new(&machine, image, cause);
                report.add_hints(Hint::for_fault(&machine, image, cause).into_iter());
            }
            (Some(Stop::Deadlock), _) => {
                let Report { cores, locks, semaphores, barriers, .. } = &report;
                report.deadlock = Some(Deadlock::new(
                    &machine,
                    image,
                    cores.len(),
                    locks,
                    semaphores,
                    barriers,
                    &[],
                ));
            }
            _ => report.threads = ThreadReport::all(&machine, image),
        }
        if let Some(page) = watchers.page {
            page.into_html(&report, &PageNotes::default());
        }
        let cpus: Vec<_> =
            (0..config.cores).map(|n| machine.cpu(CoreId(n as u16)).clone()).collect();
        (report, (stop, cpus, host))
    }
}

struct Watchers {
    analyses: Analyses,
    races: Option<Races>,
    conventions: Option<Conventions>,
    page: Option<Recorder>,
}

impl Observer for Watchers {
    fn detail(&self) -> Detail {
        let races = self.races.iter().map(Races::detail);
        races
            .chain(self.page.iter().map(Recorder::detail))
            .fold(self.analyses.detail(), Detail::max)
    }

    fn event(&mut self, event: &Event<'_>) {
        self.analyses.event(event);
        self.races.iter_mut().for_each(|races| races.event(event));
        self.conventions.iter_mut().for_each(|conventions| conventions.event(event));
        self.page.iter_mut().for_each(|page| page.event(event));
    }
}

/// Every path names one small file in memory. Output is only summed.
#[derive(Default, PartialEq)]
pub struct SmallHost {
    read: usize,
    output_sum: u64,
    file: Vec<u8>,
}

impl Host for SmallHost {
    fn write(&mut self, _stream: Stream, bytes: &[u8]) {
        let add = |sum: u64, &byte| sum.wrapping_mul(31).wrapping_add(u64::from(byte) + 1);
        self.output_sum = bytes.iter().fold(self.output_sum, add);
    }

    fn read_byte(&mut self) -> Option<u8> {
        INPUT.get(self.read).copied().inspect(|_| self.read += 1)
    }

    fn open(&mut self, _path: &[u8], _mode: OpenMode) -> Result<FileId, FileError> {
        Ok(FileId(0))
    }

    fn read_at(&mut self, _: FileId, offset: u64, into: &mut [u8]) -> Result<usize, FileError> {
        let mut rest = self.file.get(offset as usize..).unwrap_or_default();
        std::io::Read::read(&mut rest, into).map_err(|_| FileError::Other)
    }

    fn write_at(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> Result<(), FileError> {
        let end = offset.saturating_add(bytes.len() as u64);
        self.resize(file, end.max(self.file.len() as u64))?;
        self.file[offset as usize..end as usize].copy_from_slice(bytes);
        Ok(())
    }

    fn size(&mut self, _: FileId) -> Result<u64, FileError> {
        Ok(self.file.len() as u64)
    }

    fn resize(&mut self, _: FileId, size: u64) -> Result<(), FileError> {
        (size <= 1 << 16).then(|| self.file.resize(size as usize, 0)).ok_or(FileError::Other)
    }
}

/// Makes a machine and a program of `bytes`, and runs them.
pub fn run_words(bytes: &[u8]) -> Report {
    let choices = &mut super::choices::Choices(bytes);
    let mut config = choices.config();
    let cycles = if choices.byte() >= 252 { 400_000 } else { 10_000 };
    let (is_thorough, jitter) = (choices.byte() % 4 == 1, choices.byte());
    let image = super::words::image(choices, &config);
    config.core.load_delay &= image.abi == simsoc_asm::Abi::Mars;
    let protocol = protocol(&config.protocol).unwrap();
    let trial = Trial { image: image.into(), config, protocol, cycles, is_thorough };
    let mut machine = trial.machine().expect("a valid config runs any words");
    if jitter >= 240 {
        machine.add_jitter(jitter.into());
    }
    trial.run(machine)
}
