//! Finds the call stack of a stopped core from its code and its stack, with no help from the
//! program and no bookkeeping while it runs.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use simsoc_asm::Image;
use simsoc_isa::decode;

use crate::code::{FP, Flow, RA, SP, call_length, is_handwritten};
use crate::frame::{Frame, Value};

/// How many functions are tried as the one that leads to an instruction.
const MAX_CANDIDATES: usize = 64;
/// How far up the stack to look for a return address whose place is not known.
const MAX_SEARCH_WORDS: u32 = 1 << 16;
/// More callers than this in a row with no stack frame mean that the unwinder is in a loop.
const MAX_FRAMELESS: u32 = 16;

/// One level of the call stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Level {
    /// The instruction at fault, or the call that is under way.
    pub pc: u32,
    /// The first instruction of its function.
    pub function: Option<u32>,
}

type Registers = [Option<u32>; 32];

pub(super) struct Unwinder<'a> {
    image: &'a Image,
    peek: &'a dyn Fn(u32) -> Option<u32>,
    called: OnceCell<BTreeSet<u32>>,
    frames: HashMap<u32, Option<(u32, Rc<Frame>)>>,
}

impl<'a> Unwinder<'a> {
    pub fn new(image: &'a Image, peek: &'a dyn Fn(u32) -> Option<u32>) -> Self {
        Unwinder { image, peek, called: OnceCell::new(), frames: HashMap::new() }
    }

    /// The entry points, and everything that is called by name.
    fn called(&self) -> &BTreeSet<u32> {
        self.called.get_or_init(|| {
            let text = self.image.segments.iter().filter(|segment| segment.executable);
            let addrs = text.flat_map(|text| (text.base..).step_by(4).take(text.bytes.len() / 4));
            let targets = addrs.filter_map(|addr| match self.flow_at(addr)? {
                Flow::Call(target) => target,
                _ => None,
            });
            let entries = self.image.entries.iter().map(|entry| entry.addr);
            targets.chain(entries).chain([self.image.entry]).collect()
        })
    }

    fn fetch(&self, addr: u32) -> Option<u32> {
        let inside = self.image.segment_at(addr).is_some_and(|segment| segment.executable);
        (inside && addr.is_multiple_of(4)).then(|| (self.peek)(addr))?
    }

    fn flow_at(&self, addr: u32) -> Option<Flow> {
        let word = self.fetch(addr)?;
        Some(Flow::of(decode(word)?, word, addr))
    }

    /// The call that returns to `addr`, and its target.
    fn call_before(&self, addr: u32) -> Option<(u32, Option<u32>)> {
        let call = addr.wrapping_sub(call_length(self.image));
        match self.flow_at(call)? {
            Flow::Call(target) => Some((call, target)),
            _ => None,
        }
    }

    /// Innermost first. It ends at `main`, at an entry point, or where no caller can be found.
    pub fn unwind(&mut self, mut pc: u32, registers: &[u32; 32]) -> Vec<Level> {
        let mut registers = registers.map(Some);
        let main = self.image.address_of("main");
        let (mut levels, mut frameless) = (Vec::new(), 0);
        loop {
            let found = self.frame_at(pc);
            levels.push(Level { pc, function: found.as_ref().map(|(entry, _)| *entry) });
            let Some((entry, mut frame)) = found else { return levels };
            if levels.len() > 1 {
                // The call has been made, and its delay slot has run.
                for addr in (pc..).step_by(4).take(call_length(self.image) as usize / 4) {
                    Rc::make_mut(&mut frame).execute(self.fetch(addr).unwrap_or(0));
                }
            }
            let Some((call, caller)) = self.caller(entry, &frame, &registers) else {
                return levels;
            };
            frameless = if caller[SP] > registers[SP] { 0 } else { frameless + 1 };
            let starts_c = Some(entry) == main && !is_handwritten(self.image, entry);
            if frameless > MAX_FRAMELESS || caller[SP] < registers[SP] || starts_c {
                return levels;
            }
            (pc, registers) = (call, caller);
        }
    }

    /// The entry of the function that `pc` is in, and its frame there.
    fn frame_at(&mut self, pc: u32) -> Option<(u32, Rc<Frame>)> {
        if !self.frames.contains_key(&pc) {
            let trace = |entry: u32, through_tables| {
                let frame =
                    Frame::trace(entry, pc, self.image.delay_slots, through_tables, |addr| {
                        self.fetch(addr)
                    });
                Some((entry, Rc::new(frame?)))
            };
            let candidates = self.candidates(pc);
            let nearest = candidates.first().copied();
            let found = candidates.into_iter().find_map(|entry| trace(entry, false));
            self.frames.insert(pc, found.or_else(|| trace(nearest?, true)));
        }
        self.frames[&pc].clone()
    }

    /// Where the function around `pc` may begin, likeliest first.
    fn candidates(&self, pc: u32) -> Vec<u32> {
        let image = self.image;
        if let Some(function) = image.symbol_at(pc).filter(|_| !is_handwritten(image, pc)) {
            return vec![function.addr];
        }
        // In assembly most labels are inside functions. One that is called only through a
        // register shows by following another function's return.
        let labels = image.symbols.iter().rev().filter(|label| label.is_code && label.addr <= pc);
        let follows_return =
            |addr: &u32| self.flow_at(addr.wrapping_sub(call_length(image))) == Some(Flow::Return);
        let before = self.called().range(..=pc).rev().take(MAX_CANDIDATES);
        let after = self.called().range(pc..).take(MAX_CANDIDATES);
        let unnamed = labels.map(|label| label.addr).filter(follows_return).take(MAX_CANDIDATES);
        before.chain(after).copied().chain(unnamed).collect()
    }

    /// The call that entered the function, and the registers as they were then.
    fn caller(&self, entry: u32, frame: &Frame, now: &Registers) -> Option<(u32, Registers)> {
        let entry_sp_from = |register: usize| match frame.registers[register] {
            Value::Entry(SP, offset) => Some(now[register]?.wrapping_sub(offset)),
            _ => None,
        };
        // A function that pushes in a loop has no fixed frame, but its return address stands out.
        let entry_sp_by_search = || {
            let (offset, sp) = (frame.saved_at[RA]?, now[SP]?);
            let slots = (0..MAX_SEARCH_WORDS).map(|index| sp.wrapping_add(4 * index));
            let mut words = slots.map_while(|slot| Some((slot, (self.peek)(slot)?)));
            let calls_entry =
                |word| self.call_before(word).is_some_and(|(_, to)| to == Some(entry));
            Some(words.find(|&(_, word)| calls_entry(word))?.0.wrapping_sub(offset))
        };
        let restore = |entry_sp: u32| {
            let mut caller: Registers = std::array::from_fn(|register| {
                let is_original = |value: &Value| *value == Value::Entry(register, 0);
                let copy = || now[frame.registers.iter().position(is_original)?];
                match frame.saved_at[register] {
                    Some(offset) => (self.peek)(entry_sp.wrapping_add(offset) & !3),
                    None if is_original(&frame.registers[register]) => now[register],
                    None => copy(),
                }
            });
            caller[SP] = Some(entry_sp);
            Some((self.call_before(caller[RA]?)?.0, caller))
        };
        let by_register = [SP, FP].into_iter().filter_map(entry_sp_from).find_map(restore);
        by_register.or_else(|| restore(entry_sp_by_search()?))
    }
}
