//! Directives that lay out data.

use super::Assembler;
use super::cursor::Cursor;
use super::expr::{Expr, Unary, in_range};
use super::layout::{Area, Spot};
use super::lexer::{Kind, Token};
use super::link::FixupKind;
use super::literal::real;
use super::problem::{Outcome, Span};
use crate::{Dialect, limits};

/// The largest alignment, as a power of two.
const MAX_ALIGN: u32 = 20;

/// What a data directive lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Item {
    Integer { width: usize },
    Real { width: usize },
    Text { terminated: bool },
    GpRelative,
}

/// What the directive lists, and the alignment that it asks for.
fn item(name: &str) -> Option<(Item, u32)> {
    Some(match name {
        ".byte" => (Item::Integer { width: 1 }, 1),
        ".half" | ".hword" | ".short" => (Item::Integer { width: 2 }, 2),
        ".word" | ".int" | ".long" => (Item::Integer { width: 4 }, 4),
        ".dword" | ".quad" => (Item::Integer { width: 8 }, 8),
        ".2byte" => (Item::Integer { width: 2 }, 1),
        ".4byte" => (Item::Integer { width: 4 }, 1),
        ".8byte" => (Item::Integer { width: 8 }, 1),
        ".float" | ".single" => (Item::Real { width: 4 }, 4),
        ".double" => (Item::Real { width: 8 }, 8),
        ".ascii" => (Item::Text { terminated: false }, 1),
        ".asciiz" | ".asciz" | ".string" => (Item::Text { terminated: true }, 1),
        ".gpword" => (Item::GpRelative, 4),
        _ => return None,
    })
}

impl<'a> Assembler<'a> {
    /// Carries out the data directive `name`, and returns whether there is one.
    pub fn data_directive(&mut self, name: &str, cursor: &mut Cursor<'_, 'a>) -> Outcome<bool> {
        let span = self.span;
        if let Some((item, alignment)) = item(name) {
            if self.dialect != Dialect::Mars {
                self.align(if self.modes.packed { 1 } else { alignment }, span)?;
            }
            (self.modes.last_item, self.modes.lasting_item) = (Some(item), Some(item));
            return self.items(item, cursor).map(|()| true);
        }
        match name {
            ".align" | ".p2align" => {
                let power =
                    self.number_in(cursor, 0..=MAX_ALIGN, "the power of two to align to")?;
                self.modes.packed = power == 0 && name == ".align";
                if self.dialect == Dialect::Spim && self.layout.area.is_code() {
                    // SPIM aligns the data, wherever the directive stands.
                    self.allocate(Area::Data, 0, 1 << power, span)?;
                } else {
                    self.pad(1 << power, cursor)?;
                }
            }
            ".balign" => {
                let bytes = self.alignment(cursor)?;
                self.pad(bytes, cursor)?;
            }
            ".space" | ".skip" | ".zero" => {
                let size = self.size(cursor)?;
                self.fill(cursor, 1, size)?;
            }
            ".fill" => {
                let count = self.size(cursor)?;
                let width =
                    if cursor.more() { self.number_in(cursor, 1..=8, "the width")? } else { 1 };
                self.fill(cursor, width as usize, count)?;
            }
            ".incbin" => {
                let bytes = self.read_named_file(cursor)?.bytes;
                self.charge(limits::BYTES_PER_INCLUDE, span)?;
                self.bytes(&bytes)?;
            }
            _ => return Ok(false),
        }
        self.modes.last_item = None;
        Ok(true)
    }

