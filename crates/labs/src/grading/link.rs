//! Joining a submission to the harness, and refusing one that changes the harness.
//!
//! The harness is assembled a second time with nothing of the submission but the addresses of its
//! labels. Whatever else differs in the harness's part of the program is the submission's doing.

use std::ops::Range;
use std::sync::Arc;

use simsoc_asm::{AnnotationKind, Diagnostics, Image, Options, Segment, Source, SourceFile};
use simsoc_driver::options::assembler_options;
use simsoc_isa::Op;

use super::includes::Sandbox;
use crate::lab::{Case, Lab};
use crate::submission::Submission;

/// Where a submission may have code and data: above the address that halts a core, and below the
/// stacks and the kernel.
pub const USER_SPACE: Range<u32> = 0x0040_0000..0x6000_0000;
/// Only a harness may run these.
const PRIVILEGED: [Op; 5] = [Op::Mtc0, Op::Eret, Op::Di, Op::Ei, Op::Wait];
const MOST_ERRORS: usize = 10;

pub struct Program {
    pub image: Arc<Image>,
    /// The submission's own code.
    pub code: Vec<Range<u32>>,
    /// The instructions that it may never use.
    pub forbid: Vec<Op>,
    pub boundary: Option<Boundary>,
    /// The files to give to `simsoc run`, if it would make the same program of them.
    pub sources: Option<Vec<String>>,
}

/// What separates a submission from its harness.
pub struct Boundary {
    harness: Image,
    /// Its own data, and what the harness shares.
    pub writable: Vec<Range<u32>>,
    /// The labels that the harness may call.
    pub entries: Vec<u32>,
}

pub fn within(ranges: &[Range<u32>], addr: u32) -> bool {
    ranges.iter().any(|range| range.contains(&addr))
}

fn extent(segment: &Segment) -> Range<u32> {
    segment.base..segment.base.saturating_add(segment.size)
}

impl Program {
    /// `source` is `None` where the harness runs alone. An error is text for the student.
    pub fn link(
        lab: &Lab,
        submission: &Submission,
        source: Option<&Source>,
        case: &Case,
    ) -> Result<Program, String> {
        let sandbox = Sandbox::new(lab, submission);
        let harness = lab.harness.as_ref().map(|file| sandbox.open_trusted(file)).transpose()?;
        let options = Options {
            defines_in_first_only: true,
            ..assembler_options(&case.config, case.defines.clone())
        };
        let assemble = |sources: &[Source]| {
            let assembled = simsoc_asm::assemble(sources, &options, &sandbox);
            assembled.map(|it| it.image).map_err(|errors| redacted(&errors, &sandbox))
        };
        let sources: Vec<_> = harness.iter().chain(source).cloned().collect();
        let mut image = assemble(&sources)?;
        let size: u64 = image.segments.iter().map(|segment| u64::from(segment.size)).sum();
        if size > lab.limits.memory.into() {
            let limit = lab.limits.memory;
            return Err(format!("The program takes {size} bytes; the memory limit is {limit}."));
        }
        for file in image.files.iter_mut().filter(|file| sandbox.is_secret(&file.name)) {
            *file = SourceFile::new(file.name.clone(), String::new());
        }
        // `simsoc run` gives its -D to every file.
        let sees_defines = harness.is_some()
            && source.is_some_and(|source| {
                let text = simsoc_asm::decode_text(&source.bytes);
                let code = text.lines().flat_map(|line| line.split('#').next());
                let mut words =
                    code.flat_map(|c| c.split(|c: char| !c.is_alphanumeric() && c != '_'));
                words.any(|word| case.defines.iter().any(|(name, _)| name == word))
            });
        let names = sources.iter().map(|source| source.name.clone());
        let mut program = Program {
            image: Arc::new(image),
            code: Vec::new(),
            forbid: lab.rules.forbid.clone(),
            boundary: None,
            sources: (sandbox.is_reproducible() && !sees_defines).then(|| names.collect()),
        };
        match (harness, source) {
            (_, None) => return Ok(program),
            (None, _) => program.stand_alone(lab)?,
            (Some(harness), _) => {
                let entries = program.provided(lab)?;
                let label = |(name, addr)| format!(".globl {name}\n{name} = {addr}\n");
                let text: String = lab.rules.provides.iter().zip(&entries).map(label).collect();
                let stand_in = Source { name: lab.file.clone(), bytes: text.into() };
                let alone = assemble(&[harness, stand_in]).map_err(|errors| {
                    format!("The harness uses more than the lab's `provides` lists.\n{errors}")
                })?;
                program.draw_boundary(lab, alone, entries)?;
            }
        }
        program.refuse(&program.forbid)?;
        Ok(program)
    }

