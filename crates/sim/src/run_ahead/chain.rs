//! The hot loop: running blocks that are already linked to each other.

use simsoc_arch::Cpu;
use simsoc_arch::cpu::decode::Instruction;
use simsoc_arch::cpu::execute::{Flow, Port, execute};
use simsoc_base::units::{Addr, Cycle};
use simsoc_isa::Op;

use super::blocks::{BasicBlocks, BlockId, NO_BLOCK};
use super::hits::HitPort;

/// Stands for a branch that was not taken, and is no address.
const UNTAKEN: u64 = u64::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) enum Pause {
    TooLong,
    Unvisited,
    Unlinked {
        taken: usize,
        pc: u32,
    },
    /// The instruction after the first `done` could not execute.
    Undone {
        done: usize,
        branch: Option<u32>,
    },
}

/// Gives why it paused, in which block, and that block's starting time (or its ending time, if it
/// has run and is unlinked).
#[inline(never)]
pub(super) fn chain<const RECORD: bool>(
    blocks: &mut BasicBlocks,
    cpu: &mut Cpu,
    port: &mut HitPort<'_, RECORD>,
    mut id: BlockId,
    mut time: Cycle,
    limit: Cycle,
) -> (Pause, BlockId, Cycle) {
    let (blocks, visit) = (&mut blocks.all[..], blocks.visit);
    loop {
        let block = &mut blocks[id as usize];
        if time + block.longest > limit {
            return (Pause::TooLong, id, time);
        }
        if block.visit != visit {
            return (Pause::Unvisited, id, time);
        }
        let mut target = UNTAKEN;
        let mut rest = block.instructions.iter();
        let is_whole = loop {
            let Some(i) = rest.next() else { break true };
            if RECORD {
                port.pc = Addr(block.end - 4 * (rest.len() as u32 + 1));
            }
            macro_rules! follow {
                ($flow:expr) => {
                    match $flow {
                        Flow::Taken(to) => target = to.into(),
                        Flow::Undone => break false,
                        _ => {}
                    }
                };
            }
            // Only the common instructions are in line. The rest would crowd this loop's values
            // out of the host's registers.
            macro_rules! dispatch {
                ($($op:ident)*) => {
                    match i.op {
                        $(Op::$op => {
                            follow!(execute(Op::$op, i, cpu, port, block.end))
                        })*
                        _ => follow!(execute_apart(i, cpu, port, block.end)),
                    }
                };
            }
            dispatch!(
                Add Addu Sub Subu And Or Xor Nor Slt Sltu Addi Addiu Slti Sltiu Andi Ori Xori Lui
                Sll Srl Sra Mul Mflo Lb Lbu Lw Sb Sw Beq Bne Blez Bgtz Bltz Bgez J Jal Jr
            )
        };
        if !is_whole {
            let done = block.instructions.len() - rest.len() - 1;
            return (Pause::Undone { done, branch: target.try_into().ok() }, id, time);
        }
        block.last_run = time;
        // Two arms rather than an index, so that the host predicts the way and goes on.
        if target != UNTAKEN {
            block.runs[1] += 1;
            time += block.longest;
            if target != block.target.into() || block.next[1] == NO_BLOCK {
                return (Pause::Unlinked { taken: 1, pc: target as u32 }, id, time);
            }
            id = block.next[1];
        } else {
            block.runs[0] += 1;
            time += block.untaken;
            if block.next[0] == NO_BLOCK {
                return (Pause::Unlinked { taken: 0, pc: block.end }, id, time);
            }
            id = block.next[0];
        }
    }
}

#[cold]
#[inline(never)]
pub(super) fn execute_apart(
    i: &Instruction,
    cpu: &mut Cpu,
    port: &mut impl Port,
    link: u32,
) -> Flow {
    execute(i.op, i, cpu, port, link)
}
