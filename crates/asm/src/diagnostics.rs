//! Errors and warnings, for a terminal or an editor.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::printable;

/// The most characters kept on each side of a place in a very long line.
const CONTEXT: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// Absent where the message is about a whole file or an option.
    pub place: Option<Place>,
    /// What to do about it.
    pub help: Option<String>,
    /// The macro calls that led here, innermost first.
    pub notes: Vec<String>,
}

/// A stretch of one source line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
    /// In characters.
    pub length: u32,
    /// The line, cut short if it goes on far past the place, or empty if the place is far along it.
    pub text: String,
}

impl Place {
    /// The `length` bytes at byte `start` of `source`, which are on line `line`.
    pub(crate) fn new(file: &str, source: &str, line: u32, start: usize, length: usize) -> Place {
        let (before, after) = source.split_at_checked(start).unwrap_or((source, ""));
        let before = before.rsplit('\n').next().unwrap_or_default();
        let after: String = after.chars().take_while(|&c| c != '\n').take(CONTEXT).collect();
        let indent = before.chars().count();
        Place {
            file: file.into(),
            line,
            column: indent as u32 + 1,
            length: after.char_indices().take_while(|&(at, _)| at < length).count() as u32,
            text: if indent < CONTEXT { before.to_owned() + &after } else { String::new() },
        }
    }
}

impl Diagnostic {
    pub(crate) fn new(severity: Severity, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity, message: message.into(), place: None, help: None, notes: Vec::new() }
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(printable(&self.message)));
        let mut remarks = Vec::new();
        match &self.place {
            Some(Place { file, line, column, text, .. }) if text.is_empty() => {
                remarks.push((Level::NOTE, format!("at {file}:{line}:{column}")));
            }
            Some(place) => {
                let text = printable(&place.text);
                let byte = |column: u32| {
                    text.char_indices().nth(column as usize - 1).map_or(text.len(), |(at, _)| at)
                };
                let span = byte(place.column)..byte(place.column + place.length);
                let snippet = Snippet::source(text).line_start(place.line as usize);
                let snippet = snippet.path(printable(&place.file));
                group = group.element(snippet.annotation(AnnotationKind::Primary.span(span)));
            }
            None => {}
        }
        remarks.extend(self.notes.iter().map(|note| (Level::NOTE, note.clone())));
        remarks.extend(self.help.iter().map(|help| (Level::HELP, help.clone())));
        let remarks = remarks.into_iter().map(|(level, text)| level.message(printable(&text)));
        renderer.render(&[group.elements(remarks)])
    }
}

/// Everything that was wrong with a program, in source order.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

impl Diagnostics {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    /// The messages for a terminal, each starting with `error:` or `warning:`, with no final newline.
    pub fn render(&self, colour: bool) -> String {
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        self.iter().map(|each| each.render(&renderer)).collect::<Vec<_>>().join("\n\n")
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Diagnostics {
        Diagnostics(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

/// As `Display`, so that a failed `unwrap` is readable.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "\n{self}\n")
    }
}

impl std::error::Error for Diagnostics {}
