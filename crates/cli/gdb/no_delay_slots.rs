//! Keeping gdb right about a program that has no delay slots.
//!
//! gdb moves any breakpoint that follows a branch back onto the branch, unless a symbol starts
//! there. After a plain branch a symbol cures that. After a call it would not do, since gdb would
//! not know the caller's frame again; so the breakpoint that `next` and `finish` put on the call
//! is taken to mean its return.

use std::collections::{BTreeMap, BTreeSet};

use simsoc_asm::{Image, Symbol};
use simsoc_isa::{Op, Timing, decode};
use simsoc_os::{RA, SP};
use simsoc_sim::{Addr, CoreId, Machine};

/// How far up a stack a return address is looked for.
const STACK_WORDS: u32 = 4096;

fn is_call(op: Op, word: u32) -> bool {
    matches!(op.timing(), Timing::Branch | Timing::Jump) && op.writes(word) != 0
}

/// `image`, with a symbol such as `loop+8` after each branch that is no call.
pub fn with_symbols_after_branches(image: &Image) -> Image {
    let is_plain_branch = |word| {
        decode(word).is_some_and(|op| {
            matches!(op.timing(), Timing::Branch | Timing::Jump) && !is_call(op, word)
        })
    };
    let after = simsoc_asm::instructions(image)
        .filter(|&(_, word)| is_plain_branch(word) && !image.delay_slots);
    let symbol = |addr: u32| {
        let around = image.symbol_at(addr);
        let size = around.map_or(4, |around| around.size.saturating_sub(addr - around.addr));
        let is_named = around.is_some_and(|around| around.addr == addr);
        (!is_named).then(|| Symbol { name: image.name_of(addr), addr, size, is_code: true })
    };
    let mut labelled = image.clone();
    labelled.symbols.extend(after.filter_map(|(addr, _)| symbol(addr.wrapping_add(4))));
    labelled.symbols.sort_by_key(|symbol| symbol.addr);
    labelled
}

/// The breakpoints that stand for the return from a call.
#[derive(Debug, Default)]
pub struct Returns {
    known: BTreeSet<u32>,
    /// By the call's address: the core that is inside it, and its stack pointer then.
    awaited: BTreeMap<u32, (CoreId, u32)>,
    /// This core has returned, and is shown to gdb as still at that call until it moves again.
    pub shown_at_call: Option<(CoreId, u32)>,
}

impl Returns {
    /// A new breakpoint on a call that `core` is inside awaits the return. Gives where the machine must stop.
    pub fn update(
        &mut self,
        breakpoints: &BTreeSet<u32>,
        machine: &Machine,
        core: CoreId,
    ) -> BTreeSet<u32> {
        self.awaited.retain(|call, _| breakpoints.contains(call));
        let cpu = machine.cpu(core);
        for &addr in breakpoints.difference(&self.known).filter(|_| !machine.image().delay_slots) {
            let word = machine.peek(core, Addr(addr)).unwrap_or(0);
            let stack = (0..STACK_WORDS)
                .map_while(|at| machine.peek(core, Addr(cpu.gpr[SP].wrapping_add(4 * at))));
            let mut links = std::iter::once(cpu.gpr[RA]).chain(stack);
            if decode(word).is_some_and(|op| is_call(op, word))
                && links.any(|link| link == addr + 4)
            {
                self.awaited.insert(addr, (core, cpu.gpr[SP]));
            }
        }
        self.known.clone_from(breakpoints);
        breakpoints.iter().copied().chain(self.awaited.keys().map(|call| call + 4)).collect()
    }

    /// `core` has arrived where the machine had to stop. Gives whether gdb must hear of it.
    pub fn arrive(&mut self, breakpoints: &BTreeSet<u32>, machine: &Machine, core: CoreId) -> bool {
        let (pc, sp) = (machine.cpu(core).pc, machine.cpu(core).gpr[SP]);
        // It makes the call afresh, so the return address that it had was only a leftover.
        self.awaited
            .retain(|&call, &mut (caller, inside)| (call, caller) != (pc, core) || sp < inside);
        let call = pc.wrapping_sub(4);
        let returns = self.awaited.get(&call).is_some_and(|&(caller, _)| caller == core);
        self.shown_at_call = returns.then_some((core, call));
        returns || breakpoints.contains(&pc)
    }
}
