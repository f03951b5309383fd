//! An image as an ELF executable, for GNU tools and for loading again.

use goblin::container::{Container, Ctx, Endian as ByteOrder};
use goblin::elf::header::{EM_MIPS, ET_EXEC};
use goblin::elf::program_header::{PF_R, PF_W, PF_X, PT_LOAD};
use goblin::elf::section_header::{
    SHF_ALLOC, SHF_EXECINSTR, SHF_WRITE, SHN_ABS, SHT_NOBITS, SHT_PROGBITS, SHT_STRTAB, SHT_SYMTAB,
};
use goblin::elf::sym::{STB_GLOBAL, STT_FUNC, STT_OBJECT};
use goblin::elf::{Header, ProgramHeader, SectionHeader, Sym};
use scroll::Pwrite;

use super::suitability::{ABI_O32, ARCH_32R2};
use super::{frames, lines, records};
use crate::{Diagnostic, Diagnostics, Endian, Image, Segment, Severity};

const PAGE: usize = 4096;
const MOST_SEGMENTS: usize = 10_000;

/// An assembled program as an ELF executable, with its symbols, line numbers and annotations.
pub fn to_elf(image: &Image) -> Result<Vec<u8>, Diagnostics> {
    write(image).map_err(|reason| {
        Diagnostic::new(Severity::Error, format!("the program cannot be written as ELF: {reason}"))
            .into()
    })
}

fn write(image: &Image) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    if image.segments.len() > MOST_SEGMENTS {
        return Err(format!("it has more than {MOST_SEGMENTS} segments").into());
    }
    let order = if image.endian == Endian::Little { ByteOrder::Little } else { ByteOrder::Big };
    let ctx = Ctx::new(Container::Little, order);
    let load_at = |index: usize| Header::size(ctx) + index * ProgramHeader::size(ctx);
    let mut file = File {
        bytes: vec![0; load_at(image.segments.len())],
        sections: vec![SectionHeader::default()],
        names: vec![0],
    };
    for (index, segment) in image.segments.iter().enumerate() {
        let load = file.add_segment(segment);
        file.bytes.pwrite_with(load, load_at(index), ctx)?;
    }
    file.add_symbols(image, ctx)?;
    for (name, contents) in lines::write(image)? {
        file.add(name, SHT_PROGBITS, &contents);
    }
    file.add(frames::SECTION, SHT_PROGBITS, &frames::write(image)?);
    file.add(records::SECTION, SHT_PROGBITS, &records::write(image));
    let names = [&file.names[..], b".shstrtab\0"].concat();
    file.add(".shstrtab", SHT_STRTAB, &names);

    let File { mut bytes, sections, .. } = file;
    let mut offset = bytes.len().next_multiple_of(4);
    let header = Header {
        e_type: ET_EXEC,
        e_machine: EM_MIPS,
        e_entry: image.entry.into(),
        e_phoff: load_at(0) as u64,
        e_phnum: image.segments.len() as u16,
        e_shoff: offset as u64,
        e_shnum: sections.len() as u16,
        e_shstrndx: sections.len() as u16 - 1,
        e_flags: ARCH_32R2 | ABI_O32,
        ..Header::new(ctx)
    };
    bytes.pwrite_with(header, 0, order)?;
    bytes.resize(offset + sections.len() * SectionHeader::size(ctx), 0);
    for section in sections {
        bytes.gwrite_with(section, &mut offset, ctx)?;
    }
    Ok(bytes)
}

struct File {
    bytes: Vec<u8>,
    sections: Vec<SectionHeader>,
    /// The string table of the sections' names.
    names: Vec<u8>,
}

/// Adds `text` to a string table, and returns where it starts.
fn intern(table: &mut Vec<u8>, text: &str) -> usize {
    let start = table.len();
    table.extend(text.bytes().chain([0]));
    start
}

impl File {
    fn add(&mut self, name: &str, kind: u32, contents: &[u8]) -> &mut SectionHeader {
        self.sections.push(SectionHeader {
            sh_name: intern(&mut self.names, name),
            sh_type: kind,
            sh_offset: self.bytes.len() as u64,
            sh_size: contents.len() as u64,
            sh_addralign: 1,
            ..SectionHeader::default()
        });
        self.bytes.extend(contents);
        self.sections.last_mut().expect("just added")
    }

    fn add_segment(&mut self, segment: &Segment) -> ProgramHeader {
        // A loader maps pages, so offset and address agree within one.
        let padding = (segment.base as usize).wrapping_sub(self.bytes.len()) % PAGE;
        self.bytes.resize(self.bytes.len() + padding, 0);
        let (base, filled, size) =
            (u64::from(segment.base), segment.bytes.len() as u64, u64::from(segment.size));
        let flag = |condition: bool, bit: u32| if condition { bit } else { 0 };
        let load = ProgramHeader {
            p_type: PT_LOAD,
            p_flags: PF_R | flag(segment.executable, PF_X) | flag(segment.writable, PF_W),
            p_offset: self.bytes.len() as u64,
            p_vaddr: base,
            p_paddr: base,
            p_filesz: filled,
            p_memsz: size,
            p_align: PAGE as u64,
        };
        let name = match (segment.executable, segment.base) {
            (true, ..0x8000_0000) => ".text",
            (true, _) => ".ktext",
            (false, ..0x8000_0000) => ".data",
            (false, _) => ".kdata",
        };
        let flags =
            SHF_ALLOC | flag(segment.executable, SHF_EXECINSTR) | flag(segment.writable, SHF_WRITE);
        let parts = [
            (name, SHT_PROGBITS, &segment.bytes[..], 0..filled),
            (".bss", SHT_NOBITS, &[], filled..size),
        ];
        for (name, kind, contents, range) in parts.into_iter().filter(|part| !part.3.is_empty()) {
            let section = self.add(name, kind, contents);
            (section.sh_addr, section.sh_size) = (base + range.start, range.end - range.start);
            section.sh_flags = flags.into();
        }
        load
    }

    /// Call this while the only sections are those of the segments, in order of address.
    fn add_symbols(&mut self, image: &Image, ctx: Ctx) -> goblin::error::Result<()> {
        let size = Sym::size(ctx.container);
        let (mut table, mut names) = (vec![0; size * (1 + image.symbols.len())], vec![0]);
        for (index, symbol) in image.symbols.iter().enumerate() {
            let section =
                self.sections[1..].partition_point(|section| section.sh_addr <= symbol.addr.into());
            let entry = Sym {
                st_name: intern(&mut names, &symbol.name),
                st_info: STB_GLOBAL << 4 | if symbol.is_code { STT_FUNC } else { STT_OBJECT },
                st_other: 0,
                st_shndx: if section == 0 { SHN_ABS as usize } else { section },
                st_value: symbol.addr.into(),
                st_size: symbol.size.into(),
            };
            table.pwrite_with(entry, size * (1 + index), ctx)?;
        }
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        let names_index = self.sections.len() as u32 + 1;
        let section = self.add(".symtab", SHT_SYMTAB, &table);
        (section.sh_link, section.sh_info, section.sh_entsize, section.sh_addralign) =
            (names_index, 1, size as u64, 4);
        self.add(".strtab", SHT_STRTAB, &names);
        Ok(())
    }
}
