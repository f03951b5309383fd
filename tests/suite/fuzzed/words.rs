//! Any bytes as a program: instruction words, with a bias to those that reach system calls,
//! devices and shared memory.

use simsoc_asm::{
    Abi, Annotation, AnnotationKind, AnnotationOperand, Comparand, Comparison, Endian, Image,
    Segment,
};
use simsoc_isa::{Class, Op, Operand, encode};
use simsoc_sim::config::{Config, DelaySlots};

use super::choices::Choices;

const TEXT: u32 = 0x0040_0000;
const DATA: u32 = 0x1001_0000;
const HANDLER: u32 = 0x8000_0180;
const DEVICES: u32 = 0xffff_0000;

const V0: i32 = 2;
const T0: i32 = 8;
/// They start with the addresses of the data and of the devices.
const S0: i32 = 16;
const S1: i32 = 17;
const K0: i32 = 26;
const SP: i32 = 29;
/// Few, so that instructions depend on one another.
const REGISTERS: [i32; 8] = [T0, 9, V0, 4, 0, S0, SP, 31];

#[rustfmt::skip]
const EDGES: [u32; 24] = [
    0x7fff_ffff, 0x8000_0000, 0xffff_ffff, 0xffff_fffc, 0xffff_f000, 0xffff_ff9c, 0x1000, 0x1_0000,
    0x7fff_effc, 0x7fff_fffc, 0x7f7e_e000, 0x1004_0000, 0x003f_fffc, 0x7ff0_0000, 0x7f80_0000,
    0x7fc0_0000, 999_999_999, 0x0802, 0x0102, 0x4000_0000, HANDLER, DEVICES + 0x1000,
    // The flags with which the C library makes a thread, and the fewest that do.
    0x003d_0f00, 0x0001_0f00,
];
#[rustfmt::skip]
const MARS_CALLS: [u32; 39] = [
    1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 30, 31, 32, 33, 34, 35, 36, 40, 41,
    42, 43, 44, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59,
];
/// Those with the most state. The others are met by counting from 4000.
#[rustfmt::skip]
const LINUX_CALLS: [u32; 24] = [
    4120, 4120, 4238, 4238, 4001, 4003, 4004, 4005, 4045, 4090, 4091, 4125, 4140, 4146, 4162, 4166,
    4167, 4194, 4195, 4210, 4218, 4239, 4266, 4422,
];
const DEVICE_OFFSETS: [i32; 17] = [
    0, 4, 8, 12, 0x100, 0x104, 0x200, 0x204, 0x208, 0x20c, 0x210, 0x214, 0x218, 0x21c, 0x1000,
    0x1004, 0x13fc,
];

pub fn image(choices: &mut Choices, config: &Config) -> Image {
    let endian = choices.pick(&[Endian::Little, Endian::Big]);
    let linux = Abi::Linux { program_headers: TEXT, program_header_count: 1 };
    let abi = choices.pick(&[Abi::Mars, Abi::Mars, linux]);
    let (handler_kind, repeats) = (choices.byte() % 8, choices.pick(&[true, false]));
    let data: Vec<u32> = (0..16).map(|_| value(choices)).collect();

    let mut handler = Code::at(HANDLER);
    if handler_kind == 2 {
        (0..3).for_each(|_| handler.fragment(choices, abi));
    }
    // It steps over the instruction, so that a run outlasts its first fault.
    handler.push(Op::Mfc0, &[K0, 14, 0]);
    handler.push(Op::Addiu, &[K0, K0, 4]);
    handler.push(Op::Mtc0, &[K0, 14, 0]);
    handler.push(Op::Eret, &[]);

    let mut text = Code::at(TEXT);
    text.load(S0, DATA);
    text.load(S1, DEVICES);
    text.push(Op::Rdhwr, &[T0, 0]);
    while !choices.0.is_empty() {
        text.fragment(choices, abi);
    }
    if repeats {
        text.push(Op::J, &[(TEXT / 4) as i32]);
    }
    text.words.push(0);

    let segment = |base, words: &[u32], spare: u32| Segment {
        base,
        bytes: words.iter().flat_map(|&word| endian.bytes(word)).collect(),
        size: 4 * words.len() as u32 + spare,
        executable: base != DATA,
        writable: base == DATA,
    };
    let mut segments = vec![segment(TEXT, &text.words, 0), segment(DATA, &data, 8192)];
    segments.extend((handler_kind > 1).then(|| segment(HANDLER, &handler.words, 0)));
    let delay_slots = config.core.delay_slots == DelaySlots::On;
    Image {
        endian,
        abi,
        segments,
        entry: TEXT,
        delay_slots,
        annotations: text.annotations,
        ..Image::default()
    }
}

fn value(choices: &mut Choices) -> u32 {
    let (kind, small) = (choices.byte(), u32::from(choices.byte()));
    match kind % 8 {
        0 | 1 => small % 4,
        2 => small,
        3 => DATA + 4 * (small % 16),
        4 => DATA + 33 * small,
        5 => TEXT + 4 * small,
        6 => EDGES[small as usize % EDGES.len()],
        _ => (small << (kind / 8)).wrapping_sub(small & 1),
    }
}

