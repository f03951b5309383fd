//! MIPS I's load delay slot: a loaded word reaches its register only after the next instruction.

use simsoc_arch::Cpu;
use simsoc_arch::cpu::decode::Instruction;
use simsoc_base::units::CoreId;
use simsoc_isa::{Op, Operand, Timing};

/// For each core, the register and the value that are on their way.
#[derive(Clone, Debug)]
pub(super) struct DelayedLoads(Vec<Option<(u8, u32)>>);

impl DelayedLoads {
    pub fn new(cores: usize) -> DelayedLoads {
        DelayedLoads(vec![None; cores])
    }

    /// For when the instruction in the slot is over, or will not run.
    #[cold]
    pub fn deliver(&mut self, id: CoreId, cpu: &mut Cpu) {
        if let Some((register, value)) = self.0[id.index()].take() {
            cpu.set(register, value);
        }
    }

    /// Lets an instruction that has accessed memory `finish`, and holds back what it loads.
    #[cold]
    pub fn around<T>(
        &mut self,
        id: CoreId,
        Instruction { op, rt, .. }: Instruction,
        cpu: &mut Cpu,
        finish: impl FnOnce(&mut Cpu) -> T,
    ) -> T {
        // The two halves of an unaligned load may follow each other at once.
        if matches!(op, Op::Lwl | Op::Lwr) {
            self.deliver(id, cpu);
        }
        let (old, outcome) = (cpu.get(rt), finish(cpu));
        let is_load = op.timing() == Timing::Load && op.operands().contains(&Operand::Rt);
        let loaded = is_load.then(|| (rt, cpu.get(rt)));
        if is_load {
            cpu.set(rt, old);
        }
        self.deliver(id, cpu);
        self.0[id.index()] = loaded;
        outcome
    }
}
