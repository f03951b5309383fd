//! The instructions that SPIM 8.0 gives for each pseudo-instruction.

use simsoc_isa::Op;

use crate::source::Assembler;
use crate::source::addressing::{fits_signed, fits_unsigned};
use crate::source::arithmetic::{Binary, Relation, Test};
use crate::source::expr::{Expr, Unary};
use crate::source::literal::{AT, ZERO};
use crate::source::operands::Arg;
use crate::source::problem::Outcome;
use crate::source::pseudo::Pseudo;

impl<'a> Assembler<'a> {
    pub(super) fn expand_as_spim(&mut self, pseudo: Pseudo, args: &[Arg<'a>]) -> Outcome<bool> {
        use Arg::{Fp, Reg, Value};
        match (pseudo, args) {
            (
                Pseudo::Binary(Binary::Plain(op)) | Pseudo::Immediate(op),
                [Reg(target @ left), Value(value)] | [Reg(target), Reg(left), Value(value)],
            ) => self.immediate_as_spim(op, *target, *left, value),
            (Pseudo::Binary(kind), [Reg(target), Reg(left), right @ (Reg(_) | Value(_))]) => {
                return self.binary_as_spim(kind, *target, *left, right);
            }
            (Pseudo::LoadConstant, [Reg(target), Value(value)]) => {
                self.load_as_spim(*target, value)
            }
            (Pseudo::LoadAddress, [Reg(target), address]) => match self.as_address(address) {
                Some((offset, ZERO)) => self.load_as_spim(*target, &offset),
                Some((offset, base)) => self.immediate_as_spim(Op::Add, *target, base, &offset),
                None => return Ok(false),
            },
            (Pseudo::LoadReal { double }, [Fp(target), Value(bits)]) if *target < 31 || !double => {
                let (span, bits) = (bits.span, bits.now()? as u64);
                let words = match double {
                    true => vec![bits as u32, (bits >> 32) as u32],
                    false => vec![self.single(f64::from_bits(bits), span)?],
                };
                words.into_iter().zip(*target..).try_for_each(|(word, target)| {
                    self.load_as_spim(AT, &Expr::constant(word.into(), span))?;
                    self.registers(Op::Mtc1, &[AT, target])
                })
            }
            (Pseudo::Abs, &[Reg(target), Reg(source)]) => {
                if target != source {
                    self.registers(Op::Addu, &[target, ZERO, source])?;
                }
                self.skip(Op::Bgez, &[source], 1)?;
                self.registers(Op::Sub, &[target, ZERO, source])
            }
            (Pseudo::BranchAlways(Op::Beq), [Value(label)]) => {
                self.emit(Op::Bgez, &[ZERO.into(), label.into()])
            }
            (Pseudo::Branch { test, likely: false }, [Reg(left), Value(right), Value(label)]) => {
                self.branch_as_spim(test, *left, right, label)
            }
            (Pseudo::Compound(kind), [Reg(register), address]) => {
                let Some((offset, base)) = self.as_address(address) else { return Ok(false) };
                self.compound_in_parts(kind, *register, |this, op, register, bytes| {
                    this.access(op, register, &offset.plus(bytes), base)
                })
            }
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    /// `li`: one instruction if either half is known to be 0.
    fn load_as_spim(&mut self, target: u8, value: &Expr<'a>) -> Outcome {
        if fits_unsigned(value) {
            return self.emit(Op::Ori, &[target.into(), ZERO.into(), value.into()]);
        }
        let (upper, lower) = (value.part(Unary::Upper)?, value.part(Unary::Low)?);
        if lower.known() == Some(0) {
            return self.emit(Op::Lui, &[target.into(), (&upper).into()]);
        }
        self.emit(Op::Lui, &[AT.into(), (&upper).into()])?;
        self.emit(Op::Ori, &[target.into(), AT.into(), (&lower).into()])
    }

    fn register_as_spim(&mut self, arg: &Arg<'a>) -> Outcome<u8> {
        match arg {
            Arg::Value(value) if value.known() != Some(0) => {
                self.load_as_spim(AT, value).map(|()| AT)
            }
            _ => self.in_register(arg),
        }
    }

    /// `op`, which is the form for registers, with a value as its last operand.
    fn immediate_as_spim(&mut self, op: Op, target: u8, left: u8, value: &Expr<'a>) -> Outcome {
        let fits = match (op, value.word()) {
            (Op::Sub | Op::Subu, Some(word)) => {
                let add = if op == Op::Sub { Op::Add } else { Op::Addu };
                let negated = Expr::constant(word.wrapping_neg().into(), value.span);
                return self.immediate_as_spim(add, target, left, &negated);
            }
            (Op::Add | Op::Addu | Op::Slt | Op::Sltu, _) => fits_signed(value),
            (Op::And | Op::Or | Op::Xor, _) => fits_unsigned(value),
            (_, word) => op == Op::Nor && word == Some(0),
        };
        if fits {
            self.plain(op, target, left, &Arg::Value(value.clone()))
        } else if left == ZERO && matches!(op, Op::Add | Op::Addu | Op::Or) {
            self.load_as_spim(target, value)
        } else {
            self.load_as_spim(AT, value)?;
            self.registers(op, &[target, left, AT])
        }
    }

    fn binary_as_spim(
        &mut self,
        kind: Binary,
        target: u8,
        left: u8,
        right: &Arg<'a>,
    ) -> Outcome<bool> {
        let is_zero = matches!(right, Arg::Value(value) if value.known() == Some(0));
        match kind {
            Binary::RotateLeft => return self.rotate_by(true, target, left, right),
            Binary::Shift(Op::Rotr, _) => return self.rotate_by(false, target, left, right),
            Binary::Set(test) => {
                let right = self.register_as_spim(right)?;
                self.set_as_spim(test, target, left, right)
            }
            Binary::Divide(divide, fetch) if target != ZERO && !is_zero => {
                let divisor = self.register_as_spim(right)?;
                if let Arg::Reg(_) = right {
                    self.break_unless(Op::Bne, divisor, ZERO)?;
                }
                self.registers(divide, &[left, divisor])?;
                self.registers(fetch, &[target])
            }
            Binary::MultiplyChecked(_) if is_zero => self.registers(Op::Ori, &[target]),
            Binary::MultiplyChecked(multiply) => {
                let right = self.register_as_spim(right)?;
                if target == ZERO {
                    self.registers(multiply, &[left, right])
                } else {
                    self.multiply_or_break(multiply, target, left, right)
                }
            }
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    fn set_as_spim(&mut self, (relation, less): Test, target: u8, left: u8, right: u8) -> Outcome {
        use Relation::*;
        let ordered = match relation {
            Less | LessOrEqual => [target, left, right],
            _ => [target, right, left],
        };
        // One result follows the test, and the other stands where it branches to.
        let (test, first, (op, second)) = match relation {
            Less | Greater => return self.registers(less, &ordered),
            Equal => (Op::Beq, 0, (Op::Ori, [target, ZERO, 1])),
            NotEqual => (Op::Beq, 1, (Op::Ori, [target, ZERO, 0])),
            LessOrEqual | GreaterOrEqual => (Op::Bne, 1, (less, ordered)),
        };
        self.skip(test, &[right, left], 2 + i32::from(self.code.delay_slots()))?;
        self.registers(Op::Ori, &[target, ZERO, first])?;
        self.skip(Op::Beq, &[ZERO, ZERO], 1)?;
        self.registers(op, &second)
    }

    fn branch_as_spim(
        &mut self,
        (relation, less): Test,
        left: u8,
        right: &Expr<'a>,
        label: &Expr<'a>,
    ) -> Outcome {
        use Relation::*;
        let mut compared = [AT, ZERO];
        match relation {
            Equal | NotEqual => {
                compared = [self.register_as_spim(&Arg::Value(right.clone()))?, left]
            }
            Less | GreaterOrEqual => self.immediate_as_spim(less, AT, left, right)?,
            _ if less == Op::Slt => self.immediate_as_spim(less, AT, left, &right.plus(1))?,
            _ => {
                self.load_as_spim(AT, right)?;
                // Equal values skip the test of `bgtu` and its branch, and take that of `bleu`.
                if relation == Greater {
                    self.skip(Op::Beq, &[AT, left], 2)?;
                } else {
                    self.emit(Op::Beq, &[AT.into(), left.into(), label.into()])?;
                }
                self.registers(less, &[AT, left, AT])?;
            }
        }
        let op = if matches!(relation, NotEqual | Less | LessOrEqual) { Op::Bne } else { Op::Beq };
        self.emit(op, &[compared[0].into(), compared[1].into(), label.into()])
    }
}
