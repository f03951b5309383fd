//! The finished runs of an unfinished sweep, kept in a file as they end.
//!
//! After a first line that names the format, each line is one run under the digest of all that
//! decided it. So a result is used again only for the same program and machine, and a line that a
//! kill cut short costs that one run.

use std::collections::HashMap;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use simsoc_driver::digest::digest;
use simsoc_driver::error::{Error, Result, cause};
use simsoc_report::{Row, Shard, printable};
use simsoc_sweep::Journal;

use crate::terminal;

const KIND: &str = r#"{"kind":"sweep-journal","#;
const FIRST_LINE: &str = r#"{"kind":"sweep-journal","schema":1}"#;

pub struct JournalFile {
    pub path: PathBuf,
    /// `None` once it cannot be written.
    file: Mutex<Option<File>>,
    earlier: HashMap<String, Row>,
}

#[derive(Serialize, Deserialize)]
struct Entry<R> {
    key: String,
    row: R,
}

impl JournalFile {
    /// The journal lies beside `output`, or else in the working folder, named for the command.
    pub fn open(
        output: Option<&Path>,
        words: &[String],
        shard: Option<Shard>,
    ) -> Result<JournalFile> {
        let path = output.map_or_else(
            || {
                let command = format!("{words:?}{shard:?}");
                format!("compare-{}.partial", &digest([command.as_bytes()])[..8]).into()
            },
            |output| {
                let mut name = output.as_os_str().to_owned();
                name.push(".partial");
                PathBuf::from(name)
            },
        );
        let mut journal = JournalFile { path, file: Mutex::default(), earlier: HashMap::new() };
        match journal.load() {
            Ok(Some(file)) => journal.file = Mutex::new(Some(file)),
            Ok(None) => {
                let name = journal.path.display();
                return Err(Error::usage(format!(
                    "{name} is in the way: it is no unfinished sweep"
                )));
            }
            Err(error) => journal.warn(&error),
        }
        Ok(journal)
    }

    /// Gives the file, open for appending, or `None` if it is not a journal.
    fn load(&mut self) -> io::Result<Option<File>> {
        if fs::metadata(&self.path).is_ok_and(|found| !found.is_file()) {
            return Ok(None);
        }
        let mut file = OpenOptions::new().read(true).append(true).create(true).open(&self.path)?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        if let Some(lines) = text.strip_prefix(FIRST_LINE) {
            let entries = lines.lines().filter_map(|line| serde_json::from_str(line).ok());
            self.earlier = entries.map(|entry: Entry<Row>| (entry.key, entry.row)).collect();
            if !text.ends_with('\n') {
                file.write_all(b"\n")?;
            }
        } else if text.starts_with(KIND) || FIRST_LINE.starts_with(&*text) {
            File::create(&self.path)?;
            writeln!(file, "{FIRST_LINE}")?;
        } else {
            return Ok(None);
        }
        Ok(Some(file))
    }

    pub fn has_runs(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|file| file.len() > FIRST_LINE.len() as u64 + 1)
    }

    fn warn(&self, error: &io::Error) {
        let (name, cause) = (printable(&self.path.to_string_lossy()), cause(error));
        terminal::eprint(&format!(
            "warning: cannot write {name} ({cause}), so an interrupted sweep would lose runs\n"
        ));
    }

    /// For when the results are safe elsewhere.
    pub fn remove(self) {
        drop(self.file);
        // One of the results may have been given this very name.
        let mut start = [0; KIND.len()];
        let read = File::open(&self.path).and_then(|mut file| file.read_exact(&mut start));
        if read.is_ok() && start == KIND.as_bytes() {
            // A journal that cannot be removed does no harm.
            let _ = fs::remove_file(&self.path);
        }
    }
}

impl Journal for JournalFile {
    fn earlier(&self, key: &str) -> Option<&Row> {
        self.earlier.get(key)
    }

    fn keep(&self, key: &str, row: &Row) {
        let Ok(mut file) = self.file.lock() else { return };
        let Some(open) = file.as_mut() else { return };
        let line = serde_json::to_string(&Entry { key: key.into(), row }).map_err(io::Error::other);
        if let Err(error) = line.and_then(|line| open.write_all((line + "\n").as_bytes())) {
            self.warn(&error);
            *file = None;
        }
    }
}
