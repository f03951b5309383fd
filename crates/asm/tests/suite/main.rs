//! The assembler and the ELF loader through their public functions.

mod annotations;
mod dialects;
mod elf;
mod errors;
mod limits;
mod macros;
mod syntax;

use simsoc_asm::{Assembled, Diagnostics, Image, Includes, Options, Source};

/// Files by name. Those that end in `.s` are the program; the rest wait to be included.
struct Folder<'f>(&'f [(&'f str, &'f str)]);

impl Includes for Folder<'_> {
    fn read(&self, _from: &str, path: &str) -> Result<Source, String> {
        let (name, text) = self.0.iter().find(|(name, _)| *name == path).ok_or("no such file")?;
        Ok(source(name, text))
    }
}

fn source(name: &str, bytes: impl AsRef<[u8]>) -> Source {
    Source { name: name.into(), bytes: bytes.as_ref().into() }
}

fn build(files: &[(&str, &str)], options: &Options) -> Result<Assembled, Diagnostics> {
    let program = files.iter().filter(|(name, _)| name.ends_with(".s"));
    let sources: Vec<_> = program.map(|(name, text)| source(name, text)).collect();
    simsoc_asm::load(&sources, options, &Folder(files))
}

fn load(bytes: impl AsRef<[u8]>) -> Result<Assembled, Diagnostics> {
    simsoc_asm::load(&[source("a.s", bytes)], &Options::default(), &Folder(&[]))
}

/// The image of a program that draws no warning.
#[track_caller]
fn image(text: &str) -> Image {
    let assembled = load(text).unwrap();
    assert!(assembled.warnings.is_empty(), "{}", assembled.warnings);
    assembled.image
}

/// The instructions, parted by `; `.
fn disassembled(image: &Image) -> String {
    let each =
        simsoc_asm::instructions(image).map(|(addr, word)| simsoc_isa::disassemble(word, addr));
    each.collect::<Vec<_>>().join("; ")
}

#[track_caller]
fn code(text: &str) -> String {
    disassembled(&image(text))
}

/// The bytes that `directives` put in the data segment.
#[track_caller]
fn data(directives: &str) -> Vec<u8> {
    let mut segment = image(&format!("nop\n.data\n{directives}")).segments.remove(1);
    segment.bytes.resize(segment.size as usize, 0);
    segment.bytes
}

#[track_caller]
fn refuses(text: &str, message: &str) {
    let errors = load(text).expect_err(message).to_string();
    assert!(errors.contains(message), "no `{message}` in\n{errors}");
}

#[track_caller]
fn warns(text: &str, message: &str) -> Image {
    let Assembled { image, warnings, .. } = load(text).unwrap();
    assert!(warnings.to_string().contains(message), "no `{message}` in\n{warnings}");
    image
}