struct Code {
    base: u32,
    words: Vec<u32>,
    annotations: Vec<Annotation>,
}

impl Code {
    fn at(base: u32) -> Code {
        Code { base, words: Vec::new(), annotations: Vec::new() }
    }

    fn push(&mut self, op: Op, operands: &[i32]) {
        self.words.push(encode(op, operands).unwrap_or_else(|| panic!("{op:?} {operands:?}")));
    }

    fn load(&mut self, register: i32, value: u32) {
        self.push(Op::Lui, &[register, (value >> 16) as i32]);
        self.push(Op::Ori, &[register, register, (value & 0xffff) as i32]);
    }

    fn fragment(&mut self, choices: &mut Choices, abi: Abi) {
        use Op::*;
        match choices.byte() % 16 {
            0 => self.words.push(choices.word()),
            1..=4 => self.instruction(choices.pick(&Op::ALL), choices),
            5..=7 => {
                let op = choices.pick(&[Lw, Sw, Lw, Sw, Ll, Sc, Tas, Cas, Faa, Sb, Sdc1, Sync]);
                self.instruction(op, choices);
            }
            8 => self.instruction(choices.pick(&[Bne, Beq, Bnel, Bgezal, Wait, Ei]), choices),
            9 => self.load(choices.pick(&REGISTERS), value(choices)),
            10 => {
                self.load(T0, value(choices));
                self.push(
                    choices.pick(&[Sw, Sw, Lw, Sb]),
                    &[T0, choices.pick(&DEVICE_OFFSETS), S1],
                );
            }
            11 => {
                self.load(T0, value(choices));
                match choices.byte() % 3 {
                    0 => self.push(Mtc0, &[T0, choices.pick(&[11, 9, 12, 13, 14]), 0]),
                    1 => self.push(Ctc1, &[T0, choices.pick(&[31, 25, 26, 28])]),
                    _ => self.push(Mtc1, &[T0, choices.pick(&[0, 1, 2, 3, 12, 13])]),
                }
            }
            12 => self.annotation(choices),
            _ => self.syscall(choices, abi),
        }
    }

    fn instruction(&mut self, op: Op, choices: &mut Choices) {
        let mut word = op.bits();
        for &operand in op.operands() {
            let range = operand.range(word);
            let value = match (operand, operand.class()) {
                (Operand::Base, _) => choices.pick(&[S0, S0, S0, S0, SP, S1, T0, V0]),
                (Operand::Offset, _) => choices.pick(&[0, 0, 4, 8, 32, 64, 512, 4096, 1, -4]),
                (Operand::Label, _) => i32::from(choices.byte() % 16) - 8,
                (Operand::Target, _) => (TEXT / 4) as i32 + i32::from(choices.byte()),
                (_, Class::Register) => choices.pick(&REGISTERS),
                (_, Class::Single | Class::Double) => choices.pick(&[0, 2, 12, 30]),
                _ => (value(choices) as i32).clamp(*range.start(), *range.end()),
            };
            word = operand.set(word, value).unwrap();
        }
        self.words.push(word);
    }

    fn syscall(&mut self, choices: &mut Choices, abi: Abi) {
        let number = match choices.byte() % 4 {
            0 | 1 if abi == Abi::Mars => choices.pick(&MARS_CALLS),
            2 => 4000 + choices.word() % 450,
            _ => choices.pick(&LINUX_CALLS),
        };
        // An argument may stay as it is, or be the result of the last call.
        for register in 4..8 {
            match choices.byte() % 8 {
                0 => {}
                1 => self.push(Op::Addu, &[register, V0, 0]),
                _ => self.load(register, value(choices)),
            }
        }
        if choices.byte() % 4 == 1 {
            self.load(T0, value(choices));
            self.push(Op::Sw, &[T0, choices.pick(&[16, 20]), SP]);
        }
        self.load(V0, number);
        self.words.push(Op::Syscall.bits());
    }

    fn annotation(&mut self, choices: &mut Choices) {
        use AnnotationKind::*;
        let assert = Assert(Comparison::NotEqual, Comparand::Constant(3));
        let kinds = [
            LockRequest,
            LockAcquired,
            LockRelease,
            BarrierArrive,
            BarrierLeave,
            TaskSwitch,
            assert,
        ];
        let kind = choices.pick(&kinds);
        let operand = match choices.byte() % 3 {
            0 if kind != assert => AnnotationOperand::Name { name: "m".into(), addr: Some(DATA) },
            _ => AnnotationOperand::Register(choices.pick(&REGISTERS) as u8),
        };
        self.annotations.push(Annotation {
            addr: self.base + 4 * self.words.len() as u32,
            kind,
            operand,
            written_at: None,
        });
    }
}
