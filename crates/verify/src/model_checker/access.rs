//! Memory without caches: one copy of each word, the store buffers and the reservations.

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::addresses::DEVICE_BASE;
use simsoc_arch::htm;
use simsoc_arch::map::Region;
use simsoc_arch::store_buffer::Admission;
use simsoc_base::event::Abort;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, LineAddr};
use simsoc_memory::devices::{Effect, lock_memory};

use super::state::{CHUNK_BYTES, CHUNK_WORDS};
use super::trace::Action;
use super::transition::{Attempt, Blocked, Interpreter};

/// Keeps the place of a store to a private word in a FIFO buffer. The store itself takes effect at
/// once, since only the room that it takes can be noticed.
const PLACEHOLDER: Access = Access { addr: Addr(0), mask: 0, op: AccessOp::Store, value: 0 };

/// Stands in the words of frames that have been popped, so that what they held tells no two
/// states apart. A program that meets it is searched again without this.
const OLD_FRAME: u32 = 0xdead_f4a3;

impl Interpreter<'_> {
    fn first_word(&self, addr: Addr) -> u32 {
        if addr.0 >= DEVICE_BASE { 0 } else { self.machine.memory_word(addr) }
    }

    fn first_chunk(&mut self, start: u32) -> [u32; CHUNK_WORDS] {
        self.first_chunks.get(&start).copied().unwrap_or_else(|| {
            let chunk = std::array::from_fn(|word| self.first_word(Addr(start + 4 * word as u32)));
            *self.first_chunks.entry(start).or_insert(chunk)
        })
    }

    pub(super) fn word_in(&self, memory: u32, addr: Addr) -> u32 {
        let chunks = &self.tables.memories[memory];
        match chunks.binary_search_by_key(&(addr.0 & !(CHUNK_BYTES - 1)), |&(start, _)| start) {
            Ok(at) => self.tables.chunks[chunks[at].1][(addr.0 % CHUNK_BYTES / 4) as usize],
            Err(_) => self.first_word(addr),
        }
    }

    /// The word in memory. `is_replaced` says that nothing of it will be used.
    pub(super) fn word(&mut self, addr: Addr, is_replaced: bool) -> u32 {
        let written = self.written.get(&addr).copied();
        let word = written.unwrap_or_else(|| self.word_in(self.memory, addr));
        if word == OLD_FRAME && !is_replaced {
            self.sharing.note_use_of_old_frame();
        }
        word
    }

    /// Carries out `access` on memory, and gives the word that it found.
    pub(super) fn perform(&mut self, access: &Access) -> u32 {
        self.detect_conflicts(access.addr, access.writes());
        let old = self.word(access.addr, access.op == AccessOp::Store && access.mask == u32::MAX);
        if access.writes() {
            self.written.insert(access.addr, access.apply(old));
            self.has_changed_shared |= self.clock_started.is_some()
                && access.apply(old) != old
                && self.sharing.is_shared(access.addr);
        }
        if self.in_transaction() {
            self.track(access, old);
        } else {
            self.shared.monitor.observe(self.id, access);
        }
        old
    }

    /// Folds the transition's stores into the memory, and gives its index.
    pub(super) fn commit_memory(&mut self) -> u32 {
        if self.is_reduced && self.sharing.old_frames_are_dead && !self.in_transaction() {
            self.forget_old_frames();
        }
        if self.written.is_empty() {
            return self.memory;
        }
        let mut stores: Vec<_> = self.written.drain().collect();
        stores.sort_unstable();
        let mut chunks = self.tables.memories[self.memory].clone();
        for stores in stores.chunk_by(|a, b| a.0.0 / CHUNK_BYTES == b.0.0 / CHUNK_BYTES) {
            let start = stores[0].0.0 & !(CHUNK_BYTES - 1);
            let first = self.first_chunk(start);
            let place = chunks.partition_point(|&(other, _)| other < start);
            let is_present = chunks.get(place).is_some_and(|&(other, _)| other == start);
            let mut chunk =
                if is_present { self.tables.chunks[chunks.remove(place).1] } else { first };
            for &(addr, word) in stores {
                chunk[(addr.0 - start) as usize / 4] = word;
            }
            if chunk != first {
                chunks.insert(place, (start, self.tables.chunks.intern(&chunk, 0)));
            }
        }
        self.tables.memories.intern(&chunks, 16 + size_of_val(&chunks[..]))
    }

    fn forget_old_frames(&mut self) {
        let top = self.machine.cpu(self.id).gpr[29];
        let bottom = top.saturating_sub(self.config.memory.stack);
        let sp = if self.shared.halted.contains(self.id) { top } else { self.core.cpu.gpr[29] };
        if !(bottom..=top).contains(&sp) {
            return;
        }
        let chunks = &self.tables.memories[self.memory];
        let chunks = &chunks[chunks.partition_point(|&(start, _)| start < bottom)..];
        let starts = chunks.iter().map(|&(start, _)| start).take_while(|&start| start < sp);
        let newest = self.written.keys().map(|addr| addr.0).filter(|at| (bottom..sp).contains(at));
        let mut starts: Vec<_> = starts.chain(newest.map(|at| at & !(CHUNK_BYTES - 1))).collect();
        starts.sort_unstable();
        starts.dedup();
        for start in starts {
            for addr in (start..(sp & !3).min(start + CHUNK_BYTES)).step_by(4).map(Addr) {
                if self.word(addr, true) != OLD_FRAME && !self.sharing.is_shared(addr) {
                    self.written.insert(addr, OLD_FRAME);
                }
            }
        }
    }

    /// Gives the answer, or `None` if the instruction does not finish.
    pub(super) fn access(&mut self, access: &Access) -> Attempt<Option<u32>> {
        let (addr, map) = (access.addr, &self.tables.systems[self.shared.system].map);
        let located = self.program.locate(map, access);
        if located.is_ok() && !self.allows_access(access) {
            return Ok(None);
        }
        let region = match located {
            Ok(region) if self.in_transaction() && !htm::allows(access, region) => {
                self.abort(Abort::Illegal);
                return Ok(None);
            }
            Ok(Region::Device) => return self.use_device(access),
            Ok(region) if access.writes() && self.program.is_code(region, addr) => {
                return self.give_up("code that changes itself").map(|()| None);
            }
            Ok(region) => region,
            Err(fault) => return self.raise(fault).map(|()| None),
        };
        let (is_shared, pc) = (self.note(addr, access.writes()), Addr(self.core.cpu.pc));
        let (in_transaction, buffer) = (self.in_transaction(), &mut self.core.buffer);
        match buffer.admit(access, region) {
            _ if in_transaction => {}
            Admission::Pass => {}
            Admission::AwaitRoom => return Err(Blocked),
            Admission::AwaitDrain => self.await_drain()?,
            Admission::Enter if is_shared || !self.is_reduced => {
                self.buffer(access, is_shared);
                return Ok(Some(0));
            }
            Admission::Enter if buffer.is_fifo() && !buffer.is_empty() => {
                buffer.entries.push_back((PLACEHOLDER, Addr(0)))
            }
            Admission::Enter => {}
        }
        let is_visible = match access.op {
            // The search offers the loss of a reservation only in a state that stands at an `sc`.
            AccessOp::StoreConditional if self.may_lose_reservations() && self.actions > 0 => {
                return Err(Blocked);
            }
            AccessOp::LoadLinked | AccessOp::StoreConditional => true,
            _ => is_shared,
        };
        if is_visible {
            self.claim_visible()?;
        }
        if access.op == AccessOp::LoadLinked {
            // A store anywhere in the line matters to the `sc`.
            let line = LineAddr::of(addr, self.config.l1d.line);
            for offset in (0..self.config.l1d.line).step_by(4) {
                self.sharing.note(self.id, Addr(line.0 + offset), false);
            }
        }
        if self.shared.monitor.refuses(self.id, access) {
            self.record(Action::FailedSc { addr });
            self.follow_word_locks(access, 0, 0, pc);
            return Ok(Some(0));
        }
        let old = self.perform(access);
        let seen = self.core.buffer.overlay(addr, old);
        self.record_access(access, seen, access.apply(seen), is_visible);
        self.follow_word_locks(access, old, access.apply(old), pc);
        Ok(Some(access.answer(seen)))
    }

    fn note(&mut self, addr: Addr, writes: bool) -> bool {
        let is_shared = self.sharing.note(self.id, addr, writes);
        if is_shared && let Some(lock) = self.shared.locks.awaited_on(self.id) {
            self.lock_words.insert((lock, addr));
        }
        is_shared
    }

    fn buffer(&mut self, access: &Access, is_shared: bool) {
        let buffer = &mut self.core.buffer;
        buffer.entries.push_back((*access, Addr(self.core.cpu.pc)));
        if self.is_reduced && !buffer.is_fifo() {
            buffer.entries.make_contiguous().sort_by_key(|(store, _)| store.addr);
        }
        // The store may drain before the next visible action.
        self.is_closed = true;
        if is_shared {
            self.record_with(|this| {
                let (addr, value) = this.part(access, access.value);
                Action::Buffer { addr, value }
            });
        }
    }

    pub(super) fn drain(&mut self, place: usize) {
        let entries = &mut self.core.buffer.entries;
        let (store, pc) = entries.remove(place).expect("a choice names a buffered store");
        entries.drain(..entries.iter().take_while(|entry| entry.0 == PLACEHOLDER).count());
        let old = self.perform(&store);
        if self.sharing.is_shared(store.addr) {
            let (addr, value) = self.part(&store, store.value);
            self.record_at(pc, Action::Drain { addr, value });
        }
        self.follow_word_locks(&store, old, store.apply(old), pc);
    }

    fn use_device(&mut self, access: &Access) -> Attempt<Option<u32>> {
        let effect = match self.machine.devices().effect(self.id, access) {
            Ok(effect) => effect,
            Err(reason) => {
                let addr = self.program.first_byte(access);
                return self.raise(FaultKind::Device { addr, reason }).map(|()| None);
            }
        };
        if self.core.buffer.admit(access, Region::Device) == Admission::AwaitDrain {
            self.await_drain()?;
        }
        Ok(Some(match effect {
            Effect::Lock => {
                self.note(access.addr, true);
                self.claim_visible()?;
                let old = self.word(access.addr, true);
                let new = lock_memory::word_after(access, old);
                self.written.insert(access.addr, new);
                self.record_access(access, old, new, true);
                self.follow_word_locks(access, old, new, Addr(self.core.cpu.pc));
                old
            }
            Effect::Reads(word) => word,
            Effect::Prints(byte) => {
                self.claim_visible()?;
                self.print(&[byte]);
                0
            }
            Effect::Timed(what) | Effect::Polls(_, what) => {
                return self.give_up(what).map(|()| None);
            }
        }))
    }
}
