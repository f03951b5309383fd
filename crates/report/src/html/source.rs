//! The program's text, with what each line cost.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;
use simsoc_analysis::{Cost, Profile, Spot, portable_path};
use simsoc_asm::{EXAMPLE_PREFIX, Image, SourceFile};

use crate::report::Report;
use crate::words::{clipped, percent, quoted, ratio};

/// A program with more lines than this keeps only the costliest and their neighbours.
const MOST_LINES: usize = 3000;
const CONTEXT: u32 = 2;
const LONGEST_LINE: usize = 160;
/// A bound on the listing's size as JSON, escapes included.
const MOST_BYTES: usize = 600_000;
const MOST_FUNCTIONS: usize = 200;

#[derive(Serialize)]
pub(super) struct Listing {
    files: Vec<File>,
    /// Code with no source line, by symbol.
    functions: Vec<(String, Figures)>,
    /// All code, by function. It is empty for assembly, whose labels are not functions.
    profile: Vec<(String, Figures)>,
    is_cut: bool,
}

#[derive(Serialize)]
struct File {
    name: String,
    /// Whether it is a system's header or one of the bundled includes, and not the program itself.
    is_support: bool,
    /// A line's number, its text, and its figures if it ran.
    lines: Vec<(u32, String, Option<Figures>)>,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Figures {
    /// How often its most executed instruction ran.
    runs: u64,
    cycles: u64,
    misses: u64,
    transactions: u64,
}

impl Figures {
    fn add(&mut self, cost: Cost) {
        self.runs = self.runs.max(cost.executions);
        self.cycles += cost.executions + cost.stall_cycles;
        self.misses += cost.misses;
        self.transactions += cost.transactions;
    }
}

impl Listing {
    pub fn new(image: &Image, profile: &Profile) -> Listing {
        let mut by_line: BTreeMap<(u32, u32), Figures> = BTreeMap::new();
        let mut by_symbol: BTreeMap<Option<u32>, Figures> = BTreeMap::new();
        let mut by_function: BTreeMap<u32, Figures> = BTreeMap::new();
        let is_assembly = image.code.is_empty();
        let has_text =
            |file: u32| image.files.get(file as usize).is_some_and(|f| f.line_count() > 0);
        for (pc, cost) in profile.costs() {
            // The pipeline fills before any instruction has an address.
            let pc = if pc.0 == 0 && cost.transactions == 0 { image.entry } else { pc.0 };
            if let Some(function) = image.symbol_at(pc).filter(|_| !is_assembly) {
                // A function's `runs` are its calls. A core with no thread is in no function.
                let figures = by_function.entry(function.addr).or_default();
                let cost = Cost { stall_cycles: cost.stall_cycles - cost.idle_cycles, ..cost };
                let calls = figures.runs + if pc == function.addr { cost.executions } else { 0 };
                figures.add(cost);
                figures.runs = calls;
            }
            match image.line_at(pc).filter(|span| has_text(span.file)) {
                Some(span) => by_line.entry((span.file, span.line)).or_default().add(cost),
                None => {
                    by_symbol
                        .entry(image.symbol_at(pc).map(|symbol| symbol.addr))
                        .or_default()
                        .add(cost);
                }
            }
        }
        let name = |addr: Option<u32>| {
            addr.map_or("(elsewhere)".into(), |addr| clipped(&image.name_of(addr), 80))
        };
        let mut profile: Vec<_> = by_function.into_iter().collect();
        profile.sort_by_key(|(_, figures)| Reverse(figures.cycles));
        let profile = profile
            .into_iter()
            .take(MOST_FUNCTIONS)
            .map(|(addr, figures)| (name(Some(addr)), figures))
            .collect();
        let mut functions: Vec<_> =
            by_symbol.into_iter().map(|(addr, figures)| (name(addr), figures)).collect();
        functions.sort_by_key(|(_, figures)| Reverse(figures.cycles));
        let (files, is_whole) = files(image, &by_line);
        let is_cut = !is_whole || functions.len() > MOST_FUNCTIONS;
        functions.truncate(MOST_FUNCTIONS);
        Listing { files, functions, profile, is_cut }
    }

