//! Whether an ELF file is for this machine, and if not, how to build one that is.

use goblin::elf::header::{self, EM_MIPS, ET_DYN, ET_EXEC, ET_REL};
use goblin::elf::program_header::{PT_DYNAMIC, PT_INTERP};
use goblin::elf::{Elf, Header};

pub const ARCH_32R2: u32 = 0x7000_0000;
pub const ABI_O32: u32 = 0x1000;
const ARCH_32R6: u32 = 0x9000_0000;
const ARCH_MASK: u32 = 0xf000_0000;
const ABI_MASK: u32 = 0xf000;
const ABI_N32: u32 = 0x20;
const FP64: u32 = 0x200;
const NAN_2008: u32 = 0x400;
const MICROMIPS: u32 = 0x0200_0000;
const MIPS16: u32 = 0x0400_0000;
const PT_MIPS_ABIFLAGS: u32 = 0x7000_0003;
/// The byte of the ABI flags that says how floating-point registers are used, and its values for
/// registers of 64 bits.
const FP_ABI_BYTE: usize = 7;
const FP_ABIS_64: [u8; 3] = [4, 6, 7];

/// What the file is, as the end of a sentence that starts with its name, and what to do.
pub struct Refusal {
    pub reason: String,
    pub help: &'static str,
}

impl Refusal {
    pub fn damaged(detail: impl std::fmt::Display) -> Refusal {
        Refusal {
            reason: format!("is a truncated or damaged ELF file: {detail}"),
            help: "build or copy it again",
        }
    }
}

fn refuse(reason: &str, help: &'static str) -> Result<(), Refusal> {
    Err(Refusal { reason: reason.into(), help })
}

pub fn check_header(header: &Header) -> Result<(), Refusal> {
    let flags = header.e_flags;
    if header.e_machine != EM_MIPS {
        let machine = match header.e_machine {
            header::EM_386 => "x86",
            header::EM_X86_64 => "x86-64",
            other => header::machine_to_str(other),
        };
        refuse(
            &format!("is an ELF file for {machine}, not for MIPS"),
            "build it with `mipsel-linux-gnu-gcc -static`",
        )
    } else if header.e_ident[header::EI_CLASS] != header::ELFCLASS32 {
        refuse("is a 64-bit MIPS program", "build it with `-mabi=32 -march=mips32r2`")
    } else if flags & ABI_N32 != 0 || ![0, ABI_O32].contains(&(flags & ABI_MASK)) {
        refuse(
            "does not use the o32 calling convention",
            "build it with `-mabi=32 -march=mips32r2`",
        )
    } else if flags & ARCH_MASK >= ARCH_32R6 {
        refuse(
            "is for MIPS Release 6, which encodes instructions differently",
            "build it with `-march=mips32r2`",
        )
    } else if flags & MICROMIPS != 0 {
        refuse("holds microMIPS code", "build it with `-mno-micromips`")
    } else if flags & MIPS16 != 0 {
        refuse("holds MIPS16 code", "build it with `-mno-mips16`")
    } else if flags & NAN_2008 != 0 {
        refuse("uses the NaNs of IEEE 754-2008", "build it with `-mnan=legacy`")
    } else if header.e_type == ET_REL {
        refuse("is an object file, not a program", "link it: leave out `-c`, and add `-static`")
    } else if ![ET_EXEC, ET_DYN].contains(&header.e_type) {
        refuse("is an ELF file, but not a program", "give the executable that the linker wrote")
    } else {
        Ok(())
    }
}

pub fn check_contents(elf: &Elf, bytes: &[u8]) -> Result<(), Refusal> {
    let find = |kind| elf.program_headers.iter().find(|header| header.p_type == kind);
    let fp_abi = find(PT_MIPS_ABIFLAGS)
        .and_then(|flags| bytes.get(flags.p_offset as usize..)?.get(FP_ABI_BYTE));
    if find(PT_INTERP).is_some() || find(PT_DYNAMIC).is_some() && !elf.libraries.is_empty() {
        refuse("is dynamically linked", "link it with `-static`")
    } else if elf.header.e_type == ET_DYN {
        refuse("is a shared library or position-independent", "link it with `-static -no-pie`")
    } else if elf.header.e_flags & FP64 != 0 || fp_abi.is_some_and(|abi| FP_ABIS_64.contains(abi)) {
        refuse("needs 64-bit floating-point registers", "build it with `-mfp32` or `-mfpxx`")
    } else {
        Ok(())
    }
}
