//! The fixed-point iteration over every path of one thread.

use std::collections::{BTreeMap, VecDeque};
use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use simsoc_arch::Cpu;
use simsoc_arch::access::Access;
use simsoc_arch::cpu::cop0::Cop0;
use simsoc_arch::issue::DecodeCache;
use simsoc_arch::monitor::Monitor;
use simsoc_base::units::{Addr, CoreId, WORD_BYTES};
use simsoc_isa::{HI, LO};

use super::memory::Memory;
use super::value::{Traced, Values};
use super::{Inconclusive, Thread};

/// Places in [`State::registers`], after the general registers, HI and LO.
pub(super) const STATUS: usize = 34;
pub(super) const CAUSE: usize = 35;
pub(super) const EPC: usize = 36;
const SP: usize = 29;
const RA: usize = 31;

/// The place in [`State::registers`] of a member of a register set. The floating-point unit has
/// none: its registers may always hold anything.
pub(super) fn place_of(member: u32) -> Option<usize> {
    match member {
        0..32 => Some(member as usize),
        HI => Some(32),
        LO => Some(33),
        _ => None,
    }
}

pub(super) fn register_at(cpu: &mut Cpu, place: usize) -> &mut u32 {
    match place {
        32 => &mut cpu.hi,
        33 => &mut cpu.lo,
        _ => &mut cpu.gpr[place],
    }
}

/// An abstract state: it stands for many states of a thread at one instruction.
#[derive(Clone)]
pub(super) struct State {
    pub pc: u32,
    pub after_slot: Option<u32>,
    /// Whether an `sc` could succeed.
    pub linked: bool,
    pub registers: [Traced; EPC + 1],
    /// The words that the thread has changed.
    pub written: Rc<BTreeMap<Addr, Traced>>,
}

/// States with one key are merged. The registers in it keep calls, tasks and interrupts apart.
type Place = (u32, Option<u32>, bool, [Values; 4]);

/// With a hash of the pointers in the registers, so that a walk along a short list stays exact.
type Key = (Place, u64);

const MOST_VARIANTS: u32 = 12;
/// Copying this many written words costs as much as an instruction. Endless recursion keeps a
/// state for each call, with all the words so far, and would otherwise take quadratic memory.
const WORDS_A_STEP: usize = 64;
const FIRST_POINTER: u32 = 0x1000_0000;

impl State {
    /// A monitor in which the thread, as core 0, has `addr` reserved if it may have any word.
    pub fn monitor(&self, addr: Addr) -> Monitor {
        let mut monitor = Monitor::new(WORD_BYTES);
        if self.linked {
            monitor.open(CoreId(0), addr);
        }
        monitor
    }

    fn pointers(&self) -> u64 {
        let pointer = |register: &Traced| match register.values {
            Values::One(value @ FIRST_POINTER..) => value,
            _ => 0,
        };
        FxBuildHasher
            .hash_one(std::array::from_fn::<_, 32, _>(|place| pointer(&self.registers[place])))
    }

    fn place(&self) -> Place {
        let [sp, ra, status, epc] = [SP, RA, STATUS, EPC].map(|at| self.registers[at].values);
        let in_handler =
            matches!(status, Values::One(status) if Cop0::default().with(status, 0).in_handler());
        let epc = if in_handler { epc } else { Values::Any };
        (self.pc, self.after_slot, self.linked, [sp, ra, status, epc])
    }
}

/// A conditional branch that has gone only one way so far.
pub(super) struct Exit {
    pub leads_to: u32,
    pub source: Option<Addr>,
}

pub(super) struct Walk<'a, 'm> {
    pub memory: &'a mut Memory<'m>,
    pub decodings: &'a mut DecodeCache,
    pub thread: &'a Thread,
    pub number: usize,
    /// Instructions execute on this, one choice of operands at a time.
    pub cpu: Cpu,
    pub exits: BTreeMap<u32, Exit>,
    /// The instruction that reads each word.
    pub readers: FxHashMap<Addr, u32>,
    pub changed: FxHashSet<Addr>,
    /// Whether its registers differ from one turn to the next.
    pub varies: bool,
    /// The instructions that each may follow.
    comes_from: FxHashMap<u32, Vec<u32>>,
    states: FxHashMap<Key, (State, bool)>,
    variants: FxHashMap<Place, u32>,
    pending: VecDeque<Key>,
    /// Written words that have been copied, and not yet paid for.
    copied: usize,
}

