//! Items that come and go often, and are used again with their allocations.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(NonZeroU32);

#[derive(Clone, Debug)]
pub struct Pool<T> {
    items: Vec<T>,
    free: Vec<Handle>,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool { items: Vec::new(), free: Vec::new() }
    }
}

impl<T> Pool<T> {
    /// An item as its last user left it, or else a `new` one.
    #[inline]
    pub fn take(&mut self, new: impl FnOnce() -> T) -> Handle {
        self.free.pop().unwrap_or_else(|| {
            self.items.push(new());
            Handle(NonZeroU32::MIN.saturating_add(self.items.len() as u32 - 1))
        })
    }

    #[inline]
    pub fn give_back(&mut self, handle: Handle) {
        self.free.push(handle);
    }

    /// The free items too.
    pub fn items(&mut self) -> &mut [T] {
        &mut self.items
    }

    pub fn host_bytes(&self) -> usize {
        size_of_val(&*self.items)
    }
}

impl<T> Index<Handle> for Pool<T> {
    type Output = T;

    #[inline]
    fn index(&self, Handle(number): Handle) -> &T {
        &self.items[number.get() as usize - 1]
    }
}

impl<T> IndexMut<Handle> for Pool<T> {
    #[inline]
    fn index_mut(&mut self, Handle(number): Handle) -> &mut T {
        &mut self.items[number.get() as usize - 1]
    }
}
