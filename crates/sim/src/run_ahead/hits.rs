//! Data cache hits for a core that runs ahead, and the log that undoes them.
//!
//! Only the first use of a line in a run takes the long way, which checks that no other part of
//! the machine can tell, and saves what the use will change. It leaves an entry in a software TLB
//! for the rest.

use simsoc_arch::access::{Access, AccessOp, merge};
use simsoc_arch::cpu::execute::{Port, Wiring};
use simsoc_arch::map::{AddressMap, Region};
use simsoc_base::stop::FaultKind;
use simsoc_base::units::Addr;
use simsoc_memory::cache::array::Slot;
use simsoc_memory::cache::data::{DataCache, LineInfo};
use simsoc_memory::coherence::{Rules, State};

use crate::tile::store_queue::StoreQueue;

const TLB_ENTRIES: usize = 1024;
/// Line numbers fit below this bit of a key; the number of the run goes above.
const RUN_STEP: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct TlbEntry {
    read_key: u64,
    write_key: u64,
    /// Added to a word's address over 4, gives its position in the cache.
    offset: u32,
    slot: u32,
}

/// One table serves every core, since only one runs at a time and a new run voids it.
#[derive(Default)]
pub(super) struct SoftwareTlb {
    table: Option<Box<[TlbEntry; TLB_ENTRIES]>>,
    run: u64,
}

impl SoftwareTlb {
    fn begin_run(&mut self) -> (&mut [TlbEntry; TLB_ENTRIES], u64) {
        self.run = self.run.checked_add(RUN_STEP).unwrap_or_else(|| {
            self.table = None;
            RUN_STEP
        });
        (self.table.get_or_insert_with(|| Box::new([TlbEntry::default(); TLB_ENTRIES])), self.run)
    }
}

/// What it takes to put a data cache back as it was.
#[derive(Debug, Default)]
pub(super) struct Undo {
    /// The cache's clock when the log began: a slot used later has been used since.
    since: u64,
    reads: u64,
    writes: u64,
    used: Vec<(Slot, u64)>,
    changed: Vec<(Slot, LineInfo)>,
    /// For each changed slot, its words and then its written masks.
    contents: Vec<u32>,
    /// For each slot, the `since` of the log that last saved it.
    saved_in: Vec<u64>,
    /// The hits so far with their instruction's address, if an observer wants them.
    pub accesses: Vec<(Addr, Access)>,
}

impl Undo {
    #[inline]
    pub fn begin(&mut self, cache: &mut DataCache) {
        cache.clock += 1;
        (self.since, self.reads, self.writes) =
            (cache.clock, cache.stats.reads, cache.stats.writes);
        self.used.clear();
        self.changed.clear();
        self.contents.clear();
        self.accesses.clear();
    }

    #[inline]
    pub fn has_used(&self, cache: &DataCache, slot: Slot) -> bool {
        cache.array.used[slot] > self.since
    }

    fn save(&mut self, cache: &DataCache, slot: Slot) {
        self.saved_in.resize(cache.info.len(), 0);
        if std::mem::replace(&mut self.saved_in[slot], self.since) != self.since {
            self.changed.push((slot, cache.info[slot]));
            self.contents.extend_from_slice(cache.array.data(slot));
            self.contents.extend_from_slice(&cache.written[cache.array.span(slot)]);
        }
    }

    pub fn restore(&mut self, cache: &mut DataCache) {
        (cache.stats.reads, cache.stats.writes) = (self.reads, self.writes);
        for &(slot, used) in &self.used {
            cache.array.used[slot] = used;
        }
        let words = cache.array.span(0).len();
        for (&(slot, info), saved) in self.changed.iter().zip(self.contents.chunks(2 * words)) {
            cache.info[slot] = info;
            cache.array.data_mut(slot).copy_from_slice(&saved[..words]);
            cache.written[cache.array.span(slot)].copy_from_slice(&saved[words..]);
        }
        self.begin(cache);
    }
}

/// What decides whether a hit concerns only its own core.
#[derive(Clone, Copy)]
pub(super) struct Privacy<'a> {
    pub rules: &'a Rules,
    pub map: &'a AddressMap,
    pub stores: &'a StoreQueue,
    /// Whether every store had taken effect at the checkpoint.
    pub is_drained: bool,
    /// The word in the core's link register, where it has one.
    pub linked: Option<Addr>,
}

/// With `RECORD`, it lists its hits for an observer.
pub(super) struct HitPort<'a, const RECORD: bool> {
    tlb: &'a mut [TlbEntry; TLB_ENTRIES],
    run: u64,
    line_shift: u32,
    cache: &'a mut DataCache,
    undo: &'a mut Undo,
    privacy: Privacy<'a>,
    wiring: Wiring,
    /// The cache's clock when its counters were last brought up to date, and the writes since.
    counted_at: u64,
    writes: u64,
    /// Nonzero once a store has changed a bit.
    pub changes: u32,
    pub second_word: bool,
    pub pc: Addr,
}

