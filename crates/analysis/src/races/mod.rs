//! `--check races`: a happens-before detector with vector clocks.
//!
//! A thread is a core, the hardware task or a Linux thread. The tasks of a program's own kernel
//! count as the core that they run on, since what that core does is in order.

mod clock;
mod conflicts;
mod contested;
pub(crate) mod fences;
mod findings;
mod happens_before;
mod htm;
mod library;
mod lockset;
mod openmp;
mod roles;
mod routines;
mod shadow;
mod sites;
mod stacks;
mod suppressions;
mod sync_access;
mod sync_word;

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::{Endian, Image};
use simsoc_sim::config::Config;
use simsoc_sim::{Addr, CoreId, Detail, Event, EventKind, Observer, SyncObject};

pub use conflicts::RaceKind;
pub use contested::Touches;
pub use findings::{Caller, Race, RaceFindings, RacingAccess};
pub use lockset::{LockWarning, Nesting};
pub use suppressions::Suppressions;

use crate::names::{Moment, Names};
use crate::owner::{MASTERS, Owner, Owners};
use clock::VectorClock;
use conflicts::{Conflict, Conflicts};
use library::Library;
use lockset::Locksets;
use roles::Roles;
use shadow::{AccessRecord, Shadow};
use sync_access::Passed;
use sync_word::{SyncWord, Write};

#[derive(Clone)]
pub struct Races {
    names: Names,
    roles: Roles,
    shadow: Shadow,
    /// The cores and the hardware task, and then Linux threads as they appear.
    threads: Vec<Thread>,
    linux_threads: FxHashMap<u32, u32>,
    running: [Running; MASTERS],
    owners: Owners,
    annotated: FxHashMap<Owner, Annotated>,
    words: Vec<SyncWord>,
    word_places: FxHashMap<Addr, usize>,
    annotated_locks: FxHashMap<SyncObject, VectorClock>,
    barriers: FxHashMap<SyncObject, Barrier>,
    /// The join of the clocks of all who have sent an inter-core interrupt.
    interrupts: VectorClock,
    locksets: Locksets,
    /// Whether the code at each atomic waits for its lock for ever.
    blocking_sites: FxHashMap<Addr, bool>,
    /// Whether each `faa` and `sc` only counts.
    counting_sites: FxHashMap<u32, bool>,
    conflicts: Conflicts,
    transactions: htm::Transactions,
    /// Present if the program has a thread library, and symbols to follow it by.
    followed: Option<Box<routines::Followed>>,
    /// The episode in which each owner came to the library's barrier that it is in.
    episodes: FxHashMap<Owner, u64>,
}

#[derive(Clone)]
struct Thread {
    owner: Owner,
    clock: VectorClock,
    /// Counts exceptions and task switches.
    turn: u32,
    passed: Option<Passed>,
    fences: fences::Fences,
}

/// What an owner's annotations have said.
#[derive(Clone, Default)]
struct Annotated {
    /// The entry sections that it is in: a requested lock with the lockset at the request, or a
    /// barrier with its episode.
    entry_sections: Vec<(SyncObject, u64)>,
    /// The lock that its last annotation released.
    released: Option<SyncObject>,
}

/// A core's current thread, epoch and lockset, cached for its accesses.
#[derive(Clone, Copy, Default)]
struct Running {
    thread: u32,
    /// The id of the Linux thread, which may run OpenMP tasks that count as threads of their own.
    linux_thread: u32,
    /// Those of its latest access.
    stack: stacks::StackId,
    is_private: bool,
    epoch: u32,
    locks: u16,
    /// It is between a request and its lock, or inside a barrier.
    in_entry_section: bool,
    /// None of its accesses may take the short way.
    is_special: bool,
    /// The atomic with which it took a word, if it has since its last annotation.
    took_at: Option<Addr>,
    /// Its last `ll` and that word, with a plain store that does not happen before the `ll`.
    unordered_store: Option<((u32, Addr), Write)>,
}

#[derive(Clone, Default)]
struct Barrier {
    /// How many times it has opened. `opened` is what `arrived` was at the last of them.
    episode: u64,
    opened: VectorClock,
    arrived: VectorClock,
}

impl Barrier {
    /// What one who arrived in `episode` acquires. The first to leave ends the episode, and
    /// arrivals for the next order nothing yet.
    fn leave(&mut self, episode: Option<u64>) -> &VectorClock {
        if episode.is_none_or(|episode| episode == self.episode) {
            self.episode += 1;
            self.opened.clone_from(&self.arrived);
        }
        &self.opened
    }
}

