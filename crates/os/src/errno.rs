//! Why a call failed, in the numbering of Linux on MIPS.

use simsoc_base::host::FileError;
use simsoc_base::stop::FaultKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Errno {
    NoEntry = 2,
    NoThread = 3,
    Interrupted = 4,
    Io = 5,
    BadDescriptor = 9,
    Again = 11,
    NoMemory = 12,
    Access = 13,
    BadAddress = 14,
    Exists = 17,
    NotDirectory = 20,
    IsDirectory = 21,
    Invalid = 22,
    TooManyFiles = 24,
    NotTerminal = 25,
    FileTooBig = 27,
    NoSpace = 28,
    NotSeekable = 29,
    Range = 34,
    NameTooLong = 78,
    Unsupported = 89,
    TimedOut = 145,
}

impl From<FileError> for Errno {
    fn from(error: FileError) -> Errno {
        match error {
            FileError::Denied => Errno::Access,
            FileError::NotFound => Errno::NoEntry,
            FileError::Exists => Errno::Exists,
            FileError::IsDirectory => Errno::IsDirectory,
            FileError::NotDirectory => Errno::NotDirectory,
            FileError::NoSpace => Errno::NoSpace,
            FileError::TooLarge => Errno::FileTooBig,
            FileError::NameTooLong => Errno::NameTooLong,
            FileError::Other => Errno::Io,
        }
    }
}

impl From<FaultKind> for Errno {
    fn from(_: FaultKind) -> Errno {
        Errno::BadAddress
    }
}
