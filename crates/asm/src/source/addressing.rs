//! Constants and addresses of any size, and the accesses that take several instructions.

use simsoc_isa::{Op, Operand};

use super::Assembler;
use super::expr::{Expr, Form, Unary};
use super::instruction::Field;
use super::literal::{AT, ZERO};
use super::operands::Arg;
use super::problem::Outcome;
use crate::{Dialect, Endian};

/// An access that the machine has no single instruction for.
#[derive(Clone, Copy)]
pub enum Compound {
    LoadWord,
    StoreWord,
    /// With the instruction that loads the upper byte.
    LoadHalf(Op),
    StoreHalf,
    /// Two words, with the instruction for each.
    Pair(Op),
}

pub fn fits_signed(value: &Expr) -> bool {
    value.half || value.word().is_some_and(|word| i16::try_from(word).is_ok())
}

pub fn fits_unsigned(value: &Expr) -> bool {
    value.half || value.word().is_some_and(|word| u16::try_from(word).is_ok())
}

impl<'a> Assembler<'a> {
    /// The offset and base of an operand that can be an address.
    pub fn as_address(&self, arg: &Arg<'a>) -> Option<(Expr<'a>, u8)> {
        match arg {
            Arg::Value(value) => Some((value.clone(), ZERO)),
            Arg::Memory(offset, base) => {
                Some((offset.clone().unwrap_or(Expr::constant(0, self.span)), *base))
            }
            _ => None,
        }
    }

    /// `li`: one instruction for 16 bits, else two.
    pub fn load_constant(&mut self, target: u8, value: &Expr<'a>) -> Outcome {
        if self.is_short(value) {
            return self.emit(Op::Addiu, &[target.into(), ZERO.into(), value.into()]);
        }
        if fits_unsigned(value) {
            return self.emit(Op::Ori, &[target.into(), ZERO.into(), value.into()]);
        }
        let (upper, lower) = (value.part(Unary::Upper)?, value.part(Unary::Low)?);
        // Compilers count on these: one instruction for a delay slot, and `$at` left alone.
        let as_gnu = self.code.gnu || self.modes.settings.noat && self.dialect == Dialect::Auto;
        if as_gnu && lower.known() == Some(0) {
            return self.emit(Op::Lui, &[target.into(), (&upper).into()]);
        }
        let partial = if as_gnu { target } else { self.scratch() };
        self.emit(Op::Lui, &[partial.into(), (&upper).into()])?;
        self.emit(Op::Ori, &[target.into(), partial.into(), (&lower).into()])
    }

    /// A register that holds `arg`, which is a register or a value.
    pub fn in_register(&mut self, arg: &Arg<'a>) -> Outcome<u8> {
        match arg {
            Arg::Reg(number) => Ok(*number),
            Arg::Value(value) if value.known() != Some(0) => {
                let scratch = self.scratch();
                self.load_constant(scratch, value).map(|()| scratch)
            }
            _ => Ok(ZERO),
        }
    }

    /// `la`, as long as MARS makes it.
    pub fn load_address(&mut self, target: u8, offset: Option<&Expr<'a>>, base: u8) -> Outcome {
        let Some(offset) = offset else { return self.registers(Op::Addiu, &[target, base]) };
        if offset.half || (self.code.gnu || self.layout.is_compact()) && self.is_short(offset) {
            return self.emit(Op::Addiu, &[target.into(), base.into(), offset.into()]);
        }
        let scratch = self.scratch();
        if fits_unsigned(offset) {
            self.emit(Op::Ori, &[scratch.into(), ZERO.into(), offset.into()])?;
        } else {
            self.emit(Op::Lui, &[scratch.into(), (&offset.part(Unary::Upper)?).into()])?;
            self.emit(
                Op::Ori,
                &[scratch.into(), scratch.into(), (&offset.part(Unary::Low)?).into()],
            )?;
        }
        self.registers(Op::Addu, &[target, base, scratch])
    }

    /// A register that holds the whole address.
    fn address_in_register(&mut self, offset: &Expr<'a>, base: u8) -> Outcome<u8> {
        if offset.known() == Some(0) {
            return Ok(base);
        }
        let scratch = self.scratch();
        if fits_signed(offset) {
            self.emit(Op::Addiu, &[scratch.into(), base.into(), offset.into()])?;
        } else if base == ZERO {
            self.load_constant(scratch, offset)?;
        } else {
            self.load_address(scratch, Some(offset), base)?;
        }
        Ok(scratch)
    }

    /// A 16-bit offset and a base for the address.
    fn shortened(&mut self, offset: &Expr<'a>, base: u8) -> Outcome<[Field<'a>; 2]> {
        if self.is_short(offset) {
            return Ok([offset.into(), base.into()]);
        }
        self.through_scratch(offset, base)
    }

