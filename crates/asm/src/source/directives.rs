//! Directives: sections, names, modes, and those that only a linker or debugger needs.

use simsoc_isa::Op;

use super::Assembler;
use super::cursor::Cursor;
use super::data::Item;
use super::layout::Area;
use super::lexer::{Kind, Token};
use super::literal::{GP, SP, real, register};
use super::problem::{Outcome, quoted};
use crate::Dialect;
use crate::elf::records;

/// The directives that a typo is compared with.
pub const COMMON: &str = ".text .data .ktext .kdata .rdata .section .byte .half .word .dword .float \
    .double .ascii .asciiz .space .align .balign .globl .extern .comm .eqv .equ .set .include .macro \
    .end_macro .endm .rept .endr .if .ifdef .ifndef .else .elseif .endif .error .warning .entry .cores \
    .lock_request .lock_acquired .lock_release .barrier_arrive .barrier_leave .task_switch .assert .sync_data \
    .region_begin .region_end";

/// Directives that change nothing in a program that is linked and loaded in one step.
const IGNORED: [&str; 38] = [
    ".ent",
    ".end",
    ".aent",
    ".frame",
    ".mask",
    ".fmask",
    ".file",
    ".loc",
    ".type",
    ".size",
    ".ident",
    ".nan",
    ".abicalls",
    ".option",
    ".cpload",
    ".reloc",
    ".insn",
    ".hidden",
    ".protected",
    ".internal",
    ".gnu_attribute",
    ".addrsig",
    ".addrsig_sym",
    ".alias",
    ".noalias",
    ".asm0",
    ".bgnb",
    ".endb",
    ".livereg",
    ".verstamp",
    ".vreg",
    ".lab",
    ".stabs",
    ".stabn",
    ".stabd",
    ".list",
    ".nolist",
    ".title",
];

/// Directives of GNU as that programs for MARS hold by mistake, and that must lay out nothing there.
const NOT_IN_MARS: [&str; 8] =
    [".string", ".asciz", ".int", ".long", ".short", ".dword", ".quad", ".global"];

/// What `.set` changes.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    /// The source fills delay slots itself.
    pub noreorder: bool,
    /// The source uses `$at` itself.
    pub noat: bool,
}

/// What directives have set so far in the current file.
#[derive(Default)]
pub struct Modes {
    pub settings: Settings,
    saved_settings: Vec<Settings>,
    /// Set by `.align 0`, until the next section directive.
    pub packed: bool,
    /// The data directive that a line of bare values goes on with.
    pub last_item: Option<Item>,
    /// The same in MARS, which keeps it past `.space`, `.align` and a change of segment.
    pub lasting_item: Option<Item>,
    previous_area: Area,
    saved_areas: Vec<(Area, Area)>,
}

fn section(name: &str) -> Option<Area> {
    Some(match name {
        ".text" => Area::Text,
        ".data" | ".rdata" | ".rodata" | ".bss" => Area::Data,
        ".sdata" | ".sbss" => Area::SmallData,
        ".ktext" => Area::KernelText,
        ".kdata" => Area::KernelData,
        _ => return None,
    })
}

pub fn is_section(token: &Token) -> bool {
    token.text.starts_with('.') && section(&token.text.to_ascii_lowercase()).is_some()
}

/// How many tokens at the start of a statement name something, and so are not replaced by `.eqv`.
pub fn tokens_kept_as_written(tokens: &[Token]) -> usize {
    match tokens {
        [_, equals, ..] if equals.is("=") => 1,
        [head, ..] if !head.text.starts_with('.') => 0,
        [head, ..] if head.is_word(".macro") => tokens.len(),
        [head, ..]
            if [".eqv", ".equ", ".equiv", ".set", ".irp"].iter().any(|name| head.is_word(name)) =>
        {
            2
        }
        _ => 0,
    }
}

