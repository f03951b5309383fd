//! One instruction on sets of values: the machine's own code, once for each choice of operands.

use simsoc_arch::access::{Access, AccessOp};
use simsoc_arch::addresses::DEVICE_BASE;
use simsoc_arch::annotations;
use simsoc_arch::cpu::decode::{Decoded, Instruction};
use simsoc_arch::cpu::execute::{CYCLE_COUNTER, Flow};
use simsoc_arch::cpu::step_port::StepPort;
use simsoc_arch::issue::Issue;
use simsoc_asm::{Abi, Annotation, AnnotationKind, AnnotationOperand, Comparand};
use simsoc_base::units::{Addr, CoreId};
use simsoc_isa::{Op, Timing};
use simsoc_memory::devices::lock_memory;
use smallvec::SmallVec;

use super::Inconclusive;
use super::value::{List, Traced, Values, either};
use super::walk::{Exit, State, Walk, place_of, register_at};

const MOST_CHOICES: usize = 512;

fn places(mut set: u128) -> impl Iterator<Item = Option<usize>> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros())?;
        set &= set - 1;
        Some(place_of(lowest))
    })
}

/// The registers that an instruction reads.
#[derive(Default)]
struct Operands {
    known: SmallVec<[(usize, List); 3]>,
    /// The number of ways to choose a value for each of `known`.
    choices: usize,
    some_unknown: bool,
    source: Option<Addr>,
}

impl Operands {
    fn has(&self, register: u8) -> bool {
        register == 0 || self.known.iter().any(|&(place, _)| place == usize::from(register))
    }

    fn values(&self) -> List {
        self.known.iter().flat_map(|(_, list)| list.iter().copied()).collect()
    }
}

impl State {
    pub fn set(&mut self, register: u8, value: impl Into<Traced>) {
        if register != 0 {
            self.registers[usize::from(register)] = value.into();
        }
    }

    pub fn forget(&mut self, registers: u128) {
        places(registers).flatten().for_each(|place| self.registers[place] = Values::Any.into());
    }
}

impl Walk<'_, '_> {
    /// Gives whether `state` goes on by itself. Otherwise its successors have been forked.
    pub fn step(&mut self, state: &mut State) -> Result<bool, Inconclusive> {
        let (platform, pc) = (self.memory.machine.platform(), state.pc);
        let (program, in_slot) = (&platform.program, state.after_slot.is_some());
        if program.is_data_in_text(Addr(pc)) {
            return Err(Inconclusive::MayGoOn);
        }
        let fetched = self.decodings.get(program, pc, platform.instruction(pc));
        let (due, decoded) = match fetched.issue(in_slot) {
            (due, Issue::Execute(decoded)) => (due, *decoded),
            (_, Issue::EmptySlot) => return Ok(self.advance(state)),
            (_, Issue::Fault(_) | Issue::Halt) => return Err(Inconclusive::MayGoOn),
        };
        self.allow_interrupt(state)?;
        for annotation in &program.annotations()[due] {
            self.check_assertion(state, annotation)?;
        }

        let instruction = decoded.instruction;
        // A conditional move may keep what its destination held.
        let kept = if matches!(instruction.op, Op::Movz | Op::Movn) { decoded.writes } else { 0 };
        let operands = self.operands(state, decoded.reads | kept);
        match decoded.timing {
            _ if decoded.is_branch() => return self.branch(state, &decoded, &operands),
            _ if instruction.op.is_system() => {
                if !self.system(state, instruction)? {
                    return Ok(false);
                }
            }
            _ if matches!(instruction.op, Op::Pref | Op::Prefx | Op::Synci) => {}
            Timing::Load | Timing::Store | Timing::Atomic => {
                self.access(state, &decoded, &operands)?
            }
            _ => {
                if !self.compute(state, &decoded, &operands)? {
                    return Ok(false);
                }
            }
        }
        Ok(self.advance(state))
    }

    /// Moves on to the next instruction. Paths can join after a delay slot, so that is a fork.
    fn advance(&mut self, state: &mut State) -> bool {
        let (pc, in_slot) = (state.pc, state.after_slot.is_some());
        (self.cpu.pc, self.cpu.after_slot) = (pc, state.after_slot.take());
        self.cpu.advance(Flow::Next, in_slot);
        state.pc = self.cpu.pc;
        if in_slot {
            self.fork(pc, state.clone());
        }
        !in_slot
    }

    fn check_assertion(
        &mut self,
        state: &State,
        annotation: &Annotation,
    ) -> Result<(), Inconclusive> {
        let (AnnotationKind::Assert(_, other), AnnotationOperand::Register(register)) =
            (annotation.kind, &annotation.operand)
        else {
            return Ok(());
        };
        let other = if let Comparand::Register(other) = other { other } else { 0 };
        let operands = self.operands(state, 1 << register | 1 << other);
        let may_fail = operands.some_unknown
            || (0..operands.choices).any(|choice| {
                self.choose(&operands, choice);
                annotations::fails(annotation, &self.cpu)
            });
        if may_fail { Err(Inconclusive::MayGoOn) } else { Ok(()) }
    }

