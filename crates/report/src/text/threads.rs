//! Where the time went, and what a compiled program's source calls things.

use simsoc_analysis::{Cause, LineReport, OwnerTime, Retrying, Spot, WaitedFor, WordUse};

use super::findings::{NOTABLE, SHORT_RUN};
use super::problems::location;
use super::tables::{LONGEST_NAME, MOST_ROWS, hot_lines, table};
use super::wrapped;
use crate::report::Report;
use crate::words::{clipped, grouped, left_out, listed, percent, quoted, ratio};

/// A larger number of threads shows only those that wait least and most.
const MOST_THREADS: usize = 9;
const MOST_USES: usize = 8;

impl Report {
    /// Names the cores on which nearly every `sc` has failed.
    pub(super) fn failing_stores(&self) -> Option<String> {
        let fails = |&core: &usize| {
            let sc = &self.cores[core].sc;
            sc.failures >= 10_000 && ratio(sc.failures, sc.attempts) > 0.99
        };
        let cores = (0..self.cores.len()).filter(fails).map(|core| format!("core {core}"));
        Some(listed(cores, 4)).filter(|cores| !cores.is_empty()).map(|cores| {
            format!(
                "Nearly every sc fails on {cores}. Loops that retry in step can do so for ever; \
                 a real machine's noise would part them, and so does --jitter 1."
            )
        })
    }

    /// The largest cause of waiting. In assembly, locks, barriers and semaphores have sentences of
    /// their own.
    pub(super) fn largest_wait(&self) -> Option<String> {
        let (all, has_threads) = (&self.waiting, self.has_threads());
        let share = |cycles| percent(cycles, all.whole);
        let describe = |&(cause, cycles): &(Cause, u64)| {
            let top = all.waited_for.iter().find(|one| one.cause == cause);
            let alone = top.filter(|top| ratio(top.cycles, cycles) >= 0.95);
            match (alone, top.filter(|top| top.name.is_some() || !top.at.is_empty())) {
                (Some(top), _) => format!("{} of their cycles {}", share(cycles), phrase(top)),
                (None, Some(top)) => format!(
                    "{} of their cycles {}, {} {}",
                    share(cycles),
                    general(cause),
                    share(top.cycles),
                    phrase(top)
                ),
                (None, None) => format!("{} of their cycles {}", share(cycles), general(cause)),
            }
        };
        let mut ranked = all.waiting.ranked();
        ranked.retain(|&(cause, cycles)| {
            ratio(cycles, all.whole) >= NOTABLE && (has_threads || cause == Cause::Spin)
        });
        // The first thread mostly waits for the others, which says little.
        let shown = if ranked.first()?.0 == Cause::Join { 2 } else { 1 };
        let causes: Vec<_> = ranked.iter().take(shown).map(describe).collect();
        (self.cycles >= SHORT_RUN).then(|| {
            format!(
                "{} spent {}.",
                if has_threads { "Threads" } else { "Cores" },
                causes.join("; and ")
            )
        })
    }

    /// Compares the work of those who share it: all but one that only waits for the others.
    pub(super) fn imbalance(&self) -> Option<String> {
        let all = &self.waiting;
        let work = |one: &OwnerTime| one.cycles.saturating_sub(one.waiting.total() + one.alone);
        let only_joins = |one: &OwnerTime| {
            one.waiting.of(Cause::Barrier) == 0
                && ratio(one.waiting.of(Cause::Join), one.cycles - one.alone) >= 0.5
        };
        let workers: Vec<_> = all.waiting_by_thread.iter().filter(|one| !only_joins(one)).collect();
        let busiest = workers.iter().rev().max_by_key(|one| work(one))?;
        let others = workers.len() as u64 - 1;
        let mean = (workers.iter().map(|one| work(one)).sum::<u64>() - work(busiest))
            .checked_div(others)?;
        let at_barriers = workers
            .iter()
            .filter(|one| ratio(one.waiting.of(Cause::Barrier), one.cycles) >= 2.0 * NOTABLE)
            .count();
        let is_awaited = at_barriers > 0
            || all.waiting.of(Cause::Join) > 0
                && workers.iter().all(|one| one.function == busiest.function || one.alone > 0);
        (is_awaited
            && work(busiest) > mean + mean / 4
            && ratio(work(busiest) - mean, self.cycles) >= 2.0 * NOTABLE
            && self.cycles >= SHORT_RUN)
            .then(|| {
                let waiters = match at_barriers {
                    0 => String::new(),
                    count => format!(
                        " {count} of {} {} at a barrier.",
                        workers.len(),
                        match (self.has_threads(), count) {
                            (true, 1) => "threads waits",
                            (true, _) => "threads wait",
                            (false, 1) => "cores waits",
                            (false, _) => "cores wait",
                        }
                    ),
                };
                let rest = if others == 1 { "the other" } else { "the others, on average," };
                format!(
                    "There is load imbalance: {} worked for {} cycles, and {rest} for {}.{waiters}",
                    clipped(&busiest.who, 40),
                    grouped(work(busiest)),
                    grouped(mean)
                )
            })
    }
}

