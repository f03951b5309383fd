//! Pseudo-instructions as MARS and SPIM expand them, so that addresses, `$at` and instruction
//! counts are theirs. What one of them refuses keeps its usual expansion. This file has what they
//! share.

mod mars;
mod spim;

use simsoc_isa::Op;

use super::Assembler;
use super::addressing::Compound;
use super::instruction::Field;
use super::literal::{AT, ZERO};
use super::operands::Arg;
use super::problem::Outcome;
use super::pseudo::Pseudo;
use crate::{Dialect, Endian};

impl<'a> Assembler<'a> {
    /// Lays down the dialect's own expansion, and returns whether it has one.
    pub fn expand_in_dialect(
        &mut self,
        name: &str,
        op: Option<Op>,
        pseudo: Option<Pseudo>,
        args: &[Arg<'a>],
    ) -> Outcome<bool> {
        let is_gnu = |arg: &Arg| matches!(arg, Arg::Value(value) | Arg::Memory(Some(value), _) if value.half);
        match (self.dialect, pseudo) {
            // Neither has `%hi` and `%lo`, or a big-endian machine.
            _ if args.iter().any(is_gnu) || self.layout.endian == Endian::Big => Ok(false),
            (Dialect::Mars, Some(pseudo)) => self.expand_as_mars(name, pseudo, args),
            (Dialect::Mars, None) => op.map_or(Ok(false), |op| self.machine_as_mars(op, args)),
            (Dialect::Spim, Some(pseudo)) => self.expand_as_spim(pseudo, args),
            _ => Ok(false),
        }
    }

    /// A branch over the next `count` instructions, with a `nop` in any delay slot.
    fn skip(&mut self, op: Op, registers: &[u8], count: i32) -> Outcome {
        let slot = i32::from(self.code.delay_slots());
        let end = self.layout.here() + 4 + 4 * slot as u32;
        let fields = registers.iter().map(|&register| register.into());
        self.emit(op, &fields.chain([Field::Fixed(count + slot)]).collect::<Vec<_>>())?;
        if self.layout.here() < end { self.registers(Op::Sll, &[ZERO]) } else { Ok(()) }
    }

    /// `break`, unless the branch `op` is taken.
    fn break_unless(&mut self, op: Op, left: u8, right: u8) -> Outcome {
        self.skip(op, &[left, right], 1)?;
        self.registers(Op::Break, &[])
    }

    /// `mulo` or `mulou`.
    fn multiply_or_break(&mut self, multiply: Op, target: u8, left: u8, right: u8) -> Outcome {
        self.registers(multiply, &[left, right])?;
        self.registers(Op::Mfhi, &[AT])?;
        if multiply == Op::Mult {
            self.registers(Op::Mflo, &[target])?;
            self.registers(Op::Sra, &[target, target, 31])?;
        }
        self.break_unless(Op::Beq, AT, if multiply == Op::Mult { target } else { ZERO })?;
        self.registers(Op::Mflo, &[target])
    }

    /// A rotation made of two shifts: `away` for the bits that stay, `round` for those that wrap.
    fn rotate(&mut self, [away, round]: [Op; 2], target: u8, source: u8, amount: u8) -> Outcome {
        self.registers(round, &[AT, source, (32 - amount) % 32])?;
        self.registers(away, &[target, source, amount])?;
        self.registers(Op::Or, &[target, target, AT])
    }

    /// `rol` or `ror`, if the amount is a register or in range.
    fn rotate_by(&mut self, leftward: bool, target: u8, source: u8, by: &Arg<'a>) -> Outcome<bool> {
        let towards = |[left, right]: [Op; 2]| if leftward { [left, right] } else { [right, left] };
        match by {
            &Arg::Reg(amount) => {
                let [away, round] = towards([Op::Sllv, Op::Srlv]);
                self.registers(Op::Subu, &[AT, ZERO, amount])?;
                self.registers(round, &[AT, source, AT])?;
                self.registers(away, &[target, source, amount])?;
                self.registers(Op::Or, &[target, target, AT])?;
            }
            Arg::Value(amount) => {
                let Some(amount @ 0..32) = amount.known() else { return Ok(false) };
                self.rotate(towards([Op::Sll, Op::Srl]), target, source, amount as u8)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The steps of `kind`. `part` lays down one access of a register, so many bytes further on.
    fn compound_in_parts(
        &mut self,
        kind: Compound,
        register: u8,
        part: impl Fn(&mut Self, Op, u8, i64) -> Outcome,
    ) -> Outcome {
        let (first, second) = match kind {
            Compound::LoadWord => ((Op::Lwl, register, 3), (Op::Lwr, register, 0)),
            Compound::StoreWord => ((Op::Swl, register, 3), (Op::Swr, register, 0)),
            Compound::LoadHalf(upper) => ((upper, register, 1), (Op::Lbu, AT, 0)),
            Compound::StoreHalf => ((Op::Sb, register, 0), (Op::Sb, register, 1)),
            Compound::Pair(op) => ((op, register, 0), (op, (register + 1) % 32, 4)),
        };
        part(self, first.0, first.1, first.2)?;
        if let Compound::StoreHalf = kind {
            self.rotate([Op::Srl, Op::Sll], register, register, 8)?;
        }
        part(self, second.0, second.1, second.2)?;
        match kind {
            Compound::StoreHalf => self.rotate([Op::Sll, Op::Srl], register, register, 8),
            Compound::LoadHalf(_) => {
                self.registers(Op::Sll, &[register, register, 8])?;
                self.registers(Op::Or, &[register, register, AT])
            }
            _ => Ok(()),
        }
    }
}
