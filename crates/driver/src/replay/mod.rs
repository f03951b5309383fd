//! Runs a memory trace, or a hand exercise, through the caches.

mod address_space;
mod source;
mod summary;
mod traces;
mod worksheet;

use std::sync::Arc;

use simsoc_analysis::Analyses;
use simsoc_report::{Ending, Report, grouped, printable};
use simsoc_sim::config::Config;
use simsoc_sim::protocol::{Access, Protocol};
use simsoc_sim::{CoreId, Cycle, MAX_CORES, Replayer, Stats};

use address_space::AddressSpace;
pub use summary::TraceSummary;
pub use traces::Traces;
pub use worksheet::Worksheet;

use crate::error::{Error, Result};
use crate::files::Files;
use crate::options::{MachineOptions, read_protocol};
use crate::platform::Supervisor;

/// Accesses between two looks at the supervisor.
const SLICE: u64 = 1 << 12;

/// The machine before the accesses have said how many cores it has.
pub struct Replay {
    config: Config,
    protocol: Arc<Protocol>,
    /// The option that fixed the number of cores, if one did.
    cores_option: Option<String>,
}

impl Replay {
    pub fn new(machine: &MachineOptions, files: &mut Files) -> Result<Replay> {
        let layers = machine.layers(files)?;
        let mut config = layers.build().map_err(Error::usage)?;
        let cores_option = layers.origin("cores").filter(|origin| origin.starts_with("--"));
        if cores_option.is_none() {
            config.cores = 1;
        }
        let protocol = read_protocol(&config.protocol, files)?;
        if protocol.messages().is_some() {
            return Err(Error::usage(format!(
                "{} is a message-level protocol, and replay ends each access before it starts the \
                 next, so no messages would race: use --protocol directory, or run a program",
                printable(protocol.name())
            )));
        }
        Ok(Replay { config, protocol, cores_option: cores_option.map(String::from) })
    }

    pub fn traces(
        &self,
        mut traces: Traces,
        supervisor: &dyn Supervisor,
    ) -> Result<(Report, TraceSummary)> {
        let mut caches = Replayer::new(&self.config, self.protocol.rules());
        let (mut analyses, mut space) = (self.analyses(), AddressSpace::new(&self.config));
        let (mut cores, line) = (self.config.cores as usize, self.config.l1d.line);
        let (mut count, mut straddling) = (0u64, 0);
        while let Some((core, access)) = traces.next_access()? {
            if core.index() >= cores {
                self.allow(core).map_err(|cause| traces.error_here(cause))?;
                cores = core.index() + 1;
                caches.grow_to(cores);
            }
            let Some(addr) = space.place(access.addr) else {
                return Err(traces.error_here(space.why_full()));
            };
            let (word, byte) = (addr.word(), 1 << (addr.0 % 4));
            if access.write {
                // A trace has no data, and zeros take no room in the simulated memory.
                caches.write(core, word, 0, byte, &mut analyses);
            } else {
                caches.read(core, word, byte, &mut analyses);
            }
            straddling += u64::from((addr.0 & (line - 1)) + u32::from(access.bytes) > line);
            count += 1;
            if count.is_multiple_of(SLICE) {
                supervisor.progress(&|| format!("{} accesses", grouped(count)));
                if supervisor.is_interrupted() {
                    break;
                }
            }
        }
        if count == 0 {
            return Err(summary::no_accesses(&traces));
        }
        if self.cores_option.is_none() {
            // A core whose file is empty is still a core.
            caches.grow_to(traces.file_count());
        }
        let cut_short = supervisor.is_interrupted();
        let ending = if cut_short { Ending::Interrupted } else { Ending::Replayed };
        let mut report = self.report(&caches.stats(), &analyses, ending);
        let summary = TraceSummary::new(&traces, straddling, &space, &mut report);
        Ok((report, summary))
    }

    pub fn exercise(&self, list: &str) -> Result<(Report, Worksheet<'_>)> {
        let bad = |cause: String| Error::usage(format!("--accesses: {cause}"));
        let accesses = Access::parse_all(list).map_err(|error| bad(error.to_string()))?;
        if accesses.is_empty() {
            return Err(bad("there are no accesses; try \"R0 R1 W0\"".into()));
        }
        accesses
            .iter()
            .filter_map(|access| access.core)
            .try_for_each(|core| self.allow(core))
            .map_err(bad)?;
        let mut analyses = self.analyses();
        let sheet = Worksheet::fill(&self.config, &self.protocol, accesses, &mut analyses);
        Ok((self.report(sheet.stats(), &analyses, Ending::Replayed), sheet))
    }

    fn allow(&self, core: CoreId) -> std::result::Result<(), String> {
        match &self.cores_option {
            Some(option) if u32::from(core.0) >= self.config.cores => {
                Err(format!("core {core} does not exist with {option}; cores count from 0"))
            }
            _ => {
                let grown = Config { cores: u32::from(core.0) + 1, ..self.config.clone() };
                grown.validate().map_err(|error| error.to_string())
            }
        }
    }

    fn analyses(&self) -> Analyses {
        Analyses::new(Arc::default(), &Config { cores: MAX_CORES as u32, ..self.config.clone() })
    }

    fn report(&self, stats: &Stats, analyses: &Analyses, ending: Ending) -> Report {
        let config = Config { cores: stats.cores.len() as u32, ..self.config.clone() };
        Report::new(&config, stats, analyses.findings(Cycle(stats.cycles)), ending)
    }
}
