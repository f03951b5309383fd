//! Running a command and reading what it cost.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;
use wait4::Wait4;

/// Each command runs this often and its cheapest run counts, since noise only ever adds.
const REPEATS: usize = 3;

#[derive(Clone, Debug)]
pub struct Cost {
    /// User and system seconds.
    pub cpu: f64,
    pub wall: f64,
    pub megabytes: f64,
    pub output: String,
}

/// A scratch folder in which commands run.
pub struct Bench {
    folder: TempDir,
}

impl Bench {
    pub fn new() -> Bench {
        Bench { folder: TempDir::new().expect("a scratch folder") }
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
        let mut words = line.split_whitespace();
        let name = words.next().unwrap_or_default();
        let program = if name == "simsoc" { env!("CARGO_BIN_EXE_simsoc") } else { name };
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
        })
    }

    pub fn best(&self, line: &str, statuses: &[i32]) -> Result<Cost, String> {
        let mut best = self.once(line, statuses)?;
        for _ in 1..REPEATS {
            let next = self.once(line, statuses)?;
            best = Cost { cpu: best.cpu.min(next.cpu), wall: best.wall.min(next.wall), ..next };
        }
        Ok(best)
    }

    /// The cost and the JSON report of a `simsoc` command that exits with 0 or meets its cycle limit.
    pub fn simsoc(&self, arguments: &str) -> Result<(Cost, Value), String> {
        let cost = self.best(&format!("simsoc {arguments} --json report.json"), &[0, 5])?;
        let report = fs::read(self.path("report.json")).map_err(|error| error.to_string())?;
        Ok((cost, serde_json::from_slice(&report).map_err(|error| error.to_string())?))
    }
}

/// The number at a JSON pointer such as `/bus/transactions`.
pub fn figure(report: &Value, pointer: &str) -> Result<f64, String> {
    report.pointer(pointer).and_then(Value::as_f64).ok_or(format!("the report has no {pointer}"))
}

pub fn heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
