//! `--check races`: a happens-before detector with vector clocks.
//!
//! A thread is a core, the hardware task or a Linux thread. The tasks of a program's own kernel
//! count as the core that they run on, since what that core does is in order.

mod clock;
mod findings;
mod holding;
mod library;
mod order;
mod shadow;
mod sites;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use simsoc_asm::{Endian, Image};
use simsoc_sim::config::Config;
use simsoc_sim::{Addr, CoreId, Detail, Event, EventKind, Observer, SyncObject};

pub use findings::{Race, RaceFindings, RacingAccess};
pub use holding::{LockWarning, Nesting};

use crate::names::{Moment, Names};
use crate::owner::{MASTERS, Owner, Owners};
use clock::Clock;
use holding::Holding;
use library::Library;
use shadow::{Shadow, Stamp};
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
    /// The locks that each owner has requested, with the set that it held then, and the barriers
    /// that it has arrived at, with their episode.
    waits: FxHashMap<Owner, Vec<(SyncObject, u64)>>,
    words: FxHashMap<Addr, SyncWord>,
    annotated_locks: FxHashMap<SyncObject, Clock>,
    barriers: FxHashMap<SyncObject, Barrier>,
    /// All that has been sent by inter-core interrupts.
    interrupts: Clock,
    holding: Holding,
    /// Whether the code at each atomic waits for its lock for ever.
    insistent_sites: FxHashMap<Addr, bool>,
    /// Whether each `faa` and `sc` only counts.
    counting_sites: FxHashMap<Addr, bool>,
    conflicts: FxHashMap<(u32, u32, Addr), Conflict>,
}

#[derive(Clone)]
struct Thread {
    owner: Owner,
    clock: Clock,
}

/// What an access needs to know of its core.
#[derive(Clone, Copy, Default)]
struct Running {
    thread: u32,
    epoch: u32,
    locks: u16,
    /// It is between a request and its lock, or inside a barrier.
    is_waiting: bool,
    /// The atomic that took a word since its last annotation.
    took_at: Option<Addr>,
    /// A plain store that nothing ordered before its last `ll`, with that `ll` and its word.
    unordered_store: Option<((Addr, Addr), Stamp)>,
}

#[derive(Clone, Default)]
struct SyncWord {
    clock: Clock,
    /// Unset for a word that has only had a fenced store so far.
    is_sync: bool,
    /// By `.sync_data`.
    is_declared: bool,
    /// Its last store from before it was known to be synchronisation, until that has been passed on.
    early_store: Option<Stamp>,
}

#[derive(Clone, Default)]
struct Barrier {
    /// How many times it has opened, and what had arrived by the last of them.
    episode: u64,
    opened: Clock,
    arrived: Clock,
}

/// Of those between two instructions, the least is shown, which is the same in either engine.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Conflict {
    addr: Addr,
    /// The earlier first, each with whether it wrote.
    accesses: [(Stamp, bool); 2],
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
            waits: FxHashMap::default(),
            words: FxHashMap::default(),
            annotated_locks: FxHashMap::default(),
            barriers: FxHashMap::default(),
            interrupts: Clock::default(),
            holding: Holding::default(),
            insistent_sites: FxHashMap::default(),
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
        let (number, mut clock) = (self.threads.len() as u32, Clock::default());
        clock.tick(number);
        self.threads.push(Thread { owner, clock });
        number
    }

    /// Brings `running` up to date.
    fn refresh(&mut self, core: CoreId) {
        let (owner, running) = (self.owners.on(core), &mut self.running[core.index()]);
        running.epoch = self.threads[running.thread as usize].clock.of(running.thread);
        running.locks = self.holding.set_of(owner);
        running.is_waiting = self.waits.get(&owner).is_some_and(|waits| !waits.is_empty());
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
    fn stamp(&self, core: CoreId, pc: Addr) -> Stamp {
        let Running { thread, epoch, locks, .. } = self.running[core.index()];
        Stamp { core: core.0, thread, pc: pc.0, locks, epoch }
    }

    #[inline]
    fn access(&mut self, core: CoreId, pc: Addr, addr: Addr, bytes: u8, writes: bool) {
        self.library.note_access(&self.names.image, pc.0);
        let (stamp, role) = (self.stamp(core, pc), self.roles.of(pc.0));
        let is_special = role != Role::Plain
            || self.running[core.index()].is_waiting
            || core.index() == self.names.cores;
        if is_special && !self.special_access(stamp, role, addr, writes) {
            return;
        }
        let Some(word) = self.shadow.word(addr) else { return };
        if word.is_sync {
            if writes {
                *word.last_write() = stamp;
            }
            return self.use_sync_word(core, addr, writes);
        }
        let (conflicts, endian) = (&mut self.conflicts, self.names.image.endian);
        let now = &self.threads[stamp.thread as usize].clock;
        self.shadow.bytes += word.access(stamp, (bytes, writes), now, |old, wrote, lane| {
            let offset = if endian == Endian::Big && lane < 4 { 3 - lane } else { lane % 4 };
            let accesses = [(old, wrote), (stamp, writes)];
            note(
                conflicts,
                Conflict { addr: Addr(addr.0 + offset), accesses, loses_update: false },
            );
        });
        if role == Role::Fenced && writes {
            self.use_sync_word(core, addr, true);
        } else if writes {
            // The store may yet turn out to be a release, and must not speak for what follows it.
            self.running[core.index()].epoch =
                self.threads[stamp.thread as usize].clock.tick(stamp.thread);
        }
    }

    /// Gives whether the access counts at all.
    fn special_access(&mut self, stamp: Stamp, role: Role, addr: Addr, writes: bool) -> bool {
        let core = usize::from(stamp.core);
        // The hardware task glances at a FIFO without its lock, and relies on nothing it sees.
        if core == self.names.cores {
            return writes || stamp.locks != 0;
        }
        // Either fence alone may be there for the sake of a neighbour.
        let pairs_up = role == Role::Fenced && !writes && self.words.contains_key(&addr);
        if pairs_up || role == Role::Guard || self.running[core].is_waiting {
            self.make_sync(addr);
        }
        true
    }
}

#[cold]
fn note(conflicts: &mut FxHashMap<(u32, u32, Addr), Conflict>, mut conflict: Conflict) {
    conflict.accesses.iter_mut().for_each(|(stamp, _)| stamp.epoch = 0);
    let [a, b] = conflict.accesses.map(|(stamp, _)| stamp.pc);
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
