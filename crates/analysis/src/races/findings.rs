//! The races of a run, in the terms of its source.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use rustc_hash::FxHashMap;
use simsoc_asm::{Abi, Depth};
use simsoc_sim::{Addr, CoreId, Machine, Owner};

use super::conflicts::{Conflict, RaceKind};
use super::fences::is_atomic_in_source;
use super::lockset::{KnownLocks, LockWarning};
use super::roles::Roles;
use super::shadow::{AccessRecord, MOST_BYTES};
use super::{Races, Suppressions, sites};
use crate::code::is_handwritten;
use crate::names::{Names, source_frames};
use crate::{LockReport, Party, Spot};

const MOST_ASSUMED: usize = 64;
/// How many variables and callers of one pair of lines are held against the suppressions.
const MOST_VARIANTS: usize = 256;

/// Two accesses to one byte, at least one a write, with nothing to order them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Race {
    pub symbol: String,
    pub address: u32,
    /// The one that came first in this run, and then the other.
    pub accesses: [RacingAccess; 2],
    pub kind: RaceKind,
    /// The load that the second access relies on, where that is known.
    pub loaded_at: Option<Spot>,
    /// How to declare the word, if it may be synchronisation that the check did not recognise.
    pub hint: Option<String>,
    /// The call that allocated the memory, if it is on the heap.
    pub allocated_at: Option<Spot>,
}

