//! Where statements come from: files, macro bodies and repeats, less what conditions leave out.

use std::rc::Rc;

use super::Assembler;
use super::cursor::Cursor;
use super::lexer::{Kind, Lexer, Token};
use super::macros::Bindings;
use super::problem::{File, Outcome, Sources, Span, quoted};
use crate::{Source, limits, text};

pub type Body<'a> = Rc<[Vec<Token<'a>>]>;

pub enum Input<'a> {
    File(Lexer<'a>),
    Body {
        body: Body<'a>,
        /// The index of the next statement, counted across all rounds.
        next: usize,
        rounds: usize,
        /// One for all rounds, or one for each.
        bindings: Vec<Bindings<'a>>,
    },
}

pub struct Frame<'a> {
    input: Input<'a>,
    is_macro: bool,
    conditions: Vec<Condition>,
}

struct Condition {
    span: Span,
    active: bool,
    /// Whether no later branch may be taken.
    decided: bool,
    seen_else: bool,
}

const CONDITIONS: [&str; 14] = [
    ".if",
    ".ifdef",
    ".ifndef",
    ".ifnotdef",
    ".ifeq",
    ".ifne",
    ".iflt",
    ".ifle",
    ".ifgt",
    ".ifge",
    ".ifb",
    ".ifnb",
    ".ifc",
    ".ifnc",
];

