//! Taking one step from a state.

use rustc_hash::{FxHashMap, FxHashSet};
use simsoc_asm::AnnotationKind;
use simsoc_isa::Op;

use super::code::Code;
use super::facts::Facts;
use super::state::{CoreState, Holder, Shared, State, System, Tables};
use super::trace::{Deed, Recorder};
use super::{Failure, Shortfall};
use crate::config::{ClosedBy, Config, MemoryModel};
use crate::core::annotations;
use crate::core::decode::Instruction;
use crate::core::execute::Flow;
use crate::core::step_port::StepPort;
use crate::host::Host;
use crate::machine::Machine;
use crate::stop::FaultKind;
use crate::sync::{SyncObject, SyncObjects};
use crate::units::{Addr, CoreId};

/// A step that is still private after this many actions ends at its next backward jump.
const LONGEST_STEP: u32 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    /// The private work before a core's first step.
    Begin,
    Run,
    /// The store at this place in the buffer takes effect.
    Drain(u8),
    /// As under `atomics.closed_by = "access"`, where any transaction on the line may do it.
    LoseReservation,
}

/// How a step ended the run, or the part of it that can be followed.
#[derive(Clone, Debug)]
pub(super) enum End {
    Finished,
    Failed(Failure),
    Unknown(Shortfall),
}

/// The action must wait: for the store buffer, or for a step of its own.
pub(super) struct NotYet;

pub(super) type Action<T = ()> = Result<T, NotYet>;

pub(super) struct Stepper<'a> {
    /// Stands at cycle 0, and gives the program and the first contents of memory.
    pub machine: &'a Machine,
    pub config: &'a Config,
    pub host: &'a mut dyn Host,
    /// Standard input, as far as any run has read it.
    pub input: Vec<Option<u8>>,
    pub code: Code<'a>,
    objects: SyncObjects,
    pub facts: Facts,
    pub tables: Tables,
    /// The shared words that a core touches while it waits for each lock.
    pub lock_words: FxHashSet<(SyncObject, Addr)>,
    /// The states of a core that has requested a lock, and done nothing about it yet.
    pub newcomers: FxHashSet<u32>,
    pub recorder: Option<Recorder>,
    pub total_actions: u64,

    // The step under way.
    pub id: CoreId,
    pub core: CoreState,
    pub shared: Shared,
    pub memory: u32,
    pub written: FxHashMap<Addr, u32>,
    pub actions: u32,
    pub end: Option<End>,
    pub second_holder: Option<Failure>,
    pub has_shown: bool,
    is_newcomer: bool,
}

