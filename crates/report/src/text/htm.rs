//! What the text report says of memory transactions.

use simsoc_analysis::{HtmReport, Spot};
use simsoc_sim::Stall;

use super::tables::table;
use crate::report::Report;
use crate::words::{clipped, counted, grouped, left_out, percent, quoted};

const MOST_ROWS: usize = 4;

/// A file's name and a line, or else a symbol.
fn short(spot: &Spot, longest: usize) -> String {
    let place = spot.place();
    let file = place.file.as_deref().and_then(|file| file.rsplit(['/', '\\', ':']).next());
    match file.zip(place.line) {
        Some((file, line)) => format!("{}:{line}", clipped(file, longest - 5)),
        None => clipped(&place.symbol, longest),
    }
}

impl Report {
    pub(super) fn htm_cost(&self) -> Option<String> {
        let HtmReport { all, conflicts, .. } = self.htm.as_ref()?;
        let (aborts, tries) = (all.aborts, all.commits + all.aborts.total());
        let (cause, most) = aborts.named().into_iter().rev().max_by_key(|&(_, count)| count)?;
        if most == 0 {
            return Some(format!(
                "No transaction aborted, and {} committed.",
                grouped(all.commits)
            ));
        }
        let why = match (cause, conflicts.first()) {
            ("conflict", Some(worst)) if 2 * worst.false_sharing > worst.aborts => {
                format!(
                    "a conflict, most often by false sharing of the line at {}",
                    quoted(&worst.name)
                )
            }
            ("conflict", Some(worst)) => {
                format!("a conflict, most often on {}", quoted(&worst.name))
            }
            ("conflict", None) => "a conflict".into(),
            ("capacity", _) => "a set that did not fit in the L1".into(),
            ("cancelled", _) => "`tcancel`".into(),
            _ => "an interrupt, a system call, a fault or a device".into(),
        };
        Some(format!(
            "{} of {} aborted, which cost {} of the cycles. The main cause was {why}.",
            percent(aborts.total(), tries),
            counted(tries, "transaction"),
            percent(all.wasted_cycles + self.stalled(Stall::Abort), self.core_cycles()),
        ))
    }
}

pub(super) fn sites(report: &Report) -> String {
    let Some(HtmReport { sites, .. }) = &report.htm else { return String::new() };
    let header = ["Transaction", "commits", "conflict", "capacity", "cancelled", "other", "wasted"];
    let rows = sites.iter().take(MOST_ROWS).map(|site| {
        let [conflict, capacity, cancelled, other] =
            site.endings.aborts.named().map(|(_, n)| grouped(n));
        let [commits, wasted] = [site.endings.commits, site.endings.wasted_cycles].map(grouped);
        [short(&site.at, 22), commits, conflict, capacity, cancelled, other, wasted]
    });
    table(header, rows, &[0]) + &left_out("", sites.len(), MOST_ROWS, "place")
}

pub(super) fn conflicts(report: &Report) -> String {
    let Some(HtmReport { conflicts, .. }) = &report.htm else { return String::new() };
    let header = ["Conflict on", "aborts", "false", "used at", "wanted at"];
    let rows = conflicts.iter().take(MOST_ROWS).map(|conflict| {
        [
            clipped(&conflict.name, 16),
            grouped(conflict.aborts),
            grouped(conflict.false_sharing),
            short(&conflict.used_at, 22),
            conflict.by.as_ref().map_or("a system call".into(), |by| short(by, 22)),
        ]
    });
    table(header, rows, &[0, 3, 4]) + &left_out("", conflicts.len(), MOST_ROWS, "conflict")
}
