//! The world outside the machine.

/// What a simulated program may ask of the computer that it runs on.
pub trait Host {
    fn write(&mut self, stream: Stream, bytes: &[u8]);

    /// The next byte of standard input, waiting for it if need be, or `None` at its end.
    fn read_byte(&mut self) -> Option<u8>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

/// A host whose console is in memory.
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
