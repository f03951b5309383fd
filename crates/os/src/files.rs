//! The program's file descriptors.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_base::host::{FileId, Host, OpenMode, Stream};
use simsoc_base::stop::FaultKind;

use super::call::Call;
use super::errno::Errno;

pub(super) const MAX_DESCRIPTORS: u32 = 256;
/// A file cannot grow past this, so that an endless loop does not fill the host's disk.
const MAX_FILE_SIZE: u64 = 1 << 30;
/// The same for one in memory.
const MAX_SIZE_IN_MEMORY: u64 = 64 << 20;
/// Long transfers go in pieces of this size, so that a wild length costs no host memory.
const PIECE: u32 = 64 * 1024;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Input,
    Console(Stream),
    Host(FileId),
    /// A file that the operating system makes up, or one with no name.
    Memory(Arc<Vec<u8>>),
    /// A folder, by its path.
    Folder(Vec<u8>),
    /// Empty, and swallows what is written.
    Null,
    Zeros,
    /// Zeros, with no room for what is written.
    Full,
    /// Endless bytes that follow from this seed.
    Random(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum FileLock {
    Shared,
    Exclusive,
}

/// An open file. Duplicated descriptors share one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct OpenFile {
    pub source: Source,
    pub mode: OpenMode,
    pub append: bool,
    pub position: u64,
    /// Tells Linux's calls one file from another.
    pub inode: u32,
    pub lock: Option<FileLock>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Files {
    /// `None` until a program uses a descriptor, which keeps most machines cheap to copy.
    table: Option<Box<Table>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Table {
    /// Each descriptor's key in `open`.
    descriptors: BTreeMap<u32, u32>,
    open: BTreeMap<u32, OpenFile>,
}

impl Default for Table {
    fn default() -> Self {
        let standard =
            [Source::Input, Source::Console(Stream::Output), Source::Console(Stream::Error)];
        let files = standard.map(|source| {
            let read = source == Source::Input;
            OpenFile::new(source, OpenMode { read, write: !read, ..OpenMode::default() }, false)
        });
        Table { descriptors: (0..3).zip(0..3).collect(), open: (0..).zip(files).collect() }
    }
}

impl Files {
    fn table(&mut self) -> &mut Table {
        self.table.get_or_insert_default()
    }

    pub fn get(&mut self, descriptor: u32) -> Result<&mut OpenFile, Errno> {
        let table = self.table();
        let key = table.descriptors.get(&descriptor);
        key.and_then(|key| table.open.get_mut(key)).ok_or(Errno::BadDescriptor)
    }

    pub fn all(&mut self) -> impl Iterator<Item = &OpenFile> {
        self.table().open.values()
    }

    /// The lowest unused descriptor from `least` up.
    pub fn free_descriptor(&mut self, least: u32) -> Result<u32, Errno> {
        let used = &self.table().descriptors;
        (least..MAX_DESCRIPTORS)
            .find(|number| !used.contains_key(number))
            .ok_or(Errno::TooManyFiles)
    }

    /// Gives a descriptor to what `open` yields, which is not called if none is free.
    pub fn insert(&mut self, open: impl FnOnce() -> Result<OpenFile, Errno>) -> Result<u32, Errno> {
        let descriptor = self.free_descriptor(0)?;
        let table = self.table();
        let key = table.open.last_key_value().map_or(0, |(key, _)| key + 1);
        table.open.insert(key, open()?);
        table.descriptors.insert(descriptor, key);
        Ok(descriptor)
    }

    pub fn duplicate(&mut self, host: &mut dyn Host, from: u32, to: u32) -> Result<u32, Errno> {
        let key = *self.table().descriptors.get(&from).ok_or(Errno::BadDescriptor)?;
        if to >= MAX_DESCRIPTORS {
            return Err(Errno::BadDescriptor);
        }
        if from != to {
            self.close(host, to).ok();
            self.table().descriptors.insert(to, key);
        }
        Ok(to)
    }

    pub fn close(&mut self, host: &mut dyn Host, descriptor: u32) -> Result<(), Errno> {
        let table = self.table();
        let key = table.descriptors.remove(&descriptor).ok_or(Errno::BadDescriptor)?;
        if !table.descriptors.values().any(|&other| other == key)
            && let Some(OpenFile { source: Source::Host(id), .. }) = table.open.remove(&key)
        {
            host.close(id);
        }
        Ok(())
    }
}

/// A failed transfer. MARS treats a bad buffer as a fault, and Linux as one more error.
pub(super) enum TransferError {
    File(Errno),
    Buffer(FaultKind),
}

impl From<TransferError> for Errno {
    fn from(error: TransferError) -> Errno {
        match error {
            TransferError::File(errno) => errno,
            TransferError::Buffer(fault) => fault.into(),
        }
    }
}

impl OpenFile {
    pub fn new(source: Source, mode: OpenMode, append: bool) -> OpenFile {
        OpenFile { source, mode, append, position: 0, inode: 0, lock: None }
    }

    pub fn size(&self, host: &mut dyn Host) -> Result<u64, Errno> {
        match &self.source {
            Source::Input | Source::Console(_) => Err(Errno::NotSeekable),
            Source::Host(id) => Ok(host.size(*id)?),
            Source::Memory(bytes) => Ok(bytes.len() as u64),
            Source::Folder(_) | Source::Null | Source::Zeros | Source::Full | Source::Random(_) => {
                Ok(0)
            }
        }
    }

    pub fn resize(&mut self, host: &mut dyn Host, size: u64) -> Result<(), Errno> {
        match &mut self.source {
            _ if size > MAX_FILE_SIZE => Err(Errno::FileTooBig),
            _ if !self.mode.write => Err(Errno::Invalid),
            Source::Host(id) => Ok(host.resize(*id, size)?),
            Source::Memory(_) if size > MAX_SIZE_IN_MEMORY => Err(Errno::NoSpace),
            Source::Memory(bytes) => {
                Arc::make_mut(bytes).resize(size as usize, 0);
                Ok(())
            }
            _ => Err(Errno::Invalid),
        }
    }

    /// Reads up to `count` bytes to `addr`. Standard input gives a line at a time, as a terminal
    /// does, so that the result never depends on how fast the input arrives.
    pub fn read(&mut self, call: &mut Call, addr: u32, count: u32) -> Result<u32, TransferError> {
        if !self.mode.read {
            return Err(TransferError::File(Errno::BadDescriptor));
        }
        let mut done = 0;
        while done < count {
            let wanted = (count - done).min(PIECE) as usize;
            let piece = self.read_piece(call.guest.host(), wanted).map_err(TransferError::File)?;
            call.write_bytes(addr.wrapping_add(done), &piece).map_err(TransferError::Buffer)?;
            done += piece.len() as u32;
            self.position += piece.len() as u64;
            if piece.len() < wanted || self.source == Source::Input {
                break;
            }
        }
        Ok(done)
    }

    /// Like [`OpenFile::read`], but redirected standard input gives all that it has.
    pub fn read_all(
        &mut self,
        call: &mut Call,
        addr: u32,
        count: u32,
    ) -> Result<u32, TransferError> {
        let goes_on = self.source == Source::Input && !call.guest.host().is_interactive();
        let mut done = 0;
        loop {
            let more = self.read(call, addr.wrapping_add(done), count - done)?;
            done += more;
            if more == 0 || !goes_on {
                return Ok(done);
            }
        }
    }

    fn read_piece(&self, host: &mut dyn Host, count: usize) -> Result<Vec<u8>, Errno> {
        let mut piece = Vec::new();
        match &self.source {
            Source::Input => {
                while piece.len() < count && piece.last() != Some(&b'\n') {
                    let Some(byte) = host.read_byte() else { break };
                    piece.push(byte);
                }
            }
            Source::Host(id) => {
                piece.resize(count, 0);
                let length = host.read_at(*id, self.position, &mut piece)?;
                piece.truncate(length);
            }
            Source::Folder(_) => return Err(Errno::IsDirectory),
            Source::Memory(text) => {
                piece.extend(
                    text.iter().skip(self.position.min(MAX_FILE_SIZE) as usize).take(count),
                );
            }
            Source::Zeros | Source::Full => piece.resize(count, 0),
            Source::Random(seed) => {
                piece.resize(count, 0);
                Pcg32::seed_from_u64(seed ^ self.position).fill_bytes(&mut piece);
            }
            Source::Console(_) | Source::Null => {}
        }
        Ok(piece)
    }

    pub fn write(&mut self, call: &mut Call, addr: u32, count: u32) -> Result<u32, TransferError> {
        if !self.mode.write {
            return Err(TransferError::File(Errno::BadDescriptor));
        }
        for done in (0..count).step_by(PIECE as usize) {
            let piece = call.read_bytes(addr.wrapping_add(done), (count - done).min(PIECE));
            let piece = piece.map_err(TransferError::Buffer)?;
            self.write_piece(call.guest.host(), &piece).map_err(TransferError::File)?;
        }
        Ok(count)
    }

    fn write_piece(&mut self, host: &mut dyn Host, piece: &[u8]) -> Result<(), Errno> {
        match self.source {
            Source::Console(stream) => host.write(stream, piece),
            Source::Host(_) | Source::Memory(_) => self.store(host, piece)?,
            Source::Full => return Err(Errno::NoSpace),
            Source::Input
            | Source::Folder(_)
            | Source::Null
            | Source::Zeros
            | Source::Random(_) => {}
        }
        Ok(())
    }

    fn store(&mut self, host: &mut dyn Host, piece: &[u8]) -> Result<(), Errno> {
        let start = if self.append { self.size(host)? } else { self.position };
        let end = start.saturating_add(piece.len() as u64);
        if end > MAX_FILE_SIZE {
            return Err(Errno::FileTooBig);
        } else if let Source::Host(id) = self.source {
            host.write_at(id, start, piece)?;
        } else if end > self.size(host)? {
            self.resize(host, end)?;
        }
        if let Source::Memory(bytes) = &mut self.source {
            Arc::make_mut(bytes)[start as usize..end as usize].copy_from_slice(piece);
        }
        self.position = end;
        Ok(())
    }
}
