//! The data lines that cause the most traffic.

use serde::Serialize;
use simsoc_asm::Abi;
use simsoc_sim::{Addr, CoreId, LineAddr};

use crate::heat::{Heat, Lines};
use crate::names::Names;
use crate::routines::Library;
use crate::{Spot, WordUse};

const REPORTED: usize = 16;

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

impl Lines {
    pub fn hottest(&self, names: &Names) -> Vec<LineReport> {
        let report = |(line, heat): (LineAddr, &Heat)| {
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
        self.ranked(REPORTED).into_iter().map(report).collect()
    }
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
