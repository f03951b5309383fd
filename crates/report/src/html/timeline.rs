//! The timeline as the page's script reads it (web/report/run/layers.ts).

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;
use serde_json::{Value, json};
use simsoc_analysis::{Layer, Span, Timeline};
use simsoc_sim::{BusKind, Category, Stall};

use crate::report::Report;
use crate::words::clipped;

/// The locks and barriers with colours of their own. The others share one.
const NAMED_LOCKS: usize = 4;
const NAMED_BARRIERS: usize = 2;
/// The byte that stands for a full bucket.
const FULL: f64 = 200.0;

#[derive(Serialize, PartialEq)]
struct SyncCategory {
    state: &'static str,
    /// `None` for all the others.
    name: Option<String>,
    /// Its place among the report's locks or barriers.
    rank: usize,
}

pub(super) fn export(timeline: &Timeline, report: &Report) -> Value {
    let tracks = timeline.sync_spans.tracks();
    let mut categories: Vec<SyncCategory> = Vec::new();
    let mut mapping = vec![None; 2 * tracks.len()];
    let mut assign = |slot: usize, state, name: &str, rank: usize, named: usize| {
        let name = (rank < named).then(|| clipped(name, 40));
        let category = SyncCategory { state, name, rank: rank.min(named) };
        let known = categories.iter().position(|known| *known == category);
        mapping[slot] = Some(known.unwrap_or(categories.len()));
        categories.extend(known.is_none().then_some(category));
    };
    let mut untracked = 0;
    for (rank, lock) in report.locks.iter().enumerate() {
        match tracks.iter().position(|track| track.is_lock(lock)) {
            // The C library holds locks of its own for long, which would cover the program's.
            _ if lock.incidental && lock.contended == 0 => {}
            Some(track) => {
                assign(2 * track + 1, "holding", &lock.name, rank, NAMED_LOCKS);
                assign(2 * track, "waiting", &lock.name, rank, NAMED_LOCKS);
            }
            None => untracked += usize::from(lock.acquisitions > 0),
        }
    }
    for (rank, barrier) in report.barriers.iter().enumerate() {
        match tracks.iter().position(|track| track.is_barrier(barrier)) {
            Some(track) => assign(2 * track, "barrier", &barrier.name, rank, NAMED_BARRIERS),
            None => untracked += 1,
        }
    }
    let end = report.cycles;
    json!({
        "stall_names": names::<Stall>(),
        "bus_names": names::<BusKind>(),
        "sync_categories": categories,
        "untracked": untracked,
        "has_hardware_task": report.hardware_task.is_some(),
        "stalls": layer(&timeline.stalls, end, Some),
        "sync": layer(&timeline.sync, end, |category| mapping[category]),
        "bus": layer(&timeline.bus, end, Some),
    })
}

fn names<C: Category>() -> Vec<&'static str> {
    C::ALL.iter().map(|member| member.name()).collect()
}

/// `data` has, for each row, the bytes of its spans and then a share of each bucket for each of its
/// categories. A layer that is exact throughout needs no shares.
fn layer(layer: &Layer, end: u64, rename: impl Fn(usize) -> Option<usize>) -> Value {
    let exact = layer.exact();
    let (width, is_whole) = (layer.bucket_cycles(), exact.start == 0 && exact.end >= end);
    let mut data = Vec::new();
    let mut rows = Vec::new();
    for row in 0..layer.rows() {
        let (before, mut previous_end) = (data.len(), 0);
        for Span { category, cycles } in layer.spans(row) {
            if let Some(category) = rename(category) {
                Layer::encode(&Span { category, cycles }, &mut previous_end, &mut data);
            }
        }
        let span_bytes = data.len() - before;
        let mut merged: BTreeMap<usize, Vec<u64>> = BTreeMap::new();
        for (category, sums) in layer.sums(row).iter().enumerate() {
            if let Some(category) = rename(category).filter(|_| !is_whole && !sums.is_empty()) {
                let total = merged.entry(category).or_default();
                total.resize(total.len().max(sums.len()), 0);
                total.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
            }
        }
        for sums in merged.values() {
            data.extend((0..).zip(sums).map(|(bucket, &sum)| {
                let cycles = width.min(end.saturating_sub(bucket * width)).max(1);
                (FULL * sum as f64 / cycles as f64).round().min(FULL) as u8
            }));
        }
        let shares: Vec<_> = merged.iter().map(|(category, sums)| (category, sums.len())).collect();
        rows.push(json!({ "span_bytes": span_bytes, "shares": shares }));
    }
    json!({
        "exact": [exact.start.min(end), exact.end.min(end)],
        "bucket_cycles": width,
        "rows": rows,
        "data": BASE64_STANDARD.encode(miniz_oxide::deflate::compress_to_vec(&data, 4)),
    })
}
