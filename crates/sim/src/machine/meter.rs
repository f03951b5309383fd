//! Counts what a program writes, so that one that never stops cannot fill a disk.

use simsoc_base::config::format_size;
use simsoc_base::host::{FileError, FileId, Host, Key, OpenMode, Stream};
use simsoc_base::stop::Stop;

/// How much of `system.output_limit` a run has used.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    limit: u64,
    wanted: u64,
}

impl Allowance {
    /// A limit of 0 is none.
    pub fn new(limit: u32) -> Allowance {
        Allowance { limit: if limit == 0 { u64::MAX } else { limit.into() }, wanted: 0 }
    }

    /// The part of `bytes` that is still allowed.
    fn spend<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let left = self.limit.saturating_sub(self.wanted);
        self.wanted += bytes.len() as u64;
        &bytes[..left.min(bytes.len() as u64) as usize]
    }

    pub fn overdrawn(&self) -> Option<Stop> {
        (self.wanted > self.limit).then(|| {
            let limit = format_size(self.limit);
            Stop::Limit(format!("the program wrote more than system.output_limit ({limit})"))
        })
    }
}

/// A host that gets no more than the allowance, on the console and in files together.
pub(crate) struct Meter<'a> {
    pub host: &'a mut dyn Host,
    pub allowance: Allowance,
}

impl Host for Meter<'_> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.host.write(stream, self.allowance.spend(bytes));
    }

    fn write_at(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> Result<(), FileError> {
        self.host.write_at(file, offset, self.allowance.spend(bytes))
    }

    fn read_byte(&mut self) -> Option<u8> {
        self.host.read_byte()
    }

    fn poll_key(&mut self) -> Key {
        self.host.poll_key()
    }

    fn is_interactive(&mut self) -> bool {
        self.host.is_interactive()
    }

    fn warn(&mut self, message: &str) {
        self.host.warn(message);
    }

    fn open(&mut self, path: &[u8], mode: OpenMode) -> Result<FileId, FileError> {
        self.host.open(path, mode)
    }

    fn read_at(&mut self, file: FileId, offset: u64, into: &mut [u8]) -> Result<usize, FileError> {
        self.host.read_at(file, offset, into)
    }

    fn size(&mut self, file: FileId) -> Result<u64, FileError> {
        self.host.size(file)
    }

    fn resize(&mut self, file: FileId, size: u64) -> Result<(), FileError> {
        self.host.resize(file, size)
    }

    fn close(&mut self, file: FileId) {
        self.host.close(file);
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), FileError> {
        self.host.remove(path)
    }

    fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<(), FileError> {
        self.host.rename(from, to)
    }
}