impl Races {
    pub fn new(image: Arc<Image>, config: &Config) -> Races {
        let mut races = Races {
            roles: Roles::new(image.clone()),
            names: Names::new(image.clone(), config.cores),
            shadow: Shadow::default(),
            threads: Vec::new(),
            linux_threads: FxHashMap::default(),
            running: [Running::default(); MASTERS],
            owners: Owners::default(),
            annotated: FxHashMap::default(),
            words: Vec::new(),
            word_places: FxHashMap::default(),
            annotated_locks: FxHashMap::default(),
            barriers: FxHashMap::default(),
            interrupts: VectorClock::default(),
            locksets: Locksets::default(),
            blocking_sites: FxHashMap::default(),
            counting_sites: FxHashMap::default(),
            conflicts: Conflicts::default(),
            transactions: htm::Transactions::default(),
            followed: routines::Followed::new(&image).map(Box::new),
            episodes: FxHashMap::default(),
        };
        for core in (0..=config.cores as u16).map(CoreId) {
            races.running[core.index()].thread = races.add_thread(Owner::Core(core));
            races.refresh(core);
        }
        if races.followed.is_some() {
            // `is_librarys` then tells its code from the program's.
            races.roles.library = Library::Absent;
            races.roles.has_fences = true;
        }
        if image.abi != simsoc_asm::Abi::Mars {
            races.switch_to_thread(CoreId(0), 1);
        }
        image.sync_data.iter().for_each(|range| races.declare(range));
        races
    }

    fn declare(&mut self, range: &Range<u32>) {
        for addr in (range.start & !3..range.end).step_by(4).take(1 << 20) {
            let lanes =
                (0..4).filter(|&lane| range.contains(&(addr + offset(self.endian(), lane))));
            let bytes = lanes.fold(0, |bytes, lane| bytes | 1 << lane);
            if let Some(place) = self.sync_word(Addr(addr), bytes) {
                (self.words[place].is_declared, self.words[place].is_certain) = (true, true);
            }
        }
    }

    fn endian(&self) -> Endian {
        self.names.image.endian
    }

    fn add_thread(&mut self, owner: Owner) -> u32 {
        let (number, mut clock) = (self.threads.len() as u32, VectorClock::default());
        clock.tick(number);
        self.threads.push(Thread {
            owner,
            clock,
            turn: 0,
            passed: None,
            fences: Default::default(),
        });
        number
    }

    /// Brings `running` up to date.
    fn refresh(&mut self, core: CoreId) {
        let (owner, running) = (self.owners.on(core), &mut self.running[core.index()]);
        running.epoch = self.threads[running.thread as usize].clock.of(running.thread);
        running.locks = self.locksets.set_of(owner);
        running.in_entry_section =
            self.annotated.get(&owner).is_some_and(|own| !own.entry_sections.is_empty());
        running.is_special = running.in_entry_section
            || core.index() == self.names.cores
            || self.roles.library == Library::NotSeenYet;
    }

    #[inline]
    fn record(&self, core: CoreId, pc: Addr) -> AccessRecord {
        let Running { thread, epoch, locks, in_entry_section, stack, is_private, .. } =
            self.running[core.index()];
        AccessRecord {
            core: core.0,
            thread,
            pc: pc.0,
            locks,
            in_entry_section,
            epoch,
            is_private,
            stack,
        }
    }

    #[inline]
    fn access(&mut self, core: CoreId, pc: Addr, addr: Addr, bytes: u8, writes: bool) {
        let Some(is_librarys) = self.place_access(core, pc, addr) else { return };
        if !is_librarys
            && (self.running[core.index()].is_special || !self.roles.is_known_as_plain(pc.0))
        {
            return self.special_access(core, pc, addr, bytes, writes);
        }
        self.plain_access(self.record(core, pc), addr, bytes, writes);
    }

    #[inline(always)]
    fn plain_access(&mut self, record: AccessRecord, addr: Addr, bytes: u8, writes: bool) {
        let Some(word) = self.shadow.word(addr) else { return };
        if word.sync_bytes & bytes != 0 {
            return self.sync_access(record, addr, bytes, writes);
        }
        let (conflicts, image) = (&mut self.conflicts, &self.names.image);
        let now = &mut self.threads[record.thread as usize].clock;
        let mut met = None;
        self.shadow.bytes += word.access(record, (bytes, writes), now, |old, wrote, lane| {
            if !(old.is_private && record.is_private) {
                conflicts.note(unordered(
                    image.endian,
                    addr,
                    lane,
                    [(old, wrote), (record, writes)],
                ));
                met = Some(old);
            }
        });
        if writes {
            // The store may turn out to be a release, which must not cover later accesses.
            self.running[usize::from(record.core)].epoch = now.tick(record.thread);
        }
        if let Some(old) = met {
            self.meet(old, record, addr, writes);
        }
    }

    /// `new` conflicts with `old`. If it reads what a store after a fence wrote, both may be
    /// relaxed atomics.
    #[cold]
    fn meet(&mut self, old: AccessRecord, new: AccessRecord, addr: Addr, writes: bool) {
        self.names.origins.pin(addr);
        let Ok([writer, reader]) =
            self.threads.get_disjoint_mut([old.thread as usize, new.thread as usize])
        else {
            return;
        };
        if let Some(released) = writer.fences.released_by(old.thread, old.epoch).filter(|_| !writes)
        {
            reader.fences.pending.join(released);
        }
    }