impl<'a> Assembler<'a> {
    /// Carries out the directive `name`, and returns whether there is one.
    pub fn directive(&mut self, name: &str, cursor: &mut Cursor<'_, 'a>) -> Outcome<bool> {
        if !name.starts_with('.') || self.dialect == Dialect::Mars && NOT_IN_MARS.contains(&name) {
            return Ok(false);
        }
        let span = self.span;
        if self.section_directive(name, cursor)? {
            return Ok(true);
        }
        match name {
            ".include" => self.include(cursor)?,
            ".macro" => self.define_macro(cursor)?,
            ".rept" | ".repeat" => self.repeat(cursor)?,
            ".irp" => self.repeat_for_each(cursor)?,
            ".exitm" => self.leave_macro(span)?,
            ".purgem" => drop(self.macros.remove(cursor.name()?.text)),
            ".end_macro" | ".endm" | ".endmacro" | ".endr" => {
                return Err(span.problem(format!("this `{name}` closes nothing")));
            }
            ".eqv" => {
                let name = cursor.name()?;
                cursor.eat("=");
                if !cursor.more() {
                    return Err(cursor.expected("what the name stands for"));
                }
                self.define_equivalent(name, cursor.rest())?;
                cursor.skip_rest();
            }
            ".equ" | ".equiv" => self.assign(cursor.name()?, cursor)?,
            ".set" | ".module" => self.set(cursor)?,
            ".globl" | ".global" | ".weak" | ".local" => loop {
                let (label, unit) = (cursor.name()?.text, self.symbols.unit());
                if name == ".local" {
                    unit.private.insert(label);
                } else {
                    unit.exports.push(label);
                }
                cursor.eat(":");
                if !cursor.more() {
                    break;
                }
            },
            ".extern" | ".comm" | ".lcomm" => self.common(name, cursor)?,
            ".error" | ".err" | ".warning" => {
                let text = cursor.next_if(|token| token.kind == Kind::String);
                let problem =
                    span.problem(text.map_or(format!("reached `{name}`"), |text| text.text.into()));
                if name != ".warning" {
                    return Err(problem);
                }
                self.sources.warn(problem);
            }
            // `$gp` is the same everywhere, but compiled code reloads it from this slot.
            ".cprestore" => {
                let offset = self.expression(cursor)?;
                self.access(Op::Sw, GP, &offset, SP)?;
            }
            ".cpadd" => {
                let register = self.general_register(cursor)?;
                self.registers(Op::Addu, &[register, register, GP])?;
            }
            _ if self.layout.area == Area::Discarded => cursor.skip_rest(),
            _ if self.data_directive(name, cursor)?
                || self.annotation_directive(name, cursor)? => {}
            _ if IGNORED.contains(&name) || name.starts_with(".cfi_") => cursor.skip_rest(),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn section_directive(&mut self, name: &str, cursor: &mut Cursor<'_, 'a>) -> Outcome<bool> {
        let mut previous = self.layout.area;
        let area = match name {
            ".previous" => self.modes.previous_area,
            ".section" | ".pushsection" => {
                if name == ".pushsection" {
                    self.modes.saved_areas.push((previous, self.modes.previous_area));
                }
                self.named_section(cursor)?
            }
            ".popsection" => {
                let saved = self.modes.saved_areas.pop();
                let saved = saved
                    .ok_or_else(|| self.span.problem("this `.popsection` has no `.pushsection`"))?;
                previous = saved.1;
                saved.0
            }
            ".sdata" if self.dialect == Dialect::Spim => Area::Data,
            _ => match section(name) {
                Some(area) => area,
                None => return Ok(false),
            },
        };
        self.layout.switch(area);
        (self.modes.previous_area, self.modes.packed, self.modes.last_item) =
            (previous, false, None);
        cursor.eat(":");
        let starts_statement = |tokens: &[Token]| match tokens {
            [_, colon, ..] if colon.is(":") => true,
            [word, ..] => {
                word.kind == Kind::Word && word.text.len() > 1 && word.text.starts_with('.')
            }
            [] => false,
        };
        if starts_statement(cursor.rest()) {
            self.read_next(cursor.rest().to_vec())?;
            cursor.skip_rest();
        } else if cursor.more() && cursor.peek().is_some_and(|next| self.is_no_address(next)) {
            let problem = cursor.here().problem("this is not an address, so it is passed over");
            self.sources.warn(problem);
            cursor.skip_rest();
        } else if cursor.more() {
            let addr = self.number_in(cursor, 0..=u32::MAX, "an address")?;
            if area.is_code() && addr % 4 != 0 {
                return Err(self.span.problem("the address of code must be a multiple of 4"));
            }
            self.layout.move_to(addr, self.span);
        }
        Ok(true)
    }

    /// MARS passes over whatever but a number follows the name of a segment.
    fn is_no_address(&self, token: &Token) -> bool {
        self.dialect == Dialect::Mars
            && matches!(token.kind, Kind::Word | Kind::String)
            && self.symbols.current(token.text).is_none_or(|name| name.is_label)
    }

    /// Returns whether `head` is a directive that MARS would only warn of.
    pub fn pass_over_unknown_directive(&mut self, head: Token) -> bool {
        let passes =
            self.dialect == Dialect::Mars && head.kind == Kind::Word && head.text.starts_with('.');
        if passes {
            let message = format!("{} is not a directive, so it is passed over", quoted(head.text));
            self.sources
                .warn(head.span.problem(message).suggest(head.text, COMMON.split_whitespace()));
        }
        passes
    }

    /// The area for an ELF section, going by its name and flags.
    fn named_section(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome<Area> {
        let name = cursor.next_if(|token| matches!(token.kind, Kind::Word | Kind::String));
        let name = name.ok_or_else(|| cursor.expected("the name of a section"))?;
        let flags =
            cursor.rest().iter().find(|token| token.kind == Kind::String).map(|token| token.text);
        cursor.skip_rest();
        let stem = name
            .text
            .match_indices('.')
            .find(|&(at, _)| at > 0)
            .map_or(name.text, |(at, _)| &name.text[..at]);
        let is_note = [".debug", ".mdebug", ".note", ".comment", ".gnu.attr", ".eh_frame", ".llvm"];
        Ok(match section(stem) {
            Some(area) => area,
            None if name.text == records::SECTION => Area::Records,
            None if is_note.iter().any(|start| name.text.starts_with(start)) => Area::Discarded,
            None if [".tdata", ".tbss", ".init_array", ".ctors"].contains(&stem) => {
                let problem =
                    name.span.problem(format!("the section {} needs a C library", quoted(stem)));
                return Err(
                    problem.help("link the program with `gcc -static` and run the ELF file")
                );
            }
            None if flags.is_some_and(|flags| flags.contains('x')) => Area::Text,
            None => Area::Data,
        })
    }

    /// `NAME = value` and its other spellings, after the name.
    pub fn assign(&mut self, name: Token<'a>, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let is_text = |token: &Token| {
            token.kind == Kind::String || register(token).is_some() || real(token).is_some()
        };
        if self.equivalents.is_given(name.text) {
            cursor.skip_rest();
        } else if cursor.more() && cursor.rest().iter().any(is_text) {
            self.define_equivalent(name, cursor.rest())?;
            cursor.skip_rest();
        } else {
            let value = self.expression(cursor)?.value;
            self.forget_equivalent(name.text);
            self.define_constant(name, value)?;
        }
        cursor.finish()
    }

    fn set(&mut self, cursor: &mut Cursor<'_, 'a>) -> Outcome {
        let option = cursor.name()?;
        if cursor.peek().is_some_and(|next| !next.is("=")) {
            return self.assign(option, cursor);
        }
        let value = cursor.rest().last().map_or("", |token| token.text);
        cursor.skip_rest();
        let settings = &mut self.modes.settings;
        match option.text.to_ascii_lowercase().as_str() {
            "reorder" => settings.noreorder = false,
            "noreorder" => {
                settings.noreorder = true;
                self.meet_noreorder();
            }
            "at" if value.is_empty() => settings.noat = false,
            "noat" => settings.noat = true,
            "push" => self.modes.saved_settings.push(*settings),
            "pop" => {
                let saved = self.modes.saved_settings.pop();
                *settings =
                    saved.ok_or_else(|| self.span.problem("this `.set pop` has no `.set push`"))?;
            }
            name if ["mips16", "micromips", "at"].contains(&name)
                || value == "64"
                || value.ends_with("r6") =>
            {
                let problem = self.span.problem("this mode is not part of the simulated machine");
                return Err(problem.help("compile with -march=mips32r2 -mfp32"));
            }
            name => {
                let harmless = "macro volatile move bopt oddspreg mips micromips arch fp hardfloat softfloat \
                    singlefloat doublefloat dsp mt msa crc ginv virt warn";
                let stem = name.strip_prefix("no").unwrap_or(name);
                if !harmless.split_whitespace().any(|known| stem.starts_with(known)) {
                    let problem = option.span.problem(format!(
                        "the option {} is unknown and has no effect",
                        quoted(name)
                    ));
                    self.sources.warn(
                        problem
                            .suggest(name, ["reorder", "noreorder", "at", "noat", "push", "pop"]),
                    );
                }
            }
        }
        Ok(())
    }
}
