//! One random program, in GNU assembler syntax. It keeps clear of traps and of everything that
//! MIPS32 leaves unpredictable.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use simsoc_isa::{Class, Op, Operand, Timing, disassemble};

use super::values::{self, pick};

const SCRATCH_WORDS: usize = 16;
/// General registers, floating-point registers, HI, LO, FCSR, a spare word and the scratch memory.
pub const STATE_WORDS: usize = 68 + SCRATCH_WORDS;
const STEPS: usize = 32;
/// The register that points to the scratch memory. With `$at`, `$k1` and `$gp`, it is the harness's.
const K0: i32 = 26;
const RA: i32 = 31;
/// FCSR without the bits that would make an exception trap.
const NO_TRAPS: u32 = !0x0002_0f80;

pub struct Program {
    pub seed: u64,
    /// Data directives for its first state.
    pub state: String,
    pub code: String,
    pub ops: Vec<Op>,
    random: Pcg64,
    /// A few registers, so that instructions often depend on their neighbours.
    registers: Vec<i32>,
}

impl Program {
    pub fn new(seed: u64) -> Program {
        let mut random = Pcg64::seed_from_u64(seed);
        let usable: Vec<i32> = [0, 29, 30, 31].into_iter().chain(2..26).collect();
        let registers =
            (0..random.random_range(3..20)).map(|_| pick(&mut random, &usable)).collect();
        let state = first_state(&mut random);
        let mut program =
            Program { seed, state, code: String::new(), ops: Vec::new(), random, registers };
        let floating_share = pick(&mut program.random, &[0.0, 0.5, 0.9]);
        for step in 0..STEPS {
            program.line(format!(".L{seed}_{step}:"));
            let floating = program.random.random_bool(floating_share);
            let op = program.choose(|op| is_floating(op) == floating);
            program.step(op, step);
        }
        program.line(format!(".L{seed}_{STEPS}:"));
        program
    }

    fn line(&mut self, text: String) {
        self.code += &text;
        self.code.push('\n');
    }

    fn emit(&mut self, word: u32) {
        self.line(format!(".word {word:#010x} # {}", disassemble(word, 0)));
    }

    fn choose(&mut self, wanted: impl Fn(Op) -> bool) -> Op {
        loop {
            let op = pick(&mut self.random, &Op::ALL);
            // The 32 comparisons would crowd out the arithmetic.
            let crowds = op.name().starts_with("c.") && self.random.random_bool(0.75);
            if comparable(op) && wanted(op) && !crowds {
                self.ops.push(op);
                return op;
            }
        }
    }

    fn register(&mut self, allowed: impl Fn(i32) -> bool) -> i32 {
        let register = pick(&mut self.random, &self.registers);
        if allowed(register) { register } else { (2..).find(|&other| allowed(other)).unwrap() }
    }

    fn random_word(&mut self, op: Op) -> u32 {
        op.operands().iter().fold(op.bits(), |word, &operand| {
            let range = operand.range(word);
            // Doubles start in the lower half of the registers and singles in the upper.
            let strays = self.random.random_bool(0.05);
            let value = match (operand, operand.class()) {
                (Operand::Label | Operand::Target | Operand::SyncType, _) => 0,
                (Operand::FpControl, _) => pick(&mut self.random, &[25, 26, 28, 31]),
                (Operand::Immediate, _) => (values::integer(&mut self.random) as i16).into(),
                (Operand::UnsignedImmediate, _) => {
                    (values::integer(&mut self.random) as u16).into()
                }
                (_, Class::Register) => self.register(|_| true),
                (_, Class::Double) => 2 * self.random.random_range(0..if strays { 16 } else { 8 }),
                (_, Class::Single) => self.random.random_range(if strays { 0 } else { 16 }..32),
                _ => self.random.random_range(range),
            };
            operand.set(word, value).unwrap()
        })
    }

    /// One instruction, with whatever makes it safe. Branches lead only to the start of a step.
    fn step(&mut self, op: Op, step: usize) {
        let mut word = self.random_word(op);
        let (rs, rt) = (Operand::Rs.get(word), Operand::Rt.get(word));
        match op {
            _ if matches!(op.timing(), Timing::Branch | Timing::Jump) => {
                return self.branch(op, word, step);
            }
            _ if op.operands().contains(&Operand::Base) => return self.access(op, word),
            Op::Add | Op::Sub => self.line(format!("sra ${rs}, ${rs}, 2; sra ${rt}, ${rt}, 2")),
            Op::Addi => self.line(format!("sra ${rs}, ${rs}, 1")),
            Op::Div | Op::Divu => {
                let divisor = self.register(|register| register != 0);
                self.line(format!("li $at, -1; movz ${divisor}, $at, ${divisor}"));
                word = set(word, Operand::Rt, divisor);
            }
            Op::Ctc1 => self.line(format!("li $at, {NO_TRAPS}; and ${rt}, ${rt}, $at")),
            _ => {}
        }
        self.emit(word);
        if op == Op::Mul {
            self.line(format!("mthi ${rs}; mtlo ${rt}"));
        }
        // Later instructions overwrite results and causes, so $gp keeps a checksum of them.
        let written = op.writes(word);
        let mut reads: Vec<_> =
            (1..32).filter(|r| written >> r & 1 != 0).map(|r| format!("move $at, ${r}")).collect();
        reads.extend(
            (0..32).filter(|f| written >> (32 + f) & 1 != 0).map(|f| format!("mfc1 $at, $f{f}")),
        );
        reads.extend(is_floating(op).then(|| "cfc1 $at, $31".into()));
        if self.random.random_bool(0.8) {
            for read in reads {
                self.line(format!("{read}; rotr $gp, $gp, 5; addu $gp, $gp, $at"));
            }
        }
    }

