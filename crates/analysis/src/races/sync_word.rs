//! The state of one synchronisation word, kept apart for each group of bytes that is used apart.
//!
//! Accesses to it are meant to overlap, so they are no races. But its updates can still be lost, so
//! it remembers who last wrote it, and who has read it with a view to writing it.

use super::clock::VectorClock;
use super::shadow::AccessRecord;

#[derive(Clone)]
pub(super) struct SyncWord {
    /// Those that are synchronisation. None, if it has only had a fenced store or an `ll`.
    pub bytes: u8,
    /// By `.sync_data`.
    pub is_declared: bool,
    /// Whether an atomic, an annotation or a declaration shows it to be synchronisation.
    pub is_certain: bool,
    /// Whether a spin loop has read what another thread wrote.
    pub is_handed_over: bool,
    /// They cover the word, and do not overlap.
    parts: Vec<Part>,
    pub writes: u64,
    /// The loads whose value may yet be written back, oldest first.
    reads: Vec<Read>,
    /// The last store by a thread that a test of the word had let through, for each such test.
    claims: Vec<(Test, AccessRecord)>,
}

/// A [`Role::condition`](super::roles::Role::condition), and the bytes that it is about.
pub(super) type Test = (u64, u8);

#[derive(Clone, Default)]
struct Part {
    bytes: u8,
    clock: VectorClock,
    /// The last store before it became synchronisation, until that counts as a release.
    early_store: Option<AccessRecord>,
    last_write: Write,
    last_plain_store: Write,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Write {
    pub by: AccessRecord,
    pub bytes: u8,
    /// [`SyncWord::writes`] just after it.
    pub number: u64,
    pub is_write_back: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Read {
    pub thread: u32,
    /// The thread's count of task switches, since a core may run another task by the time of the store.
    pub turn: u32,
    pub pc: u32,
    pub bytes: u8,
    /// [`SyncWord::writes`] at the time.
    pub after: u64,
    /// An earlier write that might as well have come just after it.
    pub unordered: Option<Write>,
}

impl Default for SyncWord {
    fn default() -> Self {
        let (bytes, is_declared, is_certain, is_handed_over, writes, reads, claims) =
            Default::default();
        let parts = vec![Part { bytes: 0xf, ..Part::default() }];
        SyncWord { bytes, is_declared, is_certain, is_handed_over, parts, writes, reads, claims }
    }
}

impl SyncWord {
    /// For memory that has been unmapped and come back.
    pub fn forget_accesses(&mut self) {
        let SyncWord { bytes, is_declared, is_certain, is_handed_over, .. } = *self;
        *self = SyncWord { bytes, is_declared, is_certain, is_handed_over, ..SyncWord::default() };
    }

    fn parts(&self, bytes: u8) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.bytes & bytes != 0)
    }

    fn parts_mut(&mut self, bytes: u8) -> impl Iterator<Item = &mut Part> {
        self.parts.iter_mut().filter(move |part| part.bytes & bytes != 0)
    }

    /// Keeps `bytes` apart from the rest from now on.
    #[inline]
    pub fn split(&mut self, bytes: u8) {
        if bytes == 0xf {
            return;
        }
        let straddles = |part: &Part| part.bytes & bytes != 0 && part.bytes & !bytes != 0;
        while let Some(place) = self.parts.iter().position(straddles) {
            let rest =
                Part { bytes: self.parts[place].bytes & !bytes, ..self.parts[place].clone() };
            self.parts[place].bytes &= bytes;
            self.parts.push(rest);
        }
    }

    /// Takes over the last store to `bytes` from the time when they were data.
    pub fn adopt(&mut self, store: AccessRecord, bytes: u8) {
        self.split(bytes);
        let write = Write { by: store, bytes, ..Write::default() };
        for part in self.parts_mut(bytes) {
            (part.early_store, part.last_write, part.last_plain_store) =
                (Some(store), write, write);
        }
    }

    /// Lets the early stores to `bytes` count as releases. `past` gives the clock of each.
    #[inline]
    pub fn publish_early_stores(&mut self, bytes: u8, past: impl Fn(AccessRecord) -> VectorClock) {
        for part in self.parts_mut(bytes) {
            if let Some(store) = part.early_store.take() {
                part.clock.join(&past(store));
            }
        }
    }

    #[inline]
    pub fn has_early_store(&self) -> bool {
        self.parts.iter().any(|part| part.early_store.is_some())
    }

    #[inline]
    pub fn acquire(&self, bytes: u8, clock: &mut VectorClock) {
        self.parts(bytes).for_each(|part| clock.join(&part.clock));
    }

    #[inline]
    pub fn release(&mut self, bytes: u8, clock: &VectorClock) {
        self.parts_mut(bytes).for_each(|part| part.clock.join(clock));
    }

    #[inline]
    pub fn write(&mut self, write: Write, is_plain: bool) {
        self.writes += 1;
        let write = Write { number: self.writes, ..write };
        for part in self.parts_mut(write.bytes) {
            part.last_write = write;
            if is_plain {
                part.last_plain_store = write;
            } else {
                part.early_store = None;
            }
        }
    }

    #[inline]
    pub fn last_writes(&self, bytes: u8) -> impl Iterator<Item = Write> {
        self.parts(bytes).map(|part| part.last_write).filter(move |write| write.bytes & bytes != 0)
    }

    #[inline]
    pub fn last_plain_stores(&self, bytes: u8) -> impl Iterator<Item = Write> {
        self.parts(bytes).map(|part| part.last_plain_store).filter(move |w| w.bytes & bytes != 0)
    }

    pub fn note_read(&mut self, new: Read) {
        self.reads.retain(|old| (old.thread, old.pc, old.bytes) != (new.thread, new.pc, new.bytes));
        self.reads.push(new);
    }

    /// The last of `thread`'s reads that `is_source` accepts. Those end here, and so do its other
    /// reads of the `written` bytes.
    #[inline]
    pub fn take_read(
        &mut self,
        thread: u32,
        written: u8,
        is_source: impl Fn(&Read) -> bool,
    ) -> Option<Read> {
        if self.reads.is_empty() {
            return None;
        }
        let ends = |read: &mut Read| {
            read.thread == thread && (read.bytes & written != 0 || is_source(read))
        };
        self.reads.extract_if(.., ends).filter(&is_source).last()
    }

    pub fn last_claim(&self, test: Test) -> Option<AccessRecord> {
        self.claims.iter().find(|(other, _)| *other == test).map(|&(_, store)| store)
    }

    pub fn note_claim(&mut self, test: Test, store: AccessRecord) {
        self.claims.retain(|(other, _)| *other != test);
        self.claims.push((test, store));
    }
}
