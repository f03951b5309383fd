//! Calls on files and the console.

use super::number::*;
use super::{Reply, status};
use crate::host::{OpenMode, Stream};
use crate::os::call::Call;
use crate::os::errno::Errno;
use crate::os::files::{Files, MAX_FILE_SIZE, OpenFile, Source, TransferError};

const O_WRONLY: u32 = 1;
const O_RDWR: u32 = 2;
const O_APPEND: u32 = 8;
const O_CREAT: u32 = 0x100;
const O_TRUNC: u32 = 0x200;
const O_EXCL: u32 = 0x400;
const TCGETS: u32 = 0x540d;
const MAX_VECTORS: u32 = 1024;

type Transfer = fn(&mut OpenFile, &mut Call, u32, u32) -> Result<u32, TransferError>;

pub(super) fn serve(call: &mut Call, files: &mut Files, cores: u32, number: u32) -> Reply {
    let [a0, a1, a2, a3] = call.arguments();
    match number {
        READ => Ok(files.get(a0)?.read(call, a1, a2)?),
        WRITE => Ok(files.get(a0)?.write(call, a1, a2)?),
        READV => transfer_vectors(call, files.get(a0)?, OpenFile::read, a1, a2),
        WRITEV => transfer_vectors(call, files.get(a0)?, OpenFile::write, a1, a2),
        PREAD64 | PWRITE64 => {
            let position = call.stack_arguments().map(|words| call.join(words))?;
            let transfer = if number == PREAD64 { OpenFile::read } else { OpenFile::write };
            let mut file = files.get(a0)?.clone();
            seek(call, &mut file, position as i64, 0)?;
            Ok(transfer(&mut file, call, a1, a2)?)
        }
        OPEN => files.insert(|| open(call, cores, a0, a1)),
        OPENAT => files.insert(|| open(call, cores, a1, a2)),
        CREAT => files.insert(|| open(call, cores, a0, O_WRONLY | O_CREAT | O_TRUNC)),
        CLOSE => files.close(call.guest.host(), a0).map(|()| 0),
        DUP => duplicate(call, files, a0, 0),
        DUP2 | DUP3 => files.duplicate(call.guest.host(), a0, a1),
        FCNTL | FCNTL64 => control(call, files, a0, a1, a2),
        LSEEK => Ok(seek(call, files.get(a0)?, (a1 as i32).into(), a2)? as u32),
        LLSEEK => {
            let [whence, _] = call.stack_arguments()?;
            let position = seek(call, files.get(a0)?, i64::from(a1) << 32 | i64::from(a2), whence)?;
            call.write_words(a3, &call.split(position))?;
            Ok(0)
        }
        FTRUNCATE => resize(call, files.get(a0)?, a1.into()),
        FTRUNCATE64 => resize(call, files.get(a0)?, call.join([a2, a3])),
        FSYNC | FDATASYNC => files.get(a0).map(|_| 0),
        IOCTL => match files.get(a0)?.source {
            Source::Input | Source::Console(_) if a1 == TCGETS => {
                call.write_words(a2, &[0; 10])?;
                Ok(0)
            }
            _ => Err(Errno::NotTerminal),
        },
        UNLINK | UNLINKAT => {
            let path = call.read_string(if number == UNLINK { a0 } else { a1 })?;
            call.guest.host().remove(&path)?;
            Ok(0)
        }
        RENAME | RENAMEAT => {
            let (from, to) = if number == RENAME { (a0, a1) } else { (a1, a3) };
            let (from, to) = (call.read_string(from)?, call.read_string(to)?);
            call.guest.host().rename(&from, &to)?;
            Ok(0)
        }
        // The host's own paths would make runs differ, so the program sees none.
        READLINK | READLINKAT => Err(Errno::NoEntry),
        GETCWD if a1 < 2 => Err(Errno::Range),
        GETCWD => Ok(call.write_bytes(a0, b"/\0").map(|()| 2)?),
        _ => status::serve(call, files, cores, number),
    }
}

