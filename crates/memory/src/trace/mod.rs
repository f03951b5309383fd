//! Memory traces as courses hand them out. docs/replay.md describes the forms.

mod detect;
mod line;
mod parse;
mod record;
#[cfg(test)]
mod tests;
mod tidy;

use std::io::{self, Read};

pub use detect::{Finding, detect, looks_decimal, refuse_binary};
use line::{is_line_end, without_mark};
use parse::Parser;
use record::Record;
pub use record::{Format, Skipped, TraceAccess};

/// Also the longest line.
const BUFFER_BYTES: usize = 64 * 1024;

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
    parser: Parser,
    /// The second half of a read and write in one line.
    pending: Option<TraceAccess>,
    pub skipped: Skipped,
}

impl<R: Read> TraceReader<R> {
    pub fn new(source: R, format: Format) -> Self {
        TraceReader {
            source,
            buffer: vec![0; BUFFER_BYTES].into(),
            next: 0,
            whole: 0,
            filled: 0,
            after_return: false,
            line_number: 0,
            parser: Parser::new(format),
            pending: None,
            skipped: Skipped::default(),
        }
    }

    /// The line of the latest access or error, counted from 1.
    pub fn line_number(&self) -> u64 {
        self.line_number
    }

    /// The next access, or `None` at the end of the trace.
    #[inline(always)]
    pub fn next_access(&mut self) -> Result<Option<TraceAccess>, TraceError> {
        if self.parser.names_cores == Some(true)
            && let Some(ahead) = self.buffer[self.next..self.whole].first_chunk()
            && let Some((access, length)) = tidy::recorded(ahead)
        {
            self.pass_line(length);
            return Ok(Some(access));
        }
        self.next_of_any_format()
    }

    #[inline(never)]
    fn next_of_any_format(&mut self) -> Result<Option<TraceAccess>, TraceError> {
        if self.pending.is_some() {
            return Ok(self.pending.take());
        }
        // Kept apart from the slow way, so that a record stays in registers.
        while let Some(record) = self.next_if_tidy() {
            if let Some(access) = self.take_in(record) {
                return Ok(Some(access));
            }
        }
        self.next_after_untidy()
    }

    #[cold]
    fn next_after_untidy(&mut self) -> Result<Option<TraceAccess>, TraceError> {
        while let Some(record) =
            self.next_if_tidy().map_or_else(|| self.next_in_any_form(), |tidy| Ok(Some(tidy)))?
        {
            if let Some(access) = self.take_in(record) {
                return Ok(Some(access));
            }
        }
        Ok(None)
    }

    /// Counts a record that is no access.
    #[inline(always)]
    fn take_in(&mut self, record: Record) -> Option<TraceAccess> {
        let skipped = &mut self.skipped;
        match record {
            Record::Access(access) => return Some(access),
            Record::Modify(read) => {
                self.pending = Some(TraceAccess { write: true, ..read });
                return Some(read);
            }
            Record::Fetch => skipped.fetches += 1,
            Record::Compute(cycles) => {
                skipped.compute_records += 1;
                skipped.compute_cycles = skipped.compute_cycles.saturating_add(cycles);
            }
            Record::Label2 => skipped.label_2 += 1,
            Record::Other => skipped.other += 1,
            Record::Nothing => {}
        }
        None
    }

    #[inline(always)]
    fn next_if_tidy(&mut self) -> Option<Record> {
        let text = &self.buffer[self.next..self.whole];
        let (record, rest) = tidy::record(self.parser.format, self.parser.names_cores?, text)?;
        self.pass_line(text.len() - rest.len());
        Some(record)
    }

    #[inline(always)]
    fn pass_line(&mut self, length: usize) {
        self.next += length;
        self.line_number += 1;
        self.after_return = false;
    }

    fn next_in_any_form(&mut self) -> Result<Option<Record>, TraceError> {
        while self.next < self.whole || self.refill()? {
            let rest = &self.buffer[self.next..self.whole];
            let length = rest.iter().position(|&byte| is_line_end(byte)).unwrap_or(rest.len());
            let (text, end) = (&rest[..length], rest.get(length));
            let completes_crlf = self.after_return && length == 0 && end == Some(&b'\n');
            // Taking both of CR and LF leaves the next line to the short cut.
            let is_crlf = rest[length..].starts_with(b"\r\n");
            self.after_return = end == Some(&b'\r') && !is_crlf;
            self.next = (self.next + length + 1 + usize::from(is_crlf)).min(self.whole);
            if !completes_crlf {
                self.line_number += 1;
                return self
                    .parser
                    .record(without_mark(text))
                    .map(Some)
                    .map_err(TraceError::BadLine);
            }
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
