//! The expansions that compute or compare.
//!
//! None has a branch inside it, so each is right with and without delay slots. Each reads its
//! sources before it writes its destination, so any of them may be the same register.

use simsoc_isa::Op;

use super::Assembler;
use super::addressing::{fits_signed, fits_unsigned};
use super::expr::{Expr, in_range};
use super::literal::ZERO;
use super::operands::Arg;
use super::problem::Outcome;

/// The trap codes that Linux and GNU as use.
const OVERFLOW: u8 = 6;
const DIVIDE_BY_ZERO: u8 = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    GreaterOrEqual,
    Greater,
    LessOrEqual,
}

/// A relation, and the instruction (`slt` or `sltu`) that orders its operands.
pub type Test = (Relation, Op);

/// What `name rd, rs, rt` works out, where `rs` may be left out and `rt` may be a value.
#[derive(Clone, Copy)]
pub enum Binary {
    /// With the instruction's form for registers.
    Plain(Op),
    /// The forms for a constant amount and for a register.
    Shift(Op, Op),
    RotateLeft,
    Set(Test),
    /// The division, and the move that fetches the result.
    Divide(Op, Op),
    MultiplyUnsigned,
    /// A multiplication that traps on overflow.
    MultiplyChecked(Op),
}

impl<'a> Assembler<'a> {
    pub fn binary(&mut self, kind: Binary, target: u8, left: u8, right: &Arg<'a>) -> Outcome {
        match (kind, right) {
            (Binary::Plain(op), _) => self.plain(op, target, left, right),
            (Binary::Shift(op, _), Arg::Value(amount)) => {
                self.emit(op, &[target.into(), left.into(), amount.into()])
            }
            (Binary::Shift(_, op), _) => self.plain(op, target, left, right),
            (Binary::RotateLeft, Arg::Value(amount)) if amount.known().is_some() => {
                let amount = in_range(amount, 0..=31, "the amount")? as u8;
                self.registers(Op::Rotr, &[target, left, (32 - amount) % 32])
            }
            (Binary::RotateLeft, _) => {
                let (amount, opposite) = (self.in_register(right)?, self.scratch());
                self.registers(Op::Subu, &[opposite, ZERO, amount])?;
                self.registers(Op::Rotrv, &[target, left, opposite])
            }
            (Binary::Set(test), _) => self.set_if(test, target, left, right),
            (Binary::Divide(divide, fetch), _) => {
                let divisor = self.in_register(right)?;
                if !matches!(right, Arg::Value(value) if value.known().is_some_and(|value| value != 0))
                {
                    self.registers(Op::Teq, &[divisor, ZERO, DIVIDE_BY_ZERO])?;
                }
                self.registers(divide, &[left, divisor])?;
                self.registers(fetch, &[target])
            }
            (Binary::MultiplyUnsigned, _) => {
                let right = self.in_register(right)?;
                self.registers(Op::Multu, &[left, right])?;
                self.registers(Op::Mflo, &[target])
            }
            (Binary::MultiplyChecked(multiply), _) => {
                self.multiply_checked(multiply, target, left, right)
            }
        }
    }

    /// `op`, or its immediate form where the value fits that.
    pub fn plain(&mut self, op: Op, target: u8, left: u8, right: &Arg<'a>) -> Outcome {
        if let Arg::Value(value) = right {
            let negated = value.word().map(|word| Expr::constant(-i64::from(word), value.span));
            let (signed, unsigned) =
                (Some(value).filter(|v| fits_signed(v)), Some(value).filter(|v| fits_unsigned(v)));
            let (immediate_op, immediate) = match op {
                Op::Add => (Op::Addi, signed),
                Op::Addu => (Op::Addiu, signed),
                Op::Sub => (Op::Addi, negated.as_ref().filter(|negated| fits_signed(negated))),
                Op::Subu => (Op::Addiu, negated.as_ref().filter(|negated| fits_signed(negated))),
                Op::Slt => (Op::Slti, signed),
                Op::Sltu => (Op::Sltiu, signed),
                Op::And => (Op::Andi, unsigned),
                Op::Or => (Op::Ori, unsigned),
                Op::Xor => (Op::Xori, unsigned),
                _ => (op, None),
            };
            if let Some(immediate) = immediate {
                return self.emit(immediate_op, &[target.into(), left.into(), immediate.into()]);
            }
        }
        let right = self.in_register(right)?;
        self.registers(op, &[target, left, right])
    }