    /// Names the line that made most transactions, if it stands out.
    pub fn finding(&self, report: &Report) -> Option<String> {
        let lines =
            self.files.iter().flat_map(|file| file.lines.iter().map(move |line| (file, line)));
        let costs =
            lines.filter_map(|(file, (number, text, cost))| Some((file, number, text, (*cost)?)));
        let (file, number, text, cost) = costs.max_by_key(|(.., cost)| cost.transactions)?;
        let whole = report.bus.transactions;
        (cost.transactions >= 50 && ratio(cost.transactions, whole) >= 0.2).then(|| {
            let code: Vec<_> = text.split('#').next().unwrap_or(text).split_whitespace().collect();
            let name = file.name.rsplit(['/', '\\']).next().unwrap_or(&file.name);
            format!(
                "{} at {name}:{number} caused {} of the traffic.",
                quoted(&code.join(" ")),
                percent(cost.transactions, whole)
            )
        })
    }
}

/// The files with a line that ran, and whether they are whole.
fn files(image: &Image, costs: &BTreeMap<(u32, u32), Figures>) -> (Vec<File>, bool) {
    let sources = costs.keys().map(|&(file, _)| (file, &image.files[file as usize]));
    let sources: BTreeMap<_, _> = sources.collect();
    let mut costliest: Vec<_> = costs.iter().collect();
    costliest.sort_by_key(|(_, figures)| Reverse(figures.cycles));
    let total: usize = sources.values().map(|source| source.line_count() as usize).sum();
    let near = costliest.into_iter().flat_map(|(&(file, line), _)| {
        (line.saturating_sub(CONTEXT)..=line + CONTEXT).map(move |line| (file, line))
    });
    let all = sources
        .iter()
        .flat_map(|(&file, source)| (1..=source.line_count()).map(move |n| (file, n)));

    let mut kept: BTreeMap<(u32, u32), String> = BTreeMap::new();
    let mut bytes = 0;
    for (file, line) in near.chain(all.filter(|_| total <= MOST_LINES)) {
        let text = sources[&file].line(line);
        if kept.len() == MOST_LINES || bytes > MOST_BYTES {
            break;
        } else if let Some(text) = text.filter(|_| !kept.contains_key(&(file, line))) {
            let text = clipped(&without_tabs(text), LONGEST_LINE);
            bytes += text.len() + 5 * text.matches(['<', '"', '\\']).count();
            kept.insert((file, line), text);
        }
    }
    let is_whole = kept.len() == total;
    let is_support = |file: u32| {
        let SourceFile { name, is_system, .. } = &image.files[file as usize];
        *is_system || file > 0 && name.starts_with(EXAMPLE_PREFIX) && name.contains("include/")
    };
    let mut files: BTreeMap<u32, File> = BTreeMap::new();
    for ((file, line), text) in kept {
        let name = || clipped(portable_path(&image.files[file as usize].name), 200);
        let listed = files.entry(file).or_insert_with(|| File {
            name: name(),
            is_support: is_support(file),
            lines: Vec::new(),
        });
        listed.lines.push((line, text, costs.get(&(file, line)).copied()));
    }
    (files.into_values().collect(), is_whole)
}

/// Each as `file:line`, or else as a function and an offset.
pub(super) fn lines_of(spots: &[Spot]) -> Vec<String> {
    let show = |spot: &Spot| match (&spot.place().file, spot.place().line) {
        (Some(file), Some(line)) => clipped(&format!("{}:{line}", portable_path(file)), 80),
        _ => clipped(&spot.place().symbol, 80),
    };
    spots.iter().take(8).map(show).collect()
}

fn without_tabs(line: &str) -> String {
    let mut shown = Vec::new();
    for c in line.chars().take(LONGEST_LINE + 1) {
        match c {
            '\t' => shown.resize((shown.len() / 8 + 1) * 8, ' '),
            c => shown.push(c),
        }
    }
    shown.into_iter().collect()
}
