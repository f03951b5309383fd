//! Calls on files and the console.

use super::number::*;
use super::paths::{AT_FDCWD, O_APPEND, O_CREAT, O_RDWR, O_TRUNC, O_WRONLY};
use super::paths::{MAX_FILES_IN_MEMORY, Paths, WORKING_FOLDER, read_path};
use super::{Reply, locks, status};
use crate::call::Call;
use crate::errno::Errno;
use crate::files::{Files, OpenFile, Source, TransferError};

const TCGETS: u32 = 0x540d;
const TIOCGWINSZ: u32 = 0x4008_7468;
const MAX_VECTORS: u32 = 1024;

type Transfer = fn(&mut OpenFile, &mut Call, u32, u32) -> Result<u32, TransferError>;

pub(super) fn serve(call: &mut Call, files: &mut Files, paths: &mut Paths, number: u32) -> Reply {
    let [a0, a1, a2, a3] = call.arguments();
    match number {
        READ => Ok(files.get(a0)?.read(call, a1, a2)?),
        WRITE => Ok(files.get(a0)?.write(call, a1, a2)?),
        READV => transfer_vectors(call, files.get(a0)?, OpenFile::read, a1, a2),
        WRITEV => transfer_vectors(call, files.get(a0)?, OpenFile::write, a1, a2),
        PREAD64 | PWRITE64 => {
            let position = call.stack_arguments().map(|words| call.join(words))?;
            let transfer = if number == PREAD64 { OpenFile::read } else { OpenFile::write };
            let file = files.get(a0)?;
            let kept = file.position;
            seek(call, file, position as i64, 0)?;
            let done = transfer(file, call, a1, a2);
            file.position = kept;
            Ok(done?)
        }
        OPEN => open(call, files, paths, (AT_FDCWD, a0), a1),
        OPENAT => open(call, files, paths, (a0, a1), a2),
        CREAT => open(call, files, paths, (AT_FDCWD, a0), O_WRONLY | O_CREAT | O_TRUNC),
        CLOSE => files.close(call.guest.host(), a0).map(|()| 0),
        DUP => duplicate(call, files, a0, 0),
        DUP2 | DUP3 => files.duplicate(call.guest.host(), a0, a1),
        FCNTL | FCNTL64 => control(call, files, a0, a1, a2),
        FLOCK => locks::lock_whole_file(files, a0, a1),
        LSEEK => Ok(seek(call, files.get(a0)?, (a1 as i32).into(), a2)? as u32),
        LLSEEK => {
            let [whence, _] = call.stack_arguments()?;
            let position = seek(call, files.get(a0)?, i64::from(a1) << 32 | i64::from(a2), whence)?;
            call.write_words(a3, &call.split(position))?;
            Ok(0)
        }
        FTRUNCATE | FTRUNCATE64 => {
            let size = if number == FTRUNCATE { a1.into() } else { call.join([a2, a3]) };
            files.get(a0)?.resize(call.guest.host(), size).map(|()| 0)
        }
        TRUNCATE | TRUNCATE64 => {
            let size = if number == TRUNCATE { a1.into() } else { call.join([a2, a3]) };
            let path = read_path(call, files, AT_FDCWD, a0)?;
            let resize =
                |call: &mut Call, file: &mut OpenFile| file.resize(call.guest.host(), size);
            paths.with_file(call, &path, O_WRONLY, resize).map(|()| 0)
        }
        FSYNC | FDATASYNC => files.get(a0).map(|_| 0),
        IOCTL => describe_terminal(call, files.get(a0)?, a1, a2),
        UNLINK | UNLINKAT => {
            let (folder, path) = if number == UNLINK { (AT_FDCWD, a0) } else { (a0, a1) };
            let path = read_path(call, files, folder, path)?;
            paths.remove(call, &path)
        }
        RENAME | RENAMEAT => {
            let [from_folder, from, to_folder, to] =
                if number == RENAME { [AT_FDCWD, a0, AT_FDCWD, a1] } else { [a0, a1, a2, a3] };
            let from = read_path(call, files, from_folder, from)?;
            let to = read_path(call, files, to_folder, to)?;
            paths.rename(call, &from, &to)
        }
        GETCWD if a1 as usize <= WORKING_FOLDER.len() => Err(Errno::Range),
        GETCWD => {
            call.write_bytes(a0, &[WORKING_FOLDER.as_bytes(), b"\0"].concat())?;
            Ok(WORKING_FOLDER.len() as u32 + 1)
        }
        _ => status::serve(call, files, paths, number),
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

fn open(
    call: &mut Call,
    files: &mut Files,
    paths: &mut Paths,
    (folder, path): (u32, u32),
    flags: u32,
) -> Reply {
    let path = read_path(call, files, folder, path)?;
    let in_memory = files.all().filter(|file| matches!(file.source, Source::Memory(_))).count();
    files.insert(|| match paths.open(call, &path, flags)? {
        OpenFile { source: Source::Memory(_), .. } if in_memory >= MAX_FILES_IN_MEMORY => {
            Err(Errno::TooManyFiles)
        }
        file => Ok(file),
    })
}

/// glibc asks for the settings to tell a terminal, and musl for the size, of which 0 is "unknown".
fn describe_terminal(call: &mut Call, file: &OpenFile, request: u32, addr: u32) -> Reply {
    match (&file.source, request) {
        (Source::Input | Source::Console(_), TCGETS) => call.write_words(addr, &[0; 10])?,
        (Source::Input | Source::Console(_), TIOCGWINSZ) => call.write_words(addr, &[0; 2])?,
        _ => return Err(Errno::NotTerminal),
    }
    Ok(0)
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
    const F_SETLK: u32 = 6;
    const F_SETLKW: u32 = 7;
    const F_GETLK: u32 = 14;
    const F_GETLK64: u32 = 33;
    const F_SETLK64: u32 = 34;
    const F_SETLKW64: u32 = 35;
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
        F_SETLK | F_SETLKW | F_SETLK64 | F_SETLKW64 => locks::lock_record(call, file, value),
        F_GETLK | F_GETLK64 => locks::test_record(call, value),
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
