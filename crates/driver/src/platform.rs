//! What a shell provides: files, a clock, and supervision of long jobs.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use crate::bundled::Bundle;
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Platform {
    pub bundle: Bundle,
    pub fs: &'static dyn FileSystem,
    pub clock: &'static dyn Clock,
    /// Shows the assembler's warnings, which have ANSI styles.
    pub warn: fn(&str),
}

/// Paces the work. No result depends on it.
pub trait Clock: Sync {
    /// The time since any fixed moment. It never goes back.
    fn now(&self) -> Duration;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Entry {
    File {
        size: u64,
    },
    Folder,
    /// A pipe or a device, which could make a reader wait for ever.
    Special,
}

/// A tree of files. Symbolic links are followed.
pub trait FileSystem: Sync {
    fn entry(&self, path: &Path) -> io::Result<Entry>;
    fn is_symlink(&self, path: &Path) -> bool;
    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>>;
    /// The names in `folder`, in any order.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;
    /// As [`std::path::absolute`].
    fn absolute(&self, path: &Path) -> io::Result<PathBuf>;
    /// As [`Path::canonicalize`].
    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf>;
    /// Checks that [`FileSystem::replace`] could succeed.
    fn check_writable(&self, path: &Path) -> Result<()>;
    /// Writes a file whole or not at all.
    fn replace(&self, path: &Path, bytes: &[u8]) -> Result<()>;

    fn exists(&self, path: &Path) -> bool {
        self.entry(path).is_ok()
    }

    fn is_file(&self, path: &Path) -> bool {
        matches!(self.entry(path), Ok(Entry::File { .. }))
    }

    fn is_dir(&self, path: &Path) -> bool {
        matches!(self.entry(path), Ok(Entry::Folder))
    }
}

/// Follows a long job, may stop it, and lends it threads.
pub trait Supervisor: Sync {
    /// Whether the job is to wind up and report what it has.
    fn is_interrupted(&self) -> bool;

    /// Called often, so `message` is for making only when it is to be shown.
    fn progress(&self, message: &dyn Fn() -> String);

    /// Calls `task` once with each number below `count`, starting the lowest first.
    fn for_each(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(task);
    }
}

impl dyn Supervisor + '_ {
    /// The results are in the order of `items`, however many threads made them.
    pub fn map<T: Sync, R: Send + Sync>(
        &self,
        items: &[T],
        task: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
        self.for_each(items.len(), &|index| drop(results[index].set(task(&items[index]))));
        results.into_iter().filter_map(OnceLock::into_inner).collect()
    }
}
