//! Runs a plan.

use std::sync::atomic::{AtomicUsize, Ordering};

use simsoc_driver::checks::Checks;
use simsoc_driver::platform::Supervisor;
use simsoc_driver::scratch_host::ScratchHost;
use simsoc_driver::sealed_host::SealedHost;
use simsoc_driver::simulation::{End, Simulation};
use simsoc_report::{Row, Shard, grouped};

use crate::plan::{Plan, Run};

const KEPT_OUTPUT: usize = 1024;
const REFUSED_FILE: &str =
    "the program tried to open a file that is not in its folder (see --files)";

/// Keeps finished runs by their keys, so that an interrupted sweep can go on.
pub trait Journal: Sync {
    fn earlier(&self, key: &str) -> Option<&Row>;
    fn keep(&self, key: &str, row: &Row);

    /// The names and contents of the files that the run at this place in the sweep has written.
    fn keep_files(&self, _index: usize, _files: &[(&str, &[u8])]) {}
}

impl Plan {
    /// The runs of `shard`, with their places in the sweep.
    pub fn runs_of(&self, shard: Option<Shard>) -> impl Iterator<Item = (usize, &Run)> {
        self.runs.iter().enumerate().filter(move |(index, _)| shard.is_none_or(|s| s.has(*index)))
    }

    /// Whether the files that made `row` are as they were.
    pub fn is_current(&self, row: &Row) -> bool {
        self.folder.is_as(&row.files_read)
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
            match journal.earlier(&run.key).filter(|row| self.is_current(row)) {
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
            let row =
                self.place(index, goes_on().then(|| self.run_one(index, journal, &goes_on))??);
            journal.keep(&run.key, &row);
            done.fetch_add(1, Ordering::Relaxed);
            Some(row)
        });
        rows.extend(finished.into_iter().flatten());
        rows.sort_by_key(|row| row.index);
        rows
    }

    fn run_one(
        &self,
        index: usize,
        journal: &dyn Journal,
        goes_on: &dyn Fn() -> bool,
    ) -> Option<Row> {
        let run = &self.runs[index];
        let mut simulation = match Simulation::with_region(
            run.setup.clone(),
            Checks::default(),
            self.region.clone(),
        ) {
            Ok(simulation) => simulation,
            Err(refusal) => return Some(Row::refused(refusal.plain_text())),
        };
        let mut host = ScratchHost::new(
            SealedHost::new(run.input.iter().copied(), KEPT_OUTPUT),
            self.folder.clone(),
        );
        let (limit, clock) = (Some(self.max_cycles), self.platform.clock);
        let end = simulation.run_in_slices(limit, &mut host, None, clock, |_, _| goes_on());
        if matches!(end, End::Interrupted) {
            return None;
        }
        journal.keep_files(index, &host.written());
        let report = simulation.report(&end);
        let mut row = match self.region.report(&simulation.machine) {
            // The whole run's figures must not pass for the region's.
            (None, Some(why)) if report.exit_code == 0 => Row::refused(why),
            _ => Row::new(&report, String::from_utf8_lossy(&host.console.output).into()),
        };
        row.reason = row.reason.or_else(|| host.was_refused.then(|| REFUSED_FILE.into()));
        row.files_read = host.read;
        Some(row)
    }
}
