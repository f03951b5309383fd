//! Everything that is known about one run. Serialised, it is the JSON of docs/report.md.

use serde::Serialize;
use simsoc_analysis::{BarrierReport, Findings, LineReport, LockReport, Place, portable_path};
use simsoc_analysis::{Deadlock, FaultContext, LockWarning, Race, RaceFindings};
use simsoc_analysis::{Hint, SemaphoreReport, ThreadReport, Warning};
use simsoc_analysis::{HtmReport, Retrying, WaitingReport};
use simsoc_asm::Image;
use simsoc_sim::config::Config;
use simsoc_sim::{FaultKind, RegionStats, Stats, Stop};

use crate::counters::{BusReport, CoreReport, HardwareTaskReport, MemoryReport};
use crate::network::NetworkReport;

/// Raised only if a field is removed or changes its meaning.
const SCHEMA: u32 = 1;
pub(crate) const ENDLESS_RETURN: &str = "endless loop: `jr $ra` keeps returning to the same place";

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    pub schema: u32,
    pub outcome: Outcome,
    /// The status that the command exits with.
    pub exit_code: u8,
    /// The status that the program asked for, if it got that far.
    pub program_status: Option<i32>,
    /// Why the program did not run to its end.
    pub reason: Option<String>,
    pub fault: Option<FaultReport>,
    pub cycles: u64,
    pub instructions: u64,
    pub config: Config,
    pub cores: Vec<CoreReport>,
    pub bus: BusReport,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkReport>,
    pub memory: MemoryReport,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hardware_task: Option<HardwareTaskReport>,
    pub locks: Vec<LockReport>,
    pub semaphores: Vec<SemaphoreReport>,
    pub barriers: Vec<BarrierReport>,
    pub lines: Vec<LineReport>,
    /// Present once a memory transaction has begun.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub htm: Option<HtmReport>,
    #[serde(flatten)]
    pub waiting: WaitingReport,
    /// The threads that retry in step, in a run that did not end.
    pub retrying: Vec<Retrying>,
    /// Present if a region was asked for and entered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<RegionReport>,
    /// What `--check races` found.
    pub races: Vec<Race>,
    pub suppressed_races: u64,
    pub lock_warnings: Vec<LockWarning>,
    /// The variables that it took for synchronisation only because cores spin on them.
    pub assumed_sync: Vec<String>,
    /// Who waits for what, if no core can go on.
    pub deadlock: Option<Deadlock>,
    /// Where each core that had not halted stood, in a run that was cut short.
    pub running: Vec<Place>,
    /// The same for the threads of a Linux program.
    pub threads: Vec<ThreadReport>,
    /// What `--check conventions` found.
    pub warnings: Vec<Warning>,
    /// The likely causes of a fault, or of a run that does not end.
    pub hints: Vec<Hint>,
    pub notes: Vec<String>,
    /// Whether a trace was replayed, so that there were accesses but no program.
    #[serde(skip)]
    pub(crate) is_replay: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    Exited,
    Fault,
    Deadlock,
    Limit,
    Violation,
    Interrupted,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FaultReport {
    pub message: String,
    #[serde(flatten)]
    pub place: Place,
    #[serde(flatten)]
    pub context: FaultContext,
}

/// The counters of the part of a run that was measured.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RegionReport {
    /// A function, `threads` or `annotated`.
    pub name: String,
    pub start: u64,
    pub cycles: u64,
    pub instructions: u64,
    /// Whether it was left before the run ended.
    pub ended: bool,
    /// Whether the rest ran with no timing.
    pub fast_forward: bool,
    pub cores: Vec<CoreReport>,
    pub bus: BusReport,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkReport>,
    pub memory: MemoryReport,
}

impl RegionReport {
    pub fn new(
        name: String,
        fast_forward: bool,
        RegionStats { start, stats, has_ended, .. }: &RegionStats,
    ) -> RegionReport {
        RegionReport {
            name,
            start: start.0,
            cycles: stats.cycles,
            instructions: stats.cores.iter().map(|core| core.instructions).sum(),
            ended: *has_ended,
            fast_forward,
            cores: stats.cores.iter().map(CoreReport::new).collect(),
            bus: BusReport::new(&stats.bus, stats.cycles),
            network: stats.network.as_ref().map(|all| NetworkReport::new(all, stats.cycles)),
            memory: MemoryReport::new(&stats.memory),
        }
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug)]
pub enum Ending<'a> {
    /// The machine stopped by itself while it ran this program.
    Stopped(&'a Stop, &'a Image),
    /// A replayed trace came to its end.
    Replayed,
    CycleLimit,
    Interrupted,
}