    fn operands(&self, state: &State, reads: u128) -> Operands {
        let mut operands = Operands { choices: 1, ..Operands::default() };
        for place in places(reads) {
            let traced = place.map_or(Values::Any.into(), |place| state.registers[place]);
            operands.source = either(operands.source, traced.source);
            match place.zip(self.memory.sets.list(traced.values)) {
                Some((place, list)) if operands.choices * list.len() <= MOST_CHOICES => {
                    operands.choices *= list.len();
                    operands.known.push((place, list));
                }
                _ => operands.some_unknown = true,
            }
        }
        operands
    }

    fn choose(&mut self, operands: &Operands, mut choice: usize) {
        for (place, list) in &operands.known {
            *register_at(&mut self.cpu, *place) = list[choice % list.len()];
            choice /= list.len();
        }
    }

    fn port(&self) -> StepPort {
        let wiring =
            self.memory.machine.platform().program.wiring(self.thread.core.unwrap_or(CoreId(0)));
        StepPort { drained: true, wiring, ..StepPort::default() }
    }

    /// Gives false if the instruction is sure to go to the exception handler.
    fn compute(
        &mut self,
        state: &mut State,
        decoded: &Decoded,
        operands: &Operands,
    ) -> Result<bool, Inconclusive> {
        let Instruction { op, rd, .. } = decoded.instruction;
        let uses_fpu = places(decoded.reads | decoded.writes).any(|place| place.is_none());
        let may_move = rd == 0 && self.memory.machine.platform().program.image.abi != Abi::Mars;
        if operands.some_unknown || uses_fpu || op == Op::Rdhwr && (rd == CYCLE_COUNTER || may_move)
        {
            // A count of turns that overflows after two billion of them is no way out of a wait,
            // unless a handler makes it one.
            let may_overflow = matches!(op, Op::Add | Op::Addi | Op::Sub);
            let is_trap = op.is_trap();
            let fpu_may_trap = uses_fpu && (op == Op::Ctc1 || self.cpu.fpu.may_trap());
            if is_trap
                || fpu_may_trap
                || may_overflow && self.memory.machine.platform().program.has_handler()
            {
                return Err(Inconclusive::MayGoOn);
            }
            self.varies = true;
            state.forget(decoded.writes);
            return Ok(true);
        }
        let mut results: SmallVec<[(usize, List); 2]> =
            places(decoded.writes).flatten().map(|place| (place, List::new())).collect();
        // A division by zero leaves HI and LO as they were.
        let mut keeps_old = false;
        for choice in 0..operands.choices {
            self.choose(operands, choice);
            keeps_old |=
                matches!(op, Op::Div | Op::Divu) && self.cpu.get(decoded.instruction.rt) == 0;
            let mut port = self.port();
            if port.execute(decoded.instruction, &mut self.cpu) != Flow::Next {
                let fault =
                    port.fault.filter(|_| operands.choices == 1).ok_or(Inconclusive::MayGoOn)?;
                return self.raise(state, &fault, op).map(|()| false);
            }
            for (place, list) in &mut results {
                list.push(*register_at(&mut self.cpu, *place));
            }
        }
        for (place, list) in results {
            let values = match keeps_old {
                true => Values::Any,
                false => self.memory.sets.computed(list, &operands.values()),
            };
            state.registers[place] = Traced { values, source: operands.source };
        }
        Ok(true)
    }

    fn branch(
        &mut self,
        state: &State,
        decoded: &Decoded,
        operands: &Operands,
    ) -> Result<bool, Inconclusive> {
        let (instruction, pc) = (decoded.instruction, state.pc);
        let delay_slots = self.port().wiring.delay_slots;
        (self.cpu.pc, self.cpu.after_slot) = (pc, None);
        let link = self.cpu.return_address(delay_slots);
        // Each way that it goes, with the values of its operands that send it there.
        let mut ways: SmallVec<[(Flow, SmallVec<[List; 2]>); 2]> = SmallVec::new();
        if operands.some_unknown {
            if decoded.timing != Timing::Branch {
                return Err(Inconclusive::MayGoOn);
            }
            let on =
                if instruction.op.is_branch_likely() { Flow::SkipSlot } else { Flow::NotTaken };
            ways.extend([Flow::Taken(instruction.imm), on].map(|flow| (flow, SmallVec::new())));
        }
        for choice in (0..operands.choices).filter(|_| !operands.some_unknown) {
            self.choose(operands, choice);
            let chosen: List = operands.known.iter().map(|(at, _)| self.cpu.gpr[*at]).collect();
            let flow = self.port().execute(instruction, &mut self.cpu);
            let way = ways.iter().position(|(known, _)| *known == flow).unwrap_or_else(|| {
                ways.push((flow, chosen.iter().map(|_| List::new()).collect()));
                ways.len() - 1
            });
            ways[way].1.iter_mut().zip(chosen).for_each(|(list, value)| list.push(value));
        }
        if let (Timing::Branch, [(flow, _)]) = (decoded.timing, &ways[..]) {
            let leads_to = if matches!(flow, Flow::Taken(_)) { link } else { instruction.imm };
            let exit = self.exits.entry(pc).or_insert(Exit { leads_to, source: None });
            exit.source = either(exit.source, operands.source);
        }
        for (flow, lists) in ways {
            let mut next = state.clone();
            for ((place, _), list) in operands.known.iter().zip(lists) {
                next.registers[*place].values = self.memory.sets.of(list);
            }
            for place in places(decoded.writes).flatten() {
                next.registers[place] = Values::One(link).into();
            }
            (self.cpu.pc, self.cpu.after_slot) = (pc, None);
            self.cpu.advance(flow, delay_slots);
            (next.pc, next.after_slot) = (self.cpu.pc, self.cpu.after_slot);
            self.fork(pc, next);
        }
        Ok(false)
    }

