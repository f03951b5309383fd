//! Memory without caches: one copy of each word, the store buffers and the reservations.

use super::state::{CHUNK_BYTES, CHUNK_WORDS};
use super::step::{Action, NotYet, Stepper};
use super::trace::Deed;
use crate::access::{Access, AccessOp, merge};
use crate::addresses::DEVICE_BASE;
use crate::config::MemoryModel;
use crate::devices::{Register, console, lock_word_after};
use crate::memory::map::Region;
use crate::stop::FaultKind;
use crate::units::{Addr, LineAddr};

/// Stands in the words of frames that have been popped, so that what they held tells no two
/// states apart. A program that meets it is searched again without this.
const OLD_FRAME: u32 = 0xdead_f4a3;

impl Stepper<'_> {
    fn first_word(&self, addr: Addr) -> u32 {
        if addr.0 >= DEVICE_BASE { 0 } else { self.machine.caches.controller.peek(addr) }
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
            self.facts.note_use_of_old_frame();
        }
        word
    }

    pub(super) fn write(&mut self, addr: Addr, word: u32) {
        self.written.insert(addr, word);
        let (id, line) = (self.id, |addr| LineAddr::of(addr, self.config.l1d.line));
        self.shared.reservations.retain(|&mut (core, at)| core == id || line(at) != line(addr));
    }

    pub(super) fn close_own_reservation(&mut self) -> Option<Addr> {
        let place = self.shared.reservations.iter().position(|&(core, _)| core == self.id)?;
        Some(self.shared.reservations.remove(place).1)
    }

    /// Folds the step's stores into the memory, and gives its index.
    pub(super) fn commit_memory(&mut self) -> u32 {
        if self.facts.old_frames_are_dead {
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
            let mut first = [0; CHUNK_WORDS];
            if start < DEVICE_BASE {
                first = std::array::from_fn(|word| self.first_word(Addr(start + 4 * word as u32)));
            }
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
                if self.word(addr, true) != OLD_FRAME && !self.facts.is_shared(addr) {
                    self.written.insert(addr, OLD_FRAME);
                }
            }
        }
    }

    pub(super) fn region(&self, addr: Addr, write: bool) -> Result<Region, FaultKind> {
        self.machine.program.check(&self.tables.systems[self.shared.system].map, addr, write)
    }

    /// Gives the answer, or `None` if the instruction does not finish.
    pub(super) fn access(&mut self, access: &Access) -> Action<Option<u32>> {
        let (addr, writes) = (access.addr, access.writes());
        let region = match self.region(addr, writes) {
            Ok(Region::Device) => return self.use_device(access),
            Ok(Region::Text) if writes && !self.machine.program.is_data_in_text(addr) => {
                return self.give_up("code that changes itself").map(|()| None);
            }
            Ok(region) => region,
            Err(fault) => return self.raise(fault).map(|()| None),
        };
        let is_shared = self.note(addr, writes);
        if !access.is_plain() || writes && region == Region::Text {
            self.await_drain()?;
        } else if writes && is_shared && self.config.core.memory_model != MemoryModel::Sc {
            return self.buffer(access).map(|()| Some(0));
        }
        let uses_reservation =
            matches!(access.op, AccessOp::LoadLinked | AccessOp::StoreConditional);
        if is_shared || uses_reservation {
            self.show()?;
        }
        if uses_reservation {
            let reserved = self.close_own_reservation();
            if access.op == AccessOp::LoadLinked {
                self.reserve(addr);
            } else if reserved != Some(addr) {
                self.record(Deed::FailedSc { addr });
                return Ok(Some(0));
            }
        }
        let old = self.word(addr, access.op == AccessOp::Store && access.mask == u32::MAX);
        let buffered = self.core.buffer.iter().filter(|(store, _)| store.addr == addr);
        let seen = buffered.fold(old, |word, (store, _)| merge(word, store.value, store.mask));
        if writes {
            self.write(addr, access.apply(old));
        }
        self.record_access(access, seen, access.apply(seen), is_shared || uses_reservation);
        Ok(Some(access.answer(seen)))
    }

    fn note(&mut self, addr: Addr, writes: bool) -> bool {
        let is_shared = self.facts.note(self.id, addr, writes);
        if let Some(lock) = self.core.wants.filter(|_| is_shared) {
            self.lock_words.insert((lock, addr));
        }
        is_shared
    }

    fn reserve(&mut self, addr: Addr) {
        // A store anywhere in the line matters to the `sc`.
        let line = LineAddr::of(addr, self.config.l1d.line);
        for offset in (0..self.config.l1d.line).step_by(4) {
            self.facts.note(self.id, Addr(line.0 + offset), false);
        }
        self.shared.reservations.push((self.id, addr));
        self.shared.reservations.sort_unstable();
    }

    fn buffer(&mut self, access: &Access) -> Action {
        let buffer = &mut self.core.buffer;
        if buffer.len() >= self.config.core.store_buffer as usize {
            return Err(NotYet);
        }
        buffer.push((*access, Addr(self.core.cpu.pc)));
        if self.config.core.memory_model == MemoryModel::Pso {
            buffer.sort_by_key(|(store, _)| store.addr);
        }
        // The store may drain before the next visible action, so that needs a step of its own.
        self.has_shown = true;
        self.record_with(|this| {
            let (addr, value) = this.part(access, access.value);
            Deed::Buffer { addr, value }
        });
        Ok(())
    }

    pub(super) fn drain(&mut self, place: usize) {
        let (store, pc) = self.core.buffer.remove(place);
        let old = self.word(store.addr, store.mask == u32::MAX);
        self.write(store.addr, store.apply(old));
        let (addr, value) = self.part(&store, store.value);
        self.record_at(pc, Deed::Drain { addr, value });
    }

    fn use_device(&mut self, access: &Access) -> Action<Option<u32>> {
        let (addr, register) = (access.addr, Register::at(access.addr));
        if let Some(reason) = register.map_or(Some("no device has it"), |r| r.refusal(access)) {
            return self.raise(FaultKind::Device { addr, reason }).map(|()| None);
        }
        self.await_drain()?;
        let shift = access.mask.trailing_zeros();
        let unmodelled = match (register, access.writes()) {
            (Some(Register::Lock(_)), _) => {
                self.note(addr, true);
                self.show()?;
                let old = self.word(addr, true);
                let new = lock_word_after(access, old);
                self.written.insert(addr, new);
                self.record_access(access, old, new, true);
                return Ok(Some(old));
            }
            (Some(Register::Console(console::Register::DisplayData)), true) => {
                self.show()?;
                self.print(&[(access.value >> shift) as u8]);
                return Ok(Some(0));
            }
            (Some(Register::Console(console::Register::DisplayControl)), false) => {
                return Ok(Some(1 << shift));
            }
            (Some(Register::Console(_)), _) => "the keyboard and the console's interrupts",
            (Some(Register::HardwareTask(_)), _) => "the hardware task",
            _ => "inter-core interrupts",
        };
        self.give_up(unmodelled).map(|()| None)
    }
}
