//! The page of one run.

use std::sync::Arc;

use serde_json::{Value, json};
use simsoc_analysis::{Profile, Span, SyncTrack, Timeline};
use simsoc_asm::Image;
use simsoc_sim::config::Config;
use simsoc_sim::protocol::Protocol;
use simsoc_sim::{Category, CoreId, Cycle, Detail, Event, Observer};

use super::source::{Listing, lines_of};
use super::{lines, page, timeline};
use crate::diagram::Diagram;
use crate::report::Report;
use crate::words::{clipped, grouped};

/// The most locks in the page, and likewise semaphores and barriers.
pub(super) const MOST_LISTED: usize = 40;
const MOST_THREADS: usize = 256;
const MOST_PROBLEM_CHARACTERS: usize = 20_000;

/// Watches a run for its page, in bounded memory. It must see the run from its start.
#[derive(Clone)]
pub struct Recorder {
    image: Arc<Image>,
    protocol: Arc<Protocol>,
    timeline: Timeline,
    profile: Profile,
}

/// What only the caller knows of a run.
#[derive(Clone, Debug, Default)]
pub struct PageNotes {
    /// The program's name.
    pub title: String,
    /// What repeats the run.
    pub command: String,
    /// The start of the program's output, and the length of all of it in bytes.
    pub output: Vec<u8>,
    pub output_bytes: u64,
}

impl PageNotes {
    const KEPT_OUTPUT: usize = 32 * 1024;

    pub fn add_output(&mut self, bytes: &[u8]) {
        self.output.extend(bytes.iter().take(Self::KEPT_OUTPUT.saturating_sub(self.output.len())));
        self.output_bytes += bytes.len() as u64;
    }
}

impl Observer for Recorder {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, event: &Event<'_>) {
        self.timeline.event(event);
        self.profile.event(event);
    }
}

impl Recorder {
    /// The timeline is exact from cycle `exact_from` on, for as long as the page has room.
    pub fn new(
        image: Arc<Image>,
        config: &Config,
        protocol: Arc<Protocol>,
        exact_from: u64,
    ) -> Self {
        let timeline = Timeline::new(image.clone(), config, &protocol, exact_from);
        Recorder { image, protocol, timeline, profile: Profile::new(config) }
    }

    /// The page for the run so far, which `report` describes. To go on afterwards, use a clone.
    pub fn into_html(mut self, report: &Report, notes: &PageNotes) -> String {
        self.close_spans(report);
        let listing = Listing::new(&self.image, &self.profile);
        let lines = lines::hottest(report, &self.profile.words, &self.image);
        let mut findings = report.findings();
        findings.extend(lines::finding(&lines));
        findings.extend(listing.finding(report));
        let tracks = self.timeline.sync_spans.tracks();
        let locks = report.locks.iter().map(|lock| tracks.iter().find(|track| track.is_lock(lock)));
        let barriers =
            report.barriers.iter().map(|b| tracks.iter().find(|track| track.is_barrier(b)));
        let count = |from, trigger, to| self.profile.transitions(from, trigger, to);
        let mut problems = anstream::adapter::strip_str(&report.problems()).to_string();
        if let Some((end, _)) = problems.char_indices().nth(MOST_PROBLEM_CHARACTERS) {
            problems.replace_range(end.., "\n... and more, which --json lists");
        }
        let data = json!({
            "page": "run",
            "version": env!("CARGO_PKG_VERSION"),
            "title": notes.title,
            "command": notes.command,
            "findings": findings,
            "problems": problems,
            "report": abridged(report),
            "timeline": timeline::export(&self.timeline, report),
            "locks": locks.take(MOST_LISTED).map(waits).collect::<Vec<_>>(),
            "barriers": barriers.take(MOST_LISTED).map(waits).collect::<Vec<_>>(),
            "lines": lines,
            "source": listing,
            "diagram": Diagram::new(&self.protocol).with_counts(count).svg(),
            "settings": report.config.settings(),
            "defaults": Config::default().settings(),
            "output": String::from_utf8_lossy(&notes.output),
            "output_cut": notes.output_bytes - notes.output.len() as u64,
        });
        page(&notes.title, &data)
    }

