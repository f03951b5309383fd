//! `stat` and its relatives. Only a file's kind and size are the host's, so that runs repeat.

use super::number::*;
use super::paths::{AT_FDCWD, O_RDONLY, Paths, read_path};
use super::{Reply, USER};
use crate::call::Call;
use crate::errno::Errno;
use crate::files::{Files, OpenFile, Source};
use crate::layout::PAGE;

const CHARACTER_DEVICE: u32 = 0o020_620;
const DIRECTORY: u32 = 0o040_755;
const REGULAR_FILE: u32 = 0o100_644;

struct Status {
    mode: u32,
    size: u64,
    inode: u32,
}

pub(super) fn serve(call: &mut Call, files: &mut Files, paths: &mut Paths, number: u32) -> Reply {
    let [a0, a1, a2, _] = call.arguments();
    match number {
        ACCESS => Status::of_path(call, files, paths, AT_FDCWD, a0).map(|_| 0),
        FACCESSAT | FACCESSAT2 => Status::of_path(call, files, paths, a0, a1).map(|_| 0),
        // A program sees no symbolic links, only what they lead to.
        READLINK => Status::of_path(call, files, paths, AT_FDCWD, a0).and(Err(Errno::Invalid)),
        READLINKAT => Status::of_path(call, files, paths, a0, a1).and(Err(Errno::Invalid)),
        STAT64 | LSTAT64 => {
            Status::of_path(call, files, paths, AT_FDCWD, a0)?.write_stat64(call, a1)
        }
        FSTAT64 => Status::of(call, files.get(a0)?).write_stat64(call, a1),
        FSTATAT64 | STATX => {
            let status = match call.read_byte(a1)? {
                0 => Status::of(call, files.get(a0).or(Err(Errno::NoEntry))?),
                _ => Status::of_path(call, files, paths, a0, a1)?,
            };
            if number == FSTATAT64 {
                return status.write_stat64(call, a2);
            }
            let [addr, _] = call.stack_arguments()?;
            status.write_statx(call, addr)
        }
        _ => Err(Errno::Unsupported),
    }
}

impl Status {
    /// The console is always a terminal: a program's timing must not depend on redirection.
    fn of(call: &mut Call, file: &OpenFile) -> Status {
        let mode = match file.source {
            Source::Host(_) | Source::Memory(_) => REGULAR_FILE,
            Source::Folder(_) => DIRECTORY,
            _ => CHARACTER_DEVICE,
        };
        Status { mode, size: file.size(call.guest.host()).unwrap_or(0), inode: file.inode }
    }

    fn of_path(
        call: &mut Call,
        files: &mut Files,
        paths: &mut Paths,
        folder: u32,
        path: u32,
    ) -> Result<Status, Errno> {
        let path = read_path(call, files, folder, path)?;
        paths.with_file(call, &path, O_RDONLY, |call, file| Ok(Status::of(call, file)))
    }

    fn write_stat64(&self, call: &mut Call, addr: u32) -> Reply {
        let mut words = [0; 26];
        words[4..6].copy_from_slice(&call.split(self.inode.into()));
        words[6..10].copy_from_slice(&[self.mode, 1, USER, USER]);
        words[14..16].copy_from_slice(&call.split(self.size));
        words[22] = PAGE;
        words[24..].copy_from_slice(&call.split(self.size.div_ceil(512)));
        call.write_words(addr, &words)?;
        Ok(0)
    }

    fn write_statx(&self, call: &mut Call, addr: u32) -> Reply {
        const BASIC_FIELDS: u32 = 0x7ff;
        let mut words = [0; 64];
        // The mode is the first of two halfwords.
        let [mode, _] = call.split(u64::from(self.mode) << 48 | u64::from(self.mode));
        words[..8].copy_from_slice(&[BASIC_FIELDS, PAGE, 0, 0, 1, USER, USER, mode]);
        words[8..10].copy_from_slice(&call.split(self.inode.into()));
        words[10..12].copy_from_slice(&call.split(self.size));
        words[12..14].copy_from_slice(&call.split(self.size.div_ceil(512)));
        call.write_words(addr, &words)?;
        Ok(0)
    }
}