    fn provided(&self, lab: &Lab) -> Result<Vec<u32>, String> {
        let find = |name: &String| {
            let symbol = self.image.symbols.iter().rfind(|symbol| symbol.name == *name);
            symbol.map(|symbol| symbol.addr).ok_or(format!("There is no label `{name}`."))
        };
        lab.rules.provides.iter().map(find).collect()
    }

    fn stand_alone(&mut self, lab: &Lab) -> Result<(), String> {
        self.code = self.image.segments.iter().filter(|s| s.executable).map(extent).collect();
        match lab.seeks_races {
            true => self.refuse_annotations(
                &Image::default(),
                lab.rules.sync_data.then_some(&[USER_SPACE]),
            ),
            false => Ok(()),
        }
    }

    fn draw_boundary(
        &mut self,
        lab: &Lab,
        harness: Image,
        entries: Vec<u32>,
    ) -> Result<(), String> {
        let mut data = Vec::new();
        for segment in &self.image.segments {
            let theirs = harness.segment_at(segment.base).map_or(0, |theirs| extent(theirs).end);
            let own = segment.base.max(theirs)..extent(segment).end;
            if own.is_empty() {
                continue;
            }
            if own.start < USER_SPACE.start || own.end > USER_SPACE.end {
                return Err(format!(
                    "Your file puts something at {:#010x}. Use only `.text` and `.data`.",
                    own.start
                ));
            }
            if segment.executable { self.code.push(own) } else { data.push(own) }
        }
        let image = &*self.image;
        let changes = [
            (
                image.delay_slots != harness.delay_slots,
                "whether there are delay slots (`.set noreorder`)",
            ),
            (image.entry != harness.entry, "where the program starts (`__start`, `main`)"),
            (image.entries != harness.entries, "where each core starts (`.entry`)"),
            (image.cores != harness.cores, "the number of cores (`.cores`)"),
        ];
        if let Some((_, what)) = changes.iter().find(|(differs, _)| *differs) {
            return Err(format!("The harness decides {what}. Your file may not change that."));
        }
        self.refuse_annotations(&harness, lab.rules.sync_data.then_some(&data))?;
        let is_own = |addr| within(&self.code, addr) || within(&data, addr);
        if let Some((name, _)) =
            lab.rules.provides.iter().zip(&entries).find(|(_, at)| !is_own(**at))
        {
            return Err(format!("`{name}` must be the label of something in your own file."));
        }
        // The harness must come first in each segment, or part of it would count as the student's.
        let is_intact = |theirs: &Segment| {
            let byte = |segment: &Segment, at: usize| segment.bytes.get(at).copied().unwrap_or(0);
            image.segment_at(theirs.base).is_some_and(|linked| {
                let filled = linked.bytes.len().max(theirs.bytes.len()).min(theirs.size as usize);
                (linked.base, linked.executable) == (theirs.base, theirs.executable)
                    && (0..filled).all(|at| byte(linked, at) == byte(theirs, at))
            })
        };
        if !harness.segments.iter().all(is_intact) {
            return Err("Your file changes the code or the data of the harness.".into());
        }
        for name in &lab.rules.shared {
            let symbol =
                harness.symbols.iter().find(|symbol| symbol.name == *name && !symbol.is_code);
            let symbol =
                symbol.ok_or(format!("The lab shares `{name}`, which its harness lacks."))?;
            data.push(symbol.addr..symbol.addr.saturating_add(symbol.size));
        }
        self.forbid.extend(PRIVILEGED);
        if lab.rules.syscalls.as_ref().is_some_and(Vec::is_empty) {
            self.forbid.push(Op::Syscall);
        }
        self.boundary = Some(Boundary { harness, writable: data, entries });
        Ok(())
    }

