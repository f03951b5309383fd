//! The contents of main memory. Pages exist once they hold something, and clones share them.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::{Endian, Image};
use simsoc_base::units::Addr;

use crate::cache::array::copy_line;

const PAGE_BYTES: u32 = 4096;
const PAGE_WORDS: usize = PAGE_BYTES as usize / 4;

#[derive(Clone, Debug, Default)]
pub struct Words {
    pages: FxHashMap<u32, Arc<[u32; PAGE_WORDS]>>,
}

impl Words {
    /// Memory as a program starts with it.
    pub fn of(image: &Image) -> Words {
        let mut words = Words::default();
        for segment in &image.segments {
            words.load(segment.base, &segment.bytes, image.endian);
        }
        words
    }

    /// Reads consecutive words that lie in one page.
    pub fn read(&self, addr: Addr, words: &mut [u32]) {
        match self.pages.get(&(addr.0 / PAGE_BYTES)) {
            Some(page) => copy_line(words, &page[within_page(addr, words.len())]),
            None => words.fill(0),
        }
    }

    /// Writes consecutive words that lie in one page.
    pub fn write(&mut self, addr: Addr, words: &[u32]) {
        let number = addr.0 / PAGE_BYTES;
        if words.iter().any(|&word| word != 0) || self.pages.contains_key(&number) {
            let page = self.pages.entry(number).or_insert_with(|| Arc::new([0; PAGE_WORDS]));
            copy_line(&mut Arc::make_mut(page)[within_page(addr, words.len())], words);
        }
    }

    pub fn word(&self, addr: Addr) -> u32 {
        let mut word = [0];
        self.read(addr, &mut word);
        word[0]
    }

    /// Copies in `bytes` of any length and alignment.
    fn load(&mut self, mut addr: u32, mut bytes: &[u8], endian: Endian) {
        let swap = |word: u32| if endian == Endian::Big { word.swap_bytes() } else { word };
        while !bytes.is_empty() {
            let (page, offset) = (Addr(addr - addr % PAGE_BYTES), (addr % PAGE_BYTES) as usize);
            let (here, rest) = bytes.split_at(bytes.len().min(PAGE_BYTES as usize - offset));
            let mut words = [0; PAGE_WORDS];
            self.read(page, &mut words);
            let mut contents = words.map(|word| swap(word).to_le_bytes());
            contents.as_flattened_mut()[offset..][..here.len()].copy_from_slice(here);
            self.write(page, &contents.map(|bytes| swap(u32::from_le_bytes(bytes))));
            (addr, bytes) = (addr.wrapping_add(here.len() as u32), rest);
        }
    }

    pub fn zero_pages(&mut self, range: &Range<u32>) {
        let numbers = range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES);
        if numbers.len() < self.pages.len() {
            for number in numbers {
                self.pages.remove(&number);
            }
        } else {
            self.pages.retain(|number, _| !numbers.contains(number));
        }
    }
}

fn within_page(addr: Addr, words: usize) -> Range<usize> {
    let first = (addr.0 % PAGE_BYTES) as usize / 4;
    first..first + words
}
