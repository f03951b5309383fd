//! The host of a run that may read a folder's files, and writes only to scratch files of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};

use simsoc_sim::host::{FileError, FileId, Host, OpenMode, Stream};

use crate::digest::digest;
use crate::files::read_all;
use crate::platform::{Entry, FileSystem};

/// All the files of one run together. They are kept in memory.
const MOST_BYTES: u64 = 512 << 20;
const MOST_FILES: usize = 10_000;

pub struct ScratchHost<H> {
    pub console: H,
    folder: Folder,
    /// The place in `contents` of each name. `None` is a file that the run has removed.
    names: BTreeMap<String, Option<usize>>,
    contents: Vec<Vec<u8>>,
    bytes: u64,
    written: BTreeSet<usize>,
    /// A digest of each file that it has looked for in the folder, or "" for one that is not there.
    pub read: BTreeMap<String, String>,
    pub was_refused: bool,
}

/// The files that runs may read.
#[derive(Clone)]
pub struct Folder {
    pub fs: &'static dyn FileSystem,
    /// With no symbolic link in it. `None` turns files off.
    pub path: Option<PathBuf>,
}

impl Folder {
    fn load(&self, name: &str) -> Result<Vec<u8>, FileError> {
        let folder = self.path.as_ref().ok_or(FileError::Denied)?;
        let path = self.fs.canonicalize(&folder.join(name)).map_err(|_| FileError::NotFound)?;
        match self.fs.entry(&path) {
            _ if !path.starts_with(folder) => Err(FileError::Denied),
            Ok(Entry::File { .. }) => {
                self.fs.open(&path).and_then(read_all).map_err(|_| FileError::Other)
            }
            Ok(Entry::Folder) => Err(FileError::IsDirectory),
            _ => Err(FileError::Denied),
        }
    }

    /// Whether the files that a run has read are still as they were.
    pub fn is_as(&self, read: &BTreeMap<String, String>) -> bool {
        read.iter().all(|(name, was)| digest_of(&self.load(name)) == *was)
    }
}

fn digest_of(loaded: &Result<Vec<u8>, FileError>) -> String {
    loaded.as_ref().map(|bytes| digest([&bytes[..]])).unwrap_or_default()
}

impl<H> ScratchHost<H> {
    pub fn new(console: H, folder: Folder) -> Self {
        let (names, contents, bytes, written, read, was_refused) = Default::default();
        ScratchHost { console, folder, names, contents, bytes, written, read, was_refused }
    }

    /// The names and contents of the files that the run has written.
    pub fn written(&self) -> Vec<(&str, &[u8])> {
        let kept = self.names.iter().filter_map(|(name, place)| {
            Some((name, place.filter(|place| self.written.contains(place))?))
        });
        kept.map(|(name, place)| (name.as_str(), &self.contents[place][..])).collect()
    }

    /// `path` from the folder, with no `.` or `..` in it.
    fn name(&mut self, path: &[u8]) -> Result<String, FileError> {
        let path = Path::new(str::from_utf8(path).map_err(|_| FileError::NotFound)?);
        let inside =
            self.folder.path.as_ref().map(|folder| path.strip_prefix(folder).unwrap_or(path));
        let parts = inside.and_then(|path| {
            path.components().try_fold(Vec::new(), |mut parts, part| {
                match part {
                    Component::Normal(part) => parts.push(part.to_str()?),
                    Component::CurDir => {}
                    Component::ParentDir => _ = parts.pop()?,
                    _ => return None,
                }
                Some(parts)
            })
        });
        self.was_refused |= parts.is_none();
        Ok(parts.ok_or(FileError::Denied)?.join("/"))
    }

    fn find(&mut self, name: &str) -> Result<usize, FileError> {
        if let Some(known) = self.names.get(name) {
            return known.ok_or(FileError::NotFound);
        }
        let loaded = self.folder.load(name);
        self.was_refused |= loaded == Err(FileError::Denied);
        if self.read.len() < MOST_FILES {
            self.read.insert(name.into(), digest_of(&loaded));
        }
        self.add(name, loaded?)
    }

    fn add(&mut self, name: &str, bytes: Vec<u8>) -> Result<usize, FileError> {
        if self.contents.len() == MOST_FILES || self.bytes + bytes.len() as u64 > MOST_BYTES {
            return Err(FileError::NoSpace);
        }
        self.bytes += bytes.len() as u64;
        self.contents.push(bytes);
        self.names.insert(name.into(), Some(self.contents.len() - 1));
        Ok(self.contents.len() - 1)
    }

    fn file(&self, file: FileId) -> Result<&[u8], FileError> {
        self.contents.get(file.0 as usize).map(Vec::as_slice).ok_or(FileError::Other)
    }
}

impl<H: Host> Host for ScratchHost<H> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.console.write(stream, bytes);
    }

    fn read_byte(&mut self) -> Option<u8> {
        self.console.read_byte()
    }

    fn open(&mut self, path: &[u8], mode: OpenMode) -> Result<FileId, FileError> {
        let name = self.name(path)?;
        // What is about to be replaced need not be read.
        let is_fresh = mode.create
            && mode.write
            && mode.truncate
            && !mode.exclusive
            && !self.names.contains_key(&name)
            && !name.is_empty();
        let (place, is_new) =
            match if is_fresh { Err(FileError::NotFound) } else { self.find(&name) } {
                Ok(_) if mode.create && mode.exclusive => return Err(FileError::Exists),
                Err(FileError::NotFound) if mode.create => (self.add(&name, Vec::new())?, true),
                found => (found?, false),
            };
        let file = FileId(place as u32);
        if is_new || mode.write && mode.truncate {
            self.resize(file, 0)?;
        }
        Ok(file)
    }

    fn read_at(&mut self, file: FileId, offset: u64, into: &mut [u8]) -> Result<usize, FileError> {
        let rest =
            self.file(file)?.get(offset.try_into().unwrap_or(usize::MAX)..).unwrap_or_default();
        let count = rest.len().min(into.len());
        into[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    fn write_at(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> Result<(), FileError> {
        let size = self.size(file)?.max(offset.saturating_add(bytes.len() as u64));
        self.resize(file, size)?;
        self.contents[file.0 as usize][offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn size(&mut self, file: FileId) -> Result<u64, FileError> {
        Ok(self.file(file)?.len() as u64)
    }

    fn resize(&mut self, file: FileId, size: u64) -> Result<(), FileError> {
        let total = (self.bytes - self.size(file)?).saturating_add(size);
        self.bytes = Some(total).filter(|&total| total <= MOST_BYTES).ok_or(FileError::NoSpace)?;
        self.contents[file.0 as usize].resize(size as usize, 0);
        self.written.insert(file.0 as usize);
        Ok(())
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), FileError> {
        let name = self.name(path)?;
        self.find(&name)?;
        self.names.insert(name, None);
        Ok(())
    }

    fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<(), FileError> {
        let (from, to) = (self.name(from)?, self.name(to)?);
        let place = self.find(&from)?;
        if to.is_empty() || self.names.len() >= 2 * MOST_FILES {
            return Err(FileError::NoSpace);
        }
        self.names.extend([(from, None), (to, Some(place))]);
        self.written.insert(place);
        Ok(())
    }
}
