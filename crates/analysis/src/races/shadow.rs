//! Shadow memory: for each byte, its last write and the reads since.
//!
//! As in FastTrack, a word keeps one read until two are unordered, and its four bytes are kept
//! together until an access takes only some of them.

use std::num::NonZero;

use simsoc_sim::Addr;

use super::clock::VectorClock;

const PAGE_WORDS: usize = 1024;
/// Beyond this, further memory goes unchecked. A 32-bit host, such as a browser, has less room.
pub(super) const MOST_BYTES: usize = if usize::BITS > 32 { 2 << 30 } else { 1 << 30 };

/// An access. The default one happened before everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AccessRecord {
    pub core: u16,
    pub thread: u32,
    pub pc: u32,
    /// The number of its lockset.
    pub locks: u16,
    /// It is between a request and its lock, or inside a barrier.
    pub in_entry_section: bool,
    pub epoch: u32,
    /// The library has made it for its own ends.
    pub is_private: bool,
    pub stack: super::stacks::StackId,
}

impl AccessRecord {
    #[inline]
    pub fn is_before(&self, now: &VectorClock) -> bool {
        self.epoch <= now.of(self.thread)
    }
}

#[derive(Clone, Default)]
enum Reads {
    #[default]
    None,
    One(AccessRecord),
    /// One for each thread, in their order.
    Many(Vec<AccessRecord>),
}

#[derive(Clone, Default)]
struct History {
    write: AccessRecord,
    reads: Reads,
}

impl History {
    /// Tells `race` of each earlier access that conflicts, and whether it wrote. Returns the bytes by
    /// which the history has grown or shrunk.
    #[inline]
    fn access(
        &mut self,
        new: AccessRecord,
        writes: bool,
        now: &VectorClock,
        race: &mut impl FnMut(AccessRecord, bool),
    ) -> isize {
        const STAMP: isize = size_of::<AccessRecord>() as isize;
        if !self.write.is_before(now) {
            race(self.write, true);
        }
        match (&mut self.reads, writes) {
            (Reads::None, false) => self.reads = Reads::One(new),
            (Reads::One(old), false) if old.is_before(now) => *old = new,
            (Reads::One(old), false) => {
                let both = if old.thread < new.thread { [*old, new] } else { [new, *old] };
                self.reads = Reads::Many(both.into());
                return 2 * STAMP;
            }
            (Reads::Many(all), false) => {
                match all.binary_search_by_key(&new.thread, |read| read.thread) {
                    Ok(place) => all[place] = new,
                    Err(place) => {
                        all.insert(place, new);
                        return STAMP;
                    }
                }
            }
            (reads, true) => {
                self.write = new;
                match std::mem::take(reads) {
                    Reads::One(old) if !old.is_before(now) => race(old, false),
                    Reads::Many(all) => {
                        all.iter()
                            .filter(|old| !old.is_before(now))
                            .for_each(|old| race(*old, false));
                        return -STAMP * all.len() as isize;
                    }
                    _ => {}
                }
            }
        }
        0
    }
}

#[derive(Clone, Default)]
pub(super) struct Word {
    whole: History,
    bytes: Option<Box<[History; 4]>>,
    /// The bytes that are synchronisation rather than data.
    pub sync_bytes: u8,
    /// One more than its place among the synchronisation words.
    pub sync_word: Option<NonZero<u32>>,
}

impl Word {
    /// The last store, unless its bytes have been used apart since.
    pub fn last_whole_write(&self) -> AccessRecord {
        self.whole.write
    }

    fn bytes_elsewhere(&self) -> usize {
        let reads = self.histories(0xf).map(|(.., reads)| reads).filter(|reads| reads.len() > 1);
        reads.map(size_of_val).sum::<usize>() + self.bytes.as_deref().map_or(0, size_of_val)
    }

    pub fn is_split(&self) -> bool {
        self.bytes.is_some()
    }

