//! A hash table by line number, for what every miss looks up.
//!
//! A miss is bound by the host's caches, and a general map costs one of their misses more. Here an
//! item keeps its place, so a cache slot can point to it, and neighbouring lines have neighbouring
//! buckets, so a stream of misses walks along the table.

use std::ops::{Index, IndexMut};

const END: u32 = u32::MAX;
/// This many consecutive keys never share a bucket.
const RUN: u32 = 256;

#[derive(Clone, Debug)]
struct Node<T> {
    key: u32,
    /// The next in its bucket. A node that is in none points to itself.
    next: u32,
    value: T,
}

#[derive(Clone, Debug)]
pub struct LineTable<T> {
    /// At least twice as many as nodes.
    buckets: Vec<u32>,
    nodes: Vec<Node<T>>,
}

impl<T> Default for LineTable<T> {
    fn default() -> Self {
        LineTable { buckets: vec![END; RUN as usize], nodes: Vec::new() }
    }
}

impl<T> LineTable<T> {
    #[inline(always)]
    fn bucket(&self, key: u32) -> usize {
        key.wrapping_add((key / RUN).wrapping_mul(0x9e37_79b1) >> 9) as usize
            & (self.buckets.len() - 1)
    }

    /// The place of the item that has `key`.
    #[inline(always)]
    pub fn find(&self, key: u32) -> Option<u32> {
        let mut place = self.buckets[self.bucket(key)];
        loop {
            let node = self.nodes.get(place as usize)?;
            if node.key == key {
                return Some(place);
            }
            place = node.next;
        }
    }

    /// The item that `find` would look at first, or else any. It has no branch that the host can
    /// mispredict, so the loads of many calls overlap.
    #[inline(always)]
    pub fn guess(&self, key: u32) -> Option<&T> {
        let place = self.buckets[self.bucket(key)] as usize;
        Some(&self.nodes.get(place.min(self.nodes.len().wrapping_sub(1)))?.value)
    }

    /// Adds an item whose `key` is new, and gives its place.
    pub fn push(&mut self, key: u32, value: T) -> u32 {
        if 2 * self.nodes.len() >= self.buckets.len() {
            self.rebuild(2 * self.buckets.len());
        }
        let place = self.nodes.len() as u32;
        self.nodes.push(Node { key, next: place, value });
        self.link(place, key);
        place
    }

    /// Gives an item that has been unlinked a new `key`.
    #[inline(always)]
    pub fn link(&mut self, place: u32, key: u32) {
        let bucket = self.bucket(key);
        let node = &mut self.nodes[place as usize];
        (node.key, node.next) = (key, std::mem::replace(&mut self.buckets[bucket], place));
    }

    /// Takes an item's key away. It keeps its place and its value.
    #[inline(always)]
    pub fn unlink(&mut self, place: u32) {
        let node = &mut self.nodes[place as usize];
        let (key, next) = (node.key, std::mem::replace(&mut node.next, place));
        let bucket = self.bucket(key);
        let mut link = &mut self.buckets[bucket];
        while *link != place {
            let earlier = *link as usize;
            link = &mut self.nodes[earlier].next;
        }
        *link = next;
    }

    /// The items that remain get new places. None may be unlinked.
    pub fn retain(&mut self, mut keeps: impl FnMut(u32, &T) -> bool) {
        self.nodes.retain_mut(|node| {
            node.next = END;
            keeps(node.key, &node.value)
        });
        self.rebuild(self.buckets.len());
    }

    #[cold]
    fn rebuild(&mut self, buckets: usize) {
        self.buckets.clear();
        self.buckets.resize(buckets, END);
        for place in 0..self.nodes.len() as u32 {
            let Node { key, next, .. } = self.nodes[place as usize];
            if next != place {
                self.link(place, key);
            }
        }
    }

    /// The number of places, of unlinked items too.
    #[inline]
    pub fn places(&self) -> usize {
        self.nodes.len()
    }

    /// Each place's key and value.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        self.nodes.iter().map(|node| (node.key, &node.value))
    }

    pub fn host_bytes(&self) -> usize {
        size_of_val(&*self.buckets) + size_of_val(&*self.nodes)
    }
}

impl<T> Index<u32> for LineTable<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, place: u32) -> &T {
        &self.nodes[place as usize].value
    }
}

impl<T> IndexMut<u32> for LineTable<T> {
    #[inline(always)]
    fn index_mut(&mut self, place: u32) -> &mut T {
        &mut self.nodes[place as usize].value
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn it_finds_what_a_map_does() {
        let mut random = rand_pcg::Pcg32::seed_from_u64(1);
        let (mut table, mut map, mut free) = (LineTable::default(), HashMap::new(), Vec::new());
        for step in 0..50_000u32 {
            let key = random.random_range(0..2 + step / 16) << (7 * random.random_range(0..3));
            assert_eq!(table.find(key).map(|place| table[place]), map.get(&key).copied());
            match (table.find(key), free.pop_if(|_| !map.contains_key(&key))) {
                (Some(place), _) => {
                    table.unlink(place);
                    free.push(place);
                    map.remove(&key);
                    continue;
                }
                (None, Some(place)) => {
                    table.link(place, key);
                    table[place] = step;
                }
                (None, None) => _ = table.push(key, step),
            }
            map.insert(key, step);
            if free.is_empty() && step % 64 == 0 {
                table.retain(|key, _| key % 5 != 0);
                map.retain(|key, _| key % 5 != 0);
            }
        }
        assert!(table.places() > 1000);
    }
}
