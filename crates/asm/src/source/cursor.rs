//! Reading through the tokens of one statement.

use super::lexer::{Kind, Token};
use super::problem::{Outcome, Problem, Span, quoted};

#[derive(Clone, Copy)]
pub struct Cursor<'t, 'a> {
    rest: &'t [Token<'a>],
    /// The token read last.
    pub previous: Token<'a>,
}

impl<'t, 'a> Cursor<'t, 'a> {
    /// A cursor over `rest`, which follows `head`.
    pub fn new(head: Token<'a>, rest: &'t [Token<'a>]) -> Self {
        Cursor { rest, previous: head }
    }

    pub fn rest(&self) -> &'t [Token<'a>] {
        self.rest
    }

    pub fn peek(&self) -> Option<&'t Token<'a>> {
        self.rest.first()
    }

    pub fn next_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<Token<'a>> {
        let (first, rest) = self.rest.split_first().filter(|(first, _)| wanted(first))?;
        (self.previous, self.rest) = (*first, rest);
        Some(*first)
    }

    pub fn advance(&mut self) -> Option<Token<'a>> {
        self.next_if(|_| true)
    }

    pub fn skip_rest(&mut self) {
        self.rest = &[];
    }

    pub fn eat(&mut self, punctuation: &str) -> bool {
        self.next_if(|token| token.is(punctuation)).is_some()
    }

    /// Passes any commas, which are optional everywhere, and returns whether anything follows.
    pub fn more(&mut self) -> bool {
        while self.eat(",") {}
        !self.rest.is_empty()
    }

    /// Where the next token is, or else the last.
    pub fn here(&self) -> Span {
        self.peek().unwrap_or(&self.previous).span
    }

    pub fn expected(&self, what: &str) -> Problem {
        self.here().problem(match self.peek() {
            Some(token) if token.kind == Kind::String => format!("expected {what}, found a string"),
            Some(token) => format!("expected {what}, found {}", quoted(token.text)),
            None => format!("expected {what} after {}", quoted(self.previous.text)),
        })
    }

    pub fn expect(&mut self, punctuation: &str) -> Outcome {
        if self.eat(punctuation) { Ok(()) } else { Err(self.expected(&quoted(punctuation))) }
    }

    pub fn take(&mut self, kind: Kind, what: &str) -> Outcome<Token<'a>> {
        self.more();
        self.next_if(|token| token.kind == kind).ok_or_else(|| self.expected(what))
    }

    pub fn name(&mut self) -> Outcome<Token<'a>> {
        self.take(Kind::Word, "a name")
    }

    pub fn finish(&mut self) -> Outcome {
        if self.more() { Err(self.expected("the end of the line")) } else { Ok(()) }
    }
}

/// Whether `rest` starts with the sign of a new list item, as in `.word 1 -2`, where commas are left out.
pub fn starts_signed_item(previous: &Token, rest: &[Token]) -> bool {
    matches!(previous.kind, Kind::Number | Kind::Character)
        && matches!(rest, [sign, next, ..]
            if (sign.is("-") || sign.is("+")) && sign.spaced && !next.spaced)
}
