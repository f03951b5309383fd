//! Running a command and reading what it cost.

use std::cell::RefCell;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;
use wait4::Wait4;

/// Each command runs this often and its cheapest run counts, since noise only ever adds.
const REPEATS: usize = 3;

const REPORT: &str = "report.json";
const BASELINE_REPORT: &str = "baseline.json";

#[derive(Clone, Debug)]
pub struct Cost {
    /// User and system seconds.
    pub cpu: f64,
    pub wall: f64,
    pub megabytes: f64,
    pub output: String,
    pub baseline_cpu: Option<f64>,
}

/// A scratch folder in which commands run.
pub struct Bench {
    folder: TempDir,
    baseline: Option<OsString>,
    /// Each command that the baseline ran too, with its seconds and then this build's.
    compared: RefCell<Vec<(String, f64, f64)>>,
}

impl Bench {
    pub fn new() -> Bench {
        Bench {
            folder: TempDir::new().expect("a scratch folder"),
            baseline: std::env::var_os("SIMSOC_BASELINE"),
            compared: RefCell::default(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> Result<(), String> {
        fs::write(self.path(name), text).map_err(|error| format!("{name}: {error}"))
    }

    /// Copies a file of the project here under `name`, replacing each first text by its second.
    pub fn copy(&self, from: &str, name: &str, edits: &[(&str, &str)]) -> Result<(), String> {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(from);
        let mut text = fs::read_to_string(path).map_err(|error| format!("{from}: {error}"))?;
        for (old, new) in edits {
            if !text.contains(old) {
                return Err(format!("{from} no longer contains {old:?}"));
            }
            text = text.replace(old, new);
        }
        self.write(name, &text)
    }

    /// Runs `line`, split at spaces, once. It must end with one of `statuses`.
    pub fn once(&self, line: &str, statuses: &[i32]) -> Result<Cost, String> {
        self.run(env!("CARGO_BIN_EXE_simsoc").as_ref(), line, statuses)
    }

    fn run(&self, simsoc: &OsStr, line: &str, statuses: &[i32]) -> Result<Cost, String> {
        let mut words = line.split_whitespace();
        let name = words.next().unwrap_or_default();
        let program = if name == "simsoc" { simsoc } else { name.as_ref() };
        let failed = |error: std::io::Error| format!("`{name}` did not run: {error}");
        let (out, err) = (self.path("stdout"), self.path("stderr"));
        let started = Instant::now();
        let usage = Command::new(program)
            .args(words)
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .stdout(File::create(&out).map_err(failed)?)
            .stderr(File::create(&err).map_err(failed)?)
            .spawn()
            .and_then(|mut child| child.wait4())
            .map_err(failed)?;
        let wall = started.elapsed().as_secs_f64();
        if !usage.status.code().is_some_and(|code| statuses.contains(&code)) {
            let errors = fs::read_to_string(err).unwrap_or_default();
            return Err(format!("`{line}` ended with {}\n{errors}", usage.status));
        }
        Ok(Cost {
            cpu: (usage.rusage.utime + usage.rusage.stime).as_secs_f64(),
            wall,
            megabytes: usage.rusage.maxrss as f64 / 1e6,
            output: fs::read_to_string(out).unwrap_or_default(),
            baseline_cpu: None,
        })
    }

    /// The cheapest of several runs. Those of the baseline come in between.
    pub fn best(&self, line: &str, statuses: &[i32]) -> Result<Cost, String> {
        self.best_beside(
            self.baseline.as_ref().filter(|_| line.starts_with("simsoc ")),
            line,
            statuses,
        )
    }

    fn best_beside(
        &self,
        baseline: Option<&OsString>,
        line: &str,
        statuses: &[i32],
    ) -> Result<Cost, String> {
        let (mut old, mut new) = (Vec::new(), Vec::new());
        for _ in 0..REPEATS {
            if let Some(binary) = baseline {
                old.push(self.run(binary, line, statuses)?.cpu);
                let _ = fs::rename(self.path(REPORT), self.path(BASELINE_REPORT));
            }
            new.push(self.once(line, statuses)?);
        }
        let least =
            |a: Cost, b: Cost| Cost { cpu: a.cpu.min(b.cpu), wall: a.wall.min(b.wall), ..b };
        let best = new.into_iter().reduce(least).ok_or("nothing ran")?;
        let baseline_cpu = old.into_iter().reduce(f64::min);
        self.compared.borrow_mut().extend(baseline_cpu.map(|old| (line.to_owned(), old, best.cpu)));
        Ok(Cost { baseline_cpu, ..best })
    }

    /// The cost and the JSON report of a `simsoc` command that exits with 0 or meets its cycle
    /// limit. The baseline's report must be the same, but for fields that it lacks.
    pub fn simsoc(&self, arguments: &str) -> Result<(Cost, Value), String> {
        let (command, rest) = arguments.split_once(' ').ok_or("a command needs arguments")?;
        let cost = self.best(&format!("simsoc {command} --json {REPORT} {rest}"), &[0, 5])?;
        let report = self.json(REPORT)?;
        // A reduction may change a search's states.
        let is_comparable = self.baseline.is_some() && command != "explore";
        if is_comparable {
            let (mut old, program) = (self.json(BASELINE_REPORT)?, rest.split(' ').next());
            // Older versions find and name the locks, barriers and lines of a compiled program differently.
            let is_assembly = |name: &str| name.ends_with(".s") || name.starts_with("example:");
            if let Some(old) = old.as_object_mut()
                && command == "run"
                && !program.is_some_and(is_assembly)
            {
                old.retain(|key, _| !["locks", "barriers", "lines", "notes"].contains(&&**key));
            }
            if !extends(&report, &old) {
                return Err(format!("the baseline's report differs on `{arguments}`"));
            }
        }
        Ok((cost, report))
    }

    /// The same for a `simsoc run` that no baseline could make.
    pub fn newest(&self, arguments: &str) -> Result<(Cost, Value), String> {
        let cost =
            self.best_beside(None, &format!("simsoc {arguments} --json {REPORT}"), &[0, 5])?;
        Ok((cost, self.json(REPORT)?))
    }

    fn json(&self, name: &str) -> Result<Value, String> {
        let bytes = fs::read(self.path(name)).map_err(|error| format!("{name}: {error}"))?;
        serde_json::from_slice(&bytes).map_err(|error| format!("{name}: {error}"))
    }

    /// Prints how the commands since the last call compare with the baseline's.
    pub fn report_on_baseline(&self) {
        let compared = self.compared.take();
        let (old, new) =
            compared.iter().fold((0.0, 0.0), |sum, run| (sum.0 + run.1, sum.1 + run.2));
        let worst = compared.iter().max_by(|a, b| (a.2 / a.1).total_cmp(&(b.2 / b.1)));
        if let Some((line, its_old, its_new)) = worst {
            let (all, most) = (new / old, its_new / its_old);
            println!("\n{all:.2} of the baseline's CPU time in all, and {most:.2} on `{line}`.");
        }
    }
}

fn extends(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| extends(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| extends(new, old))
        }
        _ => new == old,
    }
}

/// The number at a JSON pointer such as `/bus/transactions`.
pub fn figure(report: &Value, pointer: &str) -> Result<f64, String> {
    report.pointer(pointer).and_then(Value::as_f64).ok_or(format!("the report has no {pointer}"))
}

pub fn heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
