//! Runs a plan.

use std::sync::atomic::{AtomicUsize, Ordering};

use simsoc_driver::checks::Checks;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_driver::simulation::{End, Simulation};
use simsoc_report::{Row, Shard, grouped};

use crate::plan::{Plan, Run};

const KEPT_OUTPUT: usize = 1024;
const NO_FILES: &str = "the program tried to open a file, which no run of a sweep may do";

/// Keeps finished runs by their keys, so that an interrupted sweep can go on.
pub trait Journal: Sync {
    fn earlier(&self, key: &str) -> Option<&Row>;
    fn keep(&self, key: &str, row: &Row);
}

impl Plan {
    /// The runs of `shard`, with their places in the sweep.
    pub fn runs_of(&self, shard: Option<Shard>) -> impl Iterator<Item = (usize, &Run)> {
        self.runs.iter().enumerate().filter(move |(index, _)| shard.is_none_or(|s| s.has(*index)))
    }

    /// The rows of `shard` in order. After an interruption, some are missing.
    pub fn execute(
        &self,
        shard: Option<Shard>,
        journal: &dyn Journal,
        supervisor: &dyn Supervisor,
    ) -> Vec<Row> {
        let (mut rows, mut pending) = (Vec::new(), Vec::new());
        for (index, run) in self.runs_of(shard) {
            match journal.earlier(&run.key) {
                Some(row) => rows.push(self.place(index, row.clone())),
                None => pending.push((index, run)),
            }
        }
        // The largest machines take longest. Begun last, one would keep the other threads idle.
        pending.sort_by_key(|(_, run)| std::cmp::Reverse(run.setup.config.cores));

        let (done, total) =
            (AtomicUsize::new(rows.len()), grouped((rows.len() + pending.len()) as u64));
        let goes_on = || {
            supervisor.progress(&|| {
                format!("{} of {total} runs", grouped(done.load(Ordering::Relaxed) as u64))
            });
            !supervisor.is_interrupted()
        };
        let finished = supervisor.map(&pending, |&(index, run)| {
            let row = self.place(index, goes_on().then(|| self.run_one(run, &goes_on))??);
            journal.keep(&run.key, &row);
            done.fetch_add(1, Ordering::Relaxed);
            Some(row)
        });
        rows.extend(finished.into_iter().flatten());
        rows.sort_by_key(|row| row.index);
        rows
    }

    fn run_one(&self, run: &Run, goes_on: &dyn Fn() -> bool) -> Option<Row> {
        let mut simulation = match Simulation::new(run.setup.clone(), Checks::default()) {
            Ok(simulation) => simulation,
            Err(refusal) => return Some(Row::refused(refusal.plain_text())),
        };
        let mut host = SealedHost::new(self.input.iter().copied(), KEPT_OUTPUT);
        let (limit, clock) = (Some(self.max_cycles), self.platform.clock);
        let end = simulation.run_in_slices(limit, &mut host, None, clock, |_, _| goes_on());
        if matches!(end, End::Interrupted) {
            return None;
        }
        let mut row =
            Row::new(&simulation.report(&end), String::from_utf8_lossy(&host.output).into());
        row.reason = row.reason.or_else(|| host.wanted_a_file.then(|| NO_FILES.into()));
        Some(row)
    }
}
