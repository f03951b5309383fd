//! What each load, store and atomic is for, worked out from the code when it first runs.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use simsoc_asm::{Abi, Endian, Image};
use simsoc_isa::{AccessSize, Op};

use super::library::Library;
use super::sites;
use crate::code::Instruction;
use crate::dataflow::{Dataflow, Feed, Uses};

/// The most code whose instructions are found by their place in a table.
const WIDEST: u32 = 64 << 20;
const RECENT: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Role {
    /// The bytes that it shows to be synchronisation: a spin loop reads them, here or soon after.
    pub sync_bytes: u8,
    /// An annotation says so, and it is no guess.
    pub is_lock_test: bool,
    /// A compiler's acquiring load or releasing store: it stands beside a `sync`.
    pub is_fenced: bool,
    /// The load of a spin loop.
    pub spins: bool,
    /// An `ll` that has an `sc`.
    pub is_linked: bool,
    /// An `ll` or `sc` that orders only through fences.
    pub is_relaxed: bool,
    /// A branch depends on its result.
    pub is_tested: bool,
    /// One depends on its result or on what that points at.
    pub leads_to_test: bool,
    /// Its result may be written back by a store that does not look at the word.
    pub feeds: bool,
    /// The code alone shows that it is.
    pub updates: bool,
    /// The same for two loads that let a core through on the same values of the word.
    pub condition: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Unknown,
    /// On data, it needs no more than the race detector's usual work.
    Plain,
    Special,
}

#[derive(Clone)]
pub(super) struct Roles {
    image: Arc<Image>,
    pub library: Library,
    /// Whether fences are followed as they run, so that atomics can be relaxed.
    pub has_fences: bool,
    dataflow: Dataflow,
    /// The kind of each instruction from `base` on, and of all others.
    base: u32,
    kinds: Vec<Kind>,
    elsewhere: Kind,
    fenced: FxHashSet<u32>,
    lock_tests: FxHashSet<u32>,
    roles: FxHashMap<u32, Role>,
    /// A direct-mapped cache of `roles`. No instruction has an odd address.
    recent: Box<[(u32, Role); RECENT]>,
    /// Pairs of a load and a store that writes its result back.
    write_backs: FxHashSet<(u32, u32)>,

    rechecks: FxHashMap<(u32, u32), bool>,
}

impl Roles {
    pub fn new(image: Arc<Image>) -> Roles {
        let fenced: FxHashSet<_> = sites::fenced(&image).collect();
        let lock_tests: FxHashSet<_> = sites::lock_tests(&image).into_iter().collect();
        let code = || image.segments.iter().filter(|segment| segment.executable);
        let base = code().next().map_or(0, |first| first.base);
        let ends = code().map(|segment| (segment.base - base).saturating_add(segment.size));
        let elsewhere = if image.abi == Abi::Mars { Kind::Unknown } else { Kind::Plain };
        let length = ends.filter(|&end| end <= WIDEST).max().unwrap_or(0);
        let mut kinds = vec![elsewhere; length as usize / 4];
        for &pc in fenced.iter().chain(&lock_tests) {
            if let Some(kind) = kinds.get_mut(pc.wrapping_sub(base) as usize / 4) {
                *kind = Kind::Special;
            }
        }
        let (roles, write_backs, rechecks) = Default::default();
        let dataflow = Dataflow::new(image.clone());
        Roles {
            library: Library::of(&image),
            has_fences: false,
            image,
            dataflow,
            base,
            kinds,
            elsewhere,
            fenced,
            lock_tests,
            roles,
            recent: Box::new([(1, Role::default()); RECENT]),
            write_backs,

            rechecks,
        }
    }

    #[inline]
    fn kind(&self, pc: u32) -> Kind {
        self.kinds.get(pc.wrapping_sub(self.base) as usize / 4).copied().unwrap_or(self.elsewhere)
    }

    #[inline]
    pub fn is_known_as_plain(&self, pc: u32) -> bool {
        self.kind(pc) == Kind::Plain
    }

    /// Whether the access at `pc` may make its word a synchronisation word.
    pub fn is_special(&mut self, pc: u32) -> bool {
        let place = pc.wrapping_sub(self.base) as usize / 4;
        match self.kinds.get(place) {
            Some(Kind::Special) => true,
            Some(Kind::Unknown) => {
                let is_special =
                    Instruction::at(&self.image, pc).is_some_and(|i| self.awaited(i) != 0);
                self.kinds[place] = if is_special { Kind::Special } else { Kind::Plain };
                is_special
            }
            _ => self.kind(pc) != Kind::Plain,
        }
    }

    pub fn is_fenced(&self, pc: u32) -> bool {
        self.fenced.contains(&pc)
    }

