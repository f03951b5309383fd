//! Memory traces as courses hand them out. docs/replay.md describes the forms.

mod line;
#[cfg(test)]
mod tests;

use std::io::{self, Read};

use line::{Line, is_line_end};
use simsoc_base::units::{Addr, CoreId};

/// Also the longest line.
const BUFFER_BYTES: usize = 64 * 1024;

/// One access, to one byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TraceAccess {
    /// `None` in a file that holds one core's accesses and does not name the core.
    pub core: Option<CoreId>,
    pub write: bool,
    pub addr: Addr,
}

#[derive(Debug, thiserror::Error)]
pub enum TraceError {
    /// What is wrong with line [`TraceReader::line_number`].
    #[error("{0}")]
    BadLine(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Reads a trace of any length in constant memory.
pub struct TraceReader<R> {
    source: R,
    buffer: Box<[u8]>,
    /// The next line's start, the end of the last whole line, and the end of the bytes read.
    next: usize,
    whole: usize,
    filled: usize,
    /// Whether the last line ended in a carriage return, to which a line feed may belong.
    after_return: bool,
    line_number: u64,
    numbered_operations: bool,
    /// Whether lines name their core, once the first access has shown it.
    names_cores: Option<bool>,
}

impl<R: Read> TraceReader<R> {
    pub fn new(source: R) -> Self {
        TraceReader {
            source,
            buffer: vec![0; BUFFER_BYTES].into(),
            next: 0,
            whole: 0,
            filled: 0,
            after_return: false,
            line_number: 0,
            numbered_operations: false,
            names_cores: None,
        }
    }

    /// For one file of a set with a file a core. There `1 0x40` is a write; anywhere else it is
    /// more likely core 1 with its operation left out.
    pub fn one_of_several(source: R) -> Self {
        TraceReader { numbered_operations: true, ..Self::new(source) }
    }

    /// The line of the latest access or error, counted from 1.
    pub fn line_number(&self) -> u64 {
        self.line_number
    }

    /// The next access, or `None` at the end of the trace.
    #[inline]
    pub fn next_access(&mut self) -> Result<Option<TraceAccess>, TraceError> {
        if let Some(names_core) = self.names_cores
            && let Some((access, length)) =
                line::plain(&self.buffer[self.next..self.whole], names_core)
        {
            self.next += length;
            self.line_number += 1;
            self.after_return = false;
            return Ok(Some(access));
        }
        self.next_in_any_form()
    }

    fn next_in_any_form(&mut self) -> Result<Option<TraceAccess>, TraceError> {
        while self.next < self.whole || self.refill()? {
            let rest = &self.buffer[self.next..self.whole];
            let length = rest.iter().position(|&byte| is_line_end(byte)).unwrap_or(rest.len());
            let (mut text, end) = (&rest[..length], rest.get(length));
            let completes_crlf = self.after_return && length == 0 && end == Some(&b'\n');
            self.after_return = end == Some(&b'\r');
            self.next = (self.next + length + 1).min(self.whole);
            if completes_crlf {
                continue;
            }
            self.line_number += 1;
            // Not only on line 1: files get joined with `cat`.
            text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
            let mut line = Line::split(text);
            if self.numbered_operations && self.names_cores != Some(true) {
                line.spell_out_operation();
            }
            if line.is_blank() || (self.names_cores.is_none() && line.is_header()) {
                continue;
            }
            let access = line.access(self.names_cores).map_err(TraceError::BadLine)?;
            self.names_cores = Some(access.core.is_some());
            return Ok(Some(access));
        }
        Ok(None)
    }

    /// Reads until the buffer starts with a whole line. False at the end of the trace.
    fn refill(&mut self) -> Result<bool, TraceError> {
        self.buffer.copy_within(self.whole..self.filled, 0);
        (self.next, self.whole, self.filled) = (0, 0, self.filled - self.whole);
        while self.filled < self.buffer.len() {
            let start = self.filled;
            self.filled += match self.source.read(&mut self.buffer[start..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                count => count?,
            };
            let fresh = &self.buffer[start..self.filled];
            if fresh.is_empty() {
                self.whole = self.filled;
                return Ok(self.whole > 0);
            }
            if let Some(end) = fresh.iter().rposition(|&byte| is_line_end(byte)) {
                self.whole = start + end + 1;
                return Ok(true);
            }
        }
        self.line_number += 1;
        Err(TraceError::BadLine("the line is longer than 64 KiB, so this is no text trace".into()))
    }
}
