//! Record and replay of the host's answers, so that part of a run can be repeated without reading,
//! printing or writing a file twice.

use simsoc_sim::host::{FileError, FileId, Host, Key, OpenMode, Stream};

use crate::sealed_host::SealedHost;

/// Console output past this is still passed on, but not kept.
pub const MOST_OUTPUT: usize = 4 << 20;

/// The real host behind a log.
pub trait LiveHost: Host {
    /// Whether `read_byte` and `poll_key` can answer now. If not, the run pauses just before it would ask.
    fn has_input(&mut self) -> bool {
        true
    }

    /// Whether the input may come while the program runs.
    fn is_typed(&mut self) -> bool {
        self.is_interactive()
    }
}

/// Input that is typed while the program runs.
#[derive(Default)]
pub struct Keyboard {
    pub typed: Vec<u8>,
    pub has_ended: bool,
    read: usize,
}

impl Iterator for Keyboard {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        self.typed.get(self.read).copied().inspect(|_| self.read += 1)
    }
}

impl LiveHost for SealedHost<Keyboard> {
    fn has_input(&mut self) -> bool {
        self.input.has_ended || self.input.read < self.input.typed.len()
    }

    fn is_typed(&mut self) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
enum Answer {
    Key(Option<u8>),
    Number(Result<u64, FileError>),
    Bytes(Result<Box<[u8]>, FileError>),
}

/// How much of a log a machine has used.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    answers: usize,
    polls: u64,
    output: usize,
}

impl Position {
    pub fn has_polled(self) -> bool {
        self.polls > 0
    }
}

pub struct ReplayLog<H> {
    pub live: H,
    answers: Vec<Answer>,
    /// How often the keyboard has been polled, and each poll that found something, by its number.
    polls: u64,
    keys: Vec<(u64, Key)>,
    output: Vec<u8>,
    /// The bytes of output that `live` has had.
    shown: usize,
}

impl<H: LiveHost> ReplayLog<H> {
    pub fn new(live: H) -> ReplayLog<H> {
        ReplayLog {
            live,
            answers: Vec::new(),
            polls: 0,
            keys: Vec::new(),
            output: Vec::new(),
            shown: 0,
        }
    }

    pub fn output(&self, up_to: Position) -> &[u8] {
        &self.output[..up_to.output.min(self.output.len())]
    }

    /// Forgets what came after `position`, since the run will now go another way.
    pub fn truncate(&mut self, position: Position) {
        self.answers.truncate(position.answers);
        self.keys.retain(|&(poll, _)| poll < position.polls);
        self.polls = position.polls;
        self.output.truncate(position.output);
        self.shown = position.output;
    }

    pub fn play<'a>(&'a mut self, position: &'a mut Position) -> LoggedHost<'a, H> {
        LoggedHost { log: self, position, lacks_input: false }
    }
}

/// A host that answers from the log, and past its end from the live host.
pub struct LoggedHost<'a, H> {
    log: &'a mut ReplayLog<H>,
    position: &'a mut Position,
    /// The machine asked for input that is not there yet, so what it did next must be undone.
    pub lacks_input: bool,
}

impl<H: LiveHost> LoggedHost<'_, H> {
    fn answer(&mut self, ask: impl FnOnce(&mut H) -> Answer) -> Option<&Answer> {
        if self.lacks_input {
            return None;
        }
        if self.position.answers == self.log.answers.len() {
            self.log.answers.push(ask(&mut self.log.live));
        }
        self.position.answers += 1;
        self.log.answers.get(self.position.answers - 1)
    }

    fn number(
        &mut self,
        ask: impl FnOnce(&mut H) -> Result<u64, FileError>,
    ) -> Result<u64, FileError> {
        match self.answer(|live| Answer::Number(ask(live))) {
            Some(Answer::Number(result)) => *result,
            _ => Err(FileError::Other),
        }
    }

    fn act(&mut self, act: impl FnOnce(&mut H) -> Result<(), FileError>) -> Result<(), FileError> {
        self.number(|live| act(live).map(|()| 0)).map(drop)
    }
}

impl<H: LiveHost> Host for LoggedHost<'_, H> {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        let log = &mut *self.log;
        self.position.output += bytes.len();
        if self.position.output > log.shown && !self.lacks_input {
            log.shown = self.position.output;
            log.output.extend(&bytes[..bytes.len().min(MOST_OUTPUT - log.output.len())]);
            log.live.write(stream, bytes);
        }
    }

    fn read_byte(&mut self) -> Option<u8> {
        self.lacks_input |=
            self.position.answers == self.log.answers.len() && !self.log.live.has_input();
        match self.answer(|live| Answer::Key(live.read_byte()))? {
            Answer::Key(key) => *key,
            _ => None,
        }
    }

    fn poll_key(&mut self) -> Key {
        let (log, poll) = (&mut *self.log, self.position.polls);
        if self.lacks_input {
            return Key::NotYet;
        }
        self.position.polls += 1;
        if poll == log.polls {
            log.polls += 1;
            let key = if log.live.has_input() { log.live.poll_key() } else { Key::NotYet };
            log.keys.extend((key != Key::NotYet).then_some((poll, key)));
        }
        let found = log.keys.binary_search_by_key(&poll, |&(poll, _)| poll);
        found.map_or(Key::NotYet, |index| log.keys[index].1)
    }

    fn is_interactive(&mut self) -> bool {
        self.log.live.is_typed()
    }

    fn open(&mut self, path: &[u8], mode: OpenMode) -> Result<FileId, FileError> {
        self.number(|live| Ok(live.open(path, mode)?.0.into())).map(|id| FileId(id as u32))
    }

    fn read_at(&mut self, file: FileId, offset: u64, into: &mut [u8]) -> Result<usize, FileError> {
        let read =
            |live: &mut H| live.read_at(file, offset, into).map(|count| into[..count].into());
        let Some(Answer::Bytes(result)) = self.answer(|live| Answer::Bytes({ read }(live))) else {
            return Err(FileError::Other);
        };
        let bytes = result.as_ref().map_err(|error| *error)?;
        into[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }

    fn write_at(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> Result<(), FileError> {
        self.act(|live| live.write_at(file, offset, bytes))
    }

    fn size(&mut self, file: FileId) -> Result<u64, FileError> {
        self.number(|live| live.size(file))
    }

    fn resize(&mut self, file: FileId, size: u64) -> Result<(), FileError> {
        self.act(|live| live.resize(file, size))
    }

    fn close(&mut self, file: FileId) {
        self.answer(|live| {
            live.close(file);
            Answer::Number(Ok(0))
        });
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), FileError> {
        self.act(|live| live.remove(path))
    }

    fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<(), FileError> {
        self.act(|live| live.rename(from, to))
    }
}
