//! Memory with no caches in front of it: copies of the pages in use, and a TLB that leads to them.

use std::ops::Range;

use rustc_hash::FxHashMap;
use simsoc_arch::access::merge;
use simsoc_base::units::Addr;
use simsoc_memory::controller::Controller;

pub const PAGE_BYTES: u32 = 4096;
pub const PAGE_WORDS: usize = PAGE_BYTES as usize / 4;
const ENTRIES: usize = 8192;

#[derive(Default)]
pub(crate) struct FlatMemory {
    pages: Vec<Page>,
    places: FxHashMap<u32, u32>,
    /// The pages' contents, one after the other.
    pub words: Vec<u32>,
    /// By some bits of a page's number. It is empty until it is first needed.
    tlb: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Page {
    number: u32,
    is_dirty: bool,
}

/// The page's number plus 1 in each field that allows that kind of access.
#[derive(Clone, Copy, Default)]
struct Entry {
    readable: u32,
    writable: u32,
    first_word: u32,
}

impl Clone for FlatMemory {
    fn clone(&self) -> Self {
        FlatMemory {
            pages: self.pages.clone(),
            places: self.places.clone(),
            words: self.words.clone(),
            tlb: Vec::new(),
        }
    }
}

fn within_page(addr: Addr) -> usize {
    (addr.0 % PAGE_BYTES) as usize / 4
}

impl FlatMemory {
    /// The index in `words` of the word at `addr`, if the TLB allows the access.
    #[inline(always)]
    pub fn translate(&self, addr: Addr, writes: bool) -> Option<usize> {
        let number = addr.0 / PAGE_BYTES;
        let entry = self.tlb.get(number as usize & self.tlb.len().wrapping_sub(1))?;
        let allowed = if writes { entry.writable } else { entry.readable };
        (allowed == number + 1).then(|| entry.first_word as usize + within_page(addr))
    }

    /// The same for any word. Its page is copied from `memory` when it is first used.
    pub fn find(&mut self, memory: &Controller, addr: Addr, writes: bool) -> usize {
        let number = addr.0 / PAGE_BYTES;
        let place = *self.places.entry(number).or_insert_with(|| {
            let first = self.words.len();
            self.words.resize(first + PAGE_WORDS, 0);
            memory.peek_words(Addr(number * PAGE_BYTES), &mut self.words[first..]);
            self.pages.push(Page { number, is_dirty: false });
            self.pages.len() as u32 - 1
        }) as usize;
        self.pages[place].is_dirty |= writes;
        place * PAGE_WORDS + within_page(addr)
    }

    /// Lets the TLB lead to the page of `addr`, whose word `find` has put at `index`.
    pub fn allow(&mut self, addr: Addr, index: usize, writes: bool) {
        // A search makes many short-lived copies, which use few pages.
        let wanted = if self.pages.len() > 32 { ENTRIES } else { 256 };
        if self.tlb.len() < wanted {
            self.tlb = vec![Entry::default(); wanted];
        }
        let (number, mask) = (addr.0 / PAGE_BYTES, self.tlb.len() - 1);
        self.tlb[number as usize & mask] = Entry {
            readable: number + 1,
            writable: if writes { number + 1 } else { 0 },
            first_word: (index - within_page(addr)) as u32,
        };
    }

    /// Makes the next store to the page of `addr` miss the TLB.
    pub fn protect(&mut self, addr: Addr) {
        let place = (addr.0 / PAGE_BYTES) as usize & self.tlb.len().wrapping_sub(1);
        self.tlb.get_mut(place).into_iter().for_each(|entry| entry.writable = 0);
    }

    pub fn forget_access_rights(&mut self) {
        self.tlb.fill(Entry::default());
    }

    /// `None` if its page has not been used.
    pub fn peek(&self, addr: Addr) -> Option<u32> {
        let place = *self.places.get(&(addr.0 / PAGE_BYTES))? as usize;
        Some(self.words[place * PAGE_WORDS + within_page(addr)])
    }

    pub fn poke(&mut self, memory: &Controller, addr: Addr, value: u32, mask: u32) {
        let index = self.find(memory, addr, true);
        self.words[index] = merge(self.words[index], value, mask);
    }

    pub fn zero_pages(&mut self, range: &Range<u32>) {
        for (page, words) in self.pages.iter().zip(self.words.chunks_mut(PAGE_WORDS)) {
            if range.contains(&(page.number * PAGE_BYTES)) {
                words.fill(0);
            }
        }
    }

    pub fn page_count(&self) -> usize {
        self.pages.len()
    }

    /// The address and contents of each page that may have changed.
    pub fn dirty_pages(&self) -> impl Iterator<Item = (Addr, &[u32])> {
        let all = self.pages.iter().zip(self.words.chunks(PAGE_WORDS));
        all.filter(|(page, _)| page.is_dirty)
            .map(|(page, words)| (Addr(page.number * PAGE_BYTES), words))
    }
}