    /// For each group of `bytes` that is kept together: its bytes, last store, and loads since.
    pub fn histories(
        &self,
        bytes: u8,
    ) -> impl Iterator<Item = (u8, AccessRecord, &[AccessRecord])> {
        let parts = self.bytes.iter().flat_map(|parts| [1, 2, 4, 8].into_iter().zip(&parts[..]));
        let all = parts.chain(self.bytes.is_none().then_some((0xf, &self.whole)));
        all.filter(move |(part, _)| part & bytes != 0).map(|(part, History { write, reads })| {
            let reads = match reads {
                Reads::None => &[],
                Reads::One(read) => std::slice::from_ref(read),
                Reads::Many(all) => &all[..],
            };
            (part, *write, reads)
        })
    }

    /// `race` also learns which byte of the word's value conflicts.
    #[inline]
    pub fn access(
        &mut self,
        new: AccessRecord,
        (bytes, writes): (u8, bool),
        now: &VectorClock,
        mut race: impl FnMut(AccessRecord, bool, u32),
    ) -> isize {
        const SPLIT: isize = size_of::<[History; 4]>() as isize;
        if bytes == 0xf && self.bytes.is_none() {
            return self.whole.access(new, writes, now, &mut |old, wrote| race(old, wrote, 4));
        }
        let mut growth = 0;
        let parts = self.bytes.get_or_insert_with(|| {
            growth = SPLIT;
            let whole = std::mem::take(&mut self.whole);
            Box::new(std::array::from_fn(|_| whole.clone()))
        });
        for (lane, part) in (0..).zip(parts.iter_mut()).filter(|(lane, _)| bytes >> lane & 1 != 0) {
            growth += part.access(new, writes, now, &mut |old, wrote| race(old, wrote, lane));
        }
        if bytes == 0xf && writes {
            (self.whole.write, self.bytes) = (new, None);
            growth -= SPLIT;
        }
        growth
    }
}

type Page = [Word; PAGE_WORDS];

#[derive(Clone)]
pub(super) struct Shadow {
    /// For each page of the address space, one more than its index in `pages`, or 0.
    directory: Vec<u32>,
    pages: Vec<Box<Page>>,
    pub bytes: isize,
}

impl Default for Shadow {
    fn default() -> Self {
        Shadow { directory: vec![0; 1 << 20], pages: Vec::new(), bytes: 0 }
    }
}

impl Shadow {
    pub fn is_full(&self) -> bool {
        self.bytes > MOST_BYTES as isize
    }

    /// `None` once there is no room.
    #[inline]
    pub fn word(&mut self, addr: Addr) -> Option<&mut Word> {
        if self.is_full() {
            return None;
        }
        let entry = &mut self.directory[addr.0 as usize / 4 / PAGE_WORDS];
        if *entry == 0 {
            self.pages.push(new_page());
            self.bytes += size_of::<Page>() as isize;
            *entry = self.pages.len() as u32;
        }
        Some(&mut self.pages[*entry as usize - 1][addr.0 as usize / 4 % PAGE_WORDS])
    }

    /// Forgets the words that hold the bytes from `start` to `end`.
    pub fn forget(&mut self, start: u32, end: u32) {
        let (first, last) = (start as usize / 4, (end as usize).div_ceil(4));
        for number in first / PAGE_WORDS..last.div_ceil(PAGE_WORDS) {
            let Some(place) = self.directory[number].checked_sub(1) else { continue };
            let base = number * PAGE_WORDS;
            let words = first.max(base) - base..last.min(base + PAGE_WORDS) - base;
            for word in self.pages[place as usize].get_mut(words).into_iter().flatten() {
                self.bytes -= std::mem::take(word).bytes_elsewhere() as isize;
            }
        }
    }
}

#[cold]
fn new_page() -> Box<Page> {
    Box::new(std::array::from_fn(|_| Word::default()))
}
