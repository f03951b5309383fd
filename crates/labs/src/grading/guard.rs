//! Watches a run for what a submission may not do.
//!
//! Under a harness a submission is a set of subroutines. It is entered at its labels, keeps to its
//! own memory, and goes back to its caller with the saved registers as they were.

use std::cell::OnceCell;
use std::ops::Range;

use simsoc_isa::{Op, register_name};
use simsoc_os::mars_calls::{PRINT_STRING, READ_STRING, SBRK};
use simsoc_os::{A0, A1, RA, SP, V0, least_heap};
use simsoc_sim::addresses::{DEVICE_BASE, LOCK_MEMORY};
use simsoc_sim::config::Config;
use simsoc_sim::{CoreId, Detail, Event, EventKind, Machine, Observer, SyncOp};

use super::link::{Boundary, Program, USER_SPACE, within};
use crate::lab::Rules;

/// `$s0` to `$s7`, `$gp`, `$sp` and `$fp`.
const SAVED: [usize; 11] = [16, 17, 18, 19, 20, 21, 22, 23, 28, 29, 30];

/// How far below the top of its stack a core's `$sp` starts.
const STACK_HEADROOM: u32 = 4100;

pub struct Guard<'a> {
    program: &'a Program,
    rules: &'a Rules,
    forbid: Vec<Op>,
    /// Empty unless the submission may call `sbrk`.
    heap: Range<u32>,
    cores: Vec<CoreState>,
    /// How often the submission ran each [`Op`].
    pub executed: Vec<u64>,
    /// The first thing that it should not have done.
    violation: &'a OnceCell<String>,
}

#[derive(Clone, Default)]
struct CoreState {
    stack_bottom: u32,
    /// The registers with which the harness made the call that is under way.
    call: Option<[u32; 32]>,
    /// The submission's latest instruction.
    pc: u32,
    in_handler: bool,
}

impl<'a> Guard<'a> {
    pub fn new(
        program: &'a Program,
        rules: &'a Rules,
        also_forbid: &[Op],
        (machine, config): (&Machine, &Config),
        violation: &'a OnceCell<String>,
    ) -> Self {
        let state = |core| {
            let top = machine.cpu(CoreId(core)).gpr[SP].saturating_add(STACK_HEADROOM);
            CoreState {
                stack_bottom: top.saturating_sub(config.memory.stack),
                ..CoreState::default()
            }
        };
        let ends =
            program.image.segments.iter().map(|segment| segment.base.saturating_add(segment.size));
        let heap_start =
            ends.filter(|&end| end < USER_SPACE.end).fold(least_heap(&program.image), u32::max);
        let has_heap = rules.syscalls.as_ref().is_some_and(|calls| calls.contains(&SBRK));
        Guard {
            program,
            rules,
            forbid: [&program.forbid, also_forbid].concat(),
            heap: heap_start..if has_heap { USER_SPACE.end } else { heap_start },
            cores: (0..config.cores as u8).map(state).collect(),
            executed: vec![0; Op::ALL.len()],
            violation,
        }
    }

    /// Whether there is any rule to watch for.
    pub fn is_needed(&self) -> bool {
        !self.program.code.is_empty() && (!self.forbid.is_empty() || self.rules.syscalls.is_some())
    }

    fn report(&self, core: usize, pc: u32, action: impl FnOnce() -> String) {
        self.violation
            .get_or_init(|| format!("On core {core}, {}.{}", action(), self.program.quote(pc)));
    }

    fn instruction(&mut self, core: usize, pc: u32, word: u32, registers: &[u32; 32]) {
        let is_own = within(&self.program.code, pc);
        if let Some(boundary) = &self.program.boundary {
            let state = &mut self.cores[core];
            if state.in_handler && !is_own {
                state.in_handler = simsoc_isa::decode(word) != Some(Op::Eret);
            } else if is_own != state.call.is_some() {
                self.transfer(boundary, core, pc, registers);
            }
        }
        let Some(op) = is_own.then(|| simsoc_isa::decode(word)).flatten() else { return };
        self.cores[core].pc = pc;
        self.executed[op as usize] += 1;
        if self.forbid.contains(&op) {
            self.report(core, pc, || {
                format!("your code ran `{}`, which is not allowed", op.name())
            });
        } else if op == Op::Syscall {
            self.syscall(core, pc, registers);
        }
    }

