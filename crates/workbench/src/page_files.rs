//! A file system that holds only what the page has sent, for the code that reads labs, sweeps and
//! tables by their paths. So no name that a page makes up leads to the disk.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use simsoc_driver::error::{Error, Result};
use simsoc_driver::files::Files;
use simsoc_driver::platform::{Entry, FileSystem, Platform};

thread_local! {
    // A platform's file system is `'static`, so the files of one request cannot be its fields.
    static FILES: RefCell<BTreeMap<PathBuf, Vec<u8>>> = RefCell::default();
}

/// Does `work`, which must stay on this thread, with these files and no others.
pub fn with<T>(
    platform: Platform,
    files: impl IntoIterator<Item = (String, Vec<u8>)>,
    work: impl FnOnce(&mut Files) -> T,
) -> T {
    let files = files.into_iter().map(|(name, bytes)| (plain(name.as_ref()), bytes));
    let outer = FILES.replace(files.collect());
    let result = work(&mut Files::new(Platform { fs: &PageFiles, warn: |_| {}, ..platform }));
    FILES.set(outer);
    result
}

/// `path` without `.`, and without the `..` that can be worked out.
pub fn plain(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut plain, part| {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            part => plain.push(part),
        }
        plain
    })
}

/// Outside [`with`] it is empty, which suits a shell that has no disk.
pub struct PageFiles;

fn missing() -> io::Error {
    io::Error::new(ErrorKind::NotFound, "it is not among the opened files")
}

impl FileSystem for PageFiles {
    fn entry(&self, path: &Path) -> io::Result<Entry> {
        let size = FILES.with_borrow(|files| Some(files.get(&plain(path))?.len() as u64));
        size.map_or_else(|| self.list(path).and(Ok(Entry::Folder)), |size| Ok(Entry::File { size }))
    }

    fn is_symlink(&self, _: &Path) -> bool {
        false
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Read>> {
        let bytes = FILES.with_borrow(|files| files.get(&plain(path)).cloned());
        Ok(Box::new(Cursor::new(bytes.ok_or_else(missing)?)))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let folder = plain(folder);
        let name = |path: &PathBuf| Some(path.strip_prefix(&folder).ok()?.iter().next()?.into());
        let names: BTreeSet<_> = FILES.with_borrow(|files| files.keys().filter_map(name).collect());
        if names.is_empty() { Err(missing()) } else { Ok(names.into_iter().collect()) }
    }

    fn absolute(&self, path: &Path) -> io::Result<PathBuf> {
        Ok(plain(path))
    }

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf> {
        self.entry(path).map(|_| plain(path))
    }

    fn check_writable(&self, path: &Path) -> Result<()> {
        Err(Error::usage(format!("cannot write {}: a page has no disk", path.display())))
    }

    fn replace(&self, path: &Path, _: &[u8]) -> Result<()> {
        self.check_writable(path)
    }
}
