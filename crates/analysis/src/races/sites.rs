//! What the code around a load, a store or an atomic says about it.

use rustc_hash::FxHashSet;
use simsoc_asm::{Abi, AnnotationKind, Image};
use simsoc_isa::{Op, Timing};

use crate::code::{FP, Flow, Instruction, SP, is_handwritten};

const GP: usize = 28;
/// How far a lock's code may reach back from its annotation, or into the function that it calls.
const REACH: u32 = 48;

/// The loads that are tested on the way to `.lock_acquired`, in a program with no `.lock_request`.
pub(super) fn lock_tests(image: &Image) -> Vec<u32> {
    let has_annotation =
        |pc| image.annotations.binary_search_by_key(&pc, |annotation| annotation.addr).is_ok();
    let is_tested = |load: &Instruction| {
        let mut derived = load.writes();
        Instruction::beside(image, load.pc, 4).take(6).any(|next| {
            let uses_it = next.reads() & derived != 0;
            let result = next.writes();
            derived = if uses_it { derived | result } else { derived & !result };
            uses_it && next.op.timing() == Timing::Branch
        })
    };
    let has_requests =
        image.annotations.iter().any(|annotation| annotation.kind == AnnotationKind::LockRequest);
    let mut loads = Vec::new();
    for annotation in
        image.annotations.iter().filter(|m| m.kind == AnnotationKind::LockAcquired && !has_requests)
    {
        let goes_on = |i: &Instruction| {
            !has_annotation(i.pc) && i.op != Op::Syscall && i.flow() != Flow::Return
        };
        let mut code = Vec::new();
        for earlier in
            Instruction::beside(image, annotation.addr, -4).take(REACH as usize).take_while(goes_on)
        {
            code.push(earlier);
            if let Flow::Call(callee) = earlier.flow() {
                let body = callee
                    .into_iter()
                    .flat_map(|start| Instruction::beside(image, start.wrapping_sub(4), 4));
                code.extend(body.take(REACH as usize).take_while(goes_on));
                break;
            }
        }
        let is_load =
            |i: &Instruction| i.op.timing() == Timing::Load && !i.has_base_among(&[SP, FP]);
        loads.extend(code.into_iter().filter(is_load).filter(is_tested).map(|load| load.pc));
    }
    loads
}

/// The load just before each `sync` of compiled code, and the store just after it.
pub(super) fn fenced(image: &Image) -> impl Iterator<Item = u32> {
    let is_compiled = |&pc: &u32| image.abi != Abi::Mars || !is_handwritten(image, pc);
    let syncs = super::fences::meant(image).filter(is_compiled);
    syncs.flat_map(move |pc| {
        [(-4, Timing::Load), (4, Timing::Store)].into_iter().filter_map(move |(step, wanted)| {
            let is_aside = |i: &Instruction| {
                i.has_base_among(&[SP, FP]) || i.has_base_among(&[GP]) && i.op.timing() != wanted
            };
            let is_access = |i: &Instruction| i.op.access().is_some();
            let nearest = Instruction::beside(image, pc, step)
                .take(6)
                .filter(is_access)
                .find(|i| !is_aside(i));
            nearest.filter(|access| access.op.timing() == wanted).map(|access| access.pc)
        })
    })
}

/// Whether the instruction at `pc` is a load that a compiler has moved into a branch's delay slot,
/// for one side of the branch only. On the other side the source has no such load.
pub(super) fn is_speculative(image: &Image, pc: u32) -> bool {
    const RESULTS: u128 = 0b1100;
    const ARGUMENTS: u128 = 0xf0;
    let at = |pc| Instruction::at(image, pc);
    let Some((branch, load)) = at(pc.wrapping_sub(4)).zip(at(pc)) else { return false };
    let Flow::Branch(target) = branch.flow() else { return false };
    let value = load.writes();
    let may_use_it = |start: u32| {
        let mut paths = vec![(start, None)];
        for _ in 0..4 * REACH {
            let Some((pc, after_slot)) = paths.pop() else { return false };
            let Some(next) = at(pc).filter(|next| next.reads() & value == 0) else {
                return true;
            };
            let following = pc.wrapping_add(4);
            match after_slot {
                _ if next.writes() & value != 0 => {}
                None => {
                    paths.push((following, Some(next.flow()).filter(|&flow| flow != Flow::Next)))
                }
                Some(Flow::Branch(to)) => paths.extend([(to, None), (following, None)]),
                Some(Flow::Jump(to)) => paths.push((to, None)),
                Some(Flow::Call(_)) if value & ARGUMENTS == 0 => paths.push((following, None)),
                Some(Flow::Return) if value & RESULTS == 0 => {}
                Some(_) => return true,
            }
        }
        // A loop that has not read it so far will not.
        false
    };
    let is_compiled = image.delay_slots && !is_handwritten(image, pc);
    is_compiled
        && load.op.timing() == Timing::Load
        && !(may_use_it(target) && may_use_it(pc.wrapping_add(4)))
}

/// Whether the code that takes a lock at `pc` waits for as long as it must. A try-lock, with a
/// time-out or without, cannot deadlock.
pub(super) fn never_gives_up(image: &Image, pc: u32) -> bool {
    const LARGEST_LOOP: usize = 256;
    if image.abi != Abi::Mars {
        let function = image.symbol_at(pc).map_or("", |symbol| &symbol.name);
        return !["try", "timed", "clocklock"].iter().any(|word| function.contains(word));
    }
    let slot = if image.delay_slots { 4 } else { 0 };
    let successors = |at: u32| {
        let ends_the_wait = |i: &Instruction| i.pc != pc && i.is_shared_store();
        match Instruction::at(image, at).filter(|i| !ends_the_wait(i)).map(Instruction::flow) {
            Some(Flow::Next) => vec![at.wrapping_add(4)],
            Some(Flow::Call(_)) => vec![at.wrapping_add(4 + slot)],
            Some(Flow::Branch(target)) => vec![at.wrapping_add(4 + slot), target],
            Some(Flow::Jump(target)) => vec![target],
            _ => Vec::new(),
        }
    };
    let mut reached = vec![pc];
    for index in 0..LARGEST_LOOP {
        let Some(&at) = reached.get(index) else { break };
        let new: Vec<_> = successors(at).into_iter().filter(|to| !reached.contains(to)).collect();
        reached.extend(new);
    }
    // The loop is what can come back to `pc`. A blocking one has one exit: with the lock.
    let mut in_loop = FxHashSet::default();
    while let Some(&at) = reached.iter().rev().find(|at| {
        !in_loop.contains(*at)
            && successors(**at).iter().any(|to| *to == pc || in_loop.contains(to))
    }) {
        in_loop.insert(at);
    }
    let ways_out: FxHashSet<_> =
        in_loop.iter().flat_map(|&at| successors(at)).filter(|to| !in_loop.contains(to)).collect();
    ways_out.len() == 1
}