/// One level of an access's call stack.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Caller {
    pub function: String,
    #[serde(flatten)]
    pub at: Spot,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RacingAccess {
    /// Such as `core 2` or `thread 3`.
    pub who: String,
    #[serde(skip)]
    pub owner: Owner,
    pub write: bool,
    pub locks: Vec<String>,
    #[serde(flatten)]
    pub at: Spot,
    /// The program's own frames, innermost first. It is empty without the thread library's symbols.
    pub stack: Vec<Caller>,
    /// The function of a library or a header that the innermost of them has called, if any.
    pub inside: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RaceFindings {
    /// One for each pair of source lines.
    pub races: Vec<Race>,
    pub lock_warnings: Vec<LockWarning>,
    /// The variables that count as synchronisation only because cores spin on them.
    pub assumed_sync: Vec<String>,
    /// Sentences that say where the check ran out of room.
    pub notes: Vec<String>,
    /// How many more races the suppressions have silenced.
    pub suppressed: u64,
}

impl Races {
    /// `locks` are those that [`Analyses`](crate::Analyses) found in the same run.
    pub fn findings(&self, locks: &[LockReport]) -> RaceFindings {
        self.findings_by(&self.names, locks, &Suppressions::default())
    }

    /// The same for the run of `machine`, whose memory helps to name the heap.
    pub fn findings_in(
        &self,
        machine: &Machine,
        locks: &[LockReport],
        suppressions: &Suppressions,
    ) -> RaceFindings {
        self.findings_by(&self.names.with_pointers(machine), locks, suppressions)
    }

    /// For each pair of source lines, its races on different variables or from different callers.
    fn races_by_lines(&self) -> BTreeMap<[(u32, u32); 2], Vec<&Conflict>> {
        let (image, roles) = (&*self.names.image, &mut self.roles.clone());
        let stores = self.conflicts.iter().flat_map(|conflict| {
            let stores = conflict.accesses.into_iter().filter(|&(_, writes)| writes);
            stores.map(|(store, _)| (conflict.addr, store.thread, store.pc))
        });
        let stores: Stores = stores.collect();
        let mut lines = FxHashMap::default();
        let mut line = |record: AccessRecord| {
            *lines.entry((record.pc, record.stack)).or_insert_with(|| {
                let is_own =
                    |span: &&simsoc_asm::LineSpan| !image.files[span.file as usize].is_system;
                let own = self
                    .calls_of(record)
                    .into_iter()
                    .find_map(|pc| image.line_at(pc).filter(is_own));
                own.or(image.line_at(record.pc))
                    .map_or((u32::MAX, record.pc), |span| (span.file, span.line))
            })
        };
        let mut distinct = BTreeMap::new();
        for conflict in
            self.conflicts.iter().filter(|conflict| self.is_race(conflict, roles, &stores))
        {
            let [a, b] = conflict.accesses.map(|(record, _)| (line(record), record.stack));
            let variable = image.symbol_at(conflict.addr.0).map(|symbol| symbol.addr);
            let shown = distinct
                .entry(([a.0.min(b.0), a.0.max(b.0)], a.1, b.1, variable))
                .or_insert(conflict);
            *shown = conflict.min(shown);
        }
        let mut by_lines: BTreeMap<_, Vec<_>> = BTreeMap::new();
        distinct
            .into_iter()
            .for_each(|((lines, ..), conflict)| by_lines.entry(lines).or_default().push(conflict));
        by_lines.values_mut().for_each(|conflicts| conflicts.sort());
        by_lines
    }

    pub(super) fn calls_of(&self, record: AccessRecord) -> Vec<u32> {
        self.followed
            .as_ref()
            .map(|followed| followed.stacks.calls(record.pc, record.stack))
            .unwrap_or_default()
    }

    fn racing_access(&self, (record, write): Access, known: &KnownLocks) -> RacingAccess {
        let (image, core, owner) =
            (&*self.names.image, CoreId(record.core), self.threads[record.thread as usize].owner);
        let is_own = |pc: u32| {
            self.followed.as_ref().is_some_and(|all| all.calls.library.is_programs(image, pc))
        };
        let frames = self.calls_of(record).into_iter().flat_map(|pc| {
            source_frames(image, core, pc).into_iter().map(move |(function, place, is_header)| {
                (Caller { function, at: place.into() }, is_own(pc) && !is_header)
            })
        });
        let frames: Vec<_> = frames.collect();
        let first = frames.iter().position(|&(_, is_own)| is_own).unwrap_or(0);
        RacingAccess {
            who: self.names.owner(owner),
            owner,
            write,
            locks: self.locksets.names_in(record.locks, known),
            at: Spot::new(image, core, Addr(record.pc)),
            inside: first.checked_sub(1).map(|callee| frames[callee].0.function.clone()),
            stack: frames
                .into_iter()
                .filter(|&(_, is_own)| is_own)
                .map(|(caller, _)| caller)
                .collect(),
        }
    }

    /// Whether the source makes both accesses atomic, though the code shows plain ones.
    fn is_atomic(&self, conflict: &Conflict, names: &Names) -> bool {
        let is_blind = matches!(conflict.kind, RaceKind::Unordered | RaceKind::Overwrite);
        let by_lines = || {
            conflict.accesses.iter().all(|(record, _)| is_atomic_in_source(&names.image, record.pc))
        };
        self.followed.is_some()
            && is_blind
            && (by_lines() || names.variable(conflict.addr, Depth::Byte).is_atomic)
    }

    fn findings_by(
        &self,
        names: &Names,
        locks: &[LockReport],
        suppressions: &Suppressions,
    ) -> RaceFindings {
        let (image, known, roles) =
            (&*names.image, KnownLocks::new(locks, names), &mut self.roles.clone());
        let mut race = |conflict: &Conflict| {
            let accesses = conflict.accesses.map(|access| self.racing_access(access, &known));
            let shared = accesses[0].locks.iter().find(|&lock| accesses[1].locks.contains(lock));
            let shared = shared.filter(|&name| {
                locks.iter().any(|lock| lock.name == *name && lock.kind == "rwlock")
            });
            Race {
                symbol: names.variable(conflict.addr, Depth::Byte).path,
                address: conflict.addr.0,
                kind: conflict.kind,
                loaded_at: conflict
                    .load
                    .map(|pc| Spot::new(image, CoreId(conflict.accesses[1].0.core), Addr(pc))),
                hint: shared
                    .map(|lock| {
                        format!("both hold `{lock}` for reading, which shuts out only writers")
                    })
                    .or_else(|| self.hint(conflict, roles)),
                allocated_at: names
                    .allocation(conflict.addr)
                    .map(|pc| Spot::in_program(image, CoreId(0), pc)),
                accesses,
            }
        };
        let (mut races, mut suppressed) = (Vec::new(), 0);
        for conflicts in self.races_by_lines().into_values() {
            let mut found = conflicts
                .into_iter()
                .filter(|conflict| !self.is_atomic(conflict, names))
                .take(MOST_VARIANTS)
                .map(&mut race)
                .peekable();
            let is_race = found.peek().is_some();
            match found.find(|race| !suppressions.silences(race)) {
                Some(race) => races.push(race),
                None => suppressed += u64::from(is_race),
            }
        }
        let mut lock_warnings = self.locksets.warnings(&known, names);
        lock_warnings.retain(|warning| {
            !self.is_library_internal(warning) && !suppressions.silences_warning(warning)
        });
        let gibibytes = MOST_BYTES >> 30;
        let notes = [
            self.shadow.is_full().then(|| {
                format!("The race check stopped when its tables reached {gibibytes} GiB.")
            }),
            (0..).zip(&self.threads).any(|(number, own)| own.clock.of(number) == u32::MAX).then(
                || {
                    "The race check may have missed races after a thread's 4 billionth store."
                        .into()
                },
            ),
            self.conflicts.is_full().then(|| "There were too many races to keep them all.".into()),
            self.followed.as_ref().filter(|all| all.openmp.ran_out_of_clocks).map(|_| {
                "After about 1,000 OpenMP tasks, the race check took those that one thread ran \
                 to be in order."
                    .into()
            }),
        ];
        RaceFindings {
            races,
            suppressed,
            lock_warnings,
            assumed_sync: self.assumed_sync(),
            notes: notes.into_iter().flatten().collect(),
        }
    }

    /// The words inside a readers-writer lock or a condition pass from thread to thread.
    fn is_library_internal(&self, warning: &LockWarning) -> bool {
        let LockWarning::ForeignRelease { by: Party { since, .. }, .. } = warning else {
            return false;
        };
        let is_an_unlock =
            ["mutex_unlock", "spin_unlock"].iter().any(|name| since.symbol.contains(name));
        !is_an_unlock && self.roles.library.is_private_code(&self.names.image, since.pc)
    }

    fn assumed_sync(&self) -> Vec<String> {
        let words = self.word_places.iter().map(|(addr, &place)| (addr.0, &self.words[place]));
        let assumed = words.filter(|(_, word)| word.is_handed_over && !word.is_certain);
        let bytes = assumed.flat_map(|(addr, word)| {
            let lanes = (0..4).filter(|lane| word.bytes >> lane & 1 != 0);
            lanes.map(move |lane| (addr, addr + super::offset(self.endian(), lane)))
        });
        let start =
            |(word, byte)| self.names.image.symbol_at(byte).map_or(word, |label| label.addr);
        let starts: BTreeSet<u32> = bytes.map(start).collect();
        starts.into_iter().take(MOST_ASSUMED).map(|addr| self.names.address(Addr(addr))).collect()
    }

    /// A word may turn out to be synchronisation only after its first accesses.
    fn is_race(&self, conflict: &Conflict, roles: &mut Roles, stores: &Stores) -> bool {
        let (image, accesses) = (&self.names.image, conflict.accesses);
        if accesses.iter().any(|(record, _)| sites::is_speculative(image, record.pc))
            || accesses
                .iter()
                .all(|(record, _)| self.roles.library.is_private_code(image, record.pc))
        {
            return false;
        }
        let records = accesses.map(|(record, _)| record);
        let is_serial = |record: &AccessRecord| {
            self.followed
                .as_ref()
                .is_some_and(|all| all.openmp.serial_clocks.contains(&record.thread))
        };
        let [a, b] = records.map(|record| self.threads[record.thread as usize].owner);
        if a == b && records.iter().any(is_serial) || self.is_thread_local(conflict.addr, records) {
            return false;
        }
        let word = self.word_places.get(&conflict.addr.word()).map(|&place| &self.words[place]);
        match conflict.kind {
            RaceKind::LostUpdate => true,
            RaceKind::TestThenSet | RaceKind::Overwrite => {
                word.is_none_or(|word| !word.is_declared)
            }
            RaceKind::Unordered => {
                let is_sync = word.is_some_and(|word| word.bytes & conflict.bytes != 0);
                let [a, b] = accesses;
                let may_race = !is_sync && !sets_up_lock(a, b, roles) && !sets_up_lock(b, a, roles);
                may_race
                    || [a, b].into_iter().any(|one| is_update(one, conflict.addr, roles, stores))
            }
        }
    }

    fn hint(&self, conflict: &Conflict, roles: &mut Roles) -> Option<String> {
        let may_be_flag = |&(record, writes): &(AccessRecord, bool)| {
            let role = (!writes).then(|| roles.of(record.pc));
            role.is_some_and(|role| role.leads_to_test && !role.updates)
        };
        let (image, addr) = (&self.names.image, conflict.addr.0);
        let is_guess = match conflict.kind {
            RaceKind::Unordered => conflict.accesses.iter().any(may_be_flag),
            RaceKind::LostUpdate => false,
            RaceKind::TestThenSet | RaceKind::Overwrite => true,
        };
        let is_assembly = conflict.accesses.iter().any(|(by, _)| is_handwritten(image, by.pc));
        let remedy = match image.symbol_at(addr) {
            _ if image.abi != Abi::Mars && image.lines.is_empty() => {
                "make it `_Atomic`. If it is already, build with -g: a relaxed load or store \
                 looks like any other"
                    .into()
            }
            _ if image.abi != Abi::Mars || !is_assembly => "make it `_Atomic`".into(),
            Some(label) => format!("declare it with `.sync_data {}`", label.name),
            None => "give it a label, and declare it with `.sync_data LABEL, BYTES`".into(),
        };
        is_guess.then(|| {
            format!("if it is a flag, or part of a lock, that is meant to be used so, {remedy}")
        })
    }
}

type Access = (AccessRecord, bool);
/// The address, thread and instruction of each store that has a conflict.
type Stores = BTreeSet<(Addr, u32, u32)>;

/// Whether a store on the way into an annotated lock or barrier meets more of such code.
fn sets_up_lock((store, writes): Access, (other, other_writes): Access, roles: &mut Roles) -> bool {
    writes
        && store.in_entry_section
        && (other.in_entry_section || !other_writes && roles.of(other.pc).leads_to_test)
}

/// Whether an access to `addr` is a load whose result is written back there. A write that is not
/// ordered with it can fall between the two.
fn is_update((load, writes): Access, addr: Addr, roles: &mut Roles, stores: &Stores) -> bool {
    let role = roles.of(load.pc);
    let is_waiting = role.spins || role.is_fenced && role.is_tested;
    let mut own = stores.range((addr, load.thread, 0)..=(addr, load.thread, u32::MAX));
    !writes && !is_waiting && (role.updates || own.any(|&(.., pc)| roles.writes_back(load.pc, pc)))
}
