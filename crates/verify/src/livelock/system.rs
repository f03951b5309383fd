//! System calls, coprocessor 0 and interrupts, on sets of values: the machine's own rules, once
//! for each value of Cause.
//!
//! A timer that is in use may go off at any instruction, any number of times.

use simsoc_arch::cpu::cop0::{self, Cop0, Exception, Line};
use simsoc_arch::cpu::decode::Instruction;
use simsoc_arch::system::{self, SystemInstruction};
use simsoc_asm::Abi;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, CoreId, Cycle};
use simsoc_isa::Op;
use simsoc_os::{A0, A1, A3, V0, linux_calls, mars_calls};

use super::Inconclusive;
use super::value::{List, Values};
use super::walk::{CAUSE, EPC, STATUS, State, Walk};

impl State {
    /// A Linux call has returned, with success or not.
    pub fn forget_reply(&mut self) {
        self.forget(1 << V0 | 1 << A3);
    }

    fn exactly(&self, place: impl Into<usize>) -> Result<u32, Inconclusive> {
        match self.registers[place.into()].values {
            Values::One(value) => Ok(value),
            _ => Err(Inconclusive::MayGoOn),
        }
    }
}

fn values_of(register: u8, cases: &[Cop0]) -> List {
    cases.iter().map(|case| case.read(register, Cycle(0))).collect()
}

impl Walk<'_, '_> {
    /// Each coprocessor 0 that `state` stands for, apart from its EPC.
    fn cop0s(&self, state: &State, timer_may_ring: bool) -> Result<Vec<Cop0>, Inconclusive> {
        let status = state.exactly(STATUS)?;
        let causes = self.memory.sets.list(state.registers[CAUSE].values);
        let causes = causes.ok_or(Inconclusive::MayGoOn)?.into_iter();
        let image = &self.memory.machine.platform().program.image;
        let mut cases: Vec<_> = causes.map(|cause| Cop0::new(image).with(status, cause)).collect();
        if timer_may_ring && self.thread.has_timer {
            let mut rung = cases.clone();
            rung.iter_mut().for_each(|case| case.set_line(Line::Timer, true));
            cases.extend(rung);
        }
        Ok(cases)
    }

    fn set_cop0(&mut self, state: &mut State, cases: &[Cop0]) {
        for (place, register) in [(STATUS, cop0::STATUS), (CAUSE, cop0::CAUSE)] {
            state.registers[place] = self.memory.sets.of(values_of(register, cases)).into();
        }
    }

    pub fn allow_interrupt(&mut self, state: &State) -> Result<(), Inconclusive> {
        if state.after_slot.is_some() {
            return Ok(());
        }
        let mut cases = self.cop0s(state, true)?;
        cases.retain(Cop0::must_interrupt);
        for case in &mut cases {
            self.cpu.jump(state.pc);
            case.enter(Exception::INTERRUPT, &mut self.cpu);
        }
        self.fork_into_handler(state, &cases);
        Ok(())
    }

    pub fn raise(&mut self, state: &State, fault: &FaultKind, op: Op) -> Result<(), Inconclusive> {
        let (program, mut cases) =
            (&self.memory.machine.platform().program, self.cop0s(state, true)?);
        for case in &mut cases {
            (self.cpu.pc, self.cpu.after_slot) = (state.pc, state.after_slot);
            let cause = system::take_fault(program, &mut self.cpu, case, fault, Some(op));
            cause.ok_or(Inconclusive::MayGoOn)?;
        }
        self.fork_into_handler(state, &cases);
        Ok(())
    }

    /// Each of `cases` has just sent `self.cpu` there.
    fn fork_into_handler(&mut self, state: &State, cases: &[Cop0]) {
        if !cases.is_empty() {
            let mut next = State { pc: self.cpu.pc, after_slot: None, ..state.clone() };
            self.set_cop0(&mut next, cases);
            next.registers[EPC] = self.memory.sets.of(values_of(cop0::EPC, cases)).into();
            self.fork(state.pc, next);
        }
    }

