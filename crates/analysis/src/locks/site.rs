//! Tells from the code around an atomic whether it can take a lock.
//!
//! The values alone cannot: on one core, a barrier's counter and a stack's head also leave their
//! first value and return to it. What sets a lock apart is that its code refuses to go on when the
//! word is taken, while theirs computes a new value from whatever it finds.

use std::ops::Range;

use simsoc_asm::Image;
use simsoc_isa::{Op, Operand, Timing};

use super::code::{Derived, Flow, Instruction, reaches};

/// How many instructions before or after an atomic are read.
const REACH: u32 = 32;

/// What an atomic instruction is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Site {
    /// It counts or links: the new value follows from the old, whatever that was.
    pub updates: bool,
    /// It takes a node off a list: the new value is loaded through the old.
    pub unlinks: bool,
    /// It writes only if the word holds what it expects.
    pub conditional: bool,
    /// It sets some bits and keeps the rest.
    pub bitwise: bool,
    pub old_value: Use,
    /// It tries again at once when it does not like the old value.
    pub spins: bool,
    /// The only test before it writes, if that compares the old value with zero.
    zero_test: Option<Op>,
}

/// What the program does with the value that an atomic found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Ignored,
    /// It leaves the code in sight.
    #[default]
    Unknown,
    Tested,
}

impl Site {
    pub const COUNTER: Site = Site { updates: true, ..Site::LOCK };
    /// An operation whose only purpose is to take locks.
    pub const LOCK: Site = Site {
        updates: false,
        unlinks: false,
        conditional: false,
        bitwise: false,
        old_value: Use::Tested,
        spins: true,
        zero_test: None,
    };

    /// The `tas`, `xchg`, `cas` or `sc` at `pc`.
    pub fn at(image: &Image, pc: u32) -> Site {
        let Some(atomic) = Instruction::at(image, pc) else { return Site::default() };
        match atomic.op {
            Op::Sc => Site::store_conditional(image, atomic),
            Op::Cas => {
                let [expected, new] = [Operand::Rt, Operand::Rd].map(|r| atomic.register(r));
                let site = Site::compare_swap(image, atomic, expected, atomic, new);
                Site { conditional: true, ..site.with_use_of(image, atomic) }.never_ignored()
            }
            Op::Tas => Site::default().with_use_of(image, atomic).never_ignored(),
            _ => Site::default().with_use_of(image, atomic),
        }
    }

    /// Whether finding `new` would have stopped this code, as finding `old` did not. A counting
    /// semaphore that goes from 3 to 2 shuts nobody out.
    pub fn excludes(&self, old: u32, new: u32) -> bool {
        let branches = |value: u32| match self.zero_test {
            Some(Op::Blez | Op::Bgtz | Op::Blezl | Op::Bgtzl) => value as i32 > 0,
            Some(Op::Bltz | Op::Bgez | Op::Bltzl | Op::Bgezl) => (value as i32) < 0,
            _ => value == 0,
        };
        self.zero_test.is_none() || branches(old) != branches(new)
    }

    fn never_ignored(self) -> Site {
        Site { old_value: self.old_value.max(Use::Unknown), ..self }
    }

    fn store_conditional(image: &Image, sc: Instruction) -> Site {
        let Some(ll) = before(image, sc).find(|earlier| earlier.op == Op::Ll) else {
            return Site::default();
        };
        let (old, new) = (ll.register(Operand::Rt), sc.register(Operand::Rt));
        let site = Site::between(image, ll.pc + 4..sc.pc, old, sc, new).with_use_of(image, ll);
        // Compiled code spells compare-and-swap as ll, a comparison with a register, and sc.
        let expected = Instruction::at(image, ll.pc + 4)
            .filter(|test| test.is_branch() && test.reads() >> old & 1 != 0)
            .map(|test| test.reads() & !(1 << old))
            .filter(|&others| others != 0);
        match expected.map(|set| Site::compare_swap(image, ll, set.trailing_zeros(), sc, new)) {
            // Its retry is for a value that changed, which is no sign of waiting.
            Some(Site { updates, unlinks, zero_test, bitwise, .. }) => {
                let (updates, bitwise) =
                    (site.updates || updates, site.bitwise || updates && bitwise);
                Site { updates, unlinks, zero_test, bitwise, spins: false, ..site }
            }
            None => site,
        }
    }

