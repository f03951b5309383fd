//! The world outside the machine.

/// What a simulated program may ask of the computer that it runs on. Files are refused unless
/// an implementation says otherwise.
pub trait Host {
    fn write(&mut self, stream: Stream, bytes: &[u8]);

    /// The next byte of standard input, waiting for it if need be, or `None` at its end.
    fn read_byte(&mut self) -> Option<u8>;

    /// The next byte for the keyboard device. Only input that is typed may answer "not yet", so
    /// that a run with redirected input repeats.
    fn poll_key(&mut self) -> Key {
        self.read_byte().map_or(Key::Ended, Key::Pressed)
    }

    /// Whether someone types the input while the program runs.
    fn is_interactive(&mut self) -> bool {
        false
    }

    /// Tells the user of something that does not stop the program.
    fn warn(&mut self, message: &str) {
        self.write(Stream::Error, format!("warning: {message}\n").as_bytes());
    }

    fn open(&mut self, _path: &[u8], _mode: OpenMode) -> Result<FileId, FileError> {
        Err(FileError::Denied)
    }

    /// Reads from `offset` on, and returns the number of bytes read: fewer only at the file's end.
    fn read_at(
        &mut self,
        _file: FileId,
        _offset: u64,
        _into: &mut [u8],
    ) -> Result<usize, FileError> {
        Err(FileError::Denied)
    }

    fn write_at(&mut self, _file: FileId, _offset: u64, _bytes: &[u8]) -> Result<(), FileError> {
        Err(FileError::Denied)
    }

    fn size(&mut self, _file: FileId) -> Result<u64, FileError> {
        Err(FileError::Denied)
    }

    fn resize(&mut self, _file: FileId, _size: u64) -> Result<(), FileError> {
        Err(FileError::Denied)
    }

    fn close(&mut self, _file: FileId) {}

    fn remove(&mut self, _path: &[u8]) -> Result<(), FileError> {
        Err(FileError::Denied)
    }

    fn rename(&mut self, _from: &[u8], _to: &[u8]) -> Result<(), FileError> {
        Err(FileError::Denied)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Pressed(u8),
    NotYet,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    Output,
    Error,
}

/// The host's name for an open file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct OpenMode {
    pub read: bool,
    pub write: bool,
    /// Make the file if it is missing.
    pub create: bool,
    /// With `create`: fail if it exists.
    pub exclusive: bool,
    pub truncate: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileError {
    Denied,
    NotFound,
    Exists,
    IsDirectory,
    NotDirectory,
    NoSpace,
    TooLarge,
    NameTooLong,
    Other,
}

/// A host whose console is in memory, and that has no files.
#[derive(Clone, Debug, Default)]
pub struct BufferHost {
    pub input: std::collections::VecDeque<u8>,
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
}

impl Host for BufferHost {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        match stream {
            Stream::Output => self.output.extend(bytes),
            Stream::Error => self.errors.extend(bytes),
        }
    }

    fn read_byte(&mut self) -> Option<u8> {
        self.input.pop_front()
    }
}