    /// Takes a line of bare values as more of the last data directive, if it can be.
    pub fn continue_data(&mut self, tokens: &[Token<'a>]) -> Outcome<bool> {
        let (first, in_data) = (tokens[0], !self.layout.area.is_code());
        if self.modes.last_item.is_none()
            && first.kind == Kind::Number
            && in_data
            && real(&first).is_none()
            && self.dialect != Dialect::Mars
        {
            let problem =
                first.span.problem("this value has no directive, so it is read as a `.word`");
            self.sources.warn(problem);
            return self.data_directive(".word", &mut Cursor::new(first, tokens));
        }
        // A name alone on its line is more likely a label without its colon.
        let may_resume = in_data
            && (self.dialect == Dialect::Mars
                || first.kind != Kind::Word
                || !self.layout.unsettled_labels.is_empty());
        let lasting = self.modes.lasting_item.unwrap_or(Item::Integer { width: 4 });
        let Some(item) = self.modes.last_item.or(may_resume.then_some(lasting)) else {
            return Ok(false);
        };
        let only_names = || {
            let plain =
                |token: &Token| token.kind != Kind::String && !token.text.starts_with(['.', '$']);
            let listed = self.dialect == Dialect::Mars
                || tokens.get(1).is_none_or(|second| second.kind == Kind::Punctuation);
            let no_directive = || !super::directives::COMMON.contains(&format!(".{} ", first.text));
            listed && tokens.iter().all(plain) && no_directive()
        };
        let continues = match (first.kind, item) {
            (Kind::Word, Item::Integer { .. }) => in_data && only_names(),
            (Kind::Word, _) => false,
            _ => true,
        };
        if continues {
            if self.modes.last_item.replace(item).is_none() {
                self.align_for(item)?;
            }
            self.items(item, &mut Cursor::new(first, tokens))?;
        }
        Ok(continues)
    }

    fn align_for(&mut self, item: Item) -> Outcome {
        match item {
            Item::Integer { width } | Item::Real { width } if !self.modes.packed => {
                self.align(width as u32, self.span)
            }
            _ => Ok(()),
        }
    }

    /// A number of bytes or of items.
    pub fn size(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome<u32> {
        let expr = self.expression_at(cursor, 0, true)?;
        let limit = format!("a program holds at most {} MiB", limits::PROGRAM_BYTES >> 20);
        let too_large = expr.now()? > 0;
        in_range(&expr, 0..=limits::PROGRAM_BYTES, "a size")
            .map_err(|problem| problem.maybe_help(too_large.then_some(limit)))
    }

    pub fn alignment(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome<u32> {
        let bytes = self.number_in(cursor, 1..=1 << MAX_ALIGN, "an alignment")?;
        if !bytes.is_power_of_two() {
            return Err(cursor.previous.span.problem(format!("{bytes} is not a power of two")));
        }
        Ok(bytes)
    }

    /// Aligns, with the optional fill byte and most bytes to skip of GNU as.
    fn pad(&mut self, alignment: u32, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let padding = self.layout.here().wrapping_neg() & (alignment - 1);
        let has_fill = cursor.eat(",") && cursor.peek().is_some_and(|next| !next.is(","));
        let fill = if has_fill { self.number_in(cursor, 0..=255, "the fill byte")? } else { 0 };
        if cursor.eat(",") && cursor.more() && self.size(cursor)? < padding {
            return Ok(());
        }
        let start = self.layout.reserve(0, self.span)?;
        self.align(alignment, self.span)?;
        self.layout.store(start, fill.into(), 1, padding as usize);
        Ok(())
    }

    fn fill(&mut self, cursor: &mut Cursor<'_, 'a>, width: usize, count: u32) -> Outcome {
        let value =
            if cursor.more() { self.expression(cursor)? } else { Expr::constant(0, self.span) };
        self.integers(value, width, count)
    }

    fn items(&mut self, item: Item, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        while cursor.more() {
            // MARS aligns each value, rather than the directive.
            if self.dialect == Dialect::Mars {
                self.align_for(item)?;
            }
            let is_string = cursor.peek().is_some_and(|token| token.kind == Kind::String);
            match item {
                Item::Text { terminated } => self.text(cursor, terminated)?,
                Item::Integer { width: 1 } if is_string => self.text(cursor, false)?,
                Item::Integer { width } => {
                    let value = self.expression_at(cursor, 0, true);
                    let help = is_string.then(|| "strings go in `.asciiz`".into());
                    let value = value.map_err(|problem| problem.maybe_help(help))?;
                    let count = self.repetitions(cursor)?;
                    self.integers(value, width, count)?;
                }
                Item::Real { width } => {
                    let value = self.real_number(cursor)?;
                    let bits = if width == 4 {
                        self.single(value, cursor.previous.span)?.into()
                    } else {
                        value.to_bits()
                    };
                    let count = self.repetitions(cursor)?;
                    let spot = self.layout.emit_data(width as u64 * u64::from(count), self.span)?;
                    self.layout.store(spot, bits, width, count as usize);
                }
                Item::GpRelative => {
                    let value = self.expression(cursor)?.part(Unary::GpRelative)?;
                    self.integers(value, 4, 1)?;
                }
            }
        }
        Ok(())
    }

    /// The count in `value : count`.
    fn repetitions(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome<u32> {
        if cursor.eat(":") { self.size(cursor) } else { Ok(1) }
    }

    fn text(&mut self, cursor: &mut Cursor<'_, 'a>, terminated: bool) -> Outcome {
        let string = cursor.take(Kind::String, "a string in double quotes")?;
        let mut bytes = self.string(&string);
        bytes.extend(terminated.then_some(0));
        let count = self.repetitions(cursor)?;
        let spot = self.layout.emit_data(bytes.len() as u64 * u64::from(count), self.span)?;
        let all = bytes.repeat(count as usize);
        self.layout.bytes_at(spot, all.len()).copy_from_slice(&all);
        Ok(())
    }

    fn bytes(&mut self, bytes: &[u8]) -> Outcome {
        let spot = self.layout.emit_data(bytes.len() as u64, self.span)?;
        self.layout.bytes_at(spot, bytes.len()).copy_from_slice(bytes);
        Ok(())
    }

    fn integers(&mut self, value: Expr<'a>, width: usize, count: u32) -> Outcome {
        let spot = self.layout.emit_data(width as u64 * u64::from(count), self.span)?;
        self.fix_up(spot, FixupKind::Data { width, count }, value)
    }

    pub fn store_integers(
        &mut self,
        spot: Spot,
        width: usize,
        count: u32,
        value: i64,
        span: Span,
    ) -> Outcome {
        let bits = width as u32 * 8;
        if bits < 64 && !(-(1 << (bits - 1))..1 << bits).contains(&value) {
            let problem = span.problem(format!("{value} does not fit in {bits} bits"));
            self.sources.warn(problem.help(format!("only the low {bits} bits are kept")));
        }
        self.layout.store(spot, value as u64, width, count as usize);
        Ok(())
    }

    /// A number with or without a fraction.
    pub fn real_number(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome<f64> {
        cursor.more();
        let mut ahead = *cursor;
        let sign = if ahead.eat("-") { -1.0 } else { 1.0 };
        ahead.eat("+");
        let magnitude = ahead.advance().and_then(|token| match token.kind {
            Kind::Word if self.symbols.current(token.text).is_none() => token.text.parse().ok(),
            // Digits alone may be too many for an integer, or the zero of `-0`.
            Kind::Number if ahead.peek().is_none_or(|next| next.is(",")) => {
                token.text.parse().ok().or(real(&token))
            }
            _ => real(&token),
        });
        match magnitude {
            Some(f64::INFINITY) if ahead.previous.kind == Kind::Number => {
                Err(ahead.previous.span.problem("this number is too large for double precision"))
            }
            Some(magnitude) => {
                *cursor = ahead;
                Ok(magnitude.copysign(sign))
            }
            None => Ok(self.expression_at(cursor, 0, true)?.now()? as f64),
        }
    }

    /// The bits of `value` in single precision.
    pub fn single(&self, value: f64, span: Span) -> Outcome<u32> {
        if value.is_finite() && (value as f32).is_infinite() {
            return Err(span.problem(format!("{value:e} is too large for single precision")));
        }
        Ok((value as f32).to_bits())
    }
}