    /// Control has passed from the harness to the submission, or back.
    fn transfer(&mut self, boundary: &Boundary, core: usize, pc: u32, registers: &[u32; 32]) {
        let state = &mut self.cores[core];
        let from = state.pc;
        match state.call.take() {
            None if boundary.entries.contains(&pc) => state.call = Some(*registers),
            None => {
                self.report(core, pc, || "your code was entered where no subroutine starts".into())
            }
            Some(call) if call[RA] != pc => self.report(core, from, || {
                "your code went into the harness, and not back to its caller".into()
            }),
            Some(call) => {
                if let Some(&changed) = SAVED.iter().find(|&&saved| call[saved] != registers[saved])
                {
                    let name = register_name(changed as u8);
                    self.report(core, from, || {
                        format!(
                            "your code returned with {name} changed; a subroutine must restore it"
                        )
                    });
                }
            }
        }
    }

    fn syscall(&self, core: usize, pc: u32, registers: &[u32; 32]) {
        let (number, start) = (registers[V0], registers[A0]);
        if self.rules.syscalls.as_ref().is_some_and(|allowed| !allowed.contains(&number)) {
            self.report(core, pc, || {
                format!("your code made syscall {number}, which is not allowed")
            });
        } else if number == PRINT_STRING {
            self.access(core, pc, start, false);
        } else if number == READ_STRING && self.program.boundary.is_some() {
            let mut buffer = (0..registers[A1]).map(|offset| start.wrapping_add(offset));
            if let Some(addr) = buffer.find(|&addr| !self.may_use(core, addr, true)) {
                self.access(core, pc, addr, true);
            }
        }
    }

    fn may_use(&self, core: usize, addr: u32, writes: bool) -> bool {
        let (Some(boundary), state) = (&self.program.boundary, &self.cores[core]) else {
            return true;
        };
        within(&boundary.writable, addr)
            || state
                .call
                .as_ref()
                .is_some_and(|call| (state.stack_bottom..call[SP]).contains(&addr))
            || !writes && within(&self.program.code, addr)
            || self.heap.contains(&addr)
            || self.rules.lock_memory && LOCK_MEMORY.contains(&addr)
    }

    fn access(&self, core: usize, pc: u32, addr: u32, writes: bool) {
        if within(&self.program.code, pc) && !self.may_use(core, addr, writes) {
            self.report(core, pc, || {
                let name = self.program.image.name_of(addr);
                let verb = if writes { "wrote" } else { "read" };
                match addr {
                    DEVICE_BASE.. => {
                        format!("your code used the device at {name}, which is not allowed")
                    }
                    _ => format!("your code {verb} `{name}`, which is not your own data or stack"),
                }
            });
        }
    }
}

impl Observer for Guard<'_> {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn event(&mut self, event: &Event<'_>) {
        let (core, pc) = (event.core.index(), event.pc.0);
        // The hardware task has the number after the last core's.
        let Some(state) = self.cores.get_mut(core) else { return };
        match event.kind {
            EventKind::Instruction { word, registers } => {
                self.instruction(core, pc, word, registers)
            }
            EventKind::Access { addr, bytes, write } if bytes != 0 => {
                for offset in [bytes.trailing_zeros(), bytes.ilog2()] {
                    self.access(core, pc, (addr.0 & !3) + offset, write);
                }
            }
            EventKind::Sync { addr, op, .. } if !matches!(op, SyncOp::Load | SyncOp::Store) => {
                self.access(core, pc, addr.0, op != SyncOp::LoadLinked)
            }
            EventKind::Bus(transaction) if transaction.addr.0 >= DEVICE_BASE => {
                self.access(core, pc, transaction.addr.0, true)
            }
            EventKind::Exception { .. } => state.in_handler = true,
            EventKind::Halt if state.call.is_some() => {
                let pc = state.pc;
                self.report(core, pc, || "your code never returned; end it with `jr $ra`".into())
            }
            _ => {}
        }
    }
}
