//! Keeping the files that the runs of a sweep write.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use simsoc_driver::error::{Error, Result};
use simsoc_report::Row;
use simsoc_sweep::Journal;

use super::journal::JournalFile;

pub struct Keeper<'a> {
    pub journal: &'a JournalFile,
    folder: Option<&'a Path>,
    first_error: OnceLock<Error>,
}

impl<'a> Keeper<'a> {
    pub fn new(journal: &'a JournalFile, folder: Option<&'a Path>) -> Result<Keeper<'a>> {
        if let Some(folder) = folder {
            fs::create_dir_all(folder)
                .map_err(|error| Error::io(format!("cannot make {}", folder.display()), &error))?;
        }
        Ok(Keeper { journal, folder, first_error: OnceLock::new() })
    }

    pub fn finish(self) -> Result<()> {
        self.first_error.into_inner().map_or(Ok(()), Err)
    }
}

impl Journal for Keeper<'_> {
    fn earlier(&self, key: &str) -> Option<&Row> {
        self.journal.earlier(key)
    }

    fn keep(&self, key: &str, row: &Row) {
        self.journal.keep(key, row);
    }

    fn keep_files(&self, index: usize, files: &[(&str, &[u8])]) {
        let Some(folder) = self.folder else { return };
        for (name, bytes) in files {
            let path = folder.join(format!("run-{index}")).join(name);
            let written = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::write(&path, bytes));
            if let Err(error) = written {
                self.first_error
                    .get_or_init(|| Error::io(format!("cannot write {}", path.display()), &error));
            }
        }
    }
}
