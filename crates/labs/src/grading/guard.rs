//! What a submission may not do as it runs, in a timed run and in a proof alike.
//!
//! Under a harness a submission is a set of subroutines. It is entered at its labels, keeps to its
//! own memory, and goes back to its caller with the saved registers as they were.

use std::ops::Range;

use simsoc_isa::register_name;
use simsoc_os::mars_calls::{PRINT_STRING, READ_STRING, SBRK};
use simsoc_os::{A0, A1, RA, SP, V0, least_heap};
use simsoc_sim::addresses::{DEVICE_BASE, LOCK_MEMORY};
use simsoc_sim::config::Config;
use simsoc_sim::{CoreId, Machine};

use super::link::{Program, USER_SPACE, within};
use crate::lab::Rules;

/// `$s0` to `$s7`, `$gp`, `$sp` and `$fp`.
const SAVED: [usize; 11] = [16, 17, 18, 19, 20, 21, 22, 23, 28, 29, 30];

/// How far below the top of its stack a core's `$sp` starts.
const STACK_HEADROOM: u32 = 4100;

/// The registers with which the harness made a call.
pub type Call = [u32; 32];

/// Each error is a sentence for the student.
pub struct Guard<'a> {
    pub program: &'a Program,
    pub rules: &'a Rules,
    /// Empty unless the submission may call `sbrk`.
    heap: Range<u32>,
    stack_bottoms: Vec<u32>,
}

impl<'a> Guard<'a> {
    /// `machine` has not run yet.
    pub fn new(program: &'a Program, rules: &'a Rules, machine: &Machine, config: &Config) -> Self {
        let stack_bottom = |core| {
            let top = machine.cpu(CoreId(core)).gpr[SP].saturating_add(STACK_HEADROOM);
            top.saturating_sub(config.memory.stack)
        };
        let ends =
            program.image.segments.iter().map(|segment| segment.base.saturating_add(segment.size));
        let heap_start =
            ends.filter(|&end| end < USER_SPACE.end).fold(least_heap(&program.image), u32::max);
        let has_heap = rules.syscalls.as_ref().is_some_and(|calls| calls.contains(&SBRK));
        Guard {
            program,
            rules,
            heap: heap_start..if has_heap { USER_SPACE.end } else { heap_start },
            stack_bottoms: (0..config.cores).map(|core| stack_bottom(core as u16)).collect(),
        }
    }

    /// A bit for each register of a [`Call`] that matters. The submission cannot change one that
    /// none of its instructions writes.
    pub fn registers_of_a_call(&self) -> u32 {
        let writes = |(_, word)| simsoc_isa::decode(word).map_or(0, |op| op.writes(word) as u32);
        let written = self.program.words().map(writes).fold(0, |all, more| all | more);
        let saved = SAVED.iter().fold(0, |all, register| all | 1 << register);
        written & saved | 1 << SP | 1 << RA
    }

    pub fn complaint(&self, core: usize, pc: u32, action: &str) -> String {
        format!("On core {core}, {action}.{}", self.program.quote(pc))
    }

    /// Control has passed from the harness to `pc`.
    pub fn enter(&self, core: usize, pc: u32) -> Result<(), String> {
        match &self.program.boundary {
            Some(boundary) if !boundary.entries.contains(&pc) => {
                Err(self.complaint(core, pc, "your code was entered where no subroutine starts"))
            }
            _ => Ok(()),
        }
    }

    /// The submission's instruction at `from` has passed control to the harness, at `pc`.
    pub fn leave(
        &self,
        core: usize,
        call: &Call,
        (from, pc): (u32, u32),
        registers: &[u32; 32],
    ) -> Result<(), String> {
        let action = match SAVED.iter().find(|&&saved| call[saved] != registers[saved]) {
            _ if call[RA] != pc => {
                "your code went into the harness, and not back to its caller".into()
            }
            Some(&changed) => format!(
                "your code returned with {} changed; a subroutine must restore it",
                register_name(changed as u8)
            ),
            None => return Ok(()),
        };
        Err(self.complaint(core, from, &action))
    }

    pub fn syscall(
        &self,
        core: usize,
        call: Option<&Call>,
        pc: u32,
        registers: &[u32; 32],
    ) -> Result<(), String> {
        let (number, start) = (registers[V0], registers[A0]);
        if self.rules.syscalls.as_ref().is_some_and(|allowed| !allowed.contains(&number)) {
            let action = format!("your code made syscall {number}, which is not allowed");
            Err(self.complaint(core, pc, &action))
        } else if number == PRINT_STRING {
            self.access(core, call, pc, start, false)
        } else if number == READ_STRING && self.program.boundary.is_some() {
            let mut buffer = (0..registers[A1]).map(|offset| start.wrapping_add(offset));
            buffer.try_for_each(|addr| self.access(core, call, pc, addr, true))
        } else {
            Ok(())
        }
    }

    /// The submission's instruction at `pc` uses the byte at `addr`.
    pub fn access(
        &self,
        core: usize,
        call: Option<&Call>,
        pc: u32,
        addr: u32,
        writes: bool,
    ) -> Result<(), String> {
        let Some(boundary) = &self.program.boundary else { return Ok(()) };
        if within(&boundary.writable, addr)
            || call.is_some_and(|call| (self.stack_bottoms[core]..call[SP]).contains(&addr))
            || !writes && within(&self.program.code, addr)
            || self.heap.contains(&addr)
            || self.rules.lock_memory && LOCK_MEMORY.contains(&addr)
        {
            return Ok(());
        }
        let name = self.program.image.name_of(addr);
        let verb = if writes { "wrote" } else { "read" };
        let action = match addr {
            DEVICE_BASE.. => format!("your code used the device at {name}, which is not allowed"),
            _ => format!("your code {verb} `{name}`, which is not your own data or stack"),
        };
        Err(self.complaint(core, pc, &action))
    }
}
