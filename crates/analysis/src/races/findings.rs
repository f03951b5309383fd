//! The races of a run, in the terms of its source.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use simsoc_asm::Abi;
use simsoc_sim::{Addr, CoreId, Owner};

use super::conflicts::{Conflict, RaceKind};
use super::lockset::{KnownLocks, LockWarning};
use super::roles::Roles;
use super::shadow::{AccessRecord, MOST_BYTES};
use super::{Races, sites};
use crate::code::is_handwritten;
use crate::{LockReport, Party, Spot};

const MOST_ASSUMED: usize = 64;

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
}

impl Races {
    /// `locks` are those that [`Analyses`](crate::Analyses) found in the same run.
    pub fn findings(&self, locks: &[LockReport]) -> RaceFindings {
        let (image, known) = (&*self.names.image, KnownLocks::new(locks, &self.names));
        let line = |pc| image.line_at(pc).map_or((u32::MAX, pc), |span| (span.file, span.line));
        let mut by_lines: BTreeMap<_, &Conflict> = BTreeMap::new();
        let roles = &mut self.roles.clone();
        let stores: Stores = self
            .conflicts
            .iter()
            .flat_map(|conflict| {
                let stores = conflict.accesses.into_iter().filter(|&(_, writes)| writes);
                stores.map(|(store, _)| (conflict.addr, store.thread, store.pc))
            })
            .collect();
        for conflict in
            self.conflicts.iter().filter(|conflict| self.is_race(conflict, roles, &stores))
        {
            let [a, b] = conflict.accesses.map(|(record, _)| line(record.pc));
            let shown = by_lines.entry((a.min(b), a.max(b))).or_insert(conflict);
            *shown = conflict.min(shown);
        }
        let access = |(record, write): (AccessRecord, bool)| RacingAccess {
            who: self.names.owner(self.threads[record.thread as usize].owner),
            owner: self.threads[record.thread as usize].owner,
            write,
            locks: self.locksets.names_in(record.locks, &known),
            at: Spot::new(image, CoreId(record.core), Addr(record.pc)),
        };
        let race = |conflict: &Conflict| Race {
            symbol: self.names.address(conflict.addr),
            address: conflict.addr.0,
            accesses: conflict.accesses.map(access),
            kind: conflict.kind,
            loaded_at: conflict
                .load
                .map(|pc| Spot::new(image, CoreId(conflict.accesses[1].0.core), Addr(pc))),
            hint: self.hint(conflict, roles),
        };
        let mut lock_warnings = self.locksets.warnings(&known, &self.names);
        lock_warnings.retain(|warning| !self.is_library_internal(warning));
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
        ];
        RaceFindings {
            races: by_lines.into_values().map(race).collect(),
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
