//! Private delay: code that only passes time, such as the loop of a back-off.
//!
//! A branch starts a delay if every way on from it meets again at one instruction, its
//! post-dominator, having done nothing but compute in registers. If none of the results is live
//! there, the search goes straight to that instruction, and what the branch reads need not be live.
//! This is program slicing (Weiser, "Program slicing", 1981), which is sound only if the code that
//! is left out always ends and cannot fault.

use simsoc_arch::cpu::decode::{Decoded, Instruction};
use simsoc_arch::issue::Fetched;
use simsoc_arch::system::SystemInstruction;
use simsoc_isa::{Op, Timing};
use simsoc_sim::Platform;
use smallvec::{SmallVec, smallvec};

use super::liveness::INTEGER_REGISTERS;
use super::transition::{Attempt, Interpreter};
use super::watch::Demands;

/// The most instructions that are looked at from one branch.
const LARGEST: usize = 48;
/// A schedule counts the instructions of delays up to about this many. No run would reach more.
pub(super) const MOST_RETRACED: u64 = 50_000_000;
/// The hardware register that is the cycle counter.
const CYCLE_COUNTER: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Delay {
    pub exit: u32,
    /// What its first instruction reads.
    pub reads: u128,
    /// All that it may write.
    pub writes: u128,
    /// Whether it is only assumed to end without an overflow.
    pub is_assumed: bool,
}

/// An instruction that a delay may hold.
struct Step {
    pc: u32,
    decoded: Decoded,
    next: SmallVec<[u32; 2]>,
}

/// The delay that starts at `pc`, if its results turn out to be dead.
pub(super) fn at(platform: &Platform, demands: &Demands, pc: u32) -> Option<Delay> {
    let step_at = |at| Step::at(platform, demands, at);
    let first = step_at(pc)?;
    let Decoded { instruction, reads, .. } = first.decoded;
    if first.next.len() == 1 && !can_overflow(instruction) && !reads_the_time(instruction) {
        return None;
    }
    // Breadth first, so that the nearest post-dominator is tried first.
    let (mut seen, mut steps) = (vec![pc], Vec::new());
    for place in 0..LARGEST {
        let Some(&at) = seen.get(place) else { break };
        let step = step_at(at).filter(|_| demands.watches(at) == demands.watches(pc));
        for &next in step.iter().flat_map(|step| &step.next) {
            if !seen.contains(&next) {
                seen.push(next);
            }
        }
        steps.extend(step);
    }
    let (exit, region) = seen[1..].iter().find_map(|&exit| Some((exit, before(&steps, exit)?)))?;
    let is_assumed =
        region.iter().any(|step| can_overflow(step.decoded.instruction)) || !always_ends(&region);
    let is_allowed = !is_assumed || demands.assumes_delays_end && could_end(&region, exit);
    let writes = region.iter().fold(0, |all, step| all | step.decoded.writes);
    let stays_on_its_side = demands.watches(exit) == demands.watches(pc);
    (is_allowed && stays_on_its_side).then_some(Delay { exit, reads, writes, is_assumed })
}

impl Step {
    fn at(platform: &Platform, demands: &Demands, pc: u32) -> Option<Step> {
        let fetched = Fetched::new(&platform.program, pc, platform.instruction(pc));
        let decoded = fetched.decoded?;
        if !fetched.annotations.is_empty() || platform.program.image.delay_slots {
            return None;
        }
        let Decoded { instruction, timing, writes, .. } = decoded;
        let Instruction { op, rs, rt, imm: target, .. } = instruction;
        let after = pc.wrapping_add(4);
        let computes = matches!(timing, Timing::Alu | Timing::Multiply | Timing::Divide)
            && writes & !INTEGER_REGISTERS == 0
            // A trap writes nothing, and neither does `nop`.
            && (writes != 0 || op == Op::Sll);
        let next = match op {
            Op::J => smallvec![target],
            Op::Beq if rs == rt => smallvec![target],
            Op::Bgez if rs == 0 => smallvec![target],
            Op::Beq | Op::Bne | Op::Bgez | Op::Bgtz | Op::Blez | Op::Bltz => {
                smallvec![after, target]
            }
            _ if computes || demands.is_watched && reads_the_time(instruction) => smallvec![after],
            _ => return None,
        };
        Some(Step { pc, decoded, next })
    }

    fn writes(&self, register: u8) -> bool {
        register != 0 && self.decoded.writes >> register & 1 == 1
    }
}

fn can_overflow(instruction: Instruction) -> bool {
    matches!(instruction.op, Op::Add | Op::Addi | Op::Sub)
}

fn reads_the_time(instruction: Instruction) -> bool {
    match instruction.op {
        Op::Rdhwr => instruction.rd == CYCLE_COUNTER,
        Op::Mfc0 => SystemInstruction::of(instruction).reads_the_time(),
        _ => false,
    }
}

fn find<'s>(region: &[&'s Step], pc: u32) -> Option<&'s Step> {
    region.iter().copied().find(|step| step.pc == pc)
}