    /// Whether `value` goes into one instruction. In a compact layout, a label alone does.
    pub fn is_short(&self, value: &Expr) -> bool {
        match value.form {
            Form::Label if self.layout.is_compact() => true,
            Form::FromLabel if self.dialect == Dialect::Mars => value.half,
            _ => fits_signed(value),
        }
    }

    /// The same, with the upper half in `$at`, whether or not that is needed.
    pub fn through_scratch(&mut self, offset: &Expr<'a>, base: u8) -> Outcome<[Field<'a>; 2]> {
        let scratch = self.scratch();
        self.emit(Op::Lui, &[scratch.into(), (&offset.part(Unary::High)?).into()])?;
        if base != ZERO {
            self.registers(Op::Addu, &[scratch, scratch, base])?;
        }
        Ok([(&offset.part(Unary::Low)?).into(), scratch.into()])
    }

    /// A load or store of `register` at any address.
    pub fn access(&mut self, op: Op, register: u8, offset: &Expr<'a>, base: u8) -> Outcome {
        let [offset, base] = self.shortened(offset, base)?;
        self.emit(op, &[register.into(), offset, base])
    }

    /// Lays down `op` if it is a memory instruction and the operands suit it but for the address's size.
    pub fn any_address(&mut self, op: Op, args: &[Arg<'a>]) -> Outcome<bool> {
        use Operand::{Base, Ft, Ft2, Hint, Offset, Rd, Rt};
        let (Some(Base), Some((last, before))) = (op.operands().last(), args.split_last()) else {
            return Ok(false);
        };
        let Some((offset, base)) = self.as_address(last) else { return Ok(false) };
        match (op.operands(), before) {
            ([Rt, Offset, _], [Arg::Reg(register)])
            | ([Ft | Ft2, Offset, _], [Arg::Fp(register)]) => {
                self.access(op, *register, &offset, base)?
            }
            ([Hint, Offset, _], [Arg::Value(hint)]) => {
                let [offset, base] = self.shortened(&offset, base)?;
                self.emit(op, &[hint.into(), offset, base])?
            }
            ([Offset, _], []) => {
                let fields = self.shortened(&offset, base)?;
                self.emit(op, &fields)?
            }
            ([Rt, _], [Arg::Reg(value)]) => {
                let base = self.address_in_register(&offset, base)?;
                self.registers(op, &[*value, base])?
            }
            ([Rt, Rd, _], [Arg::Reg(old), Arg::Reg(new)]) => {
                let base = self.address_in_register(&offset, base)?;
                self.registers(op, &[*old, *new, base])?
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn compound(
        &mut self,
        kind: Compound,
        register: u8,
        offset: &Expr<'a>,
        base: u8,
    ) -> Outcome {
        let (offset, base) = match offset.word().filter(|word| (-0x8000..0x7ffc).contains(word)) {
            Some(offset) => (offset, base),
            None => (0, self.address_in_register(offset, base)?),
        };
        let part = |this: &mut Self, op: Op, register: u8, byte: i32| {
            this.emit(op, &[register.into(), Field::Fixed(offset + byte), base.into()])
        };
        let little = self.layout.endian == Endian::Little;
        // Where the most and the least significant of the bytes up to `last` are.
        let ends = |last: i32| if little { (last, 0) } else { (0, last) };
        match kind {
            Compound::LoadWord => {
                let into = if register == base { self.scratch() } else { register };
                part(self, Op::Lwl, into, ends(3).0)?;
                part(self, Op::Lwr, into, ends(3).1)?;
                if into == register {
                    Ok(())
                } else {
                    self.registers(Op::Addu, &[register, ZERO, into])
                }
            }
            Compound::StoreWord => {
                part(self, Op::Swl, register, ends(3).0)?;
                part(self, Op::Swr, register, ends(3).1)
            }
            Compound::LoadHalf(load_upper) => {
                // The second load is the one that may overwrite the base.
                let scratch = self.scratch();
                let (upper, lower) =
                    if base == AT { (register, scratch) } else { (scratch, register) };
                part(self, load_upper, upper, ends(1).0)?;
                part(self, Op::Lbu, lower, ends(1).1)?;
                self.registers(Op::Sll, &[upper, upper, 8])?;
                self.registers(Op::Or, &[register, upper, lower])
            }
            Compound::StoreHalf => {
                let shifted = if base == AT { register } else { self.scratch() };
                part(self, Op::Sb, register, ends(1).1)?;
                self.registers(Op::Rotr, &[shifted, register, 8])?;
                part(self, Op::Sb, shifted, ends(1).0)?;
                if base == AT {
                    self.registers(Op::Rotr, &[register, register, 24])
                } else {
                    Ok(())
                }
            }
            // Old compilers save `$ra` so. `$zero` stands for the register after it.
            Compound::Pair(op) => {
                let order = if op == Op::Lw && register == base { [1, 0] } else { [0, 1] };
                order.into_iter().try_for_each(|word| {
                    part(self, op, (register + word) % 32, 4 * i32::from(word))
                })
            }
        }
    }
}
