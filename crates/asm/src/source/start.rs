//! Where a program starts.

use super::Assembler;
use super::annotations::check_start;
use super::expr::Value;
use super::layout::Area;
use super::problem::Span;
use super::symbols::Definition;
use crate::{Dialect, EXAMPLE_PREFIX, Image, Options, Severity, Source};

const SPIM_START: &str = include_str!("dialect/spim-start.s");
/// Its length, after which SPIM puts the program's text.
const SPIM_START_BYTES: u32 = 36;
const SPIM_HANDLER: &str = include_str!("dialect/spim-handler.s");

impl<'a> Assembler<'a> {
    pub fn leave_room_for_spim_start(&mut self) {
        self.layout.move_to(self.layout.here() + SPIM_START_BYTES, self.span);
    }

    /// Adds what SPIM loads before a program, and returns false if the program has no use for it:
    /// one with its own `__start` is a replacement for that file.
    pub fn add_spim_runtime(&mut self, options: &Options) -> bool {
        if self.sources.stopped || self.sources.failed() {
            return true;
        }
        let addresses = self.layout.map.addresses();
        let uses = |start: u32, end: u32| {
            let mut chunks = self.layout.chunks.iter().filter(|chunk| chunk.size > 0);
            chunks.any(|chunk| chunk.base < end && start < chunk.base + chunk.size)
        };
        let (None, Some(main), false) = (
            self.label("__start"),
            self.label("main"),
            uses(addresses.text.start, addresses.text.start + SPIM_START_BYTES),
        ) else {
            return false;
        };
        let (unit, has_handler) = (main.unit, uses(addresses.handler, addresses.handler + 0x100));
        self.symbols.units[unit].exports.push("main");
        let files = [("spim-start.s", SPIM_START), ("spim-handler.s", SPIM_HANDLER)];
        let files = files.map(|(name, text)| Source { name: name.into(), bytes: text.into() });
        self.equivalents.hide_given(true);
        self.read_all(&files[..if has_handler { 1 } else { 2 }], options);
        self.equivalents.hide_given(false);
        true
    }

    /// The global label called `name`, or else that of any file.
    fn label(&self, name: &str) -> Option<&Definition<'a>> {
        let symbols = &self.symbols;
        let anywhere = || (0..symbols.units.len()).find_map(|unit| symbols.in_unit(unit, name));
        let index = symbols.globals.get(name).copied().or_else(anywhere)?;
        Some(&symbols.all[index]).filter(|symbol| symbol.is_label)
    }

    pub fn choose_entry(&mut self, image: &mut Image, sources: &[Source]) {
        if self.sources.failed() {
            return;
        }
        let names: &[_] = match self.dialect {
            Dialect::Mars if self.symbols.globals.contains_key("main") => &["main"],
            Dialect::Mars => &[],
            _ => &["__start", "_start", "main"],
        };
        let start = names.iter().find_map(|name| match self.label(name)? {
            &Definition { value: Value::Known(addr), span, .. } => Some((addr as u32, span)),
            _ => None,
        });
        let first_code =
            image.segments.iter().find(|segment| segment.executable).map(|segment| segment.base);
        let first = self.code.first_instruction.or(first_code);
        // With no code at all, a start label matters only if it shows that `.text` is missing.
        match (
            start.filter(|&(addr, _)| first.is_some() || addr != self.layout.end_of(Area::Text)),
            first,
        ) {
            (Some((addr, span)), _) => match check_start(image, addr, span) {
                Ok(addr) => {
                    image.entry = addr;
                    self.warn_of_skipped_start(image, span);
                }
                Err(problem) => self.sources.error(problem),
            },
            (None, Some(first)) => image.entry = first,
            (None, None) => {
                let name = sources.first().map_or("the program", |source| &source.name);
                self.sources.general(Severity::Error, format!("{name} has no instructions to run"));
            }
        }
    }

    /// MARS starts at the first instruction unless `main` is global, and SPIM at `main`.
    fn warn_of_skipped_start(&mut self, image: &Image, span: Span) {
        let first = self.code.first_instruction.filter(|&first| first < image.entry);
        let (Some(first), Dialect::Auto) = (first, self.dialect) else { return };
        let is_at_first = |symbol: &Definition| {
            symbol.is_label && matches!(symbol.value, Value::Known(addr) if addr == first.into())
        };
        let label = self.symbols.all.iter().find(|symbol| is_at_first(symbol));
        let is_local_main = self.label("main").is_some_and(|main| main.span == span)
            && !self.symbols.globals.contains_key("main");
        // A library that is included or linked first is plainly not the start.
        let is_beside = |label: &Definition| label.span.file == span.file;
        let is_bundled = self.sources.files[span.file as usize].name.starts_with(EXAMPLE_PREFIX);
        let help = if is_local_main && !is_bundled && label.is_none_or(is_beside) {
            "MARS starts with them: give --dialect mars, or else add `.globl main`"
        } else if label.is_none() {
            "to start with them, as MARS does, label them `__start:`"
        } else {
            return;
        };
        let problem = span.problem(match label {
            None => "the program starts here, so its first instructions never run",
            Some(_) => "the program starts here, and not with its first instructions",
        });
        self.sources.warn(problem.help(help));
    }
}
