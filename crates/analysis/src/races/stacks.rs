//! The call stack of each access, followed from the accesses alone.
//!
//! A function that calls others saves `$ra` on the stack and loads it again, which shows where its
//! frame begins and ends. Its call is the one that follows its latest access.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use simsoc_asm::Image;
use simsoc_isa::{Op, Operand};

use crate::code::{Flow, Instruction, RA, SP, call_length};
use crate::routines::Library;

const MOST_STACKS: usize = 1 << 18;
const DEEPEST_SHOWN: usize = 64;
/// How many instructions may lie between an access and the call after it.
const REACH: usize = 256;

/// A hash of the callers, so that it does not depend on the order in which threads are heard of.
pub(super) type StackId = u32;

#[derive(Clone)]
pub(super) struct Stacks {
    image: Arc<Image>,
    library: Library,
    /// For each instruction from `base` on that has run.
    base: u32,
    sites: Vec<Option<Site>>,
    /// The callers of each stack's innermost caller, and its latest access.
    callers: FxHashMap<StackId, (StackId, u32)>,
}

#[derive(Clone, Copy)]
struct Site {
    function: u32,
    role: Role,
    author: Author,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Other,
    SavesRa,
    RestoresRa,
}

#[derive(Clone, Copy, PartialEq)]
enum Author {
    Program,
    /// `memcpy` and its kin, which access their caller's data.
    Helper,
    Library,
}

/// For whom an access is made.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Behalf {
    Program,
    /// The library, in a call that the program has made.
    Call,
    /// The library, outside all such calls.
    #[default]
    Runtime,
}

/// One thread's frames.
#[derive(Clone, Default)]
pub(super) struct Frames {
    all: Vec<Frame>,
    /// The latest stack that was made, with its `callers`.
    latest: ((StackId, u32), StackId),
}

#[derive(Clone, Copy, Default)]
struct Frame {
    /// Where it has saved `$ra`.
    slot: u32,
    function: u32,
    last_access: u32,
    stack: StackId,
    on_behalf: Behalf,
}

impl Stacks {
    pub fn new(image: &Arc<Image>, library: Library) -> Stacks {
        let text = image.segment_at(image.entry);
        let (base, length) = text.map_or((0, 0), |text| (text.base, text.bytes.len() / 4));
        Stacks {
            image: image.clone(),
            library,
            base,
            sites: vec![None; length],
            callers: FxHashMap::default(),
        }
    }

    /// Gives the stack of an access, and for whom it is made.
    #[inline]
    pub fn follow(&mut self, frames: &mut Frames, pc: u32, addr: u32) -> (StackId, Behalf) {
        let Some(site) = self.sites.get_mut(pc.wrapping_sub(self.base) as usize / 4) else {
            return (0, Behalf::Program);
        };
        let site = *site.get_or_insert_with(|| Site::at(&self.image, self.library, pc));
        match frames.all.last_mut() {
            Some(top) if top.function == site.function && site.role == Role::Other => {
                top.last_access = pc;
                (top.stack, top.on_behalf)
            }
            _ => self.change_frame(frames, site, pc, addr),
        }
    }

    fn change_frame(
        &mut self,
        frames: &mut Frames,
        site: Site,
        pc: u32,
        addr: u32,
    ) -> (StackId, Behalf) {
        while frames.all.pop_if(|frame| site.role != Role::Other && frame.slot <= addr).is_some() {}
        let caller = frames.all.last().copied().unwrap_or_default();
        let key = (caller.stack, caller.last_access);
        if frames.latest.0 != key {
            frames.latest = (
                key,
                (FxBuildHasher.hash_one(key).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32,
            );
            if self.callers.len() < MOST_STACKS {
                self.callers.insert(frames.latest.1, key);
            }
        }
        let stack = frames.latest.1;
        let on_behalf = match (site.author, caller.on_behalf) {
            (Author::Program, _) => Behalf::Program,
            (Author::Library, Behalf::Program) => Behalf::Call,
            (_, callers) => callers,
        };
        if site.role == Role::SavesRa {
            frames.all.push(Frame {
                slot: addr,
                function: site.function,
                last_access: pc,
                stack,
                on_behalf,
            });
        }
        (stack, on_behalf)
    }

    /// `pc` and the calls that led to it, innermost first.
    pub fn calls(&self, pc: u32, mut stack: StackId) -> Vec<u32> {
        let mut calls = vec![pc];
        while let Some(&(outer, access)) = self
            .callers
            .get(&stack)
            .filter(|&&(_, access)| access != 0 && calls.len() < DEEPEST_SHOWN)
        {
            let callee = self.image.symbol_at(calls[calls.len() - 1]).map(|function| function.addr);
            calls.push(call_after(&self.image, access, callee));
            stack = outer;
        }
        calls
    }
}

impl Site {
    #[cold]
    fn at(image: &Image, library: Library, pc: u32) -> Site {
        let moves_ra = Instruction::at(image, pc)
            .filter(|i| i.register(Operand::Rt) == RA && i.has_base_among(&[SP]));
        let function = image.symbol_at(pc);
        Site {
            function: function.map_or(0, |function| function.addr),
            role: match moves_ra.map(|i| i.op) {
                Some(Op::Sw) => Role::SavesRa,
                Some(Op::Lw) => Role::RestoresRa,
                _ => Role::Other,
            },
            author: match function {
                _ if library.is_programs(image, pc) => Author::Program,
                Some(function) if super::library::works_for_caller(&function.name) => {
                    Author::Helper
                }
                _ => Author::Library,
            },
        }
    }
}

/// The call that the access at `pc` leads to with no other access between, of `callee` if there is one.
fn call_after(image: &Image, pc: u32, callee: Option<u32>) -> u32 {
    let length = call_length(image);
    // An access in a delay slot comes after its branch.
    let branch =
        Instruction::at(image, pc.wrapping_sub(4)).filter(|before| before.flow() != Flow::Next);
    let (mut open, mut seen, mut first) =
        (VecDeque::from([branch.map_or(pc, |branch| branch.pc)]), FxHashSet::default(), None);
    while let Some(at) = open.pop_front().filter(|_| seen.len() < REACH) {
        let Some(next) = Instruction::at(image, at)
            .filter(|i| seen.insert(at) && (at == pc || i.op.access().is_none()))
        else {
            continue;
        };
        match next.flow() {
            Flow::Call(target) if target == callee => return at,
            Flow::Call(_) => {
                first.get_or_insert(at);
                open.push_back(at.wrapping_add(length));
            }
            Flow::Next => open.push_back(at.wrapping_add(4)),
            Flow::Branch(to) => open.extend([at.wrapping_add(length), to]),
            Flow::Jump(to) => open.push_back(to),
            Flow::Return | Flow::Computed => {}
        }
    }
    first.unwrap_or(pc)
}
