//! The host of a run that is cut off from this computer: in a sweep, a search, a lab or a page.

use simsoc_sim::host::{FileError, FileId, Host, OpenMode, Stream};

/// Has no files: runs would overwrite each other's, and results would depend on their contents.
pub struct SealedHost<I> {
    pub input: I,
    most_kept: usize,
    /// The start of the standard output.
    pub output: Vec<u8>,
    /// The bytes written to either stream, kept or not.
    pub printed: u64,
    pub wanted_a_file: bool,
}

impl<I: Iterator<Item = u8>> SealedHost<I> {
    pub fn new(input: I, most_kept: usize) -> Self {
        SealedHost { input, most_kept, output: Vec::new(), printed: 0, wanted_a_file: false }
    }
}

impl<I: Iterator<Item = u8>> Host for SealedHost<I> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.printed += bytes.len() as u64;
        if stream == Stream::Output {
            self.output.extend(bytes.iter().take(self.most_kept - self.output.len()));
        }
    }

    fn read_byte(&mut self) -> Option<u8> {
        self.input.next()
    }

    fn open(&mut self, _: &[u8], _: OpenMode) -> Result<FileId, FileError> {
        self.wanted_a_file = true;
        Err(FileError::Denied)
    }
}