fn transfer_vectors(
    call: &mut Call,
    file: &mut OpenFile,
    transfer: Transfer,
    vectors: u32,
    count: u32,
) -> Reply {
    if count > MAX_VECTORS {
        return Err(Errno::Invalid);
    }
    let mut total = 0u32;
    for index in 0..count {
        let [addr, length] = call.read_words(vectors.wrapping_add(8 * index))?;
        let done = transfer(file, call, addr, length)?;
        total = total.wrapping_add(done);
        if done < length {
            break;
        }
    }
    Ok(total)
}

pub(super) fn open(call: &mut Call, cores: u32, path: u32, flags: u32) -> Result<OpenFile, Errno> {
    let mode = OpenMode {
        read: flags & 3 != O_WRONLY,
        write: flags & 3 != 0,
        create: flags & O_CREAT != 0,
        exclusive: flags & O_EXCL != 0,
        truncate: flags & O_TRUNC != 0,
    };
    let path = call.read_string(path)?;
    // The C library looks in these of its own accord, and must find the same on every host.
    let system_folders =
        ["/etc/localtime", "/proc/", "/sys/", "/usr/share/zoneinfo/", "/usr/lib/locale/"];
    let source = match &path[..] {
        b"/dev/null" => Source::Null,
        b"/dev/stdin" => Source::Input,
        b"/dev/stdout" => Source::Console(Stream::Output),
        b"/dev/stderr" => Source::Console(Stream::Error),
        b"/sys/devices/system/cpu/online" | b"/sys/devices/system/cpu/possible" => {
            Source::Text(format!("0-{}\n", cores - 1).into())
        }
        _ if system_folders.iter().any(|folder| path.starts_with(folder.as_bytes())) => {
            return Err(Errno::NoEntry);
        }
        _ => Source::Host(call.guest.host().open(&path, mode)?),
    };
    Ok(OpenFile::new(source, mode, flags & O_APPEND != 0))
}

fn duplicate(call: &mut Call, files: &mut Files, descriptor: u32, least: u32) -> Reply {
    let copy = files.free_descriptor(least)?;
    files.duplicate(call.guest.host(), descriptor, copy)
}

fn control(call: &mut Call, files: &mut Files, descriptor: u32, command: u32, value: u32) -> Reply {
    const F_DUPFD: u32 = 0;
    const F_GETFD: u32 = 1;
    const F_SETFD: u32 = 2;
    const F_GETFL: u32 = 3;
    const F_SETFL: u32 = 4;
    const F_DUPFD_CLOEXEC: u32 = 1030;
    let file = files.get(descriptor)?;
    match command {
        F_DUPFD | F_DUPFD_CLOEXEC => duplicate(call, files, descriptor, value),
        F_GETFD | F_SETFD => Ok(0),
        F_GETFL => {
            let access =
                if file.mode.read && file.mode.write { O_RDWR } else { file.mode.write.into() };
            Ok(access | if file.append { O_APPEND } else { 0 })
        }
        F_SETFL => {
            file.append = value & O_APPEND != 0;
            Ok(0)
        }
        _ => Err(Errno::Invalid),
    }
}

pub(super) fn seek(
    call: &mut Call,
    file: &mut OpenFile,
    offset: i64,
    whence: u32,
) -> Result<u64, Errno> {
    let origins = [0, file.position, file.size(call.guest.host())?];
    let origin = *origins.get(whence as usize).ok_or(Errno::Invalid)?;
    let position = (origin as i64).checked_add(offset).filter(|&position| position >= 0);
    file.position = position.ok_or(Errno::Invalid)? as u64;
    Ok(file.position)
}

fn resize(call: &mut Call, file: &OpenFile, size: u64) -> Reply {
    match file.source {
        _ if size > MAX_FILE_SIZE => Err(Errno::FileTooBig),
        Source::Host(id) if file.mode.write => {
            Ok(call.guest.host().resize(id, size).map(|()| 0)?)
        }
        _ => Err(Errno::Invalid),
    }
}
