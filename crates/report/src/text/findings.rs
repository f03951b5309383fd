//! What matters about a run, in plain sentences.

use simsoc_analysis::{BarrierReport, LockReport, Party};
use simsoc_sim::config::LlscPlace;
use simsoc_sim::{BusKind, MissClass, Stall};

use crate::counters::NamedCounts;
use crate::report::Report;
use crate::words::{counted, grouped, listed, mean, percent, quoted, ratio};

/// A cost smaller than this share of the cycles is not worth a sentence.
pub(super) const NOTABLE: f64 = 0.05;
/// A shorter run is all start-up, whatever its shares.
pub(super) const SHORT_RUN: u64 = 2000;

impl Report {
    /// The main findings, the most telling first.
    pub fn findings(&self) -> Vec<String> {
        let is_costly = |lock| ratio(self.lock_wait(lock), self.cycles) >= NOTABLE;
        let locks = self.locks.iter().filter(|lock| !lock.incidental || is_costly(lock));
        let lock = locks.rev().max_by_key(|lock| self.lock_wait(lock));
        let (counted, is_bare) = (self.of_region(), !self.has_threads());
        let largest_wait = self.largest_wait();
        let (first, later) = if is_bare { (None, largest_wait) } else { (largest_wait, None) };
        let sentences = [
            self.region_size(),
            self.htm_cost(),
            first,
            lock.map(|lock| self.lock_cost(lock)),
            lock.and_then(|lock| self.unfairness(lock)),
            self.semaphore_cost().filter(|_| is_bare),
            self.barriers
                .first()
                .filter(|_| is_bare)
                .and_then(|barrier| self.barrier_cost(barrier)),
            later,
            self.imbalance(),
            counted.bus_load(),
            counted.spinning_on_ll(),
            counted.false_sharing(),
            counted.main_stall().filter(|_| lock.is_none_or(|lock| lock.contended == 0)),
            self.assumed_sync(),
            (self.suppressed_races > 0).then(|| {
                format!(
                    "The suppressions silenced {}.",
                    crate::words::counted(self.suppressed_races, "race")
                )
            }),
        ];
        sentences.into_iter().flatten().collect()
    }

    fn region_size(&self) -> Option<String> {
        let region = self.region.as_ref()?;
        let name = match region.name.as_str() {
            "annotated" => String::new(),
            name => format!(" {}", quoted(name)),
        };
        let rest = if region.fast_forward {
            " The rest ran with no timing, at a cycle an instruction."
        } else {
            ""
        };
        Some(format!(
            "The region{name} took {} and {}, from cycle {}{}. The figures of the bus and the \
             cores count only that.{rest}",
            counted(region.cycles, "cycle"),
            counted(region.instructions, "instruction"),
            grouped(region.start),
            if region.ended { "" } else { " to the end of the run" }
        ))
    }

    /// The waits that a run which was cut short left unfinished.
    fn unfinished(&self, waiters: &[Party]) -> u64 {
        let waits = waiters.iter().map(|waiter| self.cycles.saturating_sub(waiter.since.cycle));
        if self.program_status.is_some() { 0 } else { waits.sum() }
    }

    fn lock_wait(&self, lock: &LockReport) -> u64 {
        lock.wait_cycles.total + self.unfinished(&lock.waiters)
    }

    fn lock_cost(&self, lock: &LockReport) -> String {
        let (name, waited) = (quoted(&lock.name), self.lock_wait(lock));
        let acquisitions = counted(lock.acquisitions, "acquisition");
        let contention = match (lock.contended, self.unfinished(&lock.waiters)) {
            (0, 0) => return format!("There was no contention for {name} in its {acquisitions}."),
            (0, _) => "the run ended before any waiter got it".into(),
            (count, _) => format!("{} of its {acquisitions} met contention", grouped(count)),
        };
        // A task can wait without a core, so its wait is no share of the cores' cycles.
        let waiting = ratio(waited, self.cycles);
        if lock.per_task.is_empty() {
            let share = percent(waited.min(self.core_cycles()), self.core_cycles());
            format!("Cores spent {share} of their cycles waiting for {name}; {contention}.")
        } else if waiting < NOTABLE || self.has_threads() {
            let who = if self.has_threads() { "Threads" } else { "Tasks" };
            format!("{who} waited {} for {name} in all; {contention}.", counted(waited, "cycle"))
        } else {
            format!("On average {waiting:.2} tasks were waiting for {name}; {contention}.")
        }
    }

    fn unfairness(&self, lock: &LockReport) -> Option<String> {
        let users = lock.per_task.len().max(self.cores.len() + 1) as u64;
        (lock.most_ahead > 2 * users).then(|| {
            format!(
                "{} does not serve in turn: during one wait, others took it {} times.",
                quoted(&lock.name),
                grouped(lock.most_ahead)
            )
        })
    }

    fn semaphore_cost(&self) -> Option<String> {
        let waits =
            self.semaphores.iter().map(|s| (s, s.wait_cycles.total + self.unfinished(&s.waiters)));
        let (semaphore, waited) = waits.rev().max_by_key(|&(_, waited)| waited)?;
        (NOTABLE..=1.0).contains(&ratio(waited, self.core_cycles())).then(|| {
            format!(
                "Cores spent {} of their cycles waiting on the semaphore {}.",
                percent(waited, self.core_cycles()),
                quoted(&semaphore.name)
            )
        })
    }

    fn barrier_cost(&self, barrier: &BarrierReport) -> Option<String> {
        let waited = barrier.wait_cycles.total + self.unfinished(&barrier.waiters);
        (NOTABLE..=1.0).contains(&ratio(waited, self.core_cycles())).then(|| {
            format!(
                "Cores spent {} of their cycles in the barrier {}.",
                percent(waited, self.core_cycles()),
                quoted(&barrier.name)
            )
        })
    }

