//! The data lines that cause the most traffic.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use serde::Serialize;
use simsoc_asm::Abi;
use simsoc_sim::addresses::DEVICE_BASE;
use simsoc_sim::{Addr, BusKind, CoreId, CoreSet, LineAddr, MissClass, Origin, Transaction};

use crate::names::Names;
use crate::routines::Library;
use crate::{Spot, WordUse};

const REPORTED: usize = 16;
/// When this many lines are being counted, the colder half is forgotten.
const MOST_LINES: usize = 1 << 15;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LineReport {
    /// The first of `symbols`.
    pub name: String,
    pub address: u32,
    /// What the transactions asked for in this line.
    pub symbols: Vec<String>,
    pub transactions: u64,
    /// Copies lost to those transactions.
    pub invalidations: u64,
    pub misses: u64,
    pub true_sharing: u64,
    pub false_sharing: u64,
    /// The cores that made the transactions.
    pub cores: Vec<u16>,
    /// The call that allocated it, if it is on the heap.
    pub allocated_at: Option<Spot>,
    /// The instruction that made its latest transaction, in a program.
    pub used_at: Option<Spot>,
    /// Who uses which word, if it is falsely shared.
    pub uses: Vec<WordUse>,
    /// The name of each word of the line, in a compiled program.
    #[serde(skip)]
    pub word_names: Vec<String>,
    /// How many of its words they asked for.
    #[serde(skip)]
    pub words: u32,
}

#[derive(Clone)]
pub(crate) struct Lines {
    pub line_bytes: u32,
    /// In the order of their first transactions, so that a stream of misses walks along it.
    heat: Vec<(LineAddr, Heat)>,
    places: FxHashMap<LineAddr, u32>,
    /// The place that was looked up last.
    latest: usize,
    /// A bound on how far forgetting has lowered any line's count of transactions.
    forgotten: u64,
}

#[derive(Clone, Default)]
struct Heat {
    transactions: u64,
    invalidations: u64,
    misses: u64,
    true_sharing: u64,
    false_sharing: u64,
    cores: CoreSet,
    /// Bit n is set if a transaction asked for word n.
    words: u64,
    /// The latest to ask for one.
    user: (CoreId, Addr),
}

impl Lines {
    pub fn new(line_bytes: u32) -> Lines {
        Lines {
            line_bytes,
            heat: Vec::new(),
            places: FxHashMap::default(),
            latest: 0,
            forgotten: 0,
        }
    }

    #[inline]
    pub fn transaction(&mut self, Origin { core, pc, .. }: Origin, transaction: &Transaction) {
        let line = self.line_of(transaction.addr);
        let heat = self.heat_of(line);
        heat.transactions += 1;
        if !transaction.invalidated.is_empty() {
            heat.invalidations += transaction.invalidated.len() as u64;
        }
        heat.cores.insert(core);
        if transaction.kind != BusKind::WriteBack {
            heat.words |= 1 << ((transaction.addr.0 - line.0) / 4);
            heat.user = (core, pc);
        }
    }

    #[inline]
    pub fn miss(&mut self, addr: Addr, class: MissClass) {
        let heat = self.heat_of(self.line_of(addr));
        heat.misses += 1;
        heat.true_sharing += u64::from(class == MissClass::TrueSharing);
        heat.false_sharing += u64::from(class == MissClass::FalseSharing);
    }

    /// Devices are not cached, so each of their words stands alone.
    fn line_of(&self, addr: Addr) -> LineAddr {
        LineAddr::of(addr, if addr.0 >= DEVICE_BASE { 4 } else { self.line_bytes })
    }

    #[inline(always)]
    fn heat_of(&mut self, line: LineAddr) -> &mut Heat {
        if self.heat.len() >= MOST_LINES {
            self.forget_colder_half();
        }
        if self.heat.get(self.latest).is_none_or(|&(latest, _)| latest != line) {
            self.latest = self
                .places
                .get(&line)
                .map(|&place| place as usize)
                .unwrap_or_else(|| self.add(line));
        }
        &mut self.heat[self.latest].1
    }