    /// Annotations and `.sync_data` tell the analyses what to believe. An `.assert` can only fail.
    fn refuse_annotations(
        &self,
        harness: &Image,
        may_declare: Option<&[Range<u32>]>,
    ) -> Result<(), String> {
        let annotations = self.image.annotations.iter().filter(|annotation| {
            !(matches!(annotation.kind, AnnotationKind::Assert(..))
                && within(&self.code, annotation.addr))
        });
        if !annotations.clone().eq(&harness.annotations) {
            let first =
                annotations.clone().find(|annotation| !harness.annotations.contains(annotation));
            // Stored labs quote this sentence in their `# Fails:` lines.
            return Err(format!(
                "Your file has a mark, such as `.lock_acquired`. Only the lab may place marks.{}",
                first.map(|annotation| self.quote(annotation.addr)).unwrap_or_default()
            ));
        }
        let is_allowed = |range: &Range<u32>| {
            let covers = |own: &Range<u32>| own.start <= range.start && range.end <= own.end;
            harness.sync_data.contains(range)
                || may_declare.is_some_and(|own| own.iter().any(covers))
        };
        match self.image.sync_data.iter().find(|range| !is_allowed(range)) {
            Some(range) => Err(format!(
                "This lab does not let you hide `{}` from the race check with `.sync_data`.",
                self.image.name_of(range.start)
            )),
            None => Ok(()),
        }
    }

    /// Every word of the submission's text with its address, since data there can be run as well.
    pub fn words(&self) -> impl Iterator<Item = (u32, u32)> {
        self.code.iter().flat_map(|code| code.clone().step_by(4)).filter_map(|addr| {
            let segment = self.image.segment_at(addr)?;
            let bytes = segment.bytes.get((addr - segment.base) as usize..)?.first_chunk()?;
            Some((addr, self.image.endian.word(*bytes)))
        })
    }

    pub fn refuse(&self, forbid: &[Op]) -> Result<(), String> {
        for (addr, word) in self.words().take_while(|_| !forbid.is_empty()) {
            if let Some(op) = simsoc_isa::decode(word).filter(|op| forbid.contains(op)) {
                let note = match within(&self.image.data_in_text, addr) {
                    true => " Data in `.text` counts as code.",
                    false => "",
                };
                return Err(format!(
                    "`{}` is not allowed here.{note}{}",
                    op.name(),
                    self.quote(addr)
                ));
            }
        }
        Ok(())
    }

    /// A label of the harness wins over one of the same name in the submission.
    pub fn address_of(&self, label: &str) -> Option<u32> {
        let theirs = self.boundary.as_ref().and_then(|boundary| boundary.harness.address_of(label));
        theirs.or_else(|| self.image.address_of(label))
    }

    /// The source line of `addr`, on lines of its own to follow a sentence.
    pub fn quote(&self, addr: u32) -> String {
        let Some(source) = self.image.source_at(addr) else { return String::new() };
        let text = source.text.map(|text| format!("\n{:>6} | {text}", source.line));
        format!("\n    --> {}:{}{}", source.file, source.line, text.unwrap_or_default())
    }
}

/// The errors, without a line of any file that students do not get.
fn redacted(errors: &Diagnostics, sandbox: &Sandbox) -> String {
    let errors = errors.iter().filter(|error| error.severity == simsoc_asm::Severity::Error);
    let shown = errors.take(MOST_ERRORS).cloned().map(|mut error| {
        if error.place.take_if(|place| sandbox.is_secret(&place.file)).is_some() {
            error.notes = vec!["this is in a private file of the lab".into()];
            error.help = None;
        }
        Diagnostics::from(error).render(false)
    });
    shown.collect::<Vec<_>>().join("\n\n")
}
