//! Sweeps, labs and the workbench on what a web page has: files in memory, and one thread.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::Duration;

use serde_json::{Value, json};
use simsoc_driver::error::Result;
use simsoc_driver::files::Files;
use simsoc_driver::platform::{Clock, Entry, FileSystem, Platform, Supervisor};
use simsoc_labs::{Lab, Submission, grade_all};
use simsoc_report::Row;
use simsoc_sweep::{Journal, Plan, experiment_file};
use simsoc_workbench::{Launch, Workbench};

const PRINT: &str = ".include \"n.inc\"\nmain: li $a0, N\n li $v0, 1\n syscall\n";

#[derive(Default)]
struct Page {
    files: Mutex<BTreeMap<PathBuf, Vec<u8>>>,
    milliseconds: AtomicU64,
    finished_runs: AtomicUsize,
    stops_after: Option<usize>,
}

fn platform(files: &[(&str, &str)]) -> Platform {
    let files = files.iter().map(|&(name, text)| (name.into(), text.into())).collect();
    let page = Box::leak(Box::new(Page { files: Mutex::new(files), ..Page::default() }));
    Platform { fs: page, clock: page, warn: |text| panic!("{text}"), ..simsoc::PLATFORM }
}

impl FileSystem for Page {
    fn entry(&self, path: &Path) -> io::Result<Entry> {
        let files = self.files.lock().unwrap();
        match files.get(path) {
            Some(bytes) => Ok(Entry::File { size: bytes.len() as u64 }),
            None if files.keys().any(|file| file.starts_with(path)) => Ok(Entry::Folder),
            None => Err(ErrorKind::NotFound.into()),
        }
    }

    fn is_symlink(&self, _: &Path) -> bool {
        false
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        let bytes = self.files.lock().unwrap().get(path).cloned().ok_or(ErrorKind::NotFound)?;
        Ok(Box::new(Cursor::new(bytes)))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let name = |file: &PathBuf| Some(file.strip_prefix(folder).ok()?.iter().next()?.into());
        let mut names: Vec<_> = self.files.lock().unwrap().keys().filter_map(name).collect();
        names.dedup();
        Ok(names)
    }

    fn absolute(&self, path: &Path) -> io::Result<PathBuf> {
        Ok(path.into())
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        self.entry(path).map(|_| path.into())
    }

    fn check_writable(&self, _: &Path) -> Result<()> {
        Ok(())
    }

    fn replace(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.files.lock().unwrap().insert(path.into(), bytes.into());
        Ok(())
    }
}

impl Clock for Page {
    fn now(&self) -> Duration {
        Duration::from_millis(self.milliseconds.fetch_add(10, Ordering::Relaxed))
    }
}

impl Supervisor for Page {
    fn is_interrupted(&self) -> bool {
        self.stops_after == Some(self.finished_runs.load(Ordering::Relaxed))
    }

    fn progress(&self, _: &dyn Fn() -> String) {}
}

impl Journal for Page {
    fn earlier(&self, _: &str) -> Option<&Row> {
        None
    }

    fn keep(&self, _: &str, _: &Row) {
        self.finished_runs.fetch_add(1, Ordering::Relaxed);
    }
}

#[test]
fn a_sweep_runs_and_can_be_stopped() {
    let mut files = Files::new(platform(&[
        ("work/sweep.toml", "programs = 'p.s'\n[define]\nN = [4, 5, 6]"),
        ("work/p.s", PRINT),
        ("work/n.inc", ".eqv N 1"),
    ]));
    let experiment = experiment_file::read("work/sweep.toml", &mut files).unwrap();
    let plan = Plan::new(&experiment, &mut files).unwrap();
    for (stops_after, expected) in [(None, &["4", "5", "6"][..]), (Some(2), &["4", "5"])] {
        let page = Page { stops_after, ..Page::default() };
        let rows = plan.execute(None, &page, &page);
        assert_eq!(Vec::from_iter(rows.iter().map(|row| &row.output[..])), expected);
    }
}

#[test]
fn a_class_is_graded() {
    let manifest = "format = 1\ntitle = 'Seven'\n[submission]\nfile = 'p.s'\n\
                    [[check]]\nname = 'prints'\npoints = 3\noutput = '7'";
    let mut files = Files::new(platform(&[
        ("seven/lab.toml", manifest),
        ("seven/p.s", "nop"),
        ("class/right/p.s", PRINT),
        ("class/right/n.inc", ".eqv N 7"),
        ("class/wrong/p.s", PRINT),
        ("class/wrong/n.inc", ".eqv N 8"),
    ]));
    let lab = Lab::open("seven", &mut files).unwrap();
    let class = Submission::find_all(&lab, &["class".into()], &mut files, &mut Vec::new()).unwrap();
    let grades = grade_all(&lab, &class, &Page::default());
    let scores = Vec::from_iter(grades.iter().map(|grade| (&grade.name[..], grade.score)));
    assert_eq!(scores, [("right", 3.0), ("wrong", 0.0)]);
}

#[test]
fn the_workbench_saves_runs_and_yields_when_the_clock_says() {
    let platform = platform(&[("p.s", PRINT), ("n.inc", ".eqv N 7")]);
    let launch = Launch { sources: vec!["p.s".into()], ..Launch::default() };
    let mut workbench = Workbench::new(launch, platform).unwrap();
    let mut ask = |request: Value| -> Value {
        let answer = workbench.answer(serde_json::from_value(request).unwrap()).unwrap();
        serde_json::from_str(&answer).unwrap()
    };
    let version = ask(json!({ "do": "read", "name": "n.inc" }))["version"].take();
    ask(json!({ "do": "save", "name": "n.inc", "text": ".eqv N 9", "version": version }));

    let mut run_to_end = |texts: Value| {
        let project = json!({ "sources": ["p.s"], "texts": texts });
        let run = ask(json!({ "do": "build", "project": project }))["run"].take();
        let (by, look) =
            (json!({ "unit": "run", "back": false }), json!({ "core": 0, "panel": "" }));
        ask(json!({ "do": "move", "run": run, "by": by, "look": look }))
    };
    assert_eq!(run_to_end(json!({}))["view"]["console"]["parts"][0]["text"], "9");
    let long = "main: li $t0, 10000000\nl: addi $t0, $t0, -1\n bnez $t0, l";
    assert_eq!(run_to_end(json!({ "p.s": long }))["arrived"], false);
}