    fn add(&mut self, line: LineAddr) -> usize {
        self.places.insert(line, self.heat.len() as u32);
        self.heat.push((line, Heat::default()));
        self.heat.len() - 1
    }

    #[cold]
    fn forget_colder_half(&mut self) {
        let mut ranks: Vec<_> = self.heat.iter().map(|(line, heat)| rank(*line, heat)).collect();
        let (_, &mut median, _) = ranks.select_nth_unstable(MOST_LINES / 2);
        self.heat.retain(|(line, heat)| rank(*line, heat) < median);
        self.places.clear();
        self.places.extend(self.heat.iter().map(|&(line, _)| line).zip(0..));
        self.forgotten += median.0.0;
    }

    pub fn note(&self) -> Option<String> {
        let hottest = self.heat.iter().map(|(_, heat)| heat.transactions).max()?;
        (self.forgotten * 100 > hottest).then(|| {
            format!(
                "More than {MOST_LINES} lines were used, so the counts of the hottest lines may \
                 be low, by {} transactions at most.",
                self.forgotten
            )
        })
    }

    pub fn hottest(&self, names: &Names) -> Vec<LineReport> {
        let mut lines: Vec<_> =
            self.heat.iter().filter(|(_, heat)| heat.transactions > 0).collect();
        lines.sort_unstable_by_key(|(line, heat)| rank(*line, heat));
        let report = |&(line, ref heat): &(LineAddr, Heat)| {
            let symbols = symbols_in(line, heat, names);
            LineReport {
                name: symbols[0].clone(),
                address: line.0,
                allocated_at: words_of(line, heat.words)
                    .find_map(|word| names.allocation(Addr(word)))
                    .map(|pc| Spot::in_program(&names.image, CoreId(0), pc)),
                used_at: names
                    .image
                    .segment_at(heat.user.1.0)
                    .map(|_| Spot::in_program(&names.image, heat.user.0, heat.user.1)),
                uses: Vec::new(),
                word_names: words_of(line, u64::MAX)
                    .take(if names.image.code.is_empty() {
                        0
                    } else {
                        self.line_bytes as usize / 4
                    })
                    .map(|word| names.address(Addr(word)))
                    .collect(),
                symbols,
                words: heat.words.count_ones(),
                transactions: heat.transactions,
                invalidations: heat.invalidations,
                misses: heat.misses,
                true_sharing: heat.true_sharing,
                false_sharing: heat.false_sharing,
                cores: heat.cores.iter().map(|c| c.0).filter(|&c| names.cores > c.into()).collect(),
            }
        };
        lines.into_iter().take(REPORTED).map(report).collect()
    }
}

/// Sorts the hottest line first.
fn rank(line: LineAddr, heat: &Heat) -> (Reverse<u64>, LineAddr) {
    (Reverse(heat.transactions), line)
}

fn words_of(line: LineAddr, words: u64) -> impl Iterator<Item = u32> {
    (0..64).filter(move |word| words >> word & 1 != 0).map(move |word| line.0 + 4 * word)
}

/// A name for each variable, member or block that holds one of `words`. An array has that of its
/// first such element, and a label that of where it enters the line.
fn symbols_in(line: LineAddr, heat: &Heat, names: &Names) -> Vec<String> {
    let image = &names.image;
    let name = |addr: u32| {
        let symbol = image
            .symbol_at(addr)
            .filter(|_| image.abi == Abi::Mars || image.debug.static_at(addr).is_none());
        let name = names.address(Addr(symbol.map_or(addr, |symbol| symbol.addr.max(line.0))));
        (!name.starts_with("0x") || symbol.is_some()).then_some(name)
    };
    let mut symbols: Vec<String> = words_of(line, heat.words.max(1)).filter_map(name).collect();
    symbols.dedup_by_key(|name| name.split(['[', '+']).next().map(String::from));
    if symbols.is_empty() {
        // Such as the header of one of the allocator's arenas.
        let user = image.symbol_at(heat.user.1.0).filter(|function| {
            Library::of(image).is_some_and(|library| library.has(function.addr))
        });
        symbols.push(user.map_or_else(
            || names.address(line.start()),
            |function| format!("internal({})", function.source_name()),
        ));
    }
    symbols
}