    #[inline(never)]
    fn sync_access(&mut self, record: AccessRecord, addr: Addr, bytes: u8, writes: bool) {
        let Some(word) = self.shadow.word(addr) else { return };
        let Some(place) = word.sync_word.map(|place| place.get() as usize - 1) else { return };
        if !writes {
            return self.sync_load(place, addr, bytes, record);
        }
        // A store of the whole word wipes out any data beside a lock of one byte.
        if let data @ 1.. = bytes & !word.sync_bytes
            && word.is_split()
        {
            let (conflicts, endian) = (&mut self.conflicts, self.names.image.endian);
            let now = &self.threads[record.thread as usize].clock;
            self.shadow.bytes += word.access(record, (data, true), now, |old, wrote, lane| {
                conflicts.note(unordered(endian, addr, lane, [(old, wrote), (record, true)]));
            });
        }
        self.sync_store(place, addr, bytes, record);
    }

    /// An access that may show its word to be synchronisation.
    #[inline(never)]
    fn special_access(&mut self, core: CoreId, pc: Addr, addr: Addr, bytes: u8, writes: bool) {
        if self.roles.library == Library::NotSeenYet {
            self.roles.library.note_access(&self.names.image, pc.0);
            self.refresh(core);
        }
        let record = self.record(core, pc);
        if core.index() == self.names.cores {
            // The hardware task polls a FIFO without its lock, and relies on nothing that it reads so.
            if !writes && record.locks == 0 {
                return;
            }
        } else if (record.in_entry_section && !writes || self.roles.is_special(pc.0))
            && let Some(place) = self.learn_from(record, addr, bytes, writes)
            && !writes
        {
            return self.sync_load(place, addr, bytes, record);
        }
        self.plain_access(record, addr, bytes, writes);
    }

    /// Gives the word's place in `words`, if the access makes it synchronisation or is a release.
    fn learn_from(
        &mut self,
        record: AccessRecord,
        addr: Addr,
        bytes: u8,
        writes: bool,
    ) -> Option<usize> {
        let role = self.roles.of(record.pc);
        // A fence may belong to a neighbouring access, so a fenced load needs a fenced store too.
        let pairs_up = role.is_fenced && !writes && self.word_places.contains_key(&addr);
        let is_certain = pairs_up || record.in_entry_section && role.leads_to_test;
        let shown = match role.sync_bytes & bytes {
            0 if is_certain => bytes,
            shown => shown,
        };
        let releases = role.is_fenced && writes;
        if shown == 0 && !releases {
            return None;
        }
        let place = self.sync_word(addr, shown)?;
        let word = &mut self.words[place];
        word.is_certain |= is_certain || role.is_lock_test;
        if releases {
            word.release(bytes, &self.threads[record.thread as usize].clock);
        }
        Some(place)
    }
}

/// Where in memory a byte of a word's value lies.
fn offset(endian: Endian, lane: u32) -> u32 {
    if endian == Endian::Big { 3 - lane } else { lane }
}

/// `lane` is the byte of the word's value that both use, or 4 for all.
fn unordered(
    endian: Endian,
    word: Addr,
    lane: u32,
    accesses: [(AccessRecord, bool); 2],
) -> Conflict {
    let (offset, bytes) = if lane < 4 { (offset(endian, lane), 1 << lane) } else { (0, 0xf) };
    Conflict { kind: RaceKind::Unordered, addr: Addr(word.0 + offset), accesses, bytes, load: None }
}

impl Observer for Races {
    fn detail(&self) -> Detail {
        Detail::Accesses
    }

    #[inline]
    fn event(&mut self, event: &Event<'_>) {
        let at = Moment::of(event);
        match event.kind {
            _ if self.transactions.are_open() && self.transactions.defers(event) => {}
            EventKind::Htm(what) => self.memory_transaction(at.core, what),
            EventKind::Access { addr, bytes, write } => {
                self.access(event.core, event.pc, addr, bytes, write)
            }
            EventKind::Sync { .. } if self.is_librarys(at.pc) => {}
            EventKind::Probe { probe: simsoc_sim::Probe::Fence, .. } => self.fence(at.core),
            EventKind::Probe { probe, state } => self.probe((event, probe, state)),
            EventKind::Sync { addr, op, old, new, .. } => self.atomic(at, addr, op, old, new),
            EventKind::Annotation { index, value } => self.annotation(at, index, value),
            EventKind::Thread(what) => self.thread_event(at.core, what),
            EventKind::Bus(ref transaction) => self.device(at.core, transaction),
            EventKind::Exception { cause } => self.exception(at.core, cause),
            _ => {}
        }
    }
}
