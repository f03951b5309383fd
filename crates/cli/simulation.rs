//! A program on a machine, from its start to its report. Every subcommand runs programs this way.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use simsoc_analysis::{Analyses, Deadlock, FaultContext, Place, ThreadReport};
use simsoc_asm::Image;
use simsoc_report::{Ending, Report};
use simsoc_sim::config::Config;
use simsoc_sim::host::Host;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Addr, CoreId, Cycle, Detail, Engine, Event, Machine, Observer, SetupError, Stop};

use crate::checks::{CheckOptions, Checked};

/// How long the machine runs between two calls of its caller.
const SLICE: Duration = Duration::from_millis(20);

/// All that decides a run, apart from its input.
#[derive(Clone)]
pub struct Setup {
    pub image: Arc<Image>,
    pub config: Config,
    pub protocol: Arc<Protocol>,
    /// From [`program_arguments`].
    pub arguments: Vec<String>,
}

/// The program's name comes first, without its folder, which would otherwise change the run.
pub fn program_arguments(program: &str, arguments: &[String]) -> Vec<String> {
    let name = Path::new(program).file_name().unwrap_or_default().to_string_lossy().into_owned();
    std::iter::once(name).chain(arguments.iter().cloned()).collect()
}

pub struct Simulation {
    pub setup: Setup,
    pub engine: Engine,
    pub machine: Machine,
    analyses: Checked<Analyses>,
}

/// Why the machine is no longer running.
pub enum End {
    Stopped(Stop),
    CycleLimit,
    Interrupted,
}

impl Simulation {
    pub fn new(setup: Setup, checks: &CheckOptions) -> Result<Simulation, SetupError> {
        let Setup { image, config, protocol, arguments } = &setup;
        let machine = Machine::new(image.clone(), config, protocol.rules(), arguments)?;
        let analyses = checks.around(Analyses::new(image.clone(), config), image, config);
        Ok(Simulation { setup, engine: Engine::Fast, machine, analyses })
    }

    /// Takes over a machine that has run elsewhere, with the analyses that saw it do so.
    pub fn resume(setup: Setup, machine: Machine, analyses: Analyses) -> Simulation {
        let analyses = CheckOptions::default().around(analyses, &setup.image, &setup.config);
        Simulation { setup, engine: Engine::Fast, machine, analyses }
    }

    /// Runs to the end, or to cycle `limit`. About every [`SLICE`], however fast the machine goes,
    /// `between` learns the cycle and may interrupt the run. `extra` sees the events too.
    pub fn run<H: Host>(
        &mut self,
        limit: Option<u64>,
        host: &mut H,
        mut extra: Option<&mut dyn Observer>,
        mut between: impl FnMut(&mut H, Cycle) -> ControlFlow<()>,
    ) -> End {
        let limit = Cycle(limit.unwrap_or(u64::MAX)).min(Cycle::NEVER);
        let Simulation { machine, analyses, engine, .. } = self;
        let mut stride = Stride::default();
        loop {
            let started = Instant::now();
            let until = limit.min(machine.now() + stride.cycles);
            let stop = match &mut extra {
                Some(extra) => machine.run(until, *engine, host, &mut Both(analyses, &mut **extra)),
                None => machine.run(until, *engine, host, analyses),
            };
            stride.adapt(started.elapsed());
            // This comes first: Ctrl-C ends a wait for input, which may then look like a fault.
            if between(host, machine.now()).is_break() {
                return End::Interrupted;
            } else if let Some(stop) = stop {
                return End::Stopped(stop);
            } else if until == limit {
                return End::CycleLimit;
            }
        }
    }

    /// Copies of what changes as the program runs, without the checks.
    pub fn state(&self) -> (Machine, Analyses) {
        (self.machine.clone(), self.analyses.observer.clone())
    }

    pub fn set_state(&mut self, machine: Machine, analyses: Analyses) {
        (self.machine, self.analyses.observer) = (machine, analyses);
    }

    pub fn report(&self, end: &End) -> Report {
        let Setup { image, config, .. } = &self.setup;
        let ending = match end {
            End::Stopped(stop) => Ending::Stopped(stop, image),
            End::CycleLimit => Ending::CycleLimit,
            End::Interrupted => Ending::Interrupted,
        };
        let stats = self.machine.stats();
        let findings = self.analyses.observer.findings(Cycle(stats.cycles));
        let mut report = Report::new(config, &stats, findings, ending);
        self.analyses.add_findings(&mut report);
        if let (End::Stopped(Stop::Fault(cause)), Some(fault)) = (end, &mut report.fault) {
            fault.context = FaultContext::new(&self.machine, image, cause);
        }
        if let End::Stopped(Stop::Deadlock) = end {
            let Report { cores, locks, barriers, .. } = &report;
            report.deadlock =
                Some(Deadlock::new(&self.machine, image, cores.len(), locks, barriers));
        }
        if report.program_status.is_none() && report.fault.is_none() {
            report.running = self.running_cores();
            report.threads = ThreadReport::all(&self.machine, image);
        }
        report
    }

    fn running_cores(&self) -> Vec<Place> {
        let Simulation { setup, machine, analyses, .. } = self;
        let place =
            |core| Place::new(&setup.image, core, machine.now(), Addr(machine.cpu(core).pc));
        let cores = (0..setup.config.cores as u8).map(CoreId);
        cores.filter(|&core| !analyses.observer.has_halted(core)).map(place).collect()
    }
}

/// Two observers as one.
pub struct Both<'a, O>(pub &'a mut O, pub &'a mut dyn Observer);

impl<O: Observer> Observer for Both<'_, O> {
    fn detail(&self) -> Detail {
        self.0.detail().max(self.1.detail())
    }

    fn event(&mut self, event: &Event<'_>) {
        self.0.event(event);
        self.1.event(event);
    }
}

/// The cycles of one slice.
pub struct Stride {
    pub cycles: u64,
}

impl Default for Stride {
    fn default() -> Self {
        Stride { cycles: 10_000 }
    }
}

impl Stride {
    /// A machine that sleeps runs any number of cycles at once. The bound keeps the slice short
    /// when all its cores wake up.
    const LONGEST: u64 = 2_000_000;

    pub fn adapt(&mut self, took: Duration) {
        let scale = (SLICE.as_secs_f64() / took.as_secs_f64()).clamp(0.25, 4.0);
        self.cycles = ((self.cycles as f64 * scale) as u64).clamp(100, Stride::LONGEST);
    }
}
