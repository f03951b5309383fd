//! What a replay says of the trace itself.

use serde_json::{Value, json};
use simsoc_report::{Report, counted, grouped};
use simsoc_sim::trace::{Format, Skipped};

use super::address_space::AddressSpace;
use super::source::LABEL_2;
use super::traces::Traces;
use crate::error::Error;

pub struct TraceSummary {
    /// What had to be guessed.
    pub warnings: Vec<&'static str>,
    format: String,
    skipped: Skipped,
    straddling: u64,
    /// Those of the report's lines, in full.
    line_addresses: Vec<u64>,
}

impl TraceSummary {
    /// Adds its notes to `report`, and names the lines there as the trace does.
    pub(super) fn new(
        traces: &Traces,
        straddling: u64,
        space: &AddressSpace,
        report: &mut Report,
    ) -> TraceSummary {
        let names: Vec<_> = traces.formats.iter().map(|format| format.name()).collect();
        let (format, skipped) = (names.join(", "), traces.skipped());
        if traces.formats != [Format::Simsoc] {
            report.notes.push(format!("Read as {format}; skipped {}.", describe(&skipped)));
        }
        if straddling > 0 {
            let count = grouped(straddling);
            report.notes.push(format!(
                "Accesses that reach into the next line, and were replayed in the first alone: {count}."
            ));
        }
        let in_full = |name: &mut String| {
            let digits = name.strip_prefix("0x");
            if let Some(addr) = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()) {
                *name = format!("{:#010x}", space.original(addr));
            }
        };
        for line in &mut report.lines {
            line.symbols.iter_mut().chain([&mut line.name]).for_each(in_full);
        }
        let line_addresses = report.lines.iter().map(|line| space.original(line.address)).collect();
        let mut warnings = traces.doubts.clone();
        warnings.extend((skipped.label_2 > 0).then_some(LABEL_2));
        TraceSummary { warnings, format, skipped, straddling, line_addresses }
    }

    /// Completes the report's JSON.
    pub fn add_to(&self, report: &mut Value) {
        for (index, &address) in self.line_addresses.iter().enumerate() {
            report["lines"][index]["address"] = address.into();
        }
        let Skipped { fetches, compute_records, compute_cycles, label_2, other } = self.skipped;
        let skipped = json!({
            "fetches": fetches,
            "compute_records": compute_records,
            "compute_cycles": compute_cycles,
            "label_2": label_2,
            "other": other,
        });
        report["trace"] =
            json!({ "format": self.format, "straddling": self.straddling, "skipped": skipped });
    }
}

fn describe(skipped: &Skipped) -> String {
    let computing = format!("of computing ({})", counted(skipped.compute_cycles, "cycle"));
    let kinds = [
        (skipped.fetches, "of instruction fetches"),
        (skipped.compute_records, &computing),
        (skipped.label_2, "with label 2"),
        (skipped.other, "with no read or write"),
    ];
    let kinds = kinds.iter().filter(|(count, _)| *count > 0);
    let parts: Vec<_> =
        kinds.map(|(count, kind)| format!("{} {kind}", counted(*count, "line"))).collect();
    if parts.is_empty() { "nothing".into() } else { parts.join(" and ") }
}

pub(super) fn no_accesses(traces: &Traces) -> Error {
    let (format, skipped) = (traces.formats[0], traces.skipped());
    let advice = match format {
        _ if skipped != Skipped::default() => format!("skipped {}", describe(&skipped)),
        Format::Lackey => "give valgrind --trace-mem=yes".into(),
        _ => format!("a line is {}", format.form()),
    };
    Error::usage(format!("the trace has no accesses to data; {advice}"))
}
