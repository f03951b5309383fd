//! What a path names: one of the host's files, or one that the operating system makes up.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_base::config::Config;
use simsoc_base::host::{FileError, OpenMode, Stream};

use super::Reply;
use crate::call::Call;
use crate::errno::Errno;
use crate::files::{Files, OpenFile, Source};

pub(super) const O_RDONLY: u32 = 0;
pub(super) const O_WRONLY: u32 = 1;
pub(super) const O_RDWR: u32 = 2;
pub(super) const O_APPEND: u32 = 8;
pub(super) const O_CREAT: u32 = 0x100;
pub(super) const O_TRUNC: u32 = 0x200;
const O_EXCL: u32 = 0x400;
const O_NONBLOCK: u32 = 0x80;
const O_DIRECTORY: u32 = 0x1_0000;
const O_TMPFILE: u32 = 0x40_0000;
/// In place of a folder's descriptor, the working folder.
pub(super) const AT_FDCWD: u32 = -100i32 as u32;

/// What the program's folder is called. The host's own path would make runs differ.
pub(super) const WORKING_FOLDER: &str = "/simsoc";
/// musl's `tmpfile` makes a file whose name starts so, and removes it at once.
const MUSL_TMPFILE: &[u8] = b"/tmp/tmpfile_";
pub(super) const MAX_FILES_IN_MEMORY: usize = 32;

/// The C library looks in these of its own accord, and must find the same on every host.
const SYSTEM_FOLDERS: [&str; 5] =
    ["/etc/localtime", "/proc/", "/sys/", "/usr/share/zoneinfo/", "/usr/lib/locale/"];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Paths {
    cores: u32,
    /// Seeds the next `/dev/urandom` that is opened.
    entropy: u64,
    /// Given out in order of first use, since the host's numbers would make runs differ.
    inodes: BTreeMap<Vec<u8>, u32>,
    last_inode: u32,
}

impl Paths {
    pub fn new(config: &Config) -> Paths {
        // Not the seed itself, or the bytes would repeat those of `getrandom`.
        Paths { cores: config.cores, entropy: !config.seed, inodes: BTreeMap::new(), last_inode: 0 }
    }

    pub fn open(&mut self, call: &mut Call, path: &[u8], flags: u32) -> Result<OpenFile, Errno> {
        let mode = OpenMode {
            read: flags & 3 != O_WRONLY,
            write: flags & 3 != O_RDONLY,
            create: flags & O_CREAT != 0,
            exclusive: flags & O_EXCL != 0,
            truncate: flags & O_TRUNC != 0,
        };
        let is_nameless =
            flags & O_TMPFILE != 0 || mode.exclusive && path.starts_with(MUSL_TMPFILE);
        if is_nameless {
            self.last_inode = self.last_inode.wrapping_add(1);
            let file = OpenFile::new(Source::Memory(Arc::default()), mode, flags & O_APPEND != 0);
            return Ok(OpenFile { inode: self.last_inode, ..file });
        } else if flags & O_DIRECTORY != 0 {
            let is_folder =
                |_: &mut Call, file: &mut OpenFile| Ok(matches!(file.source, Source::Folder(_)));
            if !self.with_file(call, path, O_RDONLY, is_folder)? {
                return Err(Errno::NotDirectory);
            } else if flags & O_NONBLOCK != 0 {
                // This is `opendir`. To fail later would pass for an empty folder.
                return Err(Errno::Unsupported);
            }
        }
        let source = match path {
            b"/dev/null" => Source::Null,
            b"/dev/zero" => Source::Zeros,
            b"/dev/full" => Source::Full,
            b"/dev/random" | b"/dev/urandom" => {
                self.entropy = Pcg32::seed_from_u64(self.entropy).next_u64();
                Source::Random(self.entropy)
            }
            b"/dev/stdin" => Source::Input,
            b"/dev/stdout" => Source::Console(Stream::Output),
            b"/dev/stderr" => Source::Console(Stream::Error),
            b"/sys/devices/system/cpu/online" | b"/sys/devices/system/cpu/possible" => {
                Source::Memory(Arc::new(format!("0-{}\n", self.cores - 1).into()))
            }
            _ if SYSTEM_FOLDERS.iter().any(|folder| path.starts_with(folder.as_bytes())) => {
                return Err(Errno::NoEntry);
            }
            _ => match call.guest.host().open(path, mode) {
                Err(FileError::IsDirectory) if !mode.write && !mode.create => {
                    Source::Folder(path.into())
                }
                opened => Source::Host(opened?),
            },
        };
        let file = OpenFile::new(source, mode, flags & O_APPEND != 0);
        Ok(OpenFile { inode: self.inode(path), ..file })
    }

    /// Has the file at `path` open for as long as `work` takes.
    pub fn with_file<T>(
        &mut self,
        call: &mut Call,
        path: &[u8],
        flags: u32,
        work: impl FnOnce(&mut Call, &mut OpenFile) -> Result<T, Errno>,
    ) -> Result<T, Errno> {
        let mut file = self.open(call, path, flags)?;
        let result = work(call, &mut file);
        if let Source::Host(id) = file.source {
            call.guest.host().close(id);
        }
        result
    }

    /// The number of the file or folder at `path`, which exists.
    pub fn inode(&mut self, path: &[u8]) -> u32 {
        *self.inodes.entry(plain(path)).or_insert_with(|| {
            self.last_inode = self.last_inode.wrapping_add(1);
            self.last_inode
        })
    }

    pub fn remove(&mut self, call: &mut Call, path: &[u8]) -> Reply {
        if !path.starts_with(MUSL_TMPFILE) {
            call.guest.host().remove(path)?;
        }
        self.inodes.remove(&plain(path));
        Ok(0)
    }

    pub fn rename(&mut self, call: &mut Call, from: &[u8], to: &[u8]) -> Reply {
        call.guest.host().rename(from, to)?;
        let inode = self.inode(from);
        self.inodes.remove(&plain(from));
        self.inodes.insert(plain(to), inode);
        Ok(0)
    }
}

/// Reads the path at `addr`, which starts from the open `folder`, and spells it for the host.
pub(super) fn read_path(
    call: &mut Call,
    files: &mut Files,
    folder: u32,
    addr: u32,
) -> Result<Vec<u8>, Errno> {
    let path = call.read_string(addr)?;
    match path.strip_prefix(WORKING_FOLDER.as_bytes()) {
        Some(rest @ ([] | [b'/', ..])) => Ok([b".", rest].concat()),
        _ if folder == AT_FDCWD || matches!(path[..], [] | [b'/', ..]) => Ok(path),
        _ => match &files.get(folder)?.source {
            Source::Folder(start) => Ok([start, &b"/"[..], &path].concat()),
            _ => Err(Errno::NotDirectory),
        },
    }
}

/// One spelling for the paths that differ only by `.`, `..` and repeated slashes.
fn plain(path: &[u8]) -> Vec<u8> {
    let mut parts: Vec<&[u8]> = Vec::new();
    for (index, part) in path.split(|&byte| byte == b'/').enumerate() {
        match part {
            b"." => {}
            b"" if index > 0 => {}
            b".." if parts.last().is_some_and(|last| *last != b"..") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join(&b'/')
}
