//! Random programs must end with the same registers and memory as under qemu.
//!
//! SIMSOC_RANDOM_PROGRAMS sets how many run in each byte order.

mod generate;
mod values;

use std::collections::HashSet;

use simsoc_isa::{Op, register_name};

use self::generate::{Program, STATE_WORDS, batch};
use crate::cross::{BIG, LITTLE, Target};

const BATCH: u64 = 500;
/// The second has caches so small that most accesses miss.
const MACHINES: [&str; 3] = [
    "--engine fast",
    "--engine fast --set core.memory_model=pso --set l1d.size=32 --set l1d.line=8",
    "--engine reference",
];

#[test]
fn little_endian_programs_end_as_under_qemu() {
    compare(LITTLE, 0);
}

#[test]
fn big_endian_programs_end_as_under_qemu() {
    compare(BIG, 1 << 32);
}

#[test]
fn a_batch_holds_every_instruction_that_can_be_compared() {
    let used: HashSet<Op> = (0..BATCH).flat_map(|seed| Program::new(seed).ops).collect();
    let missing: Vec<_> =
        Op::ALL.iter().filter(|op| !used.contains(op)).map(|op| op.name()).collect();
    let atomics = "tas xchg cas faa tstart tcommit tcancel";
    let traps = "teq tne tge tgeu tlt tltu teqi tnei tgei tgeiu tlti tltiu";
    let system = "syscall break rdhwr mfc0 mtc0 eret di ei wait";
    assert_eq!(missing.join(" "), [atomics, traps, system].join(" "));
}

fn compare(target: Target, first_seed: u64) {
    if !target.installed("the comparison with qemu") {
        return;
    }
    let count = std::env::var("SIMSOC_RANDOM_PROGRAMS").map_or(BATCH, |text| text.parse().unwrap());
    let end = first_seed + count;
    for start in (first_seed..end).step_by(BATCH as usize) {
        let programs: Vec<_> = (start..end.min(start + BATCH)).map(Program::new).collect();
        let flags = "-nostdlib -static -mno-abicalls -fno-pic -mips32r2 -mfp32";
        let executable = target.compile_text("batch.s", &batch(&programs), flags);
        let expected = executable.qemu("", "");
        assert!(expected.status.success(), "{expected:?}");
        assert_eq!(expected.stdout.len(), programs.len() * STATE_WORDS * 4);
        for machine in MACHINES {
            let got = executable.simsoc(machine).succeeds().stdout_bytes;
            assert_eq!(got.len(), expected.stdout.len());
            let words = got.chunks(4).zip(expected.stdout.chunks(4));
            if let Some((index, (got, expected))) = words.enumerate().find(|(_, (a, b))| a != b) {
                let Program { seed, code, .. } = &programs[index / STATE_WORDS];
                let place = describe(index % STATE_WORDS);
                panic!(
                    "{target:?}, {machine}, seed {seed}: {place} is {got:02x?}, not {expected:02x?}\n{code}"
                );
            }
        }
    }
}

fn describe(word: usize) -> String {
    match word {
        0..32 => register_name(word as u8).into(),
        32..64 => format!("$f{}", word - 32),
        64..67 => ["HI", "LO", "FCSR"][word - 64].into(),
        _ => format!("scratch word {}", word - 68),
    }
}