/// The loop that a thread can never leave.
pub(super) struct Loop {
    /// The word that keeps it there, and the instruction that reads it.
    pub waits_on: Option<(Addr, Addr)>,
    pub changes_memory: bool,
    pub varies: bool,
}

impl<'a, 'm> Walk<'a, 'm> {
    pub fn new(
        memory: &'a mut Memory<'m>,
        decodings: &'a mut DecodeCache,
        thread: &'a Thread,
        number: usize,
    ) -> Self {
        let (cpu, varies) = (thread.cpu.clone(), false);
        let (exits, readers, changed, comes_from, states, variants, pending) = Default::default();
        Walk {
            memory,
            decodings,
            thread,
            number,
            cpu,
            exits,
            readers,
            changed,
            varies,
            comes_from,
            states,
            variants,
            pending,
            copied: 0,
        }
    }

    /// Takes one from `budget` for each instruction, and more for large copies.
    pub fn run(mut self, budget: &mut u64) -> Result<Loop, Inconclusive> {
        let start = self.first_state()?;
        self.merge(start);
        while let Some(key) = self.pending.pop_front() {
            let (state, is_pending) = self.states.get_mut(&key).expect("a pending key has a state");
            *is_pending = false;
            let mut state = state.clone();
            loop {
                let cost = 1 + (std::mem::take(&mut self.copied) / WORDS_A_STEP) as u64;
                if cost > *budget {
                    *budget = 0;
                    return Err(Inconclusive::OutOfBudget);
                }
                *budget -= cost;
                let pc = state.pc;
                if !self.step(&mut state)? {
                    break;
                }
                self.note_edge(pc, state.pc);
            }
        }
        self.conclude()
    }

    fn first_state(&mut self) -> Result<State, Inconclusive> {
        let Thread { cpu, control, linked, .. } = self.thread;
        let registers = std::array::from_fn(|place| match place {
            STATUS.. => Values::One(control[place - STATUS]).into(),
            _ => Values::One(*register_at(&mut self.cpu, place)).into(),
        });
        let (pc, after_slot, written) = (cpu.pc, cpu.after_slot, Rc::default());
        let mut state = State { pc, after_slot, linked: *linked, registers, written };
        if self.thread.awaits_reply {
            state.forget_reply();
        }
        for store in &self.thread.buffered {
            self.memory.check(self.thread.core, store)?;
            let old = self.load(&state, store).values;
            let new = self.memory.sets.map(old, |old| store.apply(old));
            self.store(&mut state, store, new.into(), true);
        }
        Ok(state)
    }

    fn note_edge(&mut self, from: u32, to: u32) {
        let sources = self.comes_from.entry(to).or_default();
        if !sources.contains(&from) {
            sources.push(from);
        }
    }

    /// Goes on from `state`, to which the instruction at `from` may lead.
    pub fn fork(&mut self, from: u32, state: State) {
        self.note_edge(from, state.pc);
        self.merge(state);
    }

    fn merge(&mut self, new: State) {
        let mut key = (new.place(), new.pointers());
        if !self.states.contains_key(&key) {
            let variants = self.variants.entry(key.0).or_default();
            *variants += 1;
            key.1 = if *variants > MOST_VARIANTS { 0 } else { key.1 };
        }
        let (mut known, was_pending) = match self.states.remove(&key) {
            Some(entry) => entry,
            None => {
                self.states.insert(key, (new, true));
                return self.pending.push_back(key);
            }
        };
        let mut grew = false;
        for (known, &new) in known.registers.iter_mut().zip(&new.registers) {
            let joined = self.memory.sets.join(*known, new);
            self.varies |= joined.values != known.values;
            grew |= (joined.values, joined.source) != (known.values, known.source);
            *known = joined;
        }
        if !Rc::ptr_eq(&known.written, &new.written) {
            let before = known.written.clone();
            let others = new.written.keys().filter(|addr| !before.contains_key(addr));
            for &addr in before.keys().chain(others) {
                let (old, other) = (self.own_view(&known, addr), self.own_view(&new, addr));
                let joined = self.memory.sets.join(old, other);
                if joined.values != old.values {
                    self.write(&mut known, addr, joined);
                    grew = true;
                }
            }
        }
        if grew && !was_pending {
            self.pending.push_back(key);
        }
        self.states.insert(key, (known, grew || was_pending));
    }