    fn bus_load(&self) -> Option<String> {
        let bus = &self.bus;
        if self.cores.len() == 1 || self.cycles < SHORT_RUN {
            return None;
        }
        let medium = if bus.messages.is_some() { "directory" } else { "bus" };
        let busy = percent(bus.busy_cycles, self.cycles);
        let costliest = self.locks.iter().rev().max_by_key(|lock| lock.bus_transactions);
        let cause = match (costliest, self.lines.first()) {
            // Those of locks and lines are counts of the whole run.
            _ if self.region.is_some() => String::new(),
            (Some(lock), _)
                if lock.acquisitions > 0
                    && ratio(lock.bus_transactions, bus.transactions) >= 0.25 =>
            {
                format!(
                    "; {} caused {} of the traffic, {} transactions an acquisition",
                    quoted(&lock.name),
                    percent(lock.bus_transactions, bus.transactions),
                    mean(ratio(lock.bus_transactions, lock.acquisitions))
                )
            }
            (_, Some(line)) if ratio(line.transactions, bus.transactions) >= 0.25 => format!(
                "; the line of {} caused {} of the traffic",
                quoted(&line.name),
                percent(line.transactions, bus.transactions)
            ),
            _ => String::new(),
        };
        let load = match &self.network {
            Some(network) => self.network_load(network)?,
            None => format!("The {medium} was busy {busy} of the time"),
        };
        Some(format!("{load}{cause}."))
    }

    /// An `ll` with no `sc` after it was a turn of a spin loop.
    fn spinning_on_ll(&self) -> Option<String> {
        let (bus, linked) = (&self.bus, self.bus.by_kind.get(BusKind::LoadLinked));
        let spins = linked.saturating_sub(self.cores.iter().map(|core| core.sc.attempts).sum());
        let floods = self.config.atomics.llsc == LlscPlace::Controller
            && self.cores.len() > 1
            && self.cycles >= SHORT_RUN
            && self.deadlock.is_none()
            && ratio(spins, bus.transactions) >= 0.25
            && bus.utilization >= 0.25;
        floods.then(|| {
            format!(
                "Spinning on `ll` made {} of the traffic: each `ll` travels to the memory \
                 controller. With `--set atomics.llsc=cache`, or a `lw` to wait with, a waiter \
                 spins in its own cache.",
                percent(spins, bus.transactions)
            )
        })
    }

    fn false_sharing(&self) -> Option<String> {
        let misses = NamedCounts::sum(self.cores.iter().map(|core| &core.l1d.misses));
        let count = misses.get(MissClass::FalseSharing);
        if count < 20 || ratio(count, misses.total()) < 0.2 {
            return None;
        }
        let worst = self.lines.iter().rev().max_by_key(|line| line.false_sharing);
        let worst = worst.filter(|line| line.false_sharing > 0);
        let cause =
            match worst.map(|line| (&line.symbols[..], line.words as usize, line.cores.len())) {
                Some(([only], 1, _)) => {
                    format!(": cores use different bytes of the word at {}", quoted(only))
                }
                Some(([only], ..))
                    if worst.is_some_and(|line| {
                        !line.uses.is_empty() && line.uses.iter().all(|one| one.name == *only)
                    }) && self.has_threads() =>
                {
                    format!(": threads use different words inside {}", quoted(only))
                }
                Some(([only], words, cores)) => {
                    let parts = if words < cores { "bytes" } else { "words" };
                    format!(": cores use different {parts} of the line at {}", quoted(only))
                }
                Some((all, ..)) => {
                    format!(": {} share a line", listed(all.iter().map(|s| quoted(s)), 4))
                }
                None => String::new(),
            };
        Some(format!(
            "False sharing caused {} of the misses{cause}.",
            percent(count, misses.total())
        ))
    }

    fn assumed_sync(&self) -> Option<String> {
        let them = if self.assumed_sync.len() == 1 { "it" } else { "them" };
        (!self.assumed_sync.is_empty()).then(|| {
            format!(
                "The race check took {} for synchronisation, since cores spin on {them}. Whether \
                 that holds in every interleaving is for `explore` to say.",
                listed(self.assumed_sync.iter().map(|name| quoted(name)), 4)
            )
        })
    }

    fn main_stall(&self) -> Option<String> {
        let causes = [
            (Stall::LoadUse, "using a value straight after loading it"),
            (Stall::Branch, "taken branches and jumps"),
            (Stall::Multiply, "multiplication"),
            (Stall::Divide, "division"),
            (Stall::FloatingPoint, "floating point"),
            (Stall::BusWait, "queueing for a transaction"),
            (Stall::FetchMiss, "instruction cache misses"),
            (Stall::DataMiss, "data cache misses"),
            (Stall::Upgrade, "write hits that needed a transaction"),
            (Stall::Atomic, "atomics at the memory controller"),
            (Stall::Uncached, "uncached accesses"),
            (Stall::StoreBufferFull, "a full store buffer"),
            (Stall::Fence, "fences"),
            (Stall::Abort, "rolling back and backing off after aborts"),
        ];
        let (cause, what) = causes.into_iter().max_by_key(|&(cause, _)| self.stalled(cause))?;
        let (lost, whole) = (self.stalled(cause), self.core_cycles());
        (self.cycles >= SHORT_RUN && ratio(lost, whole) >= NOTABLE).then(|| {
            format!("The largest stall, {} of the cycles, was {what}.", percent(lost, whole))
        })
    }
}
