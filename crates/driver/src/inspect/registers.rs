//! A core's registers.

use std::fmt::Write;

use serde::Serialize;
use simsoc_isa::register_name;
use simsoc_sim::{CoreId, Machine};

use crate::text::BOLD;

#[derive(Serialize)]
pub struct Registers {
    core: u16,
    pc: u32,
    gpr: [u32; 32],
    hi: u32,
    lo: u32,
    fpr: [u32; 32],
    fcsr: u32,
}

impl Registers {
    pub fn of_each_core(machine: &Machine) -> Vec<Registers> {
        let of = |core: CoreId| {
            let cpu = machine.cpu(core);
            let (gpr, fpr, fcsr) = (cpu.gpr, cpu.fpu.regs, cpu.fpu.fcsr);
            Registers { core: core.0, pc: cpu.pc, gpr, hi: cpu.hi, lo: cpu.lo, fpr, fcsr }
        };
        machine.all_cores().iter().map(of).collect()
    }

    /// Floating-point registers are shown in pairs, and only the pairs that are not zero.
    pub fn text(&self) -> String {
        let cell = |name: &str, value: u32| format!("{name:5} {value:#010x} {:11}", value as i32);
        let general = |n: usize| {
            cell(&format!("${}", register_name(n as u8).trim_start_matches('$')), self.gpr[n])
        };
        let mut text = format!("{BOLD}Registers of core {}{BOLD:#}\n", self.core);
        for n in 0..16 {
            let _ = writeln!(text, "{}    {}", general(n), general(n + 16));
        }
        let _ = writeln!(text, "{}    {}", cell("hi", self.hi), cell("lo", self.lo));
        let _ = writeln!(text, "{:5} {:#010x}{:16}fcsr  {:#010x}", "pc", self.pc, "", self.fcsr);
        for (pair, &[low, high]) in self.fpr.as_chunks().0.iter().enumerate() {
            if low | high != 0 {
                let single = |n: usize, bits: u32| {
                    format!("$f{n:<3} {bits:#010x} {:11?}", f32::from_bits(bits))
                };
                let (even, odd) = (single(2 * pair, low), single(2 * pair + 1, high));
                let double = f64::from_bits(u64::from(high) << 32 | u64::from(low));
                let _ = writeln!(text, "{even}    {odd}    double {double:?}");
            }
        }
        text
    }
}
