//! One trace file, or several that take turns, as one stream of accesses.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use simsoc_sim::trace::{TraceAccess, TraceError, TraceReader};
use simsoc_sim::{CoreId, MAX_CORES};

use crate::error::{Error, Result};
use crate::files::Files;

pub struct Traces {
    names: Vec<String>,
    /// The files that have not ended, each with its place in `names`.
    open: Vec<(usize, TraceReader<Box<dyn Read>>)>,
    /// The member of `open` that gave the latest access.
    turn: usize,
    /// The file that each core's accesses come from.
    file_of_core: [Option<usize>; MAX_CORES],
}

impl Traces {
    /// The path `-` is `stdin`.
    pub fn open(
        paths: &[PathBuf],
        stdin: fn() -> Box<dyn Read>,
        files: &mut Files,
    ) -> Result<Traces> {
        let is_stdin = |path: &Path| path == Path::new("-");
        if paths.len() > MAX_CORES {
            return Err(Error::usage(format!(
                "each file is a core's, so give at most {MAX_CORES}"
            )));
        } else if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
            return Err(Error::usage("standard input can be only one of the traces"));
        }
        let (mut names, mut open) = (Vec::new(), Vec::new());
        for (index, path) in paths.iter().enumerate() {
            let name =
                if is_stdin(path) { "standard input".into() } else { path.display().to_string() };
            let source = match is_stdin(path) {
                true => stdin(),
                false => files.open(path).map_err(|error| cannot_read(&name, &error))?,
            };
            let text = decoded(source).map_err(|error| cannot_read(&name, &error))?;
            let read = if paths.len() > 1 { TraceReader::one_of_several } else { TraceReader::new };
            open.push((index, read(text)));
            names.push(name);
        }
        Ok(Traces { names, turn: open.len(), open, file_of_core: [None; MAX_CORES] })
    }

    pub fn file_count(&self) -> usize {
        self.names.len()
    }

    /// An access that names no core belongs to the core with its file's number.
    #[inline]
    pub fn next_access(&mut self) -> Result<Option<(CoreId, TraceAccess)>> {
        self.turn += 1;
        while !self.open.is_empty() {
            if self.turn >= self.open.len() {
                self.turn = 0;
            }
            let (file, ref mut reader) = self.open[self.turn];
            match reader.next_access() {
                Ok(Some(access)) => {
                    let core = access.core.unwrap_or(CoreId(file as u8));
                    let owner = *self.file_of_core[core.index()].get_or_insert(file);
                    return if owner == file {
                        Ok(Some((core, access)))
                    } else {
                        Err(self.clash(core, owner))
                    };
                }
                Ok(None) => drop(self.open.remove(self.turn)),
                Err(TraceError::BadLine(cause)) => return Err(self.error_here(cause)),
                Err(TraceError::Io(error)) => return Err(cannot_read(&self.names[file], &error)),
            }
        }
        Ok(None)
    }

    /// An error about the line that was read last.
    pub fn error_here(&self, cause: String) -> Error {
        let (file, reader) = &self.open[self.turn];
        Error::usage(format!("{}:{}: {cause}", self.names[*file], reader.line_number()))
    }

    fn clash(&self, core: CoreId, owner: usize) -> Error {
        self.error_here(format!(
            "core {core} is also in {}. Several files are one a core; \
             to run them one after another, join them into one",
            self.names[owner]
        ))
    }
}

/// Decodes UTF-16. Anything else passes as it is, since only comments hold more than ASCII.
fn decoded(mut source: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    let unmarked = match start[..] {
        [1..0x80, 0, 1..0x80, 0] => Some(encoding_rs::UTF_16LE),
        [0, 1..0x80, 0, 1..0x80] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let whole = io::Cursor::new(start).chain(source);
    Ok(Box::new(
        DecodeReaderBytesBuilder::new().encoding(unmarked).utf8_passthru(true).build(whole),
    ))
}

fn cannot_read(name: &str, error: &io::Error) -> Error {
    Error::io(format!("cannot read {name}"), error)
}
