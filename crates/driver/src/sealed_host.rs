//! The host of a run that is cut off from this computer: in a search, a lab or a page.

use simsoc_sim::host::{FileError, FileId, Host, OpenMode, Stream};

/// Has no files. A sweep's runs get theirs from [`ScratchHost`](crate::scratch_host::ScratchHost).
pub struct SealedHost<I> {
    pub input: I,
    most_kept: usize,
    /// The start of the standard output.
    pub output: Vec<u8>,
    /// The start of the standard error.
    pub errors: Vec<u8>,
    /// The bytes written to either stream, kept or not.
    pub printed: u64,
    pub wanted_a_file: bool,
}

impl<I: Iterator<Item = u8>> SealedHost<I> {
    pub fn new(input: I, most_kept: usize) -> Self {
        SealedHost {
            input,
            most_kept,
            output: Vec::new(),
            errors: Vec::new(),
            printed: 0,
            wanted_a_file: false,
        }
    }
}

impl<I: Iterator<Item = u8>> Host for SealedHost<I> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.printed += bytes.len() as u64;
        let kept = if stream == Stream::Output { &mut self.output } else { &mut self.errors };
        kept.extend(bytes.iter().take(self.most_kept - kept.len()));
    }

    fn read_byte(&mut self) -> Option<u8> {
        self.input.next()
    }

    fn open(&mut self, _: &[u8], _: OpenMode) -> Result<FileId, FileError> {
        self.wanted_a_file = true;
        Err(FileError::Denied)
    }
}
