//! The guard of a timed run, which also counts the submission's instructions.

use simsoc_isa::Op;
use simsoc_sim::addresses::DEVICE_BASE;
use simsoc_sim::{Detail, Event, EventKind, Observer, SyncOp};

use super::guard::{Call, Guard};
use super::link::within;

pub struct GuardObserver<'a> {
    guard: Guard<'a>,
    forbid: Vec<Op>,
    cores: Vec<CoreState>,
    /// How often the submission ran each [`Op`].
    pub executed: Vec<u64>,
    /// The first thing that it should not have done.
    pub violation: Option<String>,
}

#[derive(Clone, Default)]
struct CoreState {
    /// The call that is under way.
    call: Option<Call>,
    /// The submission's latest instruction.
    pc: u32,
    in_handler: bool,
}

impl<'a> GuardObserver<'a> {
    pub fn new(guard: Guard<'a>, also_forbid: &[Op], cores: u32) -> Self {
        GuardObserver {
            forbid: [&guard.program.forbid, also_forbid].concat(),
            guard,
            cores: vec![CoreState::default(); cores as usize],
            executed: vec![0; Op::ALL.len()],
            violation: None,
        }
    }

    /// Whether there is any rule to watch for.
    pub fn is_needed(&self) -> bool {
        let has_rules = !self.forbid.is_empty() || self.guard.rules.syscalls.is_some();
        has_rules && !self.guard.program.code.is_empty()
    }

    fn instruction(
        &mut self,
        core: usize,
        pc: u32,
        word: u32,
        registers: &[u32; 32],
    ) -> Result<(), String> {
        let (guard, state) = (&self.guard, &mut self.cores[core]);
        let is_own = within(&guard.program.code, pc);
        if state.in_handler && !is_own {
            state.in_handler = simsoc_isa::decode(word) != Some(Op::Eret);
        } else if guard.program.boundary.is_some() && is_own != state.call.is_some() {
            match state.call.take() {
                Some(call) => guard.leave(core, &call, (state.pc, pc), registers)?,
                None => {
                    guard.enter(core, pc)?;
                    state.call = Some(*registers);
                }
            }
        }
        let Some(op) = is_own.then(|| simsoc_isa::decode(word)).flatten() else { return Ok(()) };
        state.pc = pc;
        self.executed[op as usize] += 1;
        if self.forbid.contains(&op) {
            let action = format!("your code ran `{}`, which is not allowed", op.name());
            Err(guard.complaint(core, pc, &action))
        } else if op == Op::Syscall {
            guard.syscall(core, state.call.as_ref(), pc, registers)
        } else {
            Ok(())
        }
    }

    fn judge(&mut self, event: &Event<'_>) -> Result<(), String> {
        let (core, pc, guard) = (event.core.index(), event.pc.0, &self.guard);
        // The hardware task has the number after the last core's.
        let Some(state) = self.cores.get_mut(core) else { return Ok(()) };
        let access = |addr, writes| match within(&guard.program.code, pc) {
            true => guard.access(core, state.call.as_ref(), pc, addr, writes),
            false => Ok(()),
        };
        match event.kind {
            EventKind::Instruction { word, registers } => {
                self.instruction(core, pc, word, registers)
            }
            EventKind::Access { addr, bytes, write } if bytes != 0 => {
                access((addr.0 & !3) + bytes.trailing_zeros(), write)?;
                access((addr.0 & !3) + bytes.ilog2(), write)
            }
            EventKind::Sync { addr, op, .. } if !matches!(op, SyncOp::Load | SyncOp::Store) => {
                access(addr.0, op != SyncOp::LoadLinked)
            }
            EventKind::Bus(transaction) if transaction.addr.0 >= DEVICE_BASE => {
                access(transaction.addr.0, true)
            }
            EventKind::Exception { .. } => {
                state.in_handler = true;
                Ok(())
            }
            EventKind::Halt if state.call.is_some() => {
                let action = "your code never returned; end it with `jr $ra`";
                Err(guard.complaint(core, state.pc, action))
            }
            _ => Ok(()),
        }
    }
}

impl Observer for GuardObserver<'_> {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, event: &Event<'_>) {
        if let Err(violation) = self.judge(event) {
            self.violation.get_or_insert(violation);
        }
    }
}
