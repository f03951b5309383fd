//! Differential testing of two `simsoc` binaries on seeded random commands.

mod case;
mod outcome;
mod release;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use case::Case;
use outcome::{Comparison, Fields, Outcome};
use release::Release;

/// Check that two simsoc binaries give the same results; the status is 1 if they do not
#[derive(clap::Args)]
pub struct Args {
    /// The release's binary
    old: PathBuf,
    /// The binary to check
    new: PathBuf,
    /// How many commands to try
    #[arg(long, default_value_t = 1000)]
    runs: u64,
    /// The seed of the first command; each has the next
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Further programs to run, such as Linux executables
    #[arg(long, value_name = "FILE", num_args = 1..)]
    also: Vec<PathBuf>,
    /// Files, JSON fields or `status` that NEW has corrected, and that are not compared
    #[arg(long, value_name = "NAME", num_args = 1..)]
    ignore: Vec<String>,
    /// Where the inputs and outputs of each difference are kept
    #[arg(long, value_name = "FOLDER", default_value = "target/compare-release")]
    keep: PathBuf,
}

impl Args {
    pub fn execute(self) -> io::Result<ExitCode> {
        let (old, new) = (existing(&self.old)?, existing(&self.new)?);
        let also: Vec<_> = self.also.iter().map(|path| existing(path)).collect::<Result<_, _>>()?;
        let release = Release::of(&old)?;
        let (mut tally, mut fields) =
            (BTreeMap::<_, u64>::new(), Fields { ignored: &self.ignore, added: BTreeSet::new() });
        let (mut differences, mut verdicts) = (0, Vec::new());
        for seed in (0..self.runs).map(|run| self.seed.wrapping_add(run)) {
            let case = Case::new(seed, &release, &also);
            let (before, after) = (Outcome::of(&old, &case)?, Outcome::of(&new, &case)?);
            let result = match before.compare(&after, &case, &mut fields) {
                Comparison::Same if before.is_refusal() => "refused alike",
                Comparison::Same => "same",
                Comparison::Incomplete => "search incomplete, not compared",
                Comparison::Verdict(what) => {
                    verdicts.push(self.record(seed, &case, [&before, &after], &what)?);
                    "DIFFERENT VERDICT"
                }
                Comparison::Different(what) => {
                    println!("{}", self.record(seed, &case, [&before, &after], &what)?);
                    differences += 1;
                    "DIFFERENT"
                }
            };
            *tally.entry((case.kind, result)).or_default() += 1;
        }
        if !verdicts.is_empty() {
            println!("Verdicts of explore that differ, to be judged one by one:\n");
            println!("{}", verdicts.join("\n"));
        }
        for ((kind, result), count) in tally {
            println!("{count:6}  {kind}: {result}");
        }
        if !fields.added.is_empty() {
            println!("JSON fields that only NEW has: {}", Vec::from_iter(fields.added).join(" "));
        }
        println!("{} runs, {differences} different, {} other verdicts", self.runs, verdicts.len());
        Ok(ExitCode::from(u8::from(differences > 0)))
    }

    /// Keeps the files of a difference, and returns its description.
    fn record(
        &self,
        seed: u64,
        case: &Case,
        both: [&Outcome; 2],
        what: &str,
    ) -> io::Result<String> {
        let folder = self.keep.join(seed.to_string());
        case.write_inputs(&folder)?;
        both[0].save(&folder.join("old"))?;
        both[1].save(&folder.join("new"))?;
        let quoted =
            |word: &str| shlex::try_quote(word).map(String::from).map_err(io::Error::other);
        let words: Vec<_> = case.args.iter().map(|word| quoted(word)).collect::<Result<_, _>>()?;
        let (folder, new) = (folder.to_string_lossy(), existing(&self.new)?);
        let (folder, new) = (quoted(&folder)?, quoted(&new.to_string_lossy())?);
        Ok(format!("seed {seed}: {what}\n  (cd {folder} && {new} {} <stdin)\n", words.join(" ")))
    }
}

/// The absolute path, since each command runs in a folder of its own.
fn existing(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().map_err(|error| io::Error::other(format!("{}: {error}", path.display())))
}