impl<'a> Assembler<'a> {
    /// Decodes a file and makes it known to messages.
    pub fn open(&mut self, source: &Source) -> Result<Lexer<'a>, String> {
        let name = &source.name;
        self.source_bytes += source.bytes.len().max(limits::BYTES_PER_INCLUDE);
        if self.source_bytes > limits::SOURCE_BYTES {
            let limit = limits::SOURCE_BYTES >> 20;
            return Err(format!("{name} takes the source past the limit of {limit} MiB"));
        }
        let (text, encoding) = text::decode(&source.bytes);
        if text.bytes().take(4096).any(|byte| byte == 0) {
            return Err(format!("{name} is a binary file, not assembly source"));
        }
        let Sources { files, by_name, .. } = &mut self.sources;
        let known = by_name.get(name.as_str()).copied().filter(|&index| files[index].text == text);
        let index = known.unwrap_or_else(|| {
            let (name, text) = (&*self.arena.alloc_str(name), &*self.arena.alloc_str(&text));
            by_name.insert(name, files.len());
            files.push(File { name, text, encoding });
            files.len() - 1
        });
        Ok(Lexer::new(files[index].text, index as u32, self.dialect))
    }

    /// The file that a string operand names.
    pub fn read_named_file(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome<Source> {
        let path = cursor.take(Kind::String, "a file name in quotes")?;
        let from = self.sources.files[path.span.file as usize].name;
        // Windows takes either separator, and other systems only this one.
        let portable = path.text.replace("\\\\", "/").replace('\\', "/");
        self.includes.read(from, &portable).map_err(|reason| {
            // What the file would have defined would only cause more errors.
            path.span.problem(format!("cannot include {}: {reason}", quoted(path.text))).fatal()
        })
    }

    pub fn include(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let source = self.read_named_file(cursor)?;
        let span = cursor.previous.span;
        let lexer = self.open(&source).map_err(|message| span.problem(message).fatal())?;
        self.enter(Input::File(lexer), false, span)
    }

    pub fn enter(&mut self, input: Input<'a>, is_macro: bool, span: Span) -> Outcome {
        if self.frames.len() > limits::NESTING {
            let (what, help) = match input {
                Input::File(_) => ("includes", "does this file include itself?"),
                Input::Body { .. } => ("macros", "does this macro call itself?"),
            };
            let message = format!("{what} are nested more than {} deep", limits::NESTING);
            return Err(span.problem(message).help(help).fatal());
        }
        self.frames.push(Frame::new(input, is_macro));
        Ok(())
    }

    /// Makes `statement` the next to be assembled.
    pub fn read_next(&mut self, statement: Vec<Token<'a>>) -> Outcome {
        let (body, bindings) = (Rc::new([statement]), vec![Bindings::default()]);
        self.enter(Input::Body { body, next: 0, rounds: 1, bindings }, false, self.span)
    }

    /// Leaves the innermost macro, for `.exitm`.
    pub fn leave_macro(&mut self, span: Span) -> Outcome {
        let innermost = self.frames.iter().rposition(|frame| frame.is_macro);
        self.frames.truncate(innermost.ok_or_else(|| span.problem("`.exitm` is outside a macro"))?);
        Ok(())
    }

    /// Counts tokens made by expansion against `limits::EXPANDED_TOKENS`.
    pub fn charge(&mut self, tokens: usize, span: Span) -> Outcome {
        self.check_affordable(tokens, span)?;
        self.expanded_tokens += tokens;
        Ok(())
    }

    pub fn check_affordable(&self, tokens: usize, span: Span) -> Outcome {
        if self.expanded_tokens.saturating_add(tokens) > limits::EXPANDED_TOKENS {
            let limit = limits::EXPANDED_TOKENS;
            let message = format!("macros and repeats expand to more than {limit} tokens");
            return Err(span.problem(message).fatal());
        }
        Ok(())
    }

    /// Fills `tokens` with the next statement of the innermost input, or returns false at its end.
    fn next_in_frame(&mut self, tokens: &mut Vec<Token<'a>>) -> Outcome<bool> {
        tokens.clear();
        let Some(frame) = self.frames.last_mut() else { return Ok(false) };
        match &mut frame.input {
            Input::File(lexer) => Ok(lexer.statement(tokens)),
            Input::Body { body, next, rounds, bindings } => {
                let Some(round) = next.checked_div(body.len()).filter(|round| round < rounds)
                else {
                    return Ok(false);
                };
                let statement = &body[*next % body.len()];
                *next += 1;
                let allowed = limits::EXPANDED_TOKENS.saturating_sub(self.expanded_tokens);
                let bindings = &bindings[round % bindings.len()];
                let cost = bindings.substitute(statement, tokens, self.arena, allowed);
                let span = statement[0].span;
                self.charge(cost, span).map(|()| true)
            }
        }
    }

    /// Fills `tokens` with the next statement to assemble, or returns false at the end of the file.
    pub fn next_statement(&mut self, tokens: &mut Vec<Token<'a>>) -> Outcome<bool> {
        while !self.frames.is_empty() {
            if !self.next_in_frame(tokens)? {
                if let Some(open) = self.frames.pop().and_then(|mut frame| frame.conditions.pop()) {
                    return Err(open.span.problem("this condition has no `.endif`"));
                }
            } else if !tokens.is_empty() && !self.conditional(tokens)? && self.is_active() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The statements up to the directive in `closers` that matches `opener`, and that directive.
    pub fn block(
        &mut self,
        opener: Token,
        openers: &[&str],
        closers: &[&str],
    ) -> Outcome<(Body<'a>, Token<'a>)> {
        let (mut body, mut tokens, mut depth) = (Vec::new(), Vec::new(), 0usize);
        while self.next_in_frame(&mut tokens)? {
            let Some(&head) = tokens.first() else { continue };
            if closers.iter().any(|closer| head.is_word(closer)) {
                let Some(outer) = depth.checked_sub(1) else { return Ok((body.into(), head)) };
                depth = outer;
            }
            depth += usize::from(openers.iter().any(|opener| head.is_word(opener)));
            body.push(tokens.clone());
        }
        Err(opener
            .span
            .problem(format!("this {} has no `{}`", quoted(opener.text), closers[0]))
            .fatal())
    }

    fn conditions(&mut self) -> &mut Vec<Condition> {
        &mut self.frames.last_mut().expect("a statement came from it").conditions
    }

    fn is_active(&mut self) -> bool {
        self.conditions().last().is_none_or(|condition| condition.active)
    }

    /// Acts on `.if` and its variants, and returns whether the statement was one.
    fn conditional(&mut self, tokens: &[Token<'a>]) -> Outcome<bool> {
        let (head, span) = (tokens[0], tokens[0].span);
        if !head.text.starts_with('.') {
            return Ok(false);
        }
        let name = if let Some(name) = CONDITIONS.into_iter().find(|name| head.is_word(name)) {
            let decided = !self.is_active();
            self.conditions().push(Condition { span, active: false, decided, seen_else: false });
            name
        } else if head.is_word(".elseif") || head.is_word(".elif") {
            ".if"
        } else if head.is_word(".else") {
            ".else"
        } else if head.is_word(".endif") {
            let closed = self.conditions().pop();
            return closed.map(|_| true).ok_or_else(|| span.problem("this `.endif` has no `.if`"));
        } else {
            return Ok(false);
        };
        let open = self.conditions().last_mut().filter(|open| !open.seen_else);
        let open =
            open.ok_or_else(|| span.problem(format!("this {} has no `.if`", quoted(head.text))))?;
        (open.active, open.seen_else) = (false, name == ".else");
        // After an error in a condition, no branch is assembled.
        if !std::mem::replace(&mut open.decided, true) {
            let holds = self.test(name, head, &tokens[1..])?;
            if let Some(open) = self.conditions().last_mut() {
                (open.active, open.decided) = (holds, holds);
            }
        }
        Ok(true)
    }

    fn test(&mut self, name: &str, head: Token<'a>, operands: &[Token<'a>]) -> Outcome<bool> {
        let mut cursor = Cursor::new(head, operands);
        match name {
            ".else" => return cursor.finish().map(|()| true),
            ".ifb" | ".ifnb" => return Ok(operands.is_empty() == (name == ".ifb")),
            ".ifc" | ".ifnc" => {
                let mut sides = operands.splitn(2, |token| token.is(","));
                let mut side = || sides.next().unwrap_or_default().iter().map(|token| token.text);
                return Ok(side().eq(side()) == (name == ".ifc"));
            }
            ".ifdef" | ".ifndef" | ".ifnotdef" => {
                let wanted = cursor.name()?.text;
                cursor.finish()?;
                let defined =
                    self.equivalents.is_defined(wanted) || self.symbols.current(wanted).is_some();
                return Ok(defined == (name == ".ifdef"));
            }
            _ => {}
        }
        let mut operands = operands.to_vec();
        self.substitute_equivalents(&mut operands, 0)?;
        let mut cursor = Cursor::new(head, &operands);
        let value = self.expression(&mut cursor)?.now()?;
        cursor.finish()?;
        Ok(match name {
            ".ifeq" => value == 0,
            ".iflt" => value < 0,
            ".ifle" => value <= 0,
            ".ifgt" => value > 0,
            ".ifge" => value >= 0,
            _ => value != 0,
        })
    }
}

impl<'a> Frame<'a> {
    pub fn new(input: Input<'a>, is_macro: bool) -> Frame<'a> {
        Frame { input, is_macro, conditions: Vec::new() }
    }
}
