//! The registers as gdb numbers them for MIPS32.

use gdbstub::arch::{Arch, Registers};
use simsoc_arch::cpu::cop0;
use simsoc_asm::Endian;
use simsoc_sim::{CoreId, Cpu, Machine};

const STATUS: usize = 32;
const LO: usize = 33;
const HI: usize = 34;
const BAD_VADDR: usize = 35;
const CAUSE: usize = 36;
const PC: usize = 37;
const FP: usize = 38;
const FCSR: usize = 70;
const FIR: usize = 71;
const COUNT: usize = 72;

pub enum Mips {}

impl Arch for Mips {
    type Usize = u32;
    type Registers = RegisterFile;
    type BreakpointKind = usize;
    type RegId = ();
}

/// Each register's bytes, in the program's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RegisterFile {
    bytes: Vec<u8>,
    pc: u32,
}

impl Registers for RegisterFile {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.pc
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.bytes.iter().copied().map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.bytes = bytes.get(..4 * COUNT).ok_or(())?.into();
        Ok(())
    }
}

impl RegisterFile {
    pub fn of(machine: &Machine, core: CoreId, pc: u32) -> RegisterFile {
        let (cpu, mut words) = (machine.cpu(core), [0; COUNT]);
        words[..32].copy_from_slice(&cpu.gpr);
        words[FP..FCSR].copy_from_slice(&cpu.fpu.regs);
        (words[LO], words[HI], words[PC], words[FCSR]) = (cpu.lo, cpu.hi, pc, cpu.fpu.fcsr);
        words[FIR] = cpu.fpu.control(0);
        for (place, register) in
            [(STATUS, cop0::STATUS), (BAD_VADDR, cop0::BAD_VADDR), (CAUSE, cop0::CAUSE)]
        {
            words[place] = machine.cop0_register(core, register);
        }
        let bytes =
            words.iter().flat_map(|&word| in_order(word, machine.image().endian).to_le_bytes());
        RegisterFile { bytes: bytes.collect(), pc }
    }

    /// `old`, with these registers. Coprocessor 0 stays as it is.
    pub fn onto(&self, old: &Cpu, shown_pc: u32, endian: Endian) -> Cpu {
        let (chunks, _) = self.bytes.as_chunks();
        let words: Vec<u32> =
            chunks.iter().map(|&bytes| in_order(u32::from_le_bytes(bytes), endian)).collect();
        let mut cpu = old.clone();
        cpu.gpr.copy_from_slice(&words[..32]);
        cpu.fpu.regs.copy_from_slice(&words[FP..FCSR]);
        (cpu.lo, cpu.hi, cpu.fpu.fcsr) = (words[LO], words[HI], words[FCSR]);
        if words[PC] != shown_pc {
            (cpu.pc, cpu.after_slot) = (words[PC], None);
        }
        cpu
    }
}

fn in_order(word: u32, endian: Endian) -> u32 {
    if endian == Endian::Big { word.swap_bytes() } else { word }
}

/// Naming no operating system makes gdb ask for single steps. For Linux it would place breakpoints
/// where it expects a branch to lead, which is wrong without delay slots.
pub fn description() -> String {
    let register = |name: &str, number: usize, more: &str| {
        format!(r#"<reg name="{name}" bitsize="32" regnum="{number}" {more}/>"#)
    };
    let feature = |name: &str, registers: Vec<String>| {
        format!(r#"<feature name="org.gnu.gdb.mips.{name}">{}</feature>"#, registers.concat())
    };
    let named = |registers: &[(&str, usize)], more: &str| {
        registers.iter().map(|&(name, number)| register(name, number, more)).collect::<Vec<_>>()
    };
    let general = (0..32).map(|number| register(&format!("r{number}"), number, ""));
    let floats =
        (0..32).map(|number| register(&format!("f{number}"), FP + number, r#"type="ieee_single""#));
    let controls = named(&[("fcsr", FCSR), ("fir", FIR)], r#"group="float""#);
    let features = [
        feature("cpu", general.chain(named(&[("lo", LO), ("hi", HI), ("pc", PC)], "")).collect()),
        feature("cp0", named(&[("status", STATUS), ("badvaddr", BAD_VADDR), ("cause", CAUSE)], "")),
        feature("fpu", floats.chain(controls).collect()),
    ];
    format!(
        r#"<target version="1.0"><architecture>mips</architecture><osabi>none</osabi>{}</target>"#,
        features.concat()
    )
}
