//! Macros in the styles of MARS and of GNU as, and repeats.

use std::rc::Rc;

use bumpalo::Bump;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Assembler;
use super::cursor::{Cursor, starts_signed_item};
use super::equivalents::protected;
use super::input::{Body, Input};
use super::lexer::{Kind, Token};
use super::literal::register;
use super::problem::{Outcome, Span, quoted};
use super::symbols::SERIAL;
use crate::limits;

const REPEATS: [&str; 3] = [".rept", ".repeat", ".irp"];

pub struct Macro<'a> {
    parameters: Vec<Parameter<'a>>,
    body: Body<'a>,
    /// MARS's style: the arguments may be in parentheses, and none may be left out.
    mars: bool,
    /// The labels that each expansion has to itself.
    locals: Rc<FxHashSet<&'a str>>,
}

#[derive(Default)]
struct Parameter<'a> {
    name: &'a str,
    default: Vec<Token<'a>>,
    required: bool,
    takes_rest: bool,
}

/// What one expansion puts in place of the names in a body.
#[derive(Default)]
pub struct Bindings<'a> {
    values: FxHashMap<&'a str, Vec<Token<'a>>>,
    locals: Rc<FxHashSet<&'a str>>,
    /// The number of the macro call, as in `Span::call`; 0 in a repeat.
    call: u32,
}

/// What a token counts for against the limit on expansion.
pub fn cost(token: &Token) -> usize {
    1 + token.text.len() / 16
}

impl<'a> Bindings<'a> {
    /// Appends `statement` to `out` with the bindings in place, and returns its cost. It gives up
    /// once that passes `allowed`.
    pub fn substitute(
        &self,
        mut statement: &[Token<'a>],
        out: &mut Vec<Token<'a>>,
        arena: &'a Bump,
        allowed: usize,
    ) -> usize {
        let (mut total, mut after_parameter, mut pending_space) = (0, false, false);
        while let Some((first, rest)) = statement.split_first().filter(|_| total <= allowed) {
            statement = rest;
            let mut own = [*first];
            if self.call != 0 {
                own[0].span.call = self.call;
            }
            let value = match (first.kind, first.text) {
                (Kind::Parameter, "()") if !self.values.is_empty() || self.call != 0 => {
                    Some(&[][..])
                }
                (Kind::Parameter, "@") if self.call != 0 => {
                    (own[0].kind, own[0].text) =
                        (Kind::Number, arena.alloc_str(&self.call.to_string()));
                    Some(&own[..])
                }
                (Kind::Parameter, name) => self.values.get(name).map(Vec::as_slice),
                (Kind::Word, name) if self.locals.contains(name) => {
                    own[0].text = arena.alloc_str(&format!("{name}{SERIAL}{}", self.call));
                    None
                }
                (Kind::Word, name) if name.starts_with('$') => {
                    self.values.get(name).map(Vec::as_slice)
                }
                (Kind::Punctuation, "%") => {
                    let name = rest.first().filter(|name| !name.spaced);
                    let value = name.and_then(|name| self.values.get(name.text));
                    statement = &rest[usize::from(value.is_some())..];
                    value.map(Vec::as_slice)
                }
                (Kind::String, text) if text.contains('\\') => {
                    own[0].text = self.in_string(text, arena, allowed - total);
                    None
                }
                _ => None,
            };
            let is_parameter = value.is_some() && first.kind == Kind::Parameter;
            pending_space |= first.spaced;
            total += 1;
            for (index, mut token) in value.unwrap_or(&own).iter().copied().enumerate() {
                if index == 0 {
                    token.spaced = std::mem::take(&mut pending_space);
                }
                let pastes = index == 0 && (is_parameter || after_parameter) && !token.spaced;
                let is_wordlike = |token: &Token| matches!(token.kind, Kind::Word | Kind::Number);
                match out.last_mut() {
                    Some(last) if pastes && is_wordlike(last) && is_wordlike(&token) => {
                        last.text = arena.alloc_str(&[last.text, token.text].concat());
                        total += cost(last);
                    }
                    _ => {
                        total += cost(&token) - usize::from(index == 0);
                        out.push(token);
                    }
                }
            }
            after_parameter = is_parameter;
        }
        total
    }

    /// `text` with each `\name` replaced. It gives up once that would cost more than `allowed`.
    fn in_string(&self, text: &'a str, arena: &'a Bump, allowed: usize) -> &'a str {
        let (mut result, mut rest) = (String::new(), text);
        while let Some((before, after)) =
            rest.split_once('\\').filter(|_| result.len() / 16 <= allowed)
        {
            result += before;
            let end = after.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(after.len());
            // `\n` and `\t` stay escapes even where a parameter has that name.
            let value =
                self.values.get(&after[..end]).filter(|_| !["n", "t"].contains(&&after[..end]));
            if let Some(tokens) = value {
                for (index, token) in tokens.iter().enumerate() {
                    result.extend([if index > 0 && token.spaced { " " } else { "" }, token.text]);
                }
                rest = after[end..].strip_prefix("\\()").unwrap_or(&after[end..]);
            } else {
                let escaped = after.chars().next().map_or(0, char::len_utf8);
                result.extend(["\\", &after[..escaped]]);
                rest = &after[escaped..];
            }
        }
        if rest.len() == text.len() { text } else { arena.alloc_str(&(result + rest)) }
    }
}