    /// Follows the value that register `expected` holds at `compare`, from where it was made.
    fn compare_swap(
        image: &Image,
        compare: Instruction,
        mut expected: u32,
        store: Instruction,
        new: u32,
    ) -> Site {
        let mut start = compare.pc;
        for earlier in before(image, compare) {
            let is_end_of_block = earlier.op.timing() == Timing::Jump && !earlier.is_call();
            let defines = earlier.writes() >> expected & 1 != 0;
            if is_end_of_block || defines && !(earlier.is_move() && earlier.reads() != 0) {
                break;
            }
            if defines {
                expected = earlier.reads().trailing_zeros();
            }
            start = earlier.pc;
        }
        let site = Site::between(image, start..compare.pc, expected, store, new);
        // Setting a flag in whatever was there is an update too.
        Site { updates: site.updates || site.bitwise && !site.conditional, ..site }
    }

    /// Reads the code from the start of `tested`, where register `old` holds the word's value, up
    /// to `store`, which writes register `new`. Only the branches in `tested` count as tests.
    fn between(image: &Image, tested: Range<u32>, old: u32, store: Instruction, new: u32) -> Site {
        let mut flow = Flow::from(old);
        let mut tests = Vec::new();
        let mut links = false;
        for step in (tested.start..store.pc).step_by(4).filter_map(|pc| Instruction::at(image, pc))
        {
            match flow.among(step.reads()) {
                _ if !tested.contains(&step.pc) => {}
                Some(how) if step.is_branch() && how <= Derived::Order => tests.push((step, how)),
                Some(Derived::Copy) if step.is_shared_store() => links = true,
                _ => {}
            }
            flow.step(step);
        }
        let tests_whole_word = tests.iter().any(|&(_, how)| how == Derived::Copy);
        Site {
            updates: match flow.of(new) {
                Some(Derived::Loaded) => true,
                Some(Derived::Arithmetic | Derived::Order) => tests.is_empty(),
                _ => links && tests.is_empty(),
            },
            unlinks: flow.of(new) == Some(Derived::Loaded),
            conditional: !tests.is_empty(),
            bitwise: flow.of(new) == Some(Derived::Bits) && !tests_whole_word,
            zero_test: match tests[..] {
                [(test, Derived::Copy)] if test.reads().count_ones() == 1 => Some(test.op),
                _ => None,
            },
            ..Site::default()
        }
    }

    /// Looks for the first test of the value that `reader` puts in its register.
    fn with_use_of(self, image: &Image, reader: Instruction) -> Site {
        let mut flow = Flow::from(reader.register(Operand::Rt));
        let mut old_value = Use::Ignored;
        let mut pc = reader.pc;
        for _ in 0..REACH {
            pc = pc.wrapping_add(4);
            let Some(step) = Instruction::at(image, pc).filter(|_| !flow.is_dead()) else { break };
            match flow.among(step.reads()) {
                Some(how) if step.is_branch() => {
                    let does_work = |other: Instruction| {
                        other.pc != reader.pc && other.is_shared_store() || other.op == Op::Syscall
                    };
                    let retries = reaches(image, step.successors(), reader.pc, does_work);
                    let spins = retries && how != Derived::Order;
                    return Site { old_value: Use::Tested, spins, ..self };
                }
                Some(_) if step.op.timing() == Timing::Store => old_value = Use::Unknown,
                _ => {}
            }
            if step.successors().all(|next| next != pc.wrapping_add(4)) {
                return Site { old_value: Use::Unknown, ..self };
            }
            flow.step(step);
        }
        Site { old_value, ..self }
    }
}

/// The instructions that come before `from` in memory, nearest first.
fn before(image: &Image, from: Instruction) -> impl Iterator<Item = Instruction> {
    (1..=REACH).map_while(move |back| Instruction::at(image, from.pc.checked_sub(4 * back)?))
}
