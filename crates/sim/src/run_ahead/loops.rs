//! Basic blocks that loop to themselves, and whose turns can be counted without running them.

use simsoc_arch::Cpu;
use simsoc_arch::cpu::decode::{Decoded, Instruction};
use simsoc_isa::{Op, Timing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Loop {
    Other,
    /// No turn uses a result of the one before, so while memory stays the same all are alike.
    Spin {
        loads: u8,
    },
    /// A delay loop: nothing but a step of one, and a branch on the register that it steps.
    Countdown(Countdown),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Countdown {
    register: u8,
    step: i8,
    /// The register whose value ends the loop.
    goal: u8,
    /// How many more turns branch back than there are steps to just before the goal.
    extra: u8,
}

impl Loop {
    /// What `body` is, if its branch leads back to its start.
    pub fn of(body: &[Decoded]) -> Loop {
        Loop::spin(body).or_else(|| Countdown::of(body).map(Loop::Countdown)).unwrap_or(Loop::Other)
    }

    fn spin(body: &[Decoded]) -> Option<Loop> {
        let mut carried = body.iter().fold(0, |all, decoded| all | decoded.writes);
        let mut loads = 0;
        for Decoded { instruction, timing, reads, writes } in body {
            let is_load = instruction.op.access().is_some_and(|access| !access.writes());
            let is_pure = matches!(timing, Timing::Alu | Timing::Branch | Timing::Jump);
            if reads & carried != 0 || !is_load && !is_pure || instruction.moves_a_double() {
                return None;
            }
            // A conditional move may leave the register as the turn before did.
            carried &= if instruction.op.is_conditional_move() { !0 } else { !writes };
            loads += u8::from(is_load);
        }
        Some(Loop::Spin { loads })
    }
}

impl Countdown {
    fn of(body: &[Decoded]) -> Option<Countdown> {
        let is_nop = |decoded: &&Decoded| decoded.instruction.op == Op::Sll && decoded.writes == 0;
        let work: Vec<_> = body.iter().filter(|decoded| !is_nop(decoded)).collect();
        let &[first, second] = &work[..] else { return None };
        let (add, branch) = if first.is_branch() { (second, first) } else { (first, second) };
        let Instruction { op: Op::Addi | Op::Addiu, rs, rt: register, imm, .. } = add.instruction
        else {
            return None;
        };
        let Instruction { op, rs: tested, rt: other, .. } = branch.instruction;
        let goal = match (op, imm as i32) {
            _ if rs != register || tested != register || register == 0 => return None,
            (Op::Bne, -1 | 1) if other != register => other,
            (Op::Bgtz | Op::Bgez, -1) => 0,
            _ => return None,
        };
        let extra = u8::from(first.is_branch()) + u8::from(op == Op::Bgez);
        Some(Countdown { register, step: imm as i8, goal, extra })
    }

    /// Makes at most `most` of the turns that are sure to branch back, and gives their number.
    #[inline]
    pub fn skip(self, cpu: &mut Cpu, most: u64) -> u64 {
        let (value, step) = (i64::from(cpu.get(self.register) as i32), i64::from(self.step));
        // Negative if the register must wrap round first. `addi` would trap there.
        let steps = (i64::from(cpu.get(self.goal) as i32) - value) * step;
        let turns = if steps > 1 { most.min(steps as u64 - 1 + u64::from(self.extra)) } else { 0 };
        cpu.set(self.register, (value + step * turns as i64) as u32);
        turns
    }
}