    fn scratch_offset(&mut self, op: Op) -> i32 {
        let alignment = op.access().map_or(4, |access| access.alignment() as i32);
        self.random.random_range(0..4 * SCRATCH_WORDS as i32) & -alignment
    }

    fn access(&mut self, op: Op, word: u32) {
        let (place, base) = (self.scratch_offset(op), self.register(|register| register != 0));
        let offset = i32::from(values::integer(&mut self.random) as i16);
        self.line(format!("li $at, {}; addu ${base}, $k0, $at", place - offset));
        let word = set(word, Operand::Base, base);
        if op.operands().contains(&Operand::Index) {
            let index = self.register(|register| register != 0 && register != base);
            self.line(format!("li ${index}, {offset}"));
            return self.emit(set(word, Operand::Index, index));
        }
        if op == Op::Sc {
            self.line(format!("ll $at, {offset}(${base})"));
        }
        self.emit(set(word, Operand::Offset, offset));
    }

    fn branch(&mut self, op: Op, mut word: u32, step: usize) {
        let label = format!(".L{}_{}", self.seed, STEPS.min(step + self.random.random_range(1..4)));
        match op {
            Op::J | Op::Jal => self.line(format!("{} {label}", op.name())),
            _ if op.timing() == Timing::Jump => {
                let link = Operand::Link.get(word);
                let register = self.register(|register| register != 0 && register != link);
                self.line(format!("la ${register}, {label}"));
                self.emit(set(word, Operand::Rs, register));
            }
            _ => {
                if op.writes(word) != 0 {
                    word = set(word, Operand::Rs, self.register(|register| register != RA));
                }
                self.line(format!(
                    ".word {word:#010x} + ({label} - . - 4) / 4 # {}",
                    disassemble(word, 0)
                ));
            }
        }
        let slot = self.choose(|op| {
            let needs_help =
                [Op::Add, Op::Sub, Op::Addi, Op::Div, Op::Divu, Op::Mul, Op::Ctc1, Op::Sc];
            let leaves = matches!(op.timing(), Timing::Branch | Timing::Jump | Timing::System);
            !leaves && !needs_help.contains(&op) && !op.operands().contains(&Operand::Index)
        });
        let mut word = self.random_word(slot);
        if slot.operands().contains(&Operand::Base) {
            word = set(set(word, Operand::Base, K0), Operand::Offset, self.scratch_offset(slot));
        }
        self.emit(word);
    }
}

fn set(word: u32, operand: Operand, value: i32) -> u32 {
    operand.set(word, value).unwrap()
}

fn is_floating(op: Op) -> bool {
    matches!(op.bits() >> 26, 0x11 | 0x13 | 0x31 | 0x35 | 0x39 | 0x3d)
}

fn comparable(op: Op) -> bool {
    match op.timing() {
        Timing::Atomic => matches!(op, Op::Ll | Op::Sc),
        Timing::System => matches!(op, Op::Sync | Op::Synci | Op::Cfc1 | Op::Ctc1),
        Timing::Alu => !op.is_trap(),
        _ => true,
    }
}

fn first_state(random: &mut Pcg64) -> String {
    let mut lines: Vec<_> = (0..32).map(|_| format!(".word {}", values::integer(random))).collect();
    lines.extend((0..8).map(|_| format!(".quad {}", values::double(random))));
    lines.extend((0..16).map(|_| format!(".word {}", values::single(random))));
    let flush_to_zero = u32::from(random.random_bool(0.1)) << 24;
    let rounding = pick(random, &[0, 0, 1, 2, 3]);
    let fcsr = random.random::<u32>() & 0xfe80_0000 | flush_to_zero | rounding;
    lines.push(format!(
        ".word {}, {}, {fcsr}, 0",
        values::integer(random),
        values::integer(random)
    ));
    for _ in 0..SCRATCH_WORDS / 4 {
        let (double, single) = (values::double(random), values::single(random));
        lines.push(format!(".quad {double}; .word {single}, {}", values::integer(random)));
    }
    lines.join("; ")
}

/// Each program loads its state from a block, runs twice, and stores its state in the same block.
/// `$k0` points to the block's scratch memory throughout. The blocks are printed at the end.
pub fn batch(programs: &[Program]) -> String {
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
