//! A lab, read and validated.

mod case;
mod check;
mod folder;
mod format;
mod metric;

use simsoc_driver::bundled::is_private;
use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::platform::Platform;
use simsoc_driver::text::suggestion;
use simsoc_isa::Op;

pub use case::Case;
pub use check::{Check, Part, Reference, Run, Test, Words};
pub use folder::{Folder, MANIFEST, as_argument};
pub use format::{Document, Kind};
pub use metric::Budget;

use case::Protocols;
use format::{Allowance, HiddenChecks, Manifest, Word};

const HIDDEN_CHECKS: &str = "private/checks.toml";

pub struct Lab {
    pub folder: Folder,
    pub title: String,
    /// The file that students hand in, which starts as the lab's file of that name.
    pub file: String,
    pub handout: Option<String>,
    /// Every file that students get.
    pub handed_out: Vec<String>,
    pub checks: Vec<Check>,
    pub(crate) platform: Platform,
    pub(crate) kind: Kind,
    pub(crate) harness: Option<String>,
    /// The files that a submission may include.
    pub(crate) public: Vec<String>,
    pub(crate) rules: Rules,
    pub(crate) limits: Limits,
    /// Whether any check looks for races, even one that [`Lab::keep_checks`] has dropped.
    pub(crate) seeks_races: bool,
}

/// What a submission must and may do, in every check.
pub(crate) struct Rules {
    pub(crate) provides: Vec<String>,
    pub(crate) shared: Vec<String>,
    pub(crate) forbid: Vec<Op>,
    /// `None` allows all.
    pub(crate) syscalls: Option<Vec<u32>>,
    pub(crate) lock_memory: bool,
    pub(crate) sync_data: bool,
}

pub(crate) struct Limits {
    pub(crate) cycles: u64,
    pub(crate) memory: u32,
    pub(crate) output: u64,
    pub(crate) states: u64,
}

impl Lab {
    /// `name` is a folder, its `lab.toml`, or a bundled lab.
    pub fn open(name: &str, files: &mut Files) -> Result<Lab> {
        Lab::read(Folder::find(name, files.platform)?, files)
    }

    pub fn read(folder: Folder, files: &mut Files) -> Result<Lab> {
        let document = Document::read(&folder, MANIFEST, files)?;
        let mut manifest = document.manifest()?;
        let tables = std::mem::take(&mut manifest.checks);
        let mut lab = Lab::without_checks(folder, manifest, &document, files)?;

        let mut protocols = Protocols::default();
        for table in tables {
            let check = Check::new(&table, &document, &lab, &mut protocols, files)?;
            let named =
                check.parts.iter().flat_map(|part| &part.files).filter(|file| !is_private(file));
            lab.handed_out.extend(named.cloned());
            lab.checks.push(check);
        }
        if lab.folder.has(HIDDEN_CHECKS) {
            let document = Document::read(&lab.folder, HIDDEN_CHECKS, files)?;
            for table in document.parse::<HiddenChecks>()?.checks {
                let check = Check::new(&table, &document, &lab, &mut protocols, files)?;
                lab.checks.push(Check { is_hidden: true, ..check });
            }
        }
        if lab.checks.is_empty() {
            return Err(Error::usage(format!("{}: there is no [[check]]", document.name)));
        }
        let is_race_check = |part: &Part| matches!(&part.test, Test::Run(run) if run.race_free);
        lab.seeks_races = lab.checks.iter().flat_map(|check| &check.parts).any(is_race_check);
        lab.handed_out.sort();
        lab.handed_out.dedup();
        Ok(lab)
    }

