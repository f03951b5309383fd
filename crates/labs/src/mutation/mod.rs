//! Mutation testing: small changes to a lab's solution, each of which should cost points. One that
//! does not is either equivalent to the solution or shows a hole in the checks.

mod assembly;
mod table;

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde::{Deserialize, Serialize};
use simsoc_asm::Source;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::platform::Supervisor;
use simsoc_report::printable;

use crate::grading::{parse_table, passes_all};
use crate::lab::{Document, Kind, Lab};
use crate::submission::Submission;

/// Where an author says which mutants are equivalent, and why.
const EQUIVALENT: &str = "private/equivalent.toml";

/// Lines of the solution, and what stands in their place.
struct Mutant {
    /// The first, counted from 0.
    line: usize,
    replacements: Vec<String>,
    change: String,
}

/// Serialised, it is `mutation` in docs/labs.md.
#[derive(Serialize)]
pub struct Mutation {
    pub solution: String,
    /// How many mutants were graded. Those that are refused are not among them.
    pub mutants: usize,
    pub survivors: Vec<Survivor>,
    /// Mutants that the author calls equivalent, but which lose points or do not exist.
    pub stale: Vec<String>,
}

/// A mutant that gets full points.
#[derive(Serialize)]
pub struct Survivor {
    pub line: usize,
    /// The line's number and the change.
    pub name: String,
    /// The author's reason to call it equivalent.
    pub equivalent: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Equivalents {
    #[serde(default)]
    equivalent: Vec<Equivalent>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Equivalent {
    reason: String,
    mutants: Vec<String>,
}

/// The mutants of one solution, before they are graded.
pub struct Mutants<'a> {
    lab: &'a Lab,
    solution: &'a Submission,
    name: String,
    lines: Vec<String>,
    mutants: Vec<Mutant>,
    /// Each mutant's name, with the reason.
    equivalents: Vec<(String, String)>,
}

impl<'a> Mutants<'a> {
    pub fn new(lab: &'a Lab, solution: &'a Submission, files: &mut Files) -> Result<Self> {
        let mut listed = Equivalents::default();
        if lab.folder.has(EQUIVALENT) {
            listed = Document::read(&lab.folder, EQUIVALENT, files)?.parse()?;
        }
        let equivalents = listed.equivalent.iter().flat_map(|Equivalent { reason, mutants }| {
            mutants.iter().map(|name| (name.clone(), reason.clone()))
        });
        let source = solution.source(lab).map_err(Error::usage)?;
        let lines: Vec<_> =
            simsoc_asm::decode_text(&source.bytes).lines().map(String::from).collect();
        let mut mutants = match lab.kind {
            Kind::Assembly => assembly::mutants(&lines),
            Kind::Protocol => table::mutants(&parse_table(&source).map_err(Error::usage)?, &lines),
        };
        let mut seen = HashSet::new();
        mutants.retain(|mutant| seen.insert(mutant.name()));
        let equivalents = equivalents.collect();
        Ok(Mutants { lab, solution, name: source.name, lines, mutants, equivalents })
    }

    pub fn grade(&self, supervisor: &dyn Supervisor) -> Mutation {
        let started = AtomicUsize::new(1);
        let passes = supervisor.map(&self.mutants, |Mutant { line, replacements, .. }| {
            let number = started.fetch_add(1, Ordering::Relaxed);
            supervisor.progress(&|| format!("mutant {number} of {}", self.mutants.len()));
            let mut lines = self.lines.clone();
            lines[*line..][..replacements.len()].clone_from_slice(replacements);
            let source = Source { name: self.name.clone(), bytes: lines.join("\n").into() };
            passes_all(self.lab, self.solution, source, supervisor)
        });
        let survivor = |mutant: &Mutant| {
            let name = mutant.name();
            let listed = self.equivalents.iter().find(|(listed, _)| *listed == name);
            Survivor { line: mutant.line + 1, equivalent: listed.map(|it| it.1.clone()), name }
        };
        let alive = self.mutants.iter().zip(&passes).filter(|(_, passes)| **passes == Some(true));
        let survivors: Vec<_> = alive.map(|(mutant, _)| survivor(mutant)).collect();
        let listed = self.equivalents.iter().map(|(name, _)| name.clone());
        Mutation {
            solution: self.solution.name.clone(),
            mutants: passes.iter().flatten().count(),
            stale: listed.filter(|name| survivors.iter().all(|it| it.name != *name)).collect(),
            survivors,
        }
    }
}

impl Mutant {
    fn name(&self) -> String {
        format!("{}: {}", self.line + 1, self.change)
    }
}

impl Mutation {
    /// Whether the survivors are just those that the author calls equivalent.
    pub fn is_explained(&self) -> bool {
        self.stale.is_empty() && self.survivors.iter().all(|it| it.equivalent.is_some())
    }

    pub fn text(&self) -> String {
        let Mutation { solution, mutants, survivors, stale } = self;
        let mut lines = vec![format!(
            "Mutants of {solution} with full points: {} of {mutants}.",
            survivors.len()
        )];
        let mut reasons: Vec<Option<&str>> = Vec::new();
        for reason in survivors.iter().map(|survivor| survivor.equivalent.as_deref()) {
            if !reasons.contains(&reason) {
                reasons.push(reason);
            }
        }
        reasons.sort_by_key(Option::is_none);
        for reason in reasons {
            lines.push(String::new());
            lines.push(match reason {
                Some(reason) => format!("Equivalent: {reason}"),
                None => format!("Add a check that catches these, or list them in {EQUIVALENT}:"),
            });
            let those = survivors.iter().filter(|it| it.equivalent.as_deref() == reason);
            lines.extend(those.map(|survivor| format!("  {}", survivor.name)));
        }
        if !stale.is_empty() {
            lines.push(String::new());
            lines.push(format!("{EQUIVALENT} lists these, which lose points or do not exist:"));
            lines.extend(stale.iter().map(|name| format!("  {name}")));
        }
        lines.iter().map(|line| printable(line) + "\n").collect()
    }
}