    /// Sets `target` to 1 or 0, and returns whether 1 means that the test fails.
    fn order(
        &mut self,
        (relation, less): Test,
        target: u8,
        left: u8,
        right: &Arg<'a>,
    ) -> Outcome<bool> {
        if matches!(relation, Relation::Less | Relation::GreaterOrEqual) {
            self.plain(less, target, left, right)?;
        } else {
            let right = self.in_register(right)?;
            self.registers(less, &[target, right, left])?;
        }
        Ok(matches!(relation, Relation::GreaterOrEqual | Relation::LessOrEqual))
    }

    fn set_if(&mut self, test: Test, target: u8, left: u8, right: &Arg<'a>) -> Outcome {
        if let Relation::Equal | Relation::NotEqual = test.0 {
            self.plain(Op::Xor, target, left, right)?;
        }
        match test.0 {
            Relation::Equal => self.registers(Op::Sltiu, &[target, target, 1]),
            Relation::NotEqual => self.registers(Op::Sltu, &[target, ZERO, target]),
            _ if self.order(test, target, left, right)? => {
                self.registers(Op::Xori, &[target, target, 1])
            }
            _ => Ok(()),
        }
    }

    pub fn branch(
        &mut self,
        test: Test,
        likely: bool,
        left: u8,
        right: &Arg<'a>,
        label: &Expr<'a>,
    ) -> Outcome {
        let (left, right, when_equal) = match test.0 {
            Relation::Equal | Relation::NotEqual => {
                (left, self.in_register(right)?, test.0 == Relation::Equal)
            }
            _ => {
                let flag = self.scratch();
                (flag, ZERO, self.order(test, flag, left, right)?)
            }
        };
        let op = match (when_equal, likely) {
            (true, false) => Op::Beq,
            (false, false) => Op::Bne,
            (true, true) => Op::Beql,
            (false, true) => Op::Bnel,
        };
        self.emit(op, &[left.into(), right.into(), label.into()])
    }

    /// The product fits if HI only extends LO: with its sign, or with zeros for `multu`.
    fn multiply_checked(&mut self, multiply: Op, target: u8, left: u8, right: &Arg<'a>) -> Outcome {
        if multiply == Op::Mult && target == ZERO {
            return Err(self
                .span
                .problem("`mulo` works in its destination, so that cannot be `$zero`"));
        }
        let (right, high) = (self.in_register(right)?, self.scratch());
        self.registers(multiply, &[left, right])?;
        self.registers(Op::Mfhi, &[high])?;
        if multiply == Op::Mult {
            self.registers(Op::Mflo, &[target])?;
            self.registers(Op::Sra, &[target, target, 31])?;
        }
        self.registers(
            Op::Tne,
            &[high, if multiply == Op::Mult { target } else { ZERO }, OVERFLOW],
        )?;
        self.registers(Op::Mflo, &[target])
    }

    /// `li.s` or `li.d`, given the bits of the number as a double.
    pub fn load_real(&mut self, target: u8, bits: &Expr<'a>, double: bool) -> Outcome {
        let (span, bits) = (bits.span, bits.now()? as u64);
        let load = |this: &mut Self, op, word: u32| {
            let source = this.in_register(&Arg::Value(Expr::constant(word.into(), span)))?;
            this.registers(op, &[source, target])
        };
        if !double {
            let word = self.single(f64::from_bits(bits), span)?;
            return load(self, Op::Mtc1, word);
        }
        load(self, Op::Mtc1, bits as u32)?;
        load(self, Op::Mthc1, (bits >> 32) as u32)
    }
}