    /// The word at `addr`, as it would be if no other thread stored there.
    fn own_view(&mut self, state: &State, addr: Addr) -> Traced {
        state.written.get(&addr).copied().unwrap_or_else(|| Traced {
            values: self.memory.present(self.thread.core, &Access::load(addr, u32::MAX)),
            source: Some(addr),
        })
    }

    pub fn load(&mut self, state: &State, access: &Access) -> Traced {
        let addr = access.addr;
        let stored = self.memory.stored.get(&addr).copied();
        let is_own = stored.is_none_or(|stored| stored.only_by == Some(self.number))
            && self.memory.keeps_stores();
        if let Some(&own) = state.written.get(&addr).filter(|_| is_own) {
            return own;
        }
        let mut values = self.memory.present(self.thread.core, access);
        if let Some(stored) = stored.filter(|_| !is_own) {
            values = self.memory.sets.union(values, stored.values);
        }
        Traced { values, source: Some(addr) }
    }

    /// Unless the store `is_certain`, the word may also stay as it was.
    pub fn store(&mut self, state: &mut State, access: &Access, new: Traced, is_certain: bool) {
        let addr = access.addr;
        self.memory.note_store(self.number, addr, new.values);
        let old = self.own_view(state, addr);
        let is_copy = new.source.is_some() && state.written.contains_key(&addr);
        let is_same = old.values == new.values && matches!(new.values, Values::One(_));
        if !is_same {
            self.changed.insert(addr);
        }
        if !is_same || is_copy || new.source.is_some_and(|source| source < addr) {
            let new = if is_certain { new } else { self.memory.sets.join(old, new) };
            self.write(state, addr, new);
        }
    }

    fn write(&mut self, state: &mut State, addr: Addr, value: Traced) {
        if Rc::strong_count(&state.written) > 1 {
            self.copied += state.written.len();
        }
        Rc::make_mut(&mut state.written).insert(addr, value);
    }

    fn conclude(self) -> Result<Loop, Inconclusive> {
        // A thread that cannot come back to where it is has yet to get to its last loop.
        let mut returns = FxHashSet::default();
        let mut frontier = vec![self.thread.cpu.pc];
        while let Some(pc) = frontier.pop() {
            let sources = self.comes_from.get(&pc).into_iter().flatten();
            frontier.extend(sources.filter(|&&source| returns.insert(source)));
        }
        if !self.comes_from.keys().all(|pc| returns.contains(pc)) {
            return Err(Inconclusive::MayGoOn);
        }
        let is_own_work = |addr: &Addr| {
            self.changed.contains(addr) && self.memory.stored[addr].only_by == Some(self.number)
        };
        let closed = self.exits.values().filter(|exit| !returns.contains(&exit.leads_to));
        let words = closed.filter_map(|exit| exit.source).filter(|addr| !is_own_work(addr));
        // Of several, one that the source shows, and then the one read nearest to where it stands.
        let image = self.memory.machine.image();
        let waits_on = words
            .filter_map(|addr| Some((addr, Addr(*self.readers.get(&addr)?))))
            .min_by_key(|&(word, reader)| {
                (
                    image.symbol_at(word.0).is_none(),
                    image.line_at(reader.0).is_none(),
                    reader.0.abs_diff(self.thread.cpu.pc),
                )
            });
        Ok(Loop { waits_on, changes_memory: !self.changed.is_empty(), varies: self.varies })
    }
}