    #[inline]
    pub fn of(&mut self, pc: u32) -> Role {
        let place = pc as usize / 4 % RECENT;
        if self.recent[place].0 != pc {
            self.recent[place] =
                (pc, self.roles.get(&pc).copied().unwrap_or_else(|| self.work_out(pc)));
        }
        self.recent[place].1
    }

    /// Whether the store at `store` writes back what `load` found. `load`'s role must be known.
    pub fn writes_back(&self, load: u32, store: u32) -> bool {
        self.write_backs.contains(&(load, store))
    }

    /// Whether the core goes on to wait after `store`, as in Lamport's fast lock, and so does not
    /// rely on the test at `load` alone.
    pub fn rechecks(&mut self, load: u32, store: u32) -> bool {
        *self
            .rechecks
            .entry((load, store))
            .or_insert_with(|| self.dataflow.waits_after(store, load))
    }

    #[cold]
    fn work_out(&mut self, pc: u32) -> Role {
        let mut role = Role { is_fenced: self.is_fenced(pc), ..Role::default() };
        let access = Instruction::at(&self.image, pc);
        if self.library.is_private_code(&self.image, pc) {
            role.is_linked = access.is_some_and(|access| access.op == Op::Ll);
        } else if let Some(access) = access {
            role.is_lock_test = self.lock_tests.contains(&pc);
            role.is_relaxed = self.has_fences
                && matches!(access.op, Op::Ll | Op::Sc)
                && super::fences::is_compilers(&self.image, pc);
            role.is_linked = access.op == Op::Ll && self.dataflow.has_store_conditional(pc);
            role.sync_bytes = match role {
                Role { is_lock_test: true, .. } => 0xf,
                Role { is_linked: true, .. } => 0,
                _ => self.awaited(access),
            };
            if access.writes() != 0 && access.op != Op::Sc {
                self.add_uses(access, &mut role);
            }
        }
        *self.roles.entry(pc).or_insert(role)
    }

    fn add_uses(&mut self, load: Instruction, role: &mut Role) {
        let uses = self.dataflow.uses(load.pc);
        let is_plain = load.is_load() && !role.is_linked;
        for feed in &uses.feeds {
            if self.can_lose_update(is_plain, &uses, feed) {
                role.feeds = true;
                role.updates |= feed.is_same_word;
                self.write_backs.insert((load.pc, feed.pc));
            }
        }
        let spin_loop = is_plain.then(|| self.dataflow.spin_loop(load.pc)).flatten();
        let guards_update = is_plain && role.updates && uses.is_tested && !uses.has_open_test;
        (role.is_tested, role.leads_to_test) = (uses.is_tested, uses.leads_to_test);
        role.spins = spin_loop.is_some();
        role.condition = match spin_loop {
            Some(found) => found.condition,
            None => guards_update.then_some(load.pc.into()),
        };
    }

    fn can_lose_update(&mut self, is_plain_load: bool, uses: &Uses, feed: &Feed) -> bool {
        let Some(store) = Instruction::at(&self.image, feed.pc) else { return false };
        // A lock that is taken by an exchange may be given back, or tried again, with what that found.
        if feed.is_copy && !is_plain_load {
            return false;
        }
        let mut result = || self.dataflow.uses(feed.pc);
        match store.op {
            Op::Faa => false,
            Op::Tas | Op::Xchg => is_plain_load && !uses.is_tested || !result().is_tested,
            // A compiler's compare-and-swap tests the value. Its exchange does not.
            Op::Sc if is_plain_load => !uses.is_tested,
            Op::Sc | Op::Cas => feed.is_computed && !uses.is_tested && result().is_ignored,
            _ => true,
        }
    }

    /// The bytes that a spin loop reads at `access` or soon after it. C forbids spinning on a plain
    /// variable, so a Linux program has none.
    fn awaited(&mut self, access: Instruction) -> u8 {
        let Some(memory) = access.op.access().filter(|_| self.image.abi == Abi::Mars) else {
            return 0;
        };
        if access.is_load() {
            if let Some(found) = self.dataflow.spin_loop(access.pc) {
                return if memory.size == AccessSize::Word { found.bytes } else { 0xf };
            } else if !self.dataflow.is_tested_soon(access.pc) {
                return 0;
            }
        }
        let bytes = self.dataflow.awaited_after(access.pc).into_iter().map(|load| {
            let below = match self.image.endian {
                Endian::Little => load.offset,
                Endian::Big => 4u32.saturating_sub(load.offset + load.size),
            };
            match (memory.size, load.offset, load.size) {
                (AccessSize::Word, 0, 4) => load.tested_bytes,
                (AccessSize::Word, ..) if access.is_atomic_write() => {
                    ((1 << load.size) - 1) << below & 0xf
                }
                (_, 0, _) => 0xf,
                _ => 0,
            }
        });
        bytes.fold(0, |all, bytes| all | bytes)
    }
}