impl Report {
    pub fn new(config: &Config, stats: &Stats, findings: Findings, ending: Ending<'_>) -> Report {
        let (mut program_status, mut fault) = (None, None);
        let (mut outcome, reason) = match ending {
            Ending::Replayed => (Outcome::Exited, None),
            Ending::Stopped(&Stop::Exited(status), _) => {
                program_status = Some(status);
                (Outcome::Exited, None)
            }
            Ending::Stopped(Stop::Fault(cause), image) => {
                let place = Place::annotated(
                    image,
                    cause.core,
                    cause.cycle,
                    cause.pc,
                    cause.kind.annotation(),
                );
                fault = Some(FaultReport {
                    message: cause.kind.to_string(),
                    place,
                    context: FaultContext::default(),
                });
                let is_check = matches!(cause.kind, FaultKind::Assertion { .. });
                let outcome = if is_check { Outcome::Violation } else { Outcome::Fault };
                (outcome, Some(cause.kind.to_string()))
            }
            Ending::Stopped(Stop::Deadlock, _) => {
                (Outcome::Deadlock, Some("deadlock: no core can ever go on".into()))
            }
            Ending::Stopped(Stop::Limit(limit), _) => (Outcome::Limit, Some(limit.clone())),
            Ending::CycleLimit => {
                (Outcome::Limit, Some("the run reached the limit set by --max-cycles".into()))
            }
            Ending::Interrupted => (Outcome::Interrupted, Some("the run was interrupted".into())),
        };
        // Whatever went wrong after two cores held one lock is most likely its consequence.
        if outcome != Outcome::Interrupted && findings.locks.iter().any(|lock| lock.violations > 0)
        {
            outcome = Outcome::Violation;
        }
        Report {
            schema: SCHEMA,
            outcome,
            exit_code: match outcome {
                Outcome::Exited => program_status.unwrap_or(0) as u8,
                Outcome::Fault => 3,
                Outcome::Deadlock => 4,
                Outcome::Limit => 5,
                Outcome::Violation => 6,
                Outcome::Interrupted => 130,
            },
            program_status,
            reason,
            fault,
            cycles: stats.cycles,
            instructions: stats.cores.iter().map(|core| core.instructions).sum(),
            config: Config { protocol: portable_path(&config.protocol).into(), ..config.clone() },
            cores: stats.cores.iter().map(CoreReport::new).collect(),
            bus: BusReport::new(&stats.bus, stats.cycles),
            network: stats.network.as_ref().map(|it| NetworkReport::new(it, stats.cycles)),
            memory: MemoryReport::new(&stats.memory),
            hardware_task: stats.hardware_task.as_ref().map(HardwareTaskReport::new),
            locks: findings.locks,
            semaphores: findings.semaphores,
            barriers: findings.barriers,
            lines: findings.lines,
            htm: findings.htm,
            waiting: findings.waiting,
            retrying: if program_status.is_none() { findings.retrying } else { Vec::new() },
            region: None,
            races: Vec::new(),
            suppressed_races: 0,
            lock_warnings: Vec::new(),
            assumed_sync: Vec::new(),
            deadlock: None,
            running: Vec::new(),
            threads: Vec::new(),
            warnings: Vec::new(),
            hints: Vec::new(),
            notes: findings.notes,
            is_replay: matches!(ending, Ending::Replayed),
        }
    }

    /// Adds what the race check found. A race fails the run, however else it ended.
    pub fn add_races(&mut self, found: RaceFindings) {
        if !found.races.is_empty() && self.outcome != Outcome::Interrupted {
            (self.outcome, self.exit_code) = (Outcome::Violation, 6);
        }
        (self.races, self.lock_warnings) = (found.races, found.lock_warnings);
        (self.assumed_sync, self.suppressed_races) = (found.assumed_sync, found.suppressed);
        self.notes.extend(found.notes);
    }

    /// Adds the hints, each once. A deadlock that one of them explains is called what it is.
    pub fn add_hints(&mut self, hints: impl Iterator<Item = Hint>) {
        for hint in hints {
            if self.hints.iter().all(|known| known.at.place().pc != hint.at.place().pc) {
                self.hints.push(hint);
            }
        }
        if self.is_endless_return() {
            self.reason = Some(ENDLESS_RETURN.into());
        }
    }

    /// Whether the run is stuck because `$ra` sends a core round and round.
    pub fn is_endless_return(&self) -> bool {
        self.deadlock.is_some() && !self.hints.is_empty()
    }

    /// The report with its region's counters in place of the whole run's.
    pub fn of_region(&self) -> std::borrow::Cow<'_, Report> {
        let Some(RegionReport { cycles, instructions, cores, bus, network, memory, .. }) =
            self.region.clone()
        else {
            return std::borrow::Cow::Borrowed(self);
        };
        std::borrow::Cow::Owned(Report {
            cycles,
            instructions,
            cores,
            bus,
            network,
            memory,
            ..self.clone()
        })
    }

    /// Whether the program is a Linux one.
    pub(crate) fn has_threads(&self) -> bool {
        self.waiting
            .waiting_by_thread
            .iter()
            .any(|one| matches!(one.owner, simsoc_sim::Owner::Thread(_)))
    }

    /// The cycles of all cores together.
    pub fn core_cycles(&self) -> u64 {
        self.cores.iter().map(|core| core.cycles).sum()
    }
}
