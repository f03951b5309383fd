//! Tells from the code around an atomic whether it can take a lock.
//!
//! The values alone cannot: on one core, a barrier's counter and a stack's head also leave their
//! first value and return to it. What sets a lock apart is that its code refuses to go on when the
//! word is taken, while theirs computes a new value from whatever it finds.

use simsoc_asm::Image;
use simsoc_isa::{Op, Operand, Timing};

use super::paths::{is_dead_store, leading_to, reaches};
use super::values::{Derived, Test, Value, Values};
use crate::code::{Flow, Instruction, call_length};

/// How many instructions after an atomic are read.
const REACH: usize = 32;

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
    /// The call that says what it is for, if it is in a function such as `cas(word, old, new)`.
    pub caller: Option<u32>,
    /// The last tests of the old value before the write, if they alone decide whether it writes.
    tests: Option<[Option<Test>; 3]>,
}

/// What the program does with the value that an atomic found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Use {
    Ignored,
    /// It is stored, or still live where the analysis stops.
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
        caller: None,
        tests: None,
    };

    /// The `tas`, `xchg`, `cas` or `sc` at `pc`, when `$ra` holds `returns_to`.
    pub fn at(image: &Image, pc: u32, returns_to: u32) -> Site {
        let Some(atomic) = Instruction::at(image, pc) else { return Site::default() };
        match atomic.op {
            Op::Sc | Op::Cas => {
                let alone = PathToAtomic::to(image, atomic, None);
                let call = Instruction::at(image, returns_to.wrapping_sub(call_length(image)));
                if let Some(call) = call.filter(|_| alone.depends_on_caller()) {
                    let called = PathToAtomic::to(image, atomic, Some(call));
                    if called.length != alone.length {
                        return Site { caller: Some(call.pc), ..called.site(image) };
                    }
                }
                alone.site(image)
            }
            Op::Tas => Site::default().with_use_of(image, atomic).never_ignored(),
            _ => Site::default()
                .with_use_of(image, atomic)
                .or_tested_before(&PathToAtomic::to(image, atomic, None)),
        }
    }

    /// Whether finding `new` would have stopped this code, as finding `old` did not. A counting
    /// semaphore that goes from 3 to 2 shuts nobody out.
    pub fn excludes(&self, old: u32, new: u32) -> bool {
        let tells_apart = |test: &Test| test.holds(old) != test.holds(new);
        self.tests.is_none_or(|tests| tests.iter().flatten().any(tells_apart))
    }

    /// Code that spins until a word is free, and then writes it blindly, is a lock with a bug.
    fn or_tested_before(self, path: &PathToAtomic) -> Site {
        let is_blind = self.old_value == Use::Ignored && path.spins_on_it;
        Site { old_value: if is_blind { Use::Unknown } else { self.old_value }, ..self }
    }

    fn never_ignored(self) -> Site {
        Site { old_value: self.old_value.max(Use::Unknown), ..self }
    }

    /// Looks for the first test of the value that `reader` puts in its register.
    fn with_use_of(self, image: &Image, reader: Instruction) -> Site {
        let mut values = Values::default();
        values.execute(reader);
        let old = values.operand(reader, Operand::Rt);
        let (mut old_value, mut is_discarded) = (Use::Ignored, false);
        for next in Instruction::beside(image, reader.pc, 4).take(REACH) {
            if old_value == Use::Ignored && !values.is_in_a_register(old) {
                break;
            }
            match values.derivation(&values.inputs(next), old) {
                Some(how) if next.is_branch() => {
                    let does_work = |other: Instruction| {
                        other.pc != reader.pc && other.is_shared_store() || other.op == Op::Syscall
                    };
                    let retries = reaches(image, next.successors(), reader.pc, does_work);
                    let spins = retries && how != Derived::Order;
                    return Site { old_value: Use::Tested, spins, ..self };
                }
                Some(_) if is_dead_store(image, next) => is_discarded = true,
                Some(_) if next.op.timing() == Timing::Store => old_value = Use::Unknown,
                _ => {}
            }
            if next.successors().all(|to| to != next.pc.wrapping_add(4)) {
                old_value = if is_discarded { old_value } else { Use::Unknown };
                break;
            }
            values.execute(next);
        }
        Site { old_value, ..self }
    }
}

/// Whether the `faa` or `sc` at `pc` updates a word whatever that holds. One that takes a lock
/// does not, and is meant to be undone by a plain store.
pub(crate) fn only_counts(image: &Image, pc: u32) -> bool {
    if let Some(faa) = Instruction::at(image, pc).filter(|atomic| atomic.op == Op::Faa) {
        return !Site::default().with_use_of(image, faa).spins;
    }
    let site = Site::at(image, pc, 0);
    site.updates && !site.conditional && !site.spins
}

