//! Random programs must end with the same registers and memory as under qemu.
//!
//! SIMSOC_RANDOM_PROGRAMS sets how many run in each byte order.

mod generate;
mod values;

use std::collections::HashSet;

use simsoc_isa::{Op, register_name};

use self::generate::{Program, SCRATCH_WORDS};
use crate::cross::{BIG, LITTLE, Target};

const BATCH: u64 = 500;
/// General registers, floating-point registers, HI, LO, FCSR, a spare word and the scratch memory.
const STATE_WORDS: usize = 68 + SCRATCH_WORDS;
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
    let atomics = "tas xchg cas faa";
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

/// Each program loads its state from a block, runs twice, and stores its state in the same block.
/// `$k0` points to the block's scratch memory throughout. The blocks are printed at the end.
fn batch(programs: &[Program]) -> String {
    let registers = |integer: &str, float: &str| {
        let general = (1..32).filter(|number| !matches!(number, 26 | 27));
        let general =
            general.map(|number| format!("{integer} ${number}, {}($k0)\n", 4 * number - 272));
        let floats =
            (0..16).map(|pair| format!("{float} $f{}, {}($k0)\n", 2 * pair, 8 * pair - 144));
        general.chain(floats).collect::<String>()
    };
    let (load, store) = (registers("lw", "ldc1"), registers("sw", "sdc1"));
    let mut text = format!(
        ".set noreorder; .set noat; .globl __start
        load_state: move $k1, $ra
            lw $at, -16($k0); mthi $at; lw $at, -12($k0); mtlo $at; lw $at, -8($k0); ctc1 $at, $31
            {load} jr $k1; li $k1, 2
        store_state: {store}
            mfhi $at; sw $at, -16($k0); mflo $at; sw $at, -12($k0); cfc1 $at, $31
            jr $k1; sw $at, -8($k0)
        .data; .align 3
        states:
        .text
        __start:\n"
    );
    for Program { seed, state, code, .. } in programs {
        text += &format!(
            ".data
            state{seed}: {state}
            .text
            la $k0, state{seed} + 272; jal load_state; nop
            1: {code}
            addiu $k1, $k1, -1; bnez $k1, 1b; nop
            la $k1, 2f; j store_state; nop
            2:\n"
        );
    }
    let bytes = programs.len() * STATE_WORDS * 4;
    text + &format!(
        "li $a0, 1; la $a1, states; li $a2, {bytes}; li $v0, 4004; syscall
        li $a0, 0; li $v0, 4246; syscall\n"
    )
}