/// Splits arguments at commas, and at spaces between two that are complete.
fn split_arguments<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<&'t [Token<'a>]> {
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0usize);
    for (index, token) in tokens.iter().enumerate() {
        if depth == 0 && token.is(",") {
            arguments.push(&tokens[start..index]);
            start = index + 1;
        } else if depth == 0 && index > start && token.spaced {
            let previous = &tokens[index - 1];
            let complete = previous.kind != Kind::Punctuation || previous.is(")");
            let starts = token.kind != Kind::Punctuation
                || register(previous).is_some()
                || starts_signed_item(previous, &tokens[index..]);
            if complete && starts {
                arguments.push(&tokens[start..index]);
                start = index;
            }
        }
        depth = (depth + usize::from(token.is("("))).saturating_sub(usize::from(token.is(")")));
    }
    arguments.extend(Some(&tokens[start..]).filter(|last| !last.is_empty()));
    arguments
}

/// `tokens` without a pair of parentheses around them all.
fn unwrapped<'t, 'a>(tokens: &'t [Token<'a>]) -> &'t [Token<'a>] {
    let balanced = |inner: &[Token]| {
        let step = |depth: usize, token: &Token| {
            (depth + usize::from(token.is("("))).checked_sub(usize::from(token.is(")")))
        };
        inner.iter().try_fold(0, step).is_some()
    };
    match tokens {
        [open, inner @ .., close] if open.is("(") && close.is(")") && balanced(inner) => inner,
        _ => tokens,
    }
}

/// A macro's parameters, and whether they are written in MARS's style.
fn parameters<'a>(cursor: &mut Cursor<'_, 'a>) -> Outcome<(Vec<Parameter<'a>>, bool)> {
    cursor.eat(":");
    cursor.more();
    let inner = unwrapped(cursor.rest());
    let mut mars = inner.len() < cursor.rest().len();
    let mut cursor = Cursor::new(cursor.previous, inner);
    let (mut parameters, mut names) = (Vec::new(), FxHashSet::default());
    while cursor.more() {
        let percent = cursor.eat("%");
        let name = cursor
            .next_if(|token| token.kind == Kind::Word || percent && token.kind == Kind::Number);
        let name = name.ok_or_else(|| cursor.expected("the name of a parameter"))?;
        mars |= percent || name.text.starts_with('$');
        if !names.insert(name.text) {
            return Err(name
                .span
                .problem(format!("two parameters are called {}", quoted(name.text))));
        }
        if names.len() > limits::PARAMETERS {
            return Err(name
                .span
                .problem(format!("a macro has at most {} parameters", limits::PARAMETERS))
                .fatal());
        }
        let mut parameter = Parameter { name: name.text, ..Parameter::default() };
        if cursor.eat(":") {
            let qualifier = cursor.next_if(|token| token.is_word("req") || token.is_word("vararg"));
            parameter.required =
                qualifier.ok_or_else(|| cursor.expected("`req` or `vararg`"))?.is_word("req");
            parameter.takes_rest = !parameter.required;
        }
        if cursor.eat("=") {
            let in_default =
                |token: &Token, first: bool| !token.is(",") && (first || !token.spaced);
            while let Some(token) =
                cursor.next_if(|token| in_default(token, parameter.default.is_empty()))
            {
                parameter.default.push(token);
            }
        }
        parameters.push(parameter);
    }
    Ok((parameters, mars))
}