/// What happens on the way to a `cas` or an `sc`.
struct PathToAtomic {
    atomic: Instruction,
    length: usize,
    values: Values,
    /// The last `ll`, and what it found.
    linked: Option<(Instruction, Value)>,
    /// What the word must hold. Compiled code spells compare-and-swap as `ll`, a comparison with a
    /// register, and `sc`.
    expected: Option<Value>,
    branches: Vec<(Op, [Value; 2])>,
    /// The addresses and values of the stores outside the stack.
    stores: Vec<(Value, Value)>,
    /// Whether the last branch goes back to a plain load of the atomic's word, which it tests.
    spins_on_it: bool,
}

impl PathToAtomic {
    fn to(image: &Image, atomic: Instruction, call: Option<Instruction>) -> PathToAtomic {
        let path = leading_to(image, atomic.pc, call);
        let mut values = Values::default();
        let (mut linked, mut expected, mut branches, mut stores) = (None, None, vec![], vec![]);
        let mut spun_on = None;
        let distance = call_length(image) as usize / 4;
        for (index, &next) in path.iter().enumerate() {
            let inputs @ [a, b] = values.inputs(next);
            let goes_to = path.get(index + distance).unwrap_or(&atomic).pc;
            let falls_through = goes_to == next.pc.wrapping_add(call_length(image));
            match next.flow() {
                Flow::Branch(target) => {
                    let tested = inputs.into_iter().find_map(|input| values.loaded_from(input));
                    spun_on = tested.filter(|_| falls_through && target <= next.pc);
                    branches.push((next.op, inputs));
                }
                Flow::Call(_) if falls_through => values.forget_results(),
                _ if next.op == Op::Syscall => values.forget_results(),
                _ if next.op.timing() == Timing::Store && !values.address(next).is_on_stack() => {
                    stores.push((values.address(next), b));
                    spun_on = None;
                }
                _ => {}
            }
            let are_equal = next.op == if falls_through { Op::Bne } else { Op::Beq };
            if let Some((_, old)) = linked.filter(|_| are_equal && next.reads().count_ones() == 2) {
                expected = expected.or((a == old).then_some(b)).or((b == old).then_some(a));
            }
            values.execute(next);
            if next.op == Op::Ll {
                (linked, expected) = (Some((next, values.operand(next, Operand::Rt))), None);
            }
        }
        if atomic.op == Op::Cas {
            (linked, expected) = (None, Some(values.operand(atomic, Operand::Rt)));
        }
        let (length, spins_on_it) = (path.len(), spun_on == Some(values.address(atomic)));
        PathToAtomic { atomic, length, values, linked, expected, branches, stores, spins_on_it }
    }

    fn depends_on_caller(&self) -> bool {
        self.expected.map_or(self.linked.is_none(), Value::is_given)
    }

    fn site(&self, image: &Image) -> Site {
        let linked = self.linked.map(|(ll, old)| self.replacing(old).with_use_of(image, ll));
        let swap = self.expected.map(|expected| {
            let site = self.replacing(expected);
            // Setting a flag in whatever was there is an update too.
            Site { updates: site.updates || site.bitwise && !site.conditional, ..site }
        });
        match (linked, swap) {
            (Some(linked), Some(swap)) => Site {
                conditional: true,
                bitwise: linked.bitwise || swap.updates && swap.bitwise,
                old_value: linked.old_value,
                // Its retry is for a value that changed, which is no sign of waiting.
                spins: false,
                ..swap
            },
            (None, Some(swap)) => {
                Site { conditional: true, ..swap.with_use_of(image, self.atomic) }.never_ignored()
            }
            (linked, None) => linked.unwrap_or_default().or_tested_before(self),
        }
    }

    /// What the atomic does, if the word holds `old`.
    fn replacing(&self, old: Value) -> Site {
        let PathToAtomic { atomic, values, .. } = self;
        let new =
            values.operand(*atomic, if atomic.op == Op::Cas { Operand::Rd } else { Operand::Rt });
        let tests = self.branches.iter().rev().filter_map(|&(op, inputs)| {
            let test = values.test(op, inputs, old);
            let how = values.derivation(&inputs, old)?;
            // A check that the word has not changed does not restrict its value.
            let is_retry = test.is_none() && how == Derived::Copy && self.expected == Some(old);
            (test.is_some() || how <= Derived::Order && !is_retry).then_some((test, how))
        });
        let tests: Vec<_> = tests.collect();
        let is_saved =
            |&(to, value): &(Value, Value)| value == old && to != values.address(*atomic);
        let links = values.constant(old).is_none()
            && (self.stores.iter().any(is_saved) || values.is_field_of(old, new));
        let how = values.derivation(&[new], old);
        let counts = matches!(how, Some(Derived::Arithmetic | Derived::Order));
        // A count that stops at an unknown bound is still a count.
        let tests_decide = !tests.is_empty() && (counts || tests.iter().all(|(t, _)| t.is_some()));
        Site {
            updates: how == Some(Derived::Loaded) || (counts || links) && tests.is_empty(),
            unlinks: how == Some(Derived::Loaded),
            conditional: !tests.is_empty(),
            bitwise: how == Some(Derived::Bits)
                && tests.iter().all(|&(_, how)| how != Derived::Copy),
            tests: tests_decide.then(|| std::array::from_fn(|index| tests.get(index)?.0)),
            ..Site::default()
        }
    }
}