    fn access(
        &mut self,
        state: &mut State,
        decoded: &Decoded,
        operands: &Operands,
    ) -> Result<(), Inconclusive> {
        let instruction @ Instruction { op, rs, rt, .. } = decoded.instruction;
        let is_indexed = op.is_indexed();
        if !operands.has(rs) || is_indexed && !operands.has(rt) {
            return Err(Inconclusive::MayGoOn);
        }
        let (mut answers, mut answer_is_known, mut source) = (List::new(), true, None);
        let mut stores: SmallVec<[(Access, Values); 2]> = SmallVec::new();
        let mut linked = state.linked;
        let halves = if instruction.moves_a_double() { 2 } else { 1 };
        for case in 0..operands.choices * halves {
            let mut asking = StepPort { second_word: case % halves == 1, ..self.port() };
            self.choose(operands, case / halves);
            asking.execute(instruction, &mut self.cpu);
            let access = asking.wanted.ok_or(Inconclusive::MayGoOn)?;
            self.memory.check(self.thread.core, &access)?;
            let old = self.load(state, &access);
            let olds = self.memory.sets.list(old.values);
            let mut monitor = state.monitor(access.addr);
            let is_doomed = monitor.refuses(CoreId(0), &access);
            monitor.observe(CoreId(0), &access);
            linked = monitor.of(CoreId(0)).is_some();
            if access.op == AccessOp::StoreConditional {
                answers.extend([0, (!is_doomed).into()]);
            } else if access.op != AccessOp::Store {
                self.readers.entry(access.addr).or_insert(state.pc);
                source = either(source, old.source);
                answer_is_known &=
                    olds.is_some() && (!operands.some_unknown || !matches!(op, Op::Lwl | Op::Lwr));
                for &old in olds.iter().flatten() {
                    self.choose(operands, case / halves);
                    asking.answer = Some(old);
                    asking.execute(instruction, &mut self.cpu);
                    answers.push(self.cpu.get(rt));
                }
            }
            let takes_lock = self.memory.machine.devices().lock_memory.word(access.addr).is_some();
            let is_stored = access.writes() && access.addr.0 < DEVICE_BASE;
            if (is_stored || takes_lock) && !is_doomed {
                let new = self.written_by(&access, olds, operands.some_unknown, takes_lock);
                match stores.iter_mut().find(|(known, _)| known.addr == access.addr) {
                    Some((_, known)) => *known = self.memory.sets.union(*known, new),
                    None => stores.push((access, new)),
                }
            }
        }
        let is_certain = stores.len() == halves && op != Op::Sc;
        let copied = state.registers[usize::from(rt)].source.filter(|_| op == Op::Sw);
        for (access, values) in stores {
            self.store(state, &access, Traced { values, source: copied }, is_certain);
        }
        state.linked = linked;
        if places(decoded.writes).flatten().next().is_some() {
            let values = if answer_is_known { self.memory.sets.of(answers) } else { Values::Any };
            state.set(rt, Traced { values, source });
        }
        Ok(())
    }

    /// What `access` may leave in a word that holds one of `olds`.
    fn written_by(
        &mut self,
        access: &Access,
        olds: Option<List>,
        data_is_unknown: bool,
        in_lock_memory: bool,
    ) -> Values {
        let replaces = access.mask == u32::MAX
            && matches!(access.op, AccessOp::Store | AccessOp::StoreConditional | AccessOp::Swap);
        let after = |old| {
            if in_lock_memory { lock_memory::word_after(access, old) } else { access.apply(old) }
        };
        match olds {
            _ if data_is_unknown => Values::Any,
            _ if replaces => Values::One(access.value),
            None => Values::Any,
            Some(mut olds) => {
                let news = olds.iter().copied().map(after).collect();
                olds.push(access.value);
                self.memory.sets.computed(news, &olds)
            }
        }
    }
}