fn general(cause: Cause) -> &'static str {
    match cause {
        Cause::Lock => "waiting for locks",
        Cause::Barrier => "waiting at barriers",
        Cause::Condition => "waiting on conditions",
        Cause::Semaphore => "waiting on semaphores",
        Cause::Join => "waiting to join others",
        Cause::Spin => "spinning",
    }
}

fn phrase(one: &WaitedFor) -> String {
    let place =
        one.at.first().map(|at| format!(" at {}", location(at.place()))).unwrap_or_default();
    match (&one.name, one.cause) {
        (Some(name), _) if name.starts_with("the ") => format!("waiting for {name}"),
        (Some(name), Cause::Lock) => format!("waiting for the lock {}", quoted(name)),
        (Some(name), Cause::Barrier) => format!("waiting at the barrier {}", quoted(name)),
        (Some(name), cause) => format!("waiting on the {} {}", cause.name(), quoted(name)),
        (None, cause) => format!("{}{place}", general(cause)),
    }
}

/// Says who retries in step, and what to do about it. Empty if nobody does.
pub fn retrying(threads: &[Retrying]) -> String {
    let tries = threads.iter().take(4).map(|one| {
        format!(
            "{} has failed to get {} {} times in a row at {}",
            one.who,
            quoted(&one.lock),
            grouped(one.failures),
            location(one.at.place())
        )
    });
    if threads.is_empty() {
        return String::new();
    }
    format!(
        "{} retry in step, and may do so for ever: {}. A real machine's noise would part them, \
         and so does --jitter 1.",
        listed(threads.iter().map(|one| one.who.clone()), 4),
        tries.collect::<Vec<_>>().join("; ")
    )
}

fn line_or_function(at: &Spot) -> String {
    let place = at.place();
    if place.file.is_some() {
        location(place)
    } else {
        clipped(place.symbol.split('+').next().unwrap_or_default(), 40)
    }
}

fn places(spots: &[Spot]) -> String {
    listed(spots.iter().map(|spot| location(spot.place())), 4)
}

/// Where each lock of the table is taken, and where it was allocated.
pub(super) fn lock_places(report: &Report) -> String {
    let locks = report
        .locks
        .iter()
        .take(MOST_ROWS)
        .filter(|lock| report.has_threads() && !lock.taken_at.is_empty());
    let line = |lock: &simsoc_analysis::LockReport| {
        let allocated = lock
            .allocated_at
            .as_ref()
            .map(|at| format!(", allocated at {},", line_or_function(at)));
        let reads = lock.read_hold_cycles.filter(|reads| reads.count > 0).map(|reads| {
            format!("; readers hold it for {} cycles on average", crate::words::mean(reads.mean()))
        });
        wrapped(
            "  ",
            "    ",
            &format!(
                "{}{} is taken at {}{}",
                quoted(&lock.name),
                allocated.unwrap_or_default(),
                places(&lock.taken_at),
                reads.unwrap_or_default()
            ),
        )
    };
    locks.map(line).collect()
}

