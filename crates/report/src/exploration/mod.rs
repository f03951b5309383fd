//! What the model checker found. Serialised, it is the JSON of docs/finding-bugs.md.

mod bounded;
mod coverage;
mod text;

use std::sync::Arc;

use serde::Serialize;
use simsoc_analysis::{Hint, Spot, Wait, address_name};
use simsoc_asm::Image;
use simsoc_sim::config::{Config, MemoryModel};
use simsoc_sim::{Addr, FaultKind, Stuck, Waiting};
use simsoc_verify::model_checker::{
    Action, AnnotatedLock, Exploration, Failure, LockCoverage, Overtaking, Schedule, Shortfall,
    TraceEntry, Violation,
};

use crate::report::ENDLESS_RETURN;
pub use bounded::{BoundedReport, BoundedViolation};
pub use coverage::Check;

/// Raised only if a field is removed or changes its meaning.
const SCHEMA: u32 = 1;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExplorationReport {
    pub schema: u32,
    /// The status that the command exits with.
    pub exit_code: u8,
    /// Whether every interleaving was visited.
    pub complete: bool,
    /// Why not, and the instruction that was in the way, if one was.
    pub reason: Option<String>,
    pub stopped_at: Option<Spot>,
    /// What the search looked for, and so what a pass covers.
    pub checked: Vec<Check>,
    #[serde(skip)]
    lock_coverage: Vec<LockCoverage>,
    pub cores: u32,
    pub memory_model: MemoryModel,
    pub states: u64,
    pub transitions: u64,
    pub outputs: Vec<String>,
    pub violations: Vec<ViolationReport>,
    pub locks: Vec<OvertakingReport>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ViolationReport {
    /// `two_holders`, `assertion`, `fault`, `exit` or `deadlock`.
    pub kind: &'static str,
    pub message: String,
    pub at: Option<Spot>,
    /// For a deadlock, what each core that has not halted is doing.
    pub waits: Vec<Wait>,
    pub hints: Vec<Hint>,
    pub output: String,
    pub trace: Vec<TraceStep>,
    pub schedule: Schedule,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TraceStep {
    /// Such as `reads lock = 0`.
    pub does: String,
    /// Whether an annotation made this step, rather than an instruction.
    pub is_mark: bool,
    /// In a Linux program, the thread that takes the step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thread: Option<u32>,
    #[serde(flatten)]
    pub at: Spot,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OvertakingReport {
    pub name: String,
    /// `unbounded`, `bounded` or `unknown`.
    pub overtaking: &'static str,
    /// Where it is unbounded, a core that waits and one that overtakes it.
    pub waiter: Option<u16>,
    pub overtaken_by: Option<u16>,
}

impl ExplorationReport {
    pub fn new(image: &Arc<Image>, config: &Config, found: &Exploration) -> ExplorationReport {
        let stopped_at = match found.shortfall {
            Some(Shortfall::Unmodelled { at, .. }) => at,
            _ => None,
        };
        ExplorationReport {
            schema: SCHEMA,
            exit_code: match found.shortfall {
                Some(Shortfall::Interrupted) => 130,
                _ if !found.violations.is_empty() => 6,
                Some(_) => 5,
                None => 0,
            },
            complete: found.shortfall.is_none(),
            reason: found.shortfall.as_ref().map(Shortfall::to_string),
            stopped_at: stopped_at.map(|(core, pc)| Spot::new(image, core, pc)),
            checked: coverage::checked(image, found),
            lock_coverage: found.lock_coverage.clone(),
            cores: config.cores,
            memory_model: config.core.memory_model,
            states: found.states,
            transitions: found.transitions,
            outputs: found.outputs.iter().map(|bytes| lossy(bytes)).collect(),
            violations: found.violations.iter().map(|v| ViolationReport::new(image, v)).collect(),
            locks: found.locks.iter().map(OvertakingReport::new).collect(),
        }
    }
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl ViolationReport {
    fn new(image: &Arc<Image>, violation: &Violation) -> ViolationReport {
        let (mut waits, mut hints) = (Vec::new(), Vec::new());
        let (kind, message, at) = match &violation.failure {
            Failure::TwoHolders { lock, holder, core, pc, annotation } => {
                let how = match annotation {
                    Some(_) => format!("core {holder}, and then core {core}"),
                    None => format!("core {core} frees it as its own while core {holder} holds it"),
                };
                let message = format!("`{lock}` can have two holders at once: {how}");
                ("two_holders", message, Some((*core, *pc, *annotation)))
            }
            Failure::Fault { core, pc, kind } => {
                let is_check = matches!(kind, FaultKind::Assertion { .. });
                let name = if is_check { "assertion" } else { "fault" };
                (name, format!("core {core}: {kind}"), Some((*core, *pc, kind.annotation())))
            }
            Failure::Exit { core, pc, status } => (
                "exit",
                format!("core {core} can exit with status {status}"),
                Some((*core, *pc, None)),
            ),
            Failure::NeverFinishes { cores } => {
                waits = cores.iter().map(|stuck| Wait::new(image, stuck)).collect();
                let hint = |stuck: &Stuck| Hint::for_loop(image, stuck.core?, stuck.pc);
                hints.extend(
                    cores.iter().filter(|stuck| stuck.how == Waiting::Looping).find_map(hint),
                );
                let usual = "deadlock: from here the program can never finish";
                ("deadlock", if hints.is_empty() { usual } else { ENDLESS_RETURN }.into(), None)
            }
            Failure::Rejected { reason, .. } => ("other", reason.clone(), None),
            _ => ("other", "the program can fail".into(), None),
        };
        let step = |TraceEntry { core, pc, action, .. }: &TraceEntry| TraceStep {
            does: describe(image, action),
            is_mark: action.annotation().is_some(),
            thread: None,
            at: Spot::annotated(image, *core, *pc, action.annotation()),
        };
        ViolationReport {
            kind,
            message,
            at: at.map(|(core, pc, annotation)| Spot::annotated(image, core, pc, annotation)),
            waits,
            hints,
            output: lossy(&violation.output),
            trace: violation.trace.iter().map(step).collect(),
            schedule: violation.schedule.clone(),
        }
    }
}

fn describe(image: &Image, action: &Action) -> String {
    let name = |addr: &Addr| address_name(image, *addr);
    // A pointer reads better by its label.
    let shown = |value: &u32| match (image.symbol_at(*value), *value as i32) {
        (_, small @ -99_999..=99_999) => small.to_string(),
        (Some(_), _) => format!("&{}", image.name_of(*value)),
        (None, _) => format!("{value:#x}"),
    };
    match action {
        Action::Load { addr, value } => format!("reads {} = {}", name(addr), shown(value)),
        Action::Store { addr, value } => format!("writes {} = {}", name(addr), shown(value)),
        Action::Buffer { addr, value } => format!("buffers {} = {}", name(addr), shown(value)),
        Action::Drain { addr, value } => format!("drains {} = {}", name(addr), shown(value)),
        Action::Atomic { addr, old, new } if old == new => {
            format!("finds {} = {}", name(addr), shown(old))
        }
        Action::Atomic { addr, old, new } => {
            format!("changes {} from {} to {}", name(addr), shown(old), shown(new))
        }
        Action::FailedSc { addr } => format!("fails to write {}", name(addr)),
        Action::LoseReservation => "loses its reservation".into(),
        Action::Begin => "begins a transaction".into(),
        Action::Commit => "commits".into(),
        Action::Abort(cause) => format!("is aborted by {}", cause.phrase()),
        Action::Acquire { lock, .. } => format!("ACQUIRES {lock}"),
        Action::Release { lock, .. } => format!("releases {lock}"),
        Action::Print(bytes) => format!("prints {:?}", lossy(bytes)),
        Action::Halt => "halts".into(),
        Action::Exit { status } => format!("EXITS with {status}"),
        Action::Fault(FaultKind::Assertion { register, value, .. }) => {
            format!("FAILS its assertion: {} = {value}", simsoc_isa::register_name(*register))
        }
        Action::Fault(kind) => format!("FAULTS: {kind}"),
        _ => String::new(),
    }
}

impl OvertakingReport {
    fn new(lock: &AnnotatedLock) -> OvertakingReport {
        let (overtaking, waiter, overtaken_by) = match lock.overtaking {
            Overtaking::Unbounded { waiter, by } => ("unbounded", Some(waiter.0), Some(by.0)),
            Overtaking::Bounded => ("bounded", None, None),
            _ => ("unknown", None, None),
        };
        OvertakingReport { name: lock.name.clone(), overtaking, waiter, overtaken_by }
    }
}