    fn without_checks(
        folder: Folder,
        manifest: Manifest,
        document: &Document,
        files: &mut Files,
    ) -> Result<Lab> {
        let Manifest { title, handout, harness, public, submission, limits, .. } = manifest;
        let mut handed_out = vec![MANIFEST.to_owned()];
        let mut name_file = |word: &Word, may_be_private: bool| {
            let path = word.get_ref();
            folder.check(path, files).map_err(|cause| document.error(word, cause))?;
            match is_private(path) {
                true if !may_be_private => {
                    return Err(
                        document.error(word, "students get this file, so it cannot be private")
                    );
                }
                true => {}
                false => handed_out.push(path.clone()),
            }
            Ok(path.clone())
        };
        let file = name_file(&submission.file, false)?;
        let handout = handout.map(|word| name_file(&word, false)).transpose()?;
        let harness = harness.map(|word| name_file(&word, true)).transpose()?;
        let public = public.iter().map(|word| name_file(word, false)).collect::<Result<_>>()?;
        if file.contains('/') || harness.as_ref() == Some(&file) {
            let cause = "`file` must be a name with no folder, and not the harness";
            return Err(document.error(&submission.file, cause));
        }

        let needs_harness = submission.provides.iter().chain(&submission.shared).next();
        if let Some(word) = needs_harness.filter(|_| harness.is_none()) {
            return Err(document.error(word, "`provides` and `shared` need a `harness`"));
        }
        let is_called = harness.is_some() && submission.kind == Kind::Assembly;
        if is_called && submission.provides.is_empty() {
            let cause = "`provides` must list the labels that the harness uses";
            return Err(document.error(&submission.file, cause));
        }
        let mut syscalls = submission.syscalls.iter().flatten();
        if let Some(number) = syscalls.find(|n| is_called && !can_watch(*n.get_ref())) {
            let cause =
                format!("under a harness, a submission cannot have syscall {}", number.get_ref());
            return Err(document.error(number, cause));
        }
        let syscalls = submission.syscalls.map(|all| all.iter().map(|n| *n.get_ref()).collect());
        let names = |words: Vec<Word>| words.into_iter().map(Word::into_inner).collect();
        let rules = Rules {
            forbid: document.instructions(&submission.forbid)?,
            provides: names(submission.provides),
            shared: names(submission.shared),
            syscalls: syscalls.or(is_called.then(Vec::new)),
            lock_memory: submission.allow.contains(&Allowance::LockMemory),
            sync_data: submission.allow.contains(&Allowance::SyncData),
        };
        let limits = Limits {
            cycles: document.count(limits.cycles.as_ref(), 1_000_000)?,
            memory: document.size(limits.memory.as_ref(), 16 << 20)?,
            output: document.size(limits.output.as_ref(), 64 << 10)?.into(),
            states: document.count(limits.states.as_ref(), 200_000)?,
        };
        let (kind, checks) = (submission.kind, Vec::new());
        Ok(Lab {
            folder,
            title,
            file,
            handout,
            handed_out,
            checks,
            platform: files.platform,
            kind,
            harness,
            public,
            rules,
            limits,
            seeks_races: false,
        })
    }

    /// Drops every check but those in `names` and those that they need.
    pub fn keep_checks(&mut self, names: &[String]) -> Result<()> {
        let known = || self.checks.iter().map(|check| check.name.as_str());
        if let Some(name) = names.iter().find(|&name| known().all(|known| known != name)) {
            return Err(Error::usage(format!(
                "the lab has no check `{name}`{}\nIts checks are {}.",
                suggestion(name, known()),
                known().collect::<Vec<_>>().join(", ")
            )));
        }
        let mut kept = names.to_vec();
        for check in self.checks.iter().rev() {
            if kept.contains(&check.name) {
                kept.extend(check.needs.iter().cloned());
            }
        }
        self.checks.retain(|check| kept.contains(&check.name));
        Ok(())
    }

    pub fn harness(&self) -> Option<&str> {
        self.harness.as_deref()
    }

    /// Whether students hand in a protocol's table, not assembly.
    pub fn wants_a_table(&self) -> bool {
        self.kind == Kind::Protocol
    }

    /// The options of `run` for the first machine on which a check runs the program openly.
    pub fn first_machine(&self) -> &[String] {
        let parts =
            self.checks.iter().filter(|check| !check.is_hidden).flat_map(|check| &check.parts);
        let mut runs = parts.filter(|part| matches!(part.test, Test::Run(_)));
        runs.next().and_then(|part| part.cases.first()).map_or(&[], |case| &case.words)
    }

    pub fn points(&self) -> f64 {
        sum(self.checks.iter().map(|check| check.points))
    }
}

/// Whether a submission can make this system call without reaching past the guard.
fn can_watch(syscall: u32) -> bool {
    use simsoc_os::mars_calls::*;
    matches!(syscall, PRINT_INT..=SBRK | PRINT_CHAR | READ_CHAR | TIME | SLEEP | PRINT_HEX..=PRINT_UNSIGNED | SET_SEED..=RANDOM_DOUBLE)
}

/// Rounded, so that tenths add up exactly.
pub fn sum(points: impl Iterator<Item = f64>) -> f64 {
    (points.fold(0.0, |sum, points| sum + points) * 1e6).round() / 1e6
}