    /// Gives whether the next instruction follows.
    pub fn system(
        &mut self,
        state: &mut State,
        instruction: Instruction,
    ) -> Result<bool, Inconclusive> {
        use SystemInstruction::*;
        if instruction.op == Op::Break {
            return Err(Inconclusive::MayGoOn);
        }
        let (instruction, has_timer) = (SystemInstruction::of(instruction), self.thread.has_timer);
        let place_of = |register| if register == cop0::EPC { EPC } else { STATUS };
        match instruction {
            Syscall => return self.syscall(state),
            Return => return self.return_from_handler(state).map(|()| false),
            Wait if self.cop0s(state, true)?.iter().any(Cop0::has_pending) => {}
            Read { rt, register: cop0::CAUSE, select: 0 } => {
                let causes = values_of(cop0::CAUSE, &self.cop0s(state, true)?);
                state.set(rt, self.memory.sets.of(causes));
            }
            Read { rt, register: register @ (cop0::STATUS | cop0::EPC), select: 0 } => {
                state.set(rt, state.registers[place_of(register)])
            }
            Read { rt, .. } => state.set(rt, Values::Any),
            Write { rt, register: register @ (cop0::STATUS | cop0::EPC), select: 0 } => {
                state.registers[place_of(register)] = state.registers[usize::from(rt)]
            }
            Write { rt, register: cop0::CAUSE, select: 0 } => {
                self.cpu.set(rt, state.exactly(rt)?);
                self.change_cop0(state, instruction)?;
            }
            Write { .. } if instruction.sets_the_timer() && has_timer => {
                self.change_cop0(state, instruction)?
            }
            EnableInterrupts { rt, .. } => {
                self.change_cop0(state, instruction)?;
                state.set(rt, Values::One(self.cpu.get(rt)));
            }
            Wait | Write { .. } | Fence | ReadCycles { .. } | Begin { .. } | Commit | Cancel => {
                return Err(Inconclusive::MayGoOn);
            }
        }
        Ok(true)
    }

    fn change_cop0(
        &mut self,
        state: &mut State,
        instruction: SystemInstruction,
    ) -> Result<(), Inconclusive> {
        let (mut cases, mut monitor) = (self.cop0s(state, false)?, state.monitor(Addr(0)));
        for case in &mut cases {
            instruction.execute(&mut self.cpu, case, &mut monitor, CoreId(0), Cycle(0));
        }
        self.set_cop0(state, &cases);
        state.linked = monitor.of(CoreId(0)).is_some();
        Ok(())
    }

    fn return_from_handler(&mut self, state: &mut State) -> Result<(), Inconclusive> {
        let targets = self.memory.sets.list(state.registers[EPC].values);
        self.change_cop0(state, SystemInstruction::Return)?;
        for pc in targets.ok_or(Inconclusive::MayGoOn)? {
            self.fork(state.pc, State { pc, after_slot: None, ..state.clone() });
        }
        Ok(())
    }

    /// Only the calls that pass time or draw a number: any other is progress.
    fn syscall(&mut self, state: &mut State) -> Result<bool, Inconclusive> {
        use mars_calls::*;
        let number = state.exactly(V0)?;
        match number {
            _ if self.memory.machine.image().abi != Abi::Mars => {
                if number != linux_calls::SCHED_YIELD && !linux_calls::is_sleep(number) {
                    return Err(Inconclusive::MayGoOn);
                }
                state.forget_reply()
            }
            TIME => state.forget(1 << A0 | 1 << A1),
            SLEEP => {}
            RANDOM_INT => state.forget(1 << A0),
            RANDOM_BELOW if state.exactly(A1)? as i32 > 0 => state.forget(1 << A0),
            _ if number > LAST && number < linux_calls::FIRST => {
                self.raise(state, &FaultKind::UnknownSyscall { number }, Op::Syscall)?;
                return Ok(false);
            }
            _ => return Err(Inconclusive::MayGoOn),
        }
        Ok(true)
    }
}
