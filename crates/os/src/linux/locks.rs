//! Advisory locks on files. They are the program's own business: the host's files are not locked.

use simsoc_asm::Endian;

use super::Reply;
use crate::call::Call;
use crate::errno::Errno;
use crate::files::{FileLock, Files, OpenFile};

const LOCK_SH: u32 = 1;
const LOCK_EX: u32 = 2;
const LOCK_NB: u32 = 4;
const LOCK_UN: u32 = 8;
const F_RDLCK: u8 = 0;
const F_WRLCK: u8 = 1;
const F_UNLCK: u8 = 2;

/// `flock`, whose locks belong to an open file, so that two in one program can conflict.
pub(super) fn lock_whole_file(files: &mut Files, descriptor: u32, operation: u32) -> Reply {
    let wanted = match operation & !LOCK_NB {
        LOCK_SH => Some(FileLock::Shared),
        LOCK_EX => Some(FileLock::Exclusive),
        LOCK_UN => None,
        _ => return Err(Errno::Invalid),
    };
    let file = files.get(descriptor)?;
    file.lock = None;
    let inode = file.inode;
    let held = files.all().filter(|other| other.inode == inode).filter_map(|other| other.lock);
    match wanted.zip(held.max()) {
        None | Some((FileLock::Shared, FileLock::Shared)) => files.get(descriptor)?.lock = wanted,
        _ if operation & LOCK_NB != 0 => return Err(Errno::Again),
        // The thread would have to wait.
        _ => return Err(Errno::Unsupported),
    }
    Ok(0)
}

/// Where the low byte of `l_type` is in the `struct flock` at `addr`.
fn type_byte(call: &Call, addr: u32) -> u32 {
    addr.wrapping_add((call.endian == Endian::Big).into())
}

/// `F_SETLK`. Record locks belong to a process, and so never conflict where there is only one.
pub(super) fn lock_record(call: &mut Call, file: &OpenFile, addr: u32) -> Reply {
    match call.read_byte(type_byte(call, addr))? {
        F_RDLCK if !file.mode.read => Err(Errno::BadDescriptor),
        F_WRLCK if !file.mode.write => Err(Errno::BadDescriptor),
        F_RDLCK | F_WRLCK | F_UNLCK => Ok(0),
        _ => Err(Errno::Invalid),
    }
}

/// `F_GETLK`, which finds no other process's lock in the way.
pub(super) fn test_record(call: &mut Call, addr: u32) -> Reply {
    call.write_bytes(type_byte(call, addr), &[F_UNLCK])?;
    Ok(0)
}