impl<'a> Macro<'a> {
    /// Each parameter's value, if the arguments suit this macro.
    fn bind(&self, tokens: &[Token<'a>]) -> Option<FxHashMap<&'a str, Vec<Token<'a>>>> {
        let mut values = FxHashMap::default();
        if self.mars {
            let mut arguments = split_arguments(unwrapped(tokens));
            arguments.retain(|argument| !argument.is_empty());
            let names = self.parameters.iter().map(|parameter| parameter.name);
            let suits = arguments.len() == self.parameters.len();
            return suits.then(|| names.zip(arguments.into_iter().map(protected)).collect());
        }
        let mut in_order = self.parameters.iter();
        let mut arguments = split_arguments(tokens).into_iter();
        while let Some(argument) = arguments.next() {
            if let [name, equals, value @ ..] = argument
                && equals.is("=")
            {
                let parameter =
                    self.parameters.iter().find(|parameter| parameter.name == name.text)?;
                values.insert(parameter.name, value.to_vec());
                continue;
            }
            let (parameter, mut value) = (in_order.next()?, argument.to_vec());
            while let Some(more) = parameter.takes_rest.then(|| arguments.next()).flatten() {
                value.extend(more.first().map(|&near| Token {
                    kind: Kind::Punctuation,
                    text: ",",
                    ..near
                }));
                value.extend(more);
            }
            values.insert(parameter.name, value);
        }
        for parameter in &self.parameters {
            let value = values.entry(parameter.name).or_default();
            if value.is_empty() {
                value.extend(Some(&parameter.default).filter(|_| !parameter.required)?);
            }
        }
        Some(values)
    }
}

impl<'a> Assembler<'a> {
    pub fn define_macro(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let (body, closer) =
            self.block(cursor.previous, &[".macro"], &[".end_macro", ".endm", ".endmacro"])?;
        let name = cursor.name()?;
        let (parameters, mars) = parameters(cursor)?;
        cursor.skip_rest();
        let mars = mars || parameters.is_empty();
        let labels = body.iter().filter_map(|statement| match statement[..] {
            [label, colon] if label.kind == Kind::Word && colon.is(":") => Some(label.text),
            _ => None,
        });
        let is_parameter =
            |label: &str| label.starts_with('$') && parameters.iter().any(|p| p.name == label);
        let locals =
            labels.filter(|label| !closer.is_word(".endm") && !is_parameter(label)).collect();
        let versions = self.macros.entry(name.text).or_default();
        // A second definition with as many parameters is passed over, as in MARS, so that a file
        // of macros may be included twice.
        match versions.iter().find(|other| other.parameters.len() == parameters.len()) {
            None => versions.push(Macro { parameters, body, mars, locals: Rc::new(locals) }),
            Some(first) => {
                let [old, new] =
                    [&first.body, &body].map(|body| body.iter().flatten().map(|token| token.text));
                if old.ne(new) {
                    let message =
                        format!("{} is already a macro; the first one stays", quoted(name.text));
                    self.sources.warn(name.span.problem(message));
                }
            }
        }
        Ok(())
    }

    /// Starts the macro that `name` calls, and returns whether there is one for these arguments.
    pub fn call_macro(&mut self, name: Token<'a>, arguments: &[Token<'a>]) -> Outcome<bool> {
        let Some(versions) = self.macros.get(name.text) else { return Ok(false) };
        let arguments = if arguments.first().is_some_and(|first| first.is(",")) {
            &arguments[1..]
        } else {
            arguments
        };
        let suitable =
            versions.iter().filter_map(|version| Some((version, version.bind(arguments)?)));
        let Some((chosen, values)) = suitable.min_by_key(|(version, _)| version.parameters.len())
        else {
            return Ok(false);
        };
        self.sources.calls.push((name.text, name.span));
        let (call, cost) = (
            self.sources.calls.len() as u32,
            4 + values.values().map(|value| value.len().max(1)).sum::<usize>(),
        );
        let bindings = vec![Bindings { values, locals: chosen.locals.clone(), call }];
        let input = Input::Body { body: chosen.body.clone(), next: 0, rounds: 1, bindings };
        self.charge(cost, name.span)?;
        self.enter(input, true, name.span).map(|()| true)
    }

    /// The error for a call of a macro that no version of it suits.
    pub fn check_not_macro(&self, name: &str, span: Span) -> Outcome {
        let Some(versions) = self.macros.get(name) else { return Ok(()) };
        let form = |version: &Macro| {
            let names: Vec<_> = version.parameters.iter().map(|parameter| parameter.name).collect();
            quoted(&format!("{name}({})", names.join(", ")))
        };
        let forms: Vec<_> = versions.iter().take(5).map(form).collect();
        let problem =
            span.problem(format!("these arguments do not suit the macro {}", quoted(name)));
        Err(problem.help(format!("it is defined as {}", forms.join(" and "))))
    }

    /// `.rept COUNT`.
    pub fn repeat(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let span = cursor.previous.span;
        let (body, _) = self.block(cursor.previous, &REPEATS, &[".endr"])?;
        let rounds = self.number_in(cursor, 0..=u32::MAX, "the count")? as usize;
        // A huge count is refused at once, rather than when the rounds have added up.
        self.check_affordable(rounds.saturating_mul(body.iter().map(Vec::len).sum()), span)?;
        self.enter(
            Input::Body { body, next: 0, rounds, bindings: vec![Bindings::default()] },
            false,
            span,
        )
    }

    /// `.irp NAME, VALUE...`.
    pub fn repeat_for_each(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let span = cursor.previous.span;
        let (body, _) = self.block(cursor.previous, &REPEATS, &[".endr"])?;
        let name = cursor.name()?.text;
        cursor.more();
        let bind = |value: &[Token<'a>]| Bindings {
            values: [(name, value.to_vec())].into_iter().collect(),
            ..Bindings::default()
        };
        let bindings: Vec<_> = split_arguments(cursor.rest()).into_iter().map(bind).collect();
        cursor.skip_rest();
        self.enter(Input::Body { body, next: 0, rounds: bindings.len(), bindings }, false, span)
    }
}
