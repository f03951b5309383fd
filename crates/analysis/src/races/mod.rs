//! `--check races`: a happens-before detector with vector clocks.
//!
//! A thread is a core, the hardware task or a Linux thread. The tasks of a program's own kernel
//! count as the core that they run on, since what that core does is in order.

mod clock;
mod findings;
mod happens_before;
mod library;
mod lockset;
mod shadow;
mod sites;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::{Endian, Image};
use simsoc_sim::config::Config;
use simsoc_sim::{Addr, CoreId, Detail, Event, EventKind, Observer, SyncObject};

pub use findings::{Race, RaceFindings, RacingAccess};
pub use lockset::{LockWarning, Nesting};

use crate::names::{Moment, Names};
use crate::owner::{MASTERS, Owner, Owners};
use clock::VectorClock;
use library::Library;
use lockset::Locksets;
use shadow::{AccessRecord, Shadow};
use sites::{Role, Roles};

/// Pairs of instructions and words that are kept.
const MOST_CONFLICTS: usize = 1 << 18;

#[derive(Clone)]
pub struct Races {
    names: Names,
    roles: Roles,
    library: Library,
    shadow: Shadow,
    /// The cores and the hardware task, and then Linux threads as they appear.
    threads: Vec<Thread>,
    linux_threads: FxHashMap<u32, u32>,
    running: [Running; MASTERS],
    owners: Owners,
    /// The entry sections that each owner is in, whose accesses are synchronisation: a requested
    /// lock with the lockset at the request, or a barrier with its episode.
    entry_sections: FxHashMap<Owner, Vec<(SyncObject, u64)>>,
    words: FxHashMap<Addr, SyncWord>,
    annotated_locks: FxHashMap<SyncObject, VectorClock>,
    barriers: FxHashMap<SyncObject, Barrier>,
    /// The join of the clocks of all who have sent an inter-core interrupt.
    interrupts: VectorClock,
    locksets: Locksets,
    /// Whether the code at each atomic waits for its lock for ever.
    blocking_sites: FxHashMap<Addr, bool>,
    /// Whether each `faa` and `sc` only counts.
    counting_sites: FxHashMap<Addr, bool>,
    conflicts: FxHashMap<(u32, u32, Addr), Conflict>,
}

#[derive(Clone)]
struct Thread {
    owner: Owner,
    clock: VectorClock,
}

/// A core's current thread, epoch and lockset, cached for its accesses.
#[derive(Clone, Copy, Default)]
struct Running {
    thread: u32,
    epoch: u32,
    locks: u16,
    /// It is between a request and its lock, or inside a barrier.
    in_entry_section: bool,
    /// The atomic with which it took a word, if it has since its last annotation.
    took_at: Option<Addr>,
    /// Its last `ll` and that word, with a plain store that does not happen before the `ll`.
    unordered_store: Option<((Addr, Addr), AccessRecord)>,
}

#[derive(Clone, Default)]
struct SyncWord {
    clock: VectorClock,
    /// Unset for a word that has only had a fenced store so far.
    is_sync: bool,
    /// By `.sync_data`.
    is_declared: bool,
    /// The last store before it became a synchronisation word, until that counts as a release.
    early_store: Option<AccessRecord>,
}

#[derive(Clone, Default)]
struct Barrier {
    /// How many times it has opened. `opened` is what `arrived` was at the last of them.
    episode: u64,
    opened: VectorClock,
    arrived: VectorClock,
}

/// Two unordered accesses. The least for a pair of instructions is shown, so that the engines agree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Conflict {
    addr: Addr,
    /// The earlier first, each with whether it wrote.
    accesses: [(AccessRecord, bool); 2],
    /// It is between a plain store and an atomic that counts.
    loses_update: bool,
}

impl Races {
    pub fn new(image: Arc<Image>, config: &Config) -> Races {
        let mut races = Races {
            roles: Roles::new(&image),
            library: Library::of(&image),
            names: Names::new(image.clone(), config.cores),
            shadow: Shadow::default(),
            threads: Vec::new(),
            linux_threads: FxHashMap::default(),
            running: [Running::default(); MASTERS],
            owners: Owners::default(),
            entry_sections: FxHashMap::default(),
            words: FxHashMap::default(),
            annotated_locks: FxHashMap::default(),
            barriers: FxHashMap::default(),
            interrupts: VectorClock::default(),
            locksets: Locksets::default(),
            blocking_sites: FxHashMap::default(),
            counting_sites: FxHashMap::default(),
            conflicts: FxHashMap::default(),
        };
        for core in (0..=config.cores as u8).map(CoreId) {
            races.running[core.index()].thread = races.add_thread(Owner::Core(core));
            races.refresh(core);
        }
        if image.abi != simsoc_asm::Abi::Mars {
            races.switch_to_thread(CoreId(0), 1);
        }
        for range in &image.sync_data {
            for addr in (range.start & !3..range.end).step_by(4).take(1 << 20) {
                races.make_sync(Addr(addr)).is_declared = true;
            }
        }
        races
    }