    /// Adds what was still going on when the run ended.
    fn close_spans(&mut self, report: &Report) {
        let Timeline { stalls, sync, sync_spans, tally, .. } = &mut self.timeline;
        for (core, totals) in (0..).map(CoreId).zip(&report.cores) {
            let open = tally.unfinished(core, totals.cycles, |cause| totals.stalls.get(cause));
            if let Some((cause, cycles)) = open {
                self.profile.unfinished_stall(core, cause, cycles.end - cycles.start);
                stalls.add(core.index(), Span::new(cause.position(), cycles));
            }
        }
        for span in sync_spans.unfinished(Cycle(report.cycles), report.program_status.is_some()) {
            sync.add(span.core.index(), span.span());
        }
    }
}

/// The histogram of a lock's or a barrier's waits, and who followed whom.
fn waits(track: Option<&SyncTrack>) -> Value {
    track.map_or(Value::Null, |track| {
        let successions = track.successions.iter().map(|(&(from, to), &count)| (from, to, count));
        json!({ "waits": track.waits, "successions": successions.collect::<Vec<_>>() })
    })
}

/// The parts of the JSON report that the page draws. None of them grows with the program.
fn abridged(report: &Report) -> Value {
    let name = |name: &str| clipped(name, 80);
    let locks = report.locks.iter().take(MOST_LISTED).map(|lock| {
        json!({
            "name": name(&lock.name),
            "acquisitions": lock.acquisitions,
            "contended": lock.contended,
            "wait_cycles": lock.wait_cycles,
            "hold_cycles": lock.hold_cycles,
            "bus_transactions": lock.bus_transactions,
            "fairness": lock.fairness,
            "handovers": lock.handovers,
            "taken_at": lines_of(&lock.taken_at),
            "allocated_at": lines_of(lock.allocated_at.as_slice()),
        })
    });
    let threads = report.waiting.waiting_by_thread.iter().take(MOST_THREADS).map(|one| {
        json!({
            "who": name(&one.who),
            "function": one.function.as_deref().map(name),
            "cycles": one.cycles,
            "waiting": one.waiting,
        })
    });
    let waited_for = report.waiting.waited_for.iter().map(|one| {
        json!({
            "cause": one.cause,
            "name": one.name.as_deref().map(name),
            "waits": one.waits,
            "cycles": one.cycles,
            "at": lines_of(&one.at),
        })
    });
    let region = report.region.as_ref().map(|region| {
        json!({
            "cycles": region.cycles,
            "instructions": region.instructions,
            "cores": region.cores,
            "bus": region.bus,
        })
    });
    let semaphores = report.semaphores.iter().take(MOST_LISTED).map(|semaphore| {
        json!({
            "name": name(&semaphore.name),
            "acquisitions": semaphore.acquisitions,
            "contended": semaphore.contended,
            "wait_cycles": semaphore.wait_cycles,
            "highest": semaphore.highest,
            "value": semaphore.value,
        })
    });
    let barriers = report.barriers.iter().take(MOST_LISTED).map(|barrier| {
        json!({
            "name": name(&barrier.name),
            "episodes": barrier.episodes,
            "wait_cycles": barrier.wait_cycles,
            "bus_transactions": barrier.bus_transactions,
        })
    });
    let mut notes = report.notes.clone();
    for (count, what) in [
        (report.locks.len(), "locks"),
        (report.semaphores.len(), "semaphores"),
        (report.barriers.len(), "barriers"),
    ] {
        if count > MOST_LISTED {
            let count = grouped(count as u64);
            notes.push(format!("This page has {MOST_LISTED} of {count} {what}; --json has all."));
        }
    }
    json!({
        "outcome": report.outcome,
        "is_endless_return": report.is_endless_return(),
        "exit_code": report.exit_code,
        "cycles": report.cycles,
        "instructions": report.instructions,
        "config": report.config,
        "cores": report.cores,
        "bus": report.bus,
        "waiting": report.waiting.waiting,
        "waiting_by_thread": threads.collect::<Vec<_>>(),
        "waited_for": waited_for.collect::<Vec<_>>(),
        "region": region,
        "network": report.network,
        "htm": report.htm,
        "locks": locks.collect::<Vec<_>>(),
        "semaphores": semaphores.collect::<Vec<_>>(),
        "barriers": barriers.collect::<Vec<_>>(),
        "notes": notes,
    })
}
