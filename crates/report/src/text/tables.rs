//! The report's tables. Each is empty where it has no rows.

use simsoc_analysis::Durations;

use super::wrapped;
use crate::counters::{CoreReport, NamedCounts};
use crate::report::Report;
use crate::words::{clipped, grouped, left_out, mean, percent, ranges, ratio};

/// A larger machine shows only its first, middle and last core to halt.
const MOST_CORES: usize = 8;
pub(super) const MOST_ROWS: usize = 6;
const MOST_LINES: usize = 3;
pub(super) const LONGEST_NAME: usize = 28;

pub(super) fn locks(report: &Report) -> String {
    let header =
        ["Lock", "acquired", "contended", "wait mean/max", "hold mean/max", "fairness", "bus"];
    let rows = report.locks.iter().take(MOST_ROWS).map(|lock| {
        [
            clipped(&lock.name, LONGEST_NAME),
            grouped(lock.acquisitions),
            grouped(lock.contended),
            mean_and_max(&lock.wait_cycles),
            mean_and_max(&lock.hold_cycles),
            format!("{:.2}", lock.fairness),
            grouped(lock.bus_transactions),
        ]
    });
    table(header, rows, &[0]) + &left_out("", report.locks.len(), MOST_ROWS, "lock")
}

pub(super) fn semaphores(report: &Report) -> String {
    let header = ["Semaphore", "acquired", "contended", "wait mean/max", "highest", "at the end"];
    let rows = report.semaphores.iter().take(MOST_ROWS).map(|semaphore| {
        [
            clipped(&semaphore.name, LONGEST_NAME),
            grouped(semaphore.acquisitions),
            grouped(semaphore.contended),
            mean_and_max(&semaphore.wait_cycles),
            semaphore.highest.to_string(),
            semaphore.value.to_string(),
        ]
    });
    table(header, rows, &[0]) + &left_out("", report.semaphores.len(), MOST_ROWS, "semaphore")
}

pub(super) fn barriers(report: &Report) -> String {
    let header = ["Barrier", "episodes", "wait mean/max", "bus", "bus/episode"];
    let rows = report.barriers.iter().take(MOST_ROWS).map(|barrier| {
        [
            clipped(&barrier.name, LONGEST_NAME),
            grouped(barrier.episodes),
            mean_and_max(&barrier.wait_cycles),
            grouped(barrier.bus_transactions),
            mean(ratio(barrier.bus_transactions, barrier.episodes)),
        ]
    });
    table(header, rows, &[0]) + &left_out("", report.barriers.len(), MOST_ROWS, "barrier")
}

pub(super) fn cores(report: &Report) -> String {
    let (work, cost) =
        if report.is_replay { ("accesses", "each") } else { ("instructions", "CPI") };
    let header = ["Core", "cycles", work, cost, "L1D misses", "rate", "lost", "main stall"];
    let cores = &report.cores;
    let mut shown: Vec<usize> = (0..cores.len()).collect();
    let mut note = String::new();
    if cores.len() > MOST_CORES {
        shown.sort_by_key(|&core| cores[core].cycles);
        shown = [0, cores.len() / 2, cores.len() - 1].map(|rank| shown[rank]).into();
        note =
            wrapped("", "", "These ran the fewest, median and most cycles; --json has every core.");
    }
    let each = shown.into_iter().map(|core| core_row(core.to_string(), &cores[core..=core]));
    let all = (cores.len() > 1).then(|| core_row("all".into(), cores));
    table(header, each.chain(all), &[0, 7]) + &note
}

fn core_row(label: String, cores: &[CoreReport]) -> [String; 8] {
    let sum = |count: fn(&CoreReport) -> u64| cores.iter().map(count).sum::<u64>();
    let (cycles, instructions) = (sum(|core| core.cycles), sum(|core| core.instructions));
    let misses = sum(|core| core.l1d.read_misses + core.l1d.write_misses);
    let stalls = NamedCounts::sum(cores.iter().map(|core| &core.stalls)).ranked();
    [
        label,
        grouped(cycles),
        grouped(instructions),
        if instructions == 0 { "-".into() } else { format!("{:.2}", ratio(cycles, instructions)) },
        grouped(misses),
        percent(misses, sum(|core| core.l1d.reads + core.l1d.writes)),
        grouped(sum(|core| core.l1d.invalidations)),
        stalls.first().map_or(String::new(), |&(why, n)| format!("{why} {}", percent(n, cycles))),
    ]
}

pub(super) fn hot_lines(report: &Report) -> impl Iterator<Item = &simsoc_analysis::LineReport> {
    // A line that each core fetched only once is not hot.
    let hot = report.lines.iter().filter(|line| line.transactions > line.cores.len() as u64);
    hot.filter(|line| line.transactions >= report.bus.transactions / 100).take(MOST_LINES)
}

pub(super) fn lines(report: &Report) -> String {
    let header = ["Hottest lines", "bus", "invalidations", "misses", "false sharing", "cores"];
    let rows = hot_lines(report).map(|line| {
        [
            clipped(&line.symbols.join(", "), LONGEST_NAME),
            grouped(line.transactions),
            grouped(line.invalidations),
            grouped(line.misses),
            grouped(line.false_sharing),
            clipped(&ranges(&line.cores), 12),
        ]
    });
    table(header, rows, &[0, 5])
}

fn mean_and_max(durations: &Durations) -> String {
    format!("{}/{}", mean(durations.mean()), grouped(durations.max))
}

/// `words` are the columns that are not numbers, and so are aligned to the left.
pub(super) fn table<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    words: &[usize],
) -> String {
    let mut rows = rows.peekable();
    if rows.peek().is_none() {
        return String::new();
    }
    crate::table(header, rows, |column| !words.contains(&column))
}
