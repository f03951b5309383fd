//! `simsoc run`: runs a program and reports on it.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use simsoc_analysis::{Analyses, FaultContext, Place, ThreadReport};
use simsoc_asm::Image;
use simsoc_report::{Ending, Report, grouped};
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Addr, CoreId, Cycle, Engine, Machine, Stop};

use crate::checks::{CheckOptions, Checked};
use crate::error::{Error, Result, Status};
use crate::files::Files;
use crate::host::{FileOptions, ProcessHost};
use crate::options::{MachineOptions, NamedFile, ProgramOptions, parse_count};
use crate::progress::Progress;
use crate::{interrupt, terminal};

/// How long the machine runs between looks at Ctrl-C and the progress line.
const SLICE: Duration = Duration::from_millis(20);

/// Run a program; it prints to standard output, and the report goes to standard error
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    program: ProgramOptions,

    /// Arguments for the program
    #[arg(last = true, value_name = "ARGS")]
    args: Vec<String>,

    /// Stop after this many cycles (such as 5000 or 10M), with status 5
    #[arg(long, value_name = "N", value_parser = parse_count)]
    max_cycles: Option<u64>,

    /// Write the report as JSON too (- for standard output)
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// Print no report, only errors
    #[arg(long, short)]
    quiet: bool,

    /// How the machine is stepped; the results are the same
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    engine: EngineName,

    #[command(flatten)]
    checks: CheckOptions,

    #[command(flatten)]
    files: FileOptions,

    #[command(flatten)]
    machine: MachineOptions,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum EngineName {
    #[default]
    Fast,
    Reference,
}

/// Why the machine is no longer running.
enum End {
    Stopped(Stop),
    CycleLimit,
    Interrupted,
    /// Standard output takes nothing more.
    OutputFailed(io::Error),
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut files = Files::default();
        let config = self.machine.config(&mut files)?;
        let table = NamedFile::protocol(&config.protocol, &mut files)?;
        let protocol = Protocol::parse(&table.name, &table.text).map_err(Error::usage)?;
        let image = Arc::new(self.program.load(&config, &mut files)?);
        let json = files.optional_output(self.json.as_deref())?;
        let mut machine = Machine::new(image.clone(), &config, protocol.rules(), &self.arguments())
            .map_err(Error::usage)?;

        let interrupted = interrupt::flag();
        let mut host = ProcessHost::new(&self.files, interrupted.clone());
        let mut checked = self.checks.around(Analyses::new(image.clone(), &config), &image);
        let end = self.drive(&mut machine, &mut host, &mut checked, &interrupted);
        let analyses = &checked.observer;
        let ending = match &end {
            End::Stopped(stop) => Ending::Stopped(stop, &image),
            End::CycleLimit => Ending::CycleLimit,
            End::Interrupted | End::OutputFailed(_) => Ending::Interrupted,
        };
        let stats = machine.stats();
        let mut report =
            Report::new(&config, &stats, analyses.findings(Cycle(stats.cycles)), ending);
        checked.add_findings(&mut report);
        if let (End::Stopped(Stop::Fault(cause)), Some(fault)) = (&end, &mut report.fault) {
            fault.context = FaultContext::new(&machine, &image, cause);
        }
        if report.program_status.is_none() && report.fault.is_none() {
            report.running = running_cores(&machine, &image, analyses, config.cores);
            report.threads = ThreadReport::all(&machine, &image);
        }

        if let End::OutputFailed(error) = end {
            json.map_or(Ok(()), |json| json.write_json(&report))?;
            return Err(Error::stdout(error));
        }
        self.print(&report, host.mid_line());
        if let Some(json) = json {
            if json.is_stdout() && host.mid_line() {
                terminal::print("\n")?;
            }
            json.write_json(&report)?;
        }
        Ok(Status(report.exit_code))
    }

    /// The program's name comes without its folder, which would otherwise change the run.
    fn arguments(&self) -> Vec<String> {
        let path = Path::new(&self.program.sources[0]);
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        std::iter::once(name).chain(self.args.iter().cloned()).collect()
    }

    /// Runs the machine in slices of about [`SLICE`], however fast it goes.
    fn drive(
        &self,
        machine: &mut Machine,
        host: &mut ProcessHost,
        analyses: &mut Checked<Analyses>,
        interrupted: &AtomicBool,
    ) -> End {
        let engine = match self.engine {
            EngineName::Fast => Engine::Fast,
            EngineName::Reference => Engine::Reference,
        };
        let limit = Cycle(self.max_cycles.unwrap_or(u64::MAX)).min(Cycle::NEVER);
        let progress = Rc::new(Progress::new(!self.quiet));
        let line = Rc::downgrade(&progress);
        host.before_console(move || line.upgrade().iter().for_each(|line| line.hide()));
        let mut stride = Stride::default();
        loop {
            let started = Instant::now();
            let until = limit.min(machine.now() + stride.cycles);
            let stop = machine.run(until, engine, host, analyses);
            host.flush();
            // Ctrl-C ends a wait for input, which the program may then take for a fault.
            if interrupted.load(Ordering::Relaxed) {
                return End::Interrupted;
            } else if let Some(error) = host.output_error() {
                return End::OutputFailed(io::Error::new(error.kind(), error.to_string()));
            } else if let Some(stop) = stop {
                return End::Stopped(stop);
            } else if until == limit {
                return End::CycleLimit;
            }
            stride.adapt(started.elapsed());
            if !(host.mid_line() && io::stdout().is_terminal()) {
                progress.show(|| match self.max_cycles {
                    Some(most) => format!("cycle {} of {}", grouped(until.0), grouped(most)),
                    None => format!("cycle {}", grouped(until.0)),
                });
            }
        }
    }

    fn print(&self, report: &Report, output_is_mid_line: bool) {
        let figures = if self.quiet { String::new() } else { report.text() };
        // Errors come last, where a terminal leaves them in view.
        let parts = [figures, report.problems()];
        let text = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n");
        let shares_the_output = io::stdout().is_terminal() && io::stderr().is_terminal()
            || same_file::Handle::stdout().ok() == same_file::Handle::stderr().ok();
        let needs_new_line = output_is_mid_line && shares_the_output && !text.is_empty();
        terminal::eprint(&format!("{}{text}", if needs_new_line { "\n" } else { "" }));
    }
}

/// The cycles of one slice.
struct Stride {
    cycles: u64,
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

    fn adapt(&mut self, took: Duration) {
        let scale = (SLICE.as_secs_f64() / took.as_secs_f64()).clamp(0.25, 4.0);
        self.cycles = ((self.cycles as f64 * scale) as u64).clamp(100, Stride::LONGEST);
    }
}

fn running_cores(machine: &Machine, image: &Image, analyses: &Analyses, cores: u32) -> Vec<Place> {
    let running = (0..cores as u8).map(CoreId).filter(|&core| !analyses.has_halted(core));
    running.map(|core| Place::new(image, core, machine.now(), Addr(machine.cpu(core).pc))).collect()
}