/// All that can run from the first of `steps` until `exit`, if that is all among them.
fn before(steps: &[Step], exit: u32) -> Option<Vec<&Step>> {
    let (mut region, mut place) = (vec![&steps[0]], 0);
    while let Some(&step) = region.get(place) {
        for &next in &step.next {
            if next != exit && find(&region, next).is_none() {
                region.push(steps.iter().find(|step| step.pc == next)?);
            }
        }
        place += 1;
    }
    Some(region)
}

/// Whether the region has no cycle but those of counted loops.
fn always_ends(region: &[&Step]) -> bool {
    let onward = |step: &Step| {
        let is_onward = |next: &u32| !is_counted_loop(region, step, *next);
        let onward: Vec<u32> = step.next.iter().copied().filter(is_onward).collect();
        // A branch with a loop on each side has no way out.
        (step.pc, if onward.is_empty() { step.next.to_vec() } else { onward })
    };
    let mut left: Vec<_> = region.iter().map(|step| onward(step)).collect();
    loop {
        let is_left = |pc: &u32| left.iter().any(|(other, _)| other == pc);
        match left.iter().position(|(_, next)| !next.iter().any(is_left)) {
            Some(last) => drop(left.swap_remove(last)),
            None => return left.is_empty(),
        }
    }
}

/// Whether straight code leads from `start` back to `branch`, and must in the end make it go the
/// other way. A register that gains an odd number in each turn takes every value.
fn is_counted_loop(region: &[&Step], branch: &Step, start: u32) -> bool {
    let (mut body, mut at) = (Vec::new(), start);
    while at != branch.pc {
        match find(region, at) {
            Some(step) if step.next.len() == 1 && body.len() < region.len() => {
                body.push(step);
                at = step.next[0];
            }
            _ => return false,
        }
    }
    let writers = |register| body.iter().filter(move |step| step.writes(register));
    let only_writer = |register| {
        let first = writers(register).next().filter(|_| writers(register).count() == 1);
        first.map(|step| step.decoded.instruction)
    };
    let counts = |register| {
        only_writer(register)
            .is_some_and(|i| i.op == Op::Addiu && i.rs == register && i.imm % 2 == 1)
    };
    let is_fixed = |register| writers(register).next().is_none();
    let one_counts = |a, b| counts(a) && is_fixed(b) || is_fixed(a) && counts(b);
    let Instruction { op, rs, rt, imm: target, .. } = branch.decoded.instruction;
    match op {
        _ if branch.next.len() == 1 => false,
        // A count up to 0 is more often a slip than a pause, and then takes billions of turns.
        Op::Beq | Op::Bne if rt == 0 && counts(rs) => {
            only_writer(rs).is_some_and(|step| (step.imm as i32) < 0)
        }
        Op::Beq | Op::Bne if one_counts(rs, rt) => true,
        // Some value is not less than any other. But some have nothing less, or nothing greater.
        Op::Beq | Op::Bne => {
            let turns_while_less = rt == 0 && (op == Op::Bne) == (start == target);
            turns_while_less
                && only_writer(rs).is_some_and(|test| match test.op {
                    Op::Slt | Op::Sltu => one_counts(test.rs, test.rt),
                    Op::Slti | Op::Sltiu => counts(test.rs),
                    _ => false,
                })
        }
        _ => counts(rs),
    }
}

/// Whether `exit` can be reached from everywhere, and something changes from turn to turn.
fn could_end(region: &[&Step], exit: u32) -> bool {
    let mut leads_out = vec![exit];
    while let Some(step) = region.iter().find(|step| {
        !leads_out.contains(&step.pc) && step.next.iter().any(|next| leads_out.contains(next))
    }) {
        leads_out.push(step.pc);
    }
    let changes = |step: &&Step| {
        let Decoded { instruction, reads, writes, .. } = step.decoded;
        reads & writes > 1 || reads_the_time(instruction)
    };
    leads_out.len() > region.len() && (always_ends(region) || region.iter().any(changes))
}

impl Interpreter<'_> {
    /// Takes the core to the end of the delay at which it stands, as one action.
    pub(super) fn pass(&mut self, delay: Delay) -> Attempt {
        let start = self.core.cpu.pc;
        self.liveness.note_skipped(start);
        if delay.is_assumed {
            self.assumed_delay.get_or_insert(start);
        }
        // The timed machine that follows a schedule skips nothing.
        while self.core.cpu.pc != delay.exit && self.retraced.is_some_and(|n| n < MOST_RETRACED) {
            let Some(decoded) = self.liveness.at(self.core.cpu.pc).fetched.decoded else { break };
            self.execute(decoded.instruction)?;
            let is_last = self.core.cpu.pc == delay.exit;
            self.retraced = self.retraced.map(|count| count + u64::from(!is_last));
        }
        self.core.cpu.pc = delay.exit;
        Ok(())
    }
}