    fn add_thread(&mut self, owner: Owner) -> u32 {
        let (number, mut clock) = (self.threads.len() as u32, VectorClock::default());
        clock.tick(number);
        self.threads.push(Thread { owner, clock });
        number
    }

    /// Brings `running` up to date.
    fn refresh(&mut self, core: CoreId) {
        let (owner, running) = (self.owners.on(core), &mut self.running[core.index()]);
        running.epoch = self.threads[running.thread as usize].clock.of(running.thread);
        running.locks = self.locksets.set_of(owner);
        running.in_entry_section = self
            .entry_sections
            .get(&owner)
            .is_some_and(|entry_sections| !entry_sections.is_empty());
    }

    fn make_sync(&mut self, addr: Addr) -> &mut SyncWord {
        let word = self.words.entry(addr).or_default();
        if let Some(shadow) = self.shadow.word(addr).filter(|shadow| !shadow.is_sync) {
            shadow.is_sync = true;
            word.early_store = Some(*shadow.last_write());
        }
        word.is_sync = true;
        word
    }

    #[inline]
    fn record(&self, core: CoreId, pc: Addr) -> AccessRecord {
        let Running { thread, epoch, locks, .. } = self.running[core.index()];
        AccessRecord { core: core.0, thread, pc: pc.0, locks, epoch }
    }

    #[inline]
    fn access(&mut self, core: CoreId, pc: Addr, addr: Addr, bytes: u8, writes: bool) {
        self.library.note_access(&self.names.image, pc.0);
        let (record, role) = (self.record(core, pc), self.roles.of(pc.0));
        let is_special = role != Role::Plain
            || self.running[core.index()].in_entry_section
            || core.index() == self.names.cores;
        if is_special && !self.special_access(record, role, addr, writes) {
            return;
        }
        let Some(word) = self.shadow.word(addr) else { return };
        if word.is_sync {
            if writes {
                *word.last_write() = record;
            }
            return self.use_sync_word(core, addr, writes);
        }
        let (conflicts, endian) = (&mut self.conflicts, self.names.image.endian);
        let now = &self.threads[record.thread as usize].clock;
        self.shadow.bytes += word.access(record, (bytes, writes), now, |old, wrote, lane| {
            let offset = if endian == Endian::Big && lane < 4 { 3 - lane } else { lane % 4 };
            let accesses = [(old, wrote), (record, writes)];
            note(
                conflicts,
                Conflict { addr: Addr(addr.0 + offset), accesses, loses_update: false },
            );
        });
        if role == Role::Fenced && writes {
            self.use_sync_word(core, addr, true);
        } else if writes {
            // The store may turn out to be a release, which must not cover later accesses.
            self.running[core.index()].epoch =
                self.threads[record.thread as usize].clock.tick(record.thread);
        }
    }

    /// Returns whether the access counts at all.
    fn special_access(
        &mut self,
        record: AccessRecord,
        role: Role,
        addr: Addr,
        writes: bool,
    ) -> bool {
        let core = usize::from(record.core);
        // The hardware task polls a FIFO without its lock, and relies on nothing that it reads so.
        if core == self.names.cores {
            return writes || record.locks != 0;
        }
        // A fence may belong to a neighbouring access, so a fenced load needs a fenced store too.
        let pairs_up = role == Role::Fenced && !writes && self.words.contains_key(&addr);
        if pairs_up || role == Role::LockTest || self.running[core].in_entry_section {
            self.make_sync(addr);
        }
        true
    }
}

#[cold]
fn note(conflicts: &mut FxHashMap<(u32, u32, Addr), Conflict>, mut conflict: Conflict) {
    conflict.accesses.iter_mut().for_each(|(record, _)| record.epoch = 0);
    let [a, b] = conflict.accesses.map(|(record, _)| record.pc);
    // Once half full, a pair of instructions gets one more entry and no longer one for each word.
    let word = if conflicts.len() < MOST_CONFLICTS / 2 { conflict.addr.word() } else { Addr(0) };
    let has_room = conflicts.len() < MOST_CONFLICTS;
    match conflicts.get_mut(&(a, b, word)) {
        Some(known) => *known = conflict.min(*known),
        None if has_room => _ = conflicts.insert((a, b, word), conflict),
        None => {}
    }
}

impl Observer for Races {
    fn detail(&self) -> Detail {
        Detail::Accesses
    }

    #[inline]
    fn event(&mut self, event: &Event<'_>) {
        let at = Moment::of(event);
        match event.kind {
            EventKind::Access { addr, bytes, write } => {
                self.access(event.core, event.pc, addr, bytes, write)
            }
            EventKind::Sync { addr, op, old, new, .. } => self.atomic(at, addr, op, old, new),
            EventKind::Annotation { index, value } => self.annotation(at, index, value),
            EventKind::Thread(what) => self.thread_event(at.core, what),
            EventKind::Bus(ref transaction) => self.device(at.core, transaction),
            EventKind::Exception { cause } => self.exception(at.core, cause),
            _ => {}
        }
    }
}
