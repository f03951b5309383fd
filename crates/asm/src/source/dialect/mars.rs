//! The words that MARS 4.5 gives for each pseudo-instruction.

use simsoc_isa::{Op, Operand};

use crate::source::Assembler;
use crate::source::addressing::{fits_signed, fits_unsigned};
use crate::source::arithmetic::{Binary, Relation, Test};
use crate::source::expr::{Expr, Form, Unary, in_range};
use crate::source::instruction::Field;
use crate::source::literal::{AT, ZERO};
use crate::source::operands::Arg;
use crate::source::problem::Outcome;
use crate::source::pseudo::Pseudo;

impl<'a> Assembler<'a> {
    pub(super) fn expand_as_mars(
        &mut self,
        name: &str,
        pseudo: Pseudo,
        args: &[Arg<'a>],
    ) -> Outcome<bool> {
        use Arg::{Memory, Reg, Value};
        match (pseudo, args) {
            (Pseudo::Binary(kind), [Reg(target), Reg(left), right @ (Reg(_) | Value(_))]) => {
                return self.binary_as_mars(kind, *target, *left, right);
            }
            (Pseudo::Immediate(op), [Reg(target), Reg(left), right @ Value(_)])
                if name.starts_with("sub") =>
            {
                return self.binary_as_mars(Binary::Plain(op), *target, *left, right);
            }
            (
                Pseudo::Immediate(op),
                [Reg(target @ left), Value(value)] | [Reg(target), Reg(left), Value(value)],
            ) if !fits_immediate(op, value) => {
                self.in_halves(AT, value)?;
                self.registers(op, &[*target, *left, AT])
            }
            (Pseudo::BranchAlways(Op::Beq), [Value(label)]) => {
                self.emit(Op::Bgez, &[ZERO.into(), label.into()])
            }
            (Pseudo::Branch { test, likely: false }, [Reg(left), Value(right), Value(label)]) => {
                self.branch_as_mars(test, *left, right, label)
            }
            (Pseudo::LoadAddress, &[Reg(target), Memory(None, base)]) => {
                self.registers(Op::Addi, &[target, base])
            }
            (Pseudo::LoadAddress, [Reg(target), address]) => {
                let Some((offset, base)) = self.as_address(address) else { return Ok(false) };
                match (offset.form, address) {
                    (Form::Label, _) if self.is_short(&offset) => {
                        self.emit(Op::Addi, &[(*target).into(), base.into(), (&offset).into()])
                    }
                    (Form::Number, Value(_)) => return Ok(false),
                    (_, Value(_)) => self.in_halves(*target, &offset),
                    (form, _) => {
                        if form == Form::Number && fits_unsigned(&offset) {
                            self.emit(Op::Ori, &[AT.into(), ZERO.into(), (&offset).into()])?;
                        } else {
                            self.in_halves(AT, &offset)?;
                        }
                        self.registers(Op::Add, &[*target, base, AT])
                    }
                }
            }
            (Pseudo::Compound(kind), [Reg(register), address]) => {
                let Some((offset, base)) = self.as_address(address) else { return Ok(false) };
                let has_offset = !matches!(address, Memory(None, _));
                let is_small = offset.form == Form::Number
                    && fits_signed(&offset)
                    && matches!(address, Memory(..));
                self.compound_in_parts(kind, *register, |this, op, register, bytes| {
                    let offset = offset.plus(bytes);
                    let [offset, base] = match !has_offset || is_small && bytes == 0 {
                        true => [(&offset).into(), base.into()],
                        false => this.indexed_as_mars(&offset, address)?,
                    };
                    this.emit(op, &[register.into(), offset, base])
                })
            }
            // These names have no form for a small offset.
            (Pseudo::Access(op), [Arg::Fp(register), address @ Memory(Some(offset), _)])
                if offset.form == Form::Number =>
            {
                let [offset, base] = self.indexed_as_mars(offset, address)?;
                self.emit(op, &[(*register).into(), offset, base])
            }
            (Pseudo::Access(op), _) => return self.access_as_mars(op, args),
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    /// A machine instruction that MARS encodes in its own way.
    pub fn machine_as_mars(&mut self, op: Op, args: &[Arg<'a>]) -> Outcome<bool> {
        let fields = match (op, args) {
            // The architecture wants the destination in the `rt` field too.
            (Op::Clo | Op::Clz, &[Arg::Reg(target), Arg::Reg(source)]) => {
                u32::from(source) << 21 | u32::from(target) << 11
            }
            (Op::Break, [Arg::Value(code)]) => in_range(code, 0..=0xf_ffff, "the code")? << 6,
            _ => return self.access_as_mars(op, args),
        };
        self.emit_word(op.bits() | fields).map(|_| true)
    }

    /// A load or store whose address is too long for it.
    fn access_as_mars(&mut self, op: Op, args: &[Arg<'a>]) -> Outcome<bool> {
        let (register, address) = match (op.operands(), args) {
            ([Operand::Rt, Operand::Offset, _], [Arg::Reg(register), address])
            | ([Operand::Ft | Operand::Ft2, Operand::Offset, _], [Arg::Fp(register), address]) => {
                (*register, address)
            }
            _ => return Ok(false),
        };
        let long = self.as_address(address).filter(|(offset, _)| !self.is_short(offset));
        let Some((offset, base)) = long else { return Ok(false) };
        let is_general = matches!(args[0], Arg::Reg(_));
        let [offset, base] = if is_general && offset.form == Form::Number && fits_unsigned(&offset)
        {
            self.emit(Op::Ori, &[AT.into(), ZERO.into(), (&offset).into()])?;
            if let Arg::Memory(..) = address {
                self.registers(Op::Addu, &[AT, AT, base])?;
            }
            [Field::Fixed(0), AT.into()]
        } else {
            self.indexed_as_mars(&offset, address)?
        };
        self.emit(op, &[register.into(), offset, base]).map(|()| true)
    }

    /// An offset from `$at` for `address`. MARS adds a base that is written, even `$zero`.
    fn indexed_as_mars(&mut self, offset: &Expr<'a>, address: &Arg) -> Outcome<[Field<'a>; 2]> {
        let fields = self.through_scratch(offset, ZERO)?;
        if let &Arg::Memory(_, base) = address {
            self.registers(Op::Addu, &[AT, AT, base])?;
        }
        Ok(fields)
    }

    /// `lui` and `ori`, however small the value.
    fn in_halves(&mut self, target: u8, value: &Expr<'a>) -> Outcome {
        let scratch = self.scratch();
        self.emit(Op::Lui, &[scratch.into(), (&value.part(Unary::Upper)?).into()])?;
        self.emit(Op::Ori, &[target.into(), scratch.into(), (&value.part(Unary::Low)?).into()])
    }

    fn scratch_as_mars(&mut self, value: &Expr<'a>) -> Outcome<u8> {
        let scratch = self.scratch();
        if fits_signed(value) {
            self.emit(Op::Addi, &[scratch.into(), ZERO.into(), value.into()])?;
        } else {
            self.in_halves(scratch, value)?;
        }
        Ok(scratch)
    }

    fn register_as_mars(&mut self, arg: &Arg<'a>) -> Outcome<u8> {
        match arg {
            Arg::Value(value) => self.scratch_as_mars(value),
            _ => self.in_register(arg),
        }
    }

    fn binary_as_mars(
        &mut self,
        kind: Binary,
        target: u8,
        left: u8,
        right: &Arg<'a>,
    ) -> Outcome<bool> {
        match (kind, right) {
            (Binary::Plain(op @ (Op::Addu | Op::Subu)), Arg::Value(value)) => {
                self.in_halves(AT, value)?;
                self.registers(op, &[target, left, AT])
            }
            (Binary::Plain(Op::Add), Arg::Value(value)) if fits_signed(value) => return Ok(false),
            (Binary::Plain(op @ (Op::Add | Op::Sub | Op::Mul)), _) => {
                let right = self.register_as_mars(right)?;
                self.registers(op, &[target, left, right])
            }
            (Binary::RotateLeft, _) => return self.rotate_by(true, target, left, right),
            (Binary::Shift(Op::Rotr, _), _) => return self.rotate_by(false, target, left, right),
            (Binary::Set(test), _) => {
                let right = self.register_as_mars(right)?;
                self.set_as_mars(test, target, left, right)
            }
            (Binary::Divide(divide, fetch), _) => {
                let divisor = self.register_as_mars(right)?;
                if let Arg::Reg(_) = right {
                    self.break_unless(Op::Bne, divisor, ZERO)?;
                }
                self.registers(divide, &[left, divisor])?;
                self.registers(fetch, &[target])
            }
            (Binary::MultiplyUnsigned, _) => {
                let right = self.register_as_mars(right)?;
                self.registers(Op::Multu, &[left, right])?;
                self.registers(Op::Mflo, &[target])
            }
            (Binary::MultiplyChecked(multiply), _) => {
                let right = self.register_as_mars(right)?;
                self.multiply_or_break(multiply, target, left, right)
            }
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    fn set_as_mars(&mut self, (relation, less): Test, target: u8, left: u8, right: u8) -> Outcome {
        use Relation::*;
        match relation {
            Equal | NotEqual => self.registers(Op::Subu, &[target, left, right])?,
            Less | GreaterOrEqual => self.registers(less, &[target, left, right])?,
            Greater | LessOrEqual => self.registers(less, &[target, right, left])?,
        }
        match relation {
            Less | Greater => Ok(()),
            NotEqual => self.registers(Op::Sltu, &[target, ZERO, target]),
            Equal | GreaterOrEqual | LessOrEqual => {
                self.registers(Op::Ori, &[AT, ZERO, 1])?;
                match relation {
                    Equal => self.registers(Op::Sltu, &[target, target, AT]),
                    _ => self.registers(Op::Subu, &[target, AT, target]),
                }
            }
        }
    }

    fn branch_as_mars(
        &mut self,
        (relation, less): Test,
        left: u8,
        right: &Expr<'a>,
        label: &Expr<'a>,
    ) -> Outcome {
        use Relation::*;
        let (is_small, is_signed) = (fits_signed(right), less == Op::Slt);
        // The relation that holds if `$at` ends up other than `other`.
        let (other, if_unequal) = match relation {
            Equal | NotEqual => self.scratch_as_mars(right).map(|_| (left, NotEqual))?,
            Less | GreaterOrEqual if is_small => {
                self.plain(less, AT, left, &Arg::Value(right.clone()))?;
                (ZERO, Less)
            }
            Less | GreaterOrEqual => {
                self.in_halves(AT, right)?;
                self.registers(less, &[AT, left, AT])?;
                (ZERO, Less)
            }
            LessOrEqual if is_signed && is_small => {
                self.emit(Op::Addi, &[AT.into(), left.into(), Field::Fixed(-1)])?;
                self.emit(Op::Slti, &[AT.into(), AT.into(), right.into()])?;
                (ZERO, LessOrEqual)
            }
            Greater | LessOrEqual if is_signed && !is_small => {
                self.in_halves(AT, &right.plus(1))?;
                self.registers(less, &[AT, left, AT])?;
                (ZERO, LessOrEqual)
            }
            Greater | LessOrEqual => {
                self.scratch_as_mars(right)?;
                self.registers(less, &[AT, AT, left])?;
                (ZERO, Greater)
            }
        };
        let op = if relation == if_unequal { Op::Bne } else { Op::Beq };
        self.emit(op, &[AT.into(), other.into(), label.into()])
    }
}

/// Whether the immediate form of `op` can hold `value`.
fn fits_immediate(op: Op, value: &Expr) -> bool {
    if matches!(op, Op::And | Op::Or | Op::Xor) { fits_unsigned(value) } else { fits_signed(value) }
}
