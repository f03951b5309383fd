//! The host of a program in the workbench: input typed in the page, and no files.

use simsoc_sim::host::{FileError, FileId, Host, OpenMode, Stream};

use crate::debugger::LiveHost;

#[derive(Default)]
pub struct Console {
    pub typed: Vec<u8>,
    read: usize,
    pub has_ended: bool,
    /// How much the program has printed, which may be more than its timeline keeps.
    pub printed: usize,
    /// Whether the program has tried to open a file.
    pub wanted_a_file: bool,
}

impl Host for Console {
    fn write(&mut self, _: Stream, bytes: &[u8]) {
        self.printed += bytes.len();
    }

    fn read_byte(&mut self) -> Option<u8> {
        let byte = *self.typed.get(self.read)?;
        self.read += 1;
        Some(byte)
    }

    fn open(&mut self, _: &[u8], _: OpenMode) -> Result<FileId, FileError> {
        self.wanted_a_file = true;
        Err(FileError::Denied)
    }
}

impl LiveHost for Console {
    fn has_input(&mut self) -> bool {
        self.has_ended || self.read < self.typed.len()
    }
}
