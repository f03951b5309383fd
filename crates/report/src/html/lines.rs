//! The hottest cache lines, word by word.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use simsoc_analysis::{LineReport, WordUses};
use simsoc_asm::Image;
use simsoc_sim::Addr;

use super::source::lines_of;
use crate::report::Report;
use crate::words::{clipped, grouped, listed, quoted, ratio};

const MOST_LINES: usize = 8;
/// Fewer misses than this are not worth a sentence.
const NOTABLE_MISSES: u64 = 20;

#[derive(Serialize)]
pub(super) struct HotLine {
    name: String,
    address: u32,
    transactions: u64,
    invalidations: u64,
    misses: u64,
    true_sharing: u64,
    false_sharing: u64,
    words: Vec<Word>,
    allocated_at: Vec<String>,
    /// Whether the counts of the words miss part of the run.
    is_partial: bool,
}

#[derive(Serialize)]
struct Word {
    name: String,
    /// Who writes it and from where, in a falsely shared line.
    written_by: Vec<String>,
    /// A core, its reads and its writes.
    uses: Vec<(u16, u64, u64)>,
}

pub(super) fn hottest(report: &Report, uses: &WordUses, image: &Image) -> Vec<HotLine> {
    let describe = |line: &LineReport| {
        let used = uses.line(Addr(line.address));
        let mut words: BTreeMap<Addr, Vec<_>> = BTreeMap::new();
        for (&(addr, core), &[reads, writes]) in used.iter().flat_map(|used| &used.counts) {
            words.entry(addr).or_default().push((core.0, reads, writes));
        }
        let word = |(addr, mut uses): (Addr, Vec<_>)| {
            uses.sort_unstable();
            let is_named = image.symbol_at(addr.0).is_none() && addr.0 == line.address;
            let name = match line.word_names.get((addr.0 - line.address) as usize / 4) {
                Some(name) => name.clone(),
                None if is_named => line.name.clone(),
                None => image.name_of(addr.0),
            };
            let writers =
                line.uses.iter().filter(|one| one.write && one.offset == addr.0 - line.address);
            let written_by = writers
                .take(4)
                .map(|one| {
                    format!("{} at {}", one.who, lines_of(std::slice::from_ref(&one.at)).concat())
                })
                .collect();
            Word { name: clipped(&name, 40), uses, written_by }
        };
        HotLine {
            name: clipped(&line.symbols.join(", "), 80),
            address: line.address,
            allocated_at: lines_of(line.allocated_at.as_slice()),
            transactions: line.transactions,
            invalidations: line.invalidations,
            misses: line.misses,
            true_sharing: line.true_sharing,
            false_sharing: line.false_sharing,
            words: words.into_iter().map(word).collect(),
            is_partial: used.is_none_or(|used| used.transactions < line.transactions),
        }
    };
    report.lines.iter().take(MOST_LINES).map(describe).collect()
}

impl Word {
    /// The core that made nearly all writes. Another may have set the word up.
    fn writer(&self) -> Option<u16> {
        let all: u64 = self.uses.iter().map(|(_, _, writes)| writes).sum();
        let &(core, _, writes) = self.uses.iter().max_by_key(|(_, _, writes)| writes)?;
        (ratio(writes, all) >= 0.9).then_some(core)
    }
}

/// Names the words of different writers in the line with most false sharing.
pub(super) fn finding(lines: &[HotLine]) -> Option<String> {
    let line = lines.iter().rev().max_by_key(|line| line.false_sharing)?;
    let mut writers = BTreeSet::new();
    let words = line.words.iter().filter(|word| word.writer().is_some_and(|c| writers.insert(c)));
    let names: Vec<_> = words.map(|word| quoted(&word.name)).collect();
    (names.len() > 1 && line.false_sharing >= NOTABLE_MISSES).then(|| {
        format!(
            "{} share a line and are written by different cores; it had {} false-sharing misses.",
            listed(names, 4),
            grouped(line.false_sharing)
        )
    })
}