/// For each hot line, where it comes from and who uses it.
pub(super) fn line_places(report: &Report) -> String {
    let describe = |line: &LineReport| {
        let name = quoted(&line.name);
        let allocated = line
            .allocated_at
            .as_ref()
            .map(|at| format!(", allocated at {},", line_or_function(at)))
            .unwrap_or_default();
        // The words inside one of the library's objects are not the program's to move.
        let mut uses: Vec<_> = line.uses.iter().collect();
        uses.sort_by_key(|one| {
            (line.uses.iter().position(|first| first.name == one.name), one.owner, !one.write)
        });
        uses.dedup_by_key(|one| (&one.name, one.owner));
        let has_source = uses.iter().any(|one| one.at.place().file.is_some());
        let is_shared = line.false_sharing >= 10
            && uses.iter().any(|one| one.owner != uses[0].owner)
            && uses.iter().any(|one| one.name != uses[0].name)
            && has_source;
        match &line.used_at {
            _ if is_shared => {
                let show = |one: &WordUse| {
                    let verb = if one.write { "writes" } else { "reads" };
                    format!(
                        "    +{:<3}{} {verb} {} at {}\n",
                        one.offset,
                        one.who,
                        quoted(&one.name),
                        line_or_function(&one.at)
                    )
                };
                wrapped("  ", "    ", &format!("the line of {name}{allocated} is falsely shared:"))
                    + &uses.iter().copied().take(MOST_USES).map(show).collect::<String>()
                    + &left_out("    ", uses.len(), MOST_USES, "use")
            }
            Some(at)
                if line.allocated_at.as_ref().is_some_and(|at| at.place().file.is_some())
                    || line.name.starts_with("0x") =>
            {
                wrapped(
                    "  ",
                    "    ",
                    &format!("the line of {name}{allocated} is used at {}", line_or_function(at)),
                )
            }
            _ => String::new(),
        }
    };
    hot_lines(report).filter(|_| report.has_threads()).map(describe).collect()
}

pub(super) fn waited_for(report: &Report) -> String {
    let all = &report.waiting;
    let notable =
        all.waited_for.iter().filter(|one| report.has_threads() && one.cycles >= all.whole / 200);
    let rows = notable.take(MOST_ROWS).map(|one| {
        let at = one.at.first().map(|at| {
            clipped(location(at.place()).rsplit(['/', '\\']).next().unwrap_or_default(), 24)
        });
        [
            one.cause.name().into(),
            clipped(one.name.as_deref().unwrap_or(""), LONGEST_NAME),
            grouped(one.cycles),
            percent(one.cycles, all.whole),
            at.unwrap_or_default(),
        ]
    });
    table(["Waiting", "for", "cycles", "share", "at"], rows, &[0, 1, 4])
}

pub(super) fn threads(report: &Report) -> String {
    let mut all: Vec<_> = report.waiting.waiting_by_thread.iter().collect();
    if !report.has_threads() || all.len() < 2 {
        return String::new();
    }
    let mut note = String::new();
    if all.len() > MOST_THREADS {
        all.sort_by(|a, b| {
            ratio(a.waiting.total(), a.cycles).total_cmp(&ratio(b.waiting.total(), b.cycles))
        });
        all = [0, all.len() / 2, all.len() - 1].map(|rank| all[rank]).into();
        note = "These waited least, the median and most; --json has every thread.\n".into();
    }
    let causes: Vec<_> =
        report.waiting.waiting.ranked().into_iter().map(|(cause, _)| cause).collect();
    let rows = all.iter().map(|one| {
        let who = [
            one.who.trim_start_matches("thread ").into(),
            clipped(one.function.as_deref().unwrap_or(""), 16),
            grouped(one.cycles),
        ];
        let working = percent(one.cycles.saturating_sub(one.waiting.total()), one.cycles);
        who.into_iter()
            .chain([working])
            .chain(causes.iter().map(|&cause| percent(one.waiting.of(cause), one.cycles)))
    });
    let header = ["Thread", "function", "cycles", "working"]
        .into_iter()
        .chain(causes.iter().map(|cause| cause.name()));
    crate::table(header, rows, |column| column > 1) + &note
}