impl<'a, const RECORD: bool> HitPort<'a, RECORD> {
    #[inline]
    pub fn new(
        tlb: &'a mut SoftwareTlb,
        cache: &'a mut DataCache,
        undo: &'a mut Undo,
        privacy: Privacy<'a>,
        wiring: Wiring,
    ) -> Self {
        let (tlb, run) = tlb.begin_run();
        let (line_shift, counted_at) = (cache.array.line_shift(), cache.clock);
        let (writes, changes, second_word, pc) = (0, 0, false, Addr(0));
        HitPort {
            tlb,
            run,
            line_shift,
            cache,
            undo,
            privacy,
            wiring,
            counted_at,
            writes,
            changes,
            second_word,
            pc,
        }
    }

    /// Adds the hits since last time to the cache's counters, `times` over.
    #[inline]
    pub fn count(&mut self, times: u64) {
        let hits = self.cache.clock - std::mem::replace(&mut self.counted_at, self.cache.clock);
        let writes = std::mem::take(&mut self.writes);
        self.cache.stats.reads += (hits - writes) * times;
        self.cache.stats.writes += writes * times;
    }

    /// The long way. Gives where the word is, if the access is a hit that nobody need know of.
    #[cold]
    #[inline(never)]
    fn admit(&mut self, addr: Addr, write: bool) -> Option<TlbEntry> {
        let Privacy { rules, map, stores, .. } = self.privacy;
        let cache = &mut *self.cache;
        let line = cache.array.line_of(addr);
        let slot = cache.array.find(line)?;
        let info = cache.info[slot];
        let rule = rules.of(info.state).access(write);
        let next = rule.alone.next;
        let unreported = info.watched & !info.reported;
        // A line may change state here only if it stays silently writable, which is how a snoop
        // knows to call its holder back first.
        let keeps_quiet = next == info.state
            || next != State::INVALID
                && rules.of(info.state).writes_silently()
                && rules.of(next).writes_silently();
        let is_allowed = match (write, map.region(addr)) {
            (true, Region::Data) => !stores.buffer.is_used() && info.watched == 0,
            (false, Region::Data | Region::ReadOnly | Region::Text) => {
                unreported & cache.word_bit(addr) == 0
                    && stores
                        .buffer
                        .entries
                        .iter()
                        .all(|(store, _)| cache.array.line_of(store.addr) != line)
            }
            _ => false,
        };
        if rule.first.is_some() || !keeps_quiet || !is_allowed {
            return None;
        }

        if !self.undo.has_used(cache, slot) {
            self.undo.used.push((slot, cache.array.used[slot]));
            cache.history.note_use(slot, &cache.array);
        }
        if write || next != info.state {
            self.undo.save(cache, slot);
            cache.info[slot].state = next;
            cache.info[slot].has_written |= write;
        }

        let number = addr.0 >> self.line_shift;
        let settles = |write: bool| {
            let rule = rules.of(next).access(write);
            rule.first.is_none() && rule.alone.next == next
        };
        let key = |is_open: bool| if is_open { self.run | u64::from(number) } else { 0 };
        let entry = TlbEntry {
            read_key: key(unreported == 0 && settles(false)),
            write_key: key(write && settles(true)),
            offset: (cache.array.span(slot).start as u32).wrapping_sub(line.0 / 4),
            slot: slot as u32,
        };
        self.tlb[number as usize % TLB_ENTRIES] = entry;
        Some(entry)
    }
}

impl<const RECORD: bool> Port for HitPort<'_, RECORD> {
    #[inline(always)]
    fn access(&mut self, access: Access) -> Option<u32> {
        let write = match access.op {
            AccessOp::Load => false,
            AccessOp::Store => true,
            AccessOp::LoadLinked if self.privacy.linked == Some(access.addr) => false,
            _ => return None,
        };
        let number = access.addr.0 >> self.line_shift;
        let entry = &self.tlb[number as usize % TLB_ENTRIES];
        let key = if write { entry.write_key } else { entry.read_key };
        let (offset, slot) = if key == self.run | u64::from(number) {
            (entry.offset, entry.slot)
        } else {
            self.admit(access.addr, write).map(|entry| (entry.offset, entry.slot))?
        };

        let cache = &mut *self.cache;
        cache.clock += 1;
        cache.array.used[slot as usize] = cache.clock;
        let position = (access.addr.0 / 4).wrapping_add(offset) as usize;
        let word = &mut cache.array.words[position];
        let old = *word;
        if write {
            *word = merge(old, access.value, access.mask);
            self.changes |= old ^ *word;
            cache.written[position] |= access.mask;
            self.writes += 1;
        }
        if RECORD {
            self.undo.accesses.push((self.pc, access));
        }
        Some(old)
    }

    fn is_drained(&self) -> bool {
        self.privacy.is_drained
    }

    /// The instruction is left undone, and faults again on the core's own turn.
    #[inline(always)]
    fn fault(&mut self, _: FaultKind) {}

    #[inline(always)]
    fn wiring(&self) -> Wiring {
        self.wiring
    }

    #[inline(always)]
    fn second_word(&self) -> bool {
        self.second_word
    }
}