impl<'a> Stepper<'a> {
    pub fn new(machine: &'a Machine, config: &'a Config, host: &'a mut dyn Host) -> Stepper<'a> {
        Stepper {
            machine,
            config,
            host,
            input: Vec::new(),
            code: Code::new(machine),
            objects: SyncObjects::new(machine.program.annotations()),
            facts: Facts::default(),
            tables: Tables::default(),
            lock_words: FxHashSet::default(),
            newcomers: FxHashSet::default(),
            recorder: None,
            total_actions: 0,
            id: CoreId(0),
            core: CoreState::default(),
            shared: Shared::default(),
            memory: 0,
            written: FxHashMap::default(),
            actions: 0,
            end: None,
            second_holder: None,
            has_shown: false,
            is_newcomer: false,
        }
    }

    pub fn is_outdated(&self) -> bool {
        self.facts.are_outdated || self.code.is_outdated
    }

    /// Forgets every state, and gives the one before any core has begun.
    pub fn start_afresh(&mut self) -> State {
        self.code.start_afresh();
        self.facts.are_outdated = false;
        self.newcomers.clear();
        self.tables = Tables::default();
        let (machine, tables) = (self.machine, &mut self.tables);
        let os = *machine.os.clone().expect("the operating system is not running");
        let system = System { os, map: machine.map.clone(), bytes_read: 0 };
        let (system, output) =
            (tables.systems.intern(&system, 0), tables.outputs.intern(&Vec::new(), 0));
        let shared = tables.shared.intern(&Shared { system, output, ..Shared::default() }, 0);
        let cores = machine.all_cores().iter().map(|id| {
            let core = CoreState { cpu: machine.cpu(id).clone(), ..CoreState::default() };
            tables.cores.intern(&core, 0)
        });
        State([tables.memories.intern(&Vec::new(), 0), shared].into_iter().chain(cores).collect())
    }

    /// The steps that might be possible from `state`.
    pub fn choices(&mut self, state: &State, into: &mut Vec<(CoreId, Choice)>) {
        into.clear();
        let shared = &self.tables.shared[state.shared()];
        for id in self.machine.all_cores().difference(shared.halted).iter() {
            let CoreState { cpu, buffer, is_asleep, .. } = &self.tables.cores[state.core(id)];
            into.extend((!is_asleep).then_some((id, Choice::Run)));
            for (place, (store, _)) in buffer.iter().enumerate() {
                let may_leave = match self.config.core.memory_model {
                    MemoryModel::Pso => buffer[..place].iter().all(|(a, _)| a.addr != store.addr),
                    _ => place == 0,
                };
                into.extend(may_leave.then_some((id, Choice::Drain(place as u8))));
            }
            if self.config.atomics.closed_by == ClosedBy::Access
                && shared.reservations.iter().any(|&(holder, _)| holder == id)
                && self.code.at(cpu.pc).decoded.is_some_and(|next| next.instruction.op == Op::Sc)
            {
                into.push((id, Choice::LoseReservation));
            }
        }
    }

    /// The next state, or `None` if the step is not possible. The state means nothing if the step
    /// has set `end`.
    pub fn take(&mut self, state: &State, id: CoreId, choice: Choice) -> Option<State> {
        self.core.clone_from(&self.tables.cores[state.core(id)]);
        self.shared.clone_from(&self.tables.shared[state.shared()]);
        (self.id, self.memory, self.actions) = (id, state.memory(), 0);
        (self.end, self.second_holder) = (None, None);
        (self.has_shown, self.is_newcomer) = (choice == Choice::Begin, false);
        match choice {
            Choice::Drain(place) => self.drain(place.into()),
            Choice::LoseReservation => {
                self.close_own_reservation();
                self.record(Deed::LoseReservation);
            }
            Choice::Begin | Choice::Run => {
                self.run();
                self.total_actions += u64::from(self.actions);
                if self.actions == 0 && self.end.is_none() {
                    return None;
                }
                self.code.clear_dead_registers(&mut self.core.cpu);
            }
        }
        let mut next = state.clone();
        next.0[0] = self.commit_memory();
        next.0[1] = self.tables.shared.intern(&self.shared, size_of_val(&self.shared.holders[..]));
        next.0[2 + id.index()] = self.tables.cores.intern(&self.core, 24 * self.core.buffer.len());
        if self.is_newcomer {
            self.newcomers.insert(next.core(id));
        }
        Some(next)
    }

    fn run(&mut self) {
        // Brent's way of finding a private loop that goes nowhere.
        let (mut anchor, mut jumps) = (None, 0u32);
        while self.end.is_none() && !self.core.is_asleep && !self.shared.halted.contains(self.id) {
            let pc = self.core.cpu.pc;
            if self.act().is_err() {
                break;
            }
            self.actions += 1;
            let CoreState { cpu, annotations_fired, second_word, .. } = &self.core;
            if cpu.pc <= pc && *annotations_fired == 0 && !second_word {
                if self.actions >= LONGEST_STEP || anchor.as_ref() == Some(cpu) {
                    break;
                }
                jumps += 1;
                if jumps.is_power_of_two() {
                    anchor = Some(cpu.clone());
                }
            }
        }
    }

    /// Claims the step's one action that another core could notice.
    pub fn show(&mut self) -> Action {
        if std::mem::replace(&mut self.has_shown, true) {
            return Err(NotYet);
        }
        self.is_newcomer = false;
        Ok(())
    }

    pub fn await_drain(&self) -> Action {
        if self.core.buffer.is_empty() { Ok(()) } else { Err(NotYet) }
    }

    /// One annotation, one instruction, or one word of a double.
    fn act(&mut self) -> Action {
        let pc = self.core.cpu.pc;
        let node = self.code.at(pc);
        if self.core.annotations_fired < node.annotations.len() {
            let index = node.annotations.start + self.core.annotations_fired;
            return self.fire(index);
        }
        let is_open = node.is_open || self.core.cpu.after_slot.is_some();
        match (node.decoded, node.word) {
            (Some(decoded), _) if decoded.is_branch() && self.core.cpu.after_slot.is_some() => {
                self.raise(FaultKind::BranchInDelaySlot)?
            }
            (Some(decoded), _) => self.execute(decoded.instruction)?,
            (None, Some(word)) => self.raise(FaultKind::BadInstruction { word })?,
            (None, None) if !self.machine.program.halts_at(pc) => {
                self.raise(FaultKind::BadFetch { addr: Addr(pc) })?
            }
            (None, None) => match self.core.cpu.after_slot.take() {
                Some(target) => (self.core.cpu.pc, self.core.annotations_fired) = (target, 0),
                None => self.halt()?,
            },
        }
        if is_open && self.end.is_none() && !self.shared.halted.contains(self.id) {
            self.code.link(pc, self.core.cpu.pc);
        }
        Ok(())
    }

    fn execute(&mut self, instruction: Instruction) -> Action {
        let mut port = StepPort {
            drained: self.core.buffer.is_empty(),
            wiring: self.machine.program.wiring(self.id),
            second_word: self.core.second_word,
            ..StepPort::default()
        };
        let mut flow = port.execute(instruction, &mut self.core.cpu);
        if flow == Flow::Undone {
            if let Some(fault) = port.fault {
                return self.raise(fault);
            }
            let Some(access) = port.wanted else { return self.execute_system(instruction) };
            port.answer = self.access(&access)?;
            if port.answer.is_none() {
                return Ok(());
            }
            flow = port.execute(instruction, &mut self.core.cpu);
        }
        self.advance(flow);
        Ok(())
    }

    pub fn advance(&mut self, flow: Flow) {
        self.core.second_word = flow == Flow::SecondWord;
        if !self.core.second_word {
            self.core.annotations_fired = 0;
        }
        self.core.cpu.advance(flow, self.machine.program.image.delay_slots);
    }

    pub fn halt(&mut self) -> Action {
        self.await_drain()?;
        self.record(Deed::Halt);
        self.close_own_reservation();
        self.core = CoreState::default();
        self.shared.halted.insert(self.id);
        if self.shared.halted == self.machine.all_cores() {
            self.end = Some(End::Finished);
        }
        Ok(())
    }

    fn fire(&mut self, index: usize) -> Action {
        let all = self.machine.program.annotations();
        let annotation = &all[index];
        if let Some(kind) = annotations::failure(all, index, &self.core.cpu) {
            return self.raise(kind);
        }
        let value = annotations::value(annotation, &self.core.cpu);
        let object = || self.objects.of_annotation(index, value);
        let (core, task) = (self.id, self.core.task);
        let is_mine =
            |holder: &Holder| holder.task == task && (task.is_some() || holder.core == core);
        let holds = |lock| self.shared.holders_of(lock).any(is_mine);
        match annotation.kind {
            AnnotationKind::LockRequest
                if !holds(object()) && self.core.wants != Some(object()) =>
            {
                (self.core.wants, self.is_newcomer) = (Some(object()), true);
            }
            // A lock is taken as early and freed as late as can be, so no overlap is missed.
            AnnotationKind::LockAcquired if !holds(object()) => {
                self.acquire(Holder { lock: object(), core, task }, index as u32)
            }
            AnnotationKind::LockRelease => {
                let (lock, is_holder) = (object(), holds(object()));
                self.show()?;
                self.shared.holders.retain(|held| held.lock != lock || is_holder && !is_mine(held));
                self.record_with(|this| Deed::Release {
                    lock: this.name(lock),
                    annotation: index as u32,
                });
            }
            AnnotationKind::TaskSwitch => self.core.task = Some(object()),
            _ => {}
        }
        self.core.annotations_fired += 1;
        Ok(())
    }

    fn acquire(&mut self, new: Holder, annotation: u32) {
        self.record_with(|this| Deed::Acquire { lock: this.name(new.lock), annotation });
        if let Some(old) = self.shared.holders_of(new.lock).next() {
            let (lock, pc) = (self.name(new.lock), Addr(self.core.cpu.pc));
            self.second_holder.get_or_insert(Failure::TwoHolders {
                lock,
                holder: old.core,
                core: new.core,
                pc,
                annotation,
            });
        }
        // The release must be another step, or no state would show the lock as held.
        (self.core.wants, self.has_shown) = (None, true);
        let place = self.shared.holders.partition_point(|held| *held < new);
        self.shared.holders.insert(place, new);
    }

    pub fn name(&self, object: SyncObject) -> String {
        self.objects.name(object, |addr| self.machine.program.image.name_of(addr.0))
    }
}
