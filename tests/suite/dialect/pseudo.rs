//! The dialect of MARS and SPIM at run time: each pseudo-instruction against values worked out here.

use std::fmt::Write;

use crate::support::{run_source, simsoc};

/// Around the edges of 16 and 32 bits, signed and unsigned.
const EDGES: [i32; 14] =
    [0, 1, -1, 3, 31, 32767, 32768, -32768, -32769, 65535, 65536, 0x1234_8765, i32::MAX, i32::MIN];
const FEW: [i32; 5] = [3, -32768, 50000, i32::MAX, i32::MIN];
const NAMES: [&str; 4] = ["$t0", "$t1", "$t2", "$zero"];
const ZERO: usize = 3;

/// The result, or `None` where the instruction traps or the result is not defined.
type Operation = fn(i32, i32) -> Option<i32>;
type Unary = fn(i32) -> Option<i32>;
type Test = fn(i32, i32) -> bool;

const OPERATIONS: [(&str, Operation); 23] = [
    ("add addi", i32::checked_add),
    ("addu addiu", |a, b| Some(a.wrapping_add(b))),
    ("sub subi", i32::checked_sub),
    ("subu subiu", |a, b| Some(a.wrapping_sub(b))),
    ("and andi", |a, b| Some(a & b)),
    ("or ori", |a, b| Some(a | b)),
    ("xor xori", |a, b| Some(a ^ b)),
    ("nor", |a, b| Some(!(a | b))),
    ("slt slti", |a, b| Some((a < b).into())),
    ("sltu sltiu", |a, b| Some(((a as u32) < b as u32).into())),
    ("mul", |a, b| Some(a.wrapping_mul(b))),
    ("mulu", |a, b| Some(a.wrapping_mul(b))),
    ("mulo", i32::checked_mul),
    ("mulou", |a, b| Some((a as u32).checked_mul(b as u32)? as i32)),
    ("div", i32::checked_div),
    ("divu", |a, b| Some((a as u32).checked_div(b as u32)? as i32)),
    ("rem", i32::checked_rem),
    ("remu", |a, b| Some((a as u32).checked_rem(b as u32)? as i32)),
    ("sll", |a, b| a.checked_shl(b as u32)),
    ("sra", |a, b| a.checked_shr(b as u32)),
    ("srl", |a, b| Some((a as u32).checked_shr(b as u32)? as i32)),
    ("rol", |a, b| (0..32).contains(&b).then(|| a.rotate_left(b as u32))),
    ("ror", |a, b| (0..32).contains(&b).then(|| a.rotate_right(b as u32))),
];

const TESTS: [(&str, Test); 10] = [
    ("eq", |a, b| a == b),
    ("ne", |a, b| a != b),
    ("lt", |a, b| a < b),
    ("le", |a, b| a <= b),
    ("gt", |a, b| a > b),
    ("ge", |a, b| a >= b),
    ("ltu", |a, b| (a as u32) < b as u32),
    ("leu", |a, b| a as u32 <= b as u32),
    ("gtu", |a, b| a as u32 > b as u32),
    ("geu", |a, b| a as u32 >= b as u32),
];

/// Many cases in one program. Each sets `$t0` to `$t2`, runs some code and prints all three.
#[derive(Default)]
struct Cases {
    text: String,
    expected: Vec<(String, String)>,
}

impl Cases {
    fn add(&mut self, before: [i32; 4], code: String, after: [i32; 4]) {
        let [t0, t1, t2, _] = before;
        let _ =
            writeln!(self.text, "jal set\n{code}\njal show\n.data\n.word {t0}, {t1}, {t2}\n.text");
        let printed = after[..3].iter().map(|value| format!("{value:#010x}")).collect();
        self.expected.push((format!("{code} from {before:?}"), printed));
    }

    /// A case whose code only puts `result` in register number `target`.
    fn computes(&mut self, before: [i32; 4], code: String, target: usize, result: Option<i32>) {
        if let Some(result) = result {
            let mut after = before;
            after[target] = result;
            self.add(before, code, after);
        }
    }

    /// `name` under every aliasing of its three registers.
    fn on_registers(&mut self, name: &str, operation: impl Fn(i32, i32) -> Option<i32>) {
        let aliasings =
            [(2, 0, 1), (0, 0, 1), (1, 0, 1), (2, 0, 0), (0, 0, 0), (1, ZERO, 1), (0, 0, ZERO)];
        for (target, left, right) in aliasings {
            for (a, b) in [(3, 3), (-7, 2), (2, -7), (50000, 31), (i32::MIN, 1), (i32::MAX, -1)] {
                let before = [a, b, 99, 0];
                let code = format!("{name} {}, {}, {}", NAMES[target], NAMES[left], NAMES[right]);
                self.computes(before, code, target, operation(before[left], before[right]));
            }
        }
    }

    fn on_values(&mut self, name: &str, operation: impl Fn(i32, i32) -> Option<i32>) {
        for value in EDGES {
            for (index, a) in FEW.into_iter().chain([value]).enumerate() {
                let (code, target) = match index % 3 {
                    0 => (format!("{name} $t0, $t0, {value}"), 0),
                    1 => (format!("{name} $t0, {value:#x}"), 0),
                    _ => (format!("{name} $t2, $t0, {value}"), 2),
                };
                self.computes([a, 98, 99, 0], code, target, operation(a, value));
            }
        }
    }

    /// Runs them all, with and without delay slots.
    fn check(&self, more: &str, options: &str) {
        let frame = "
            set:    lw $t0, ($s0); lw $t1, 4($s0); lw $t2, 8($s0); addiu $s0, 12; jr $ra
            show:   li $v0, 34; move $a0, $t0; syscall; move $a0, $t1; syscall; move $a0, $t2; syscall
                    li $v0, 11; li $a0, 10; syscall; jr $ra
                    .data
            inputs: .text
            main:   la $s0, inputs";
        for mode in ["", ".set noreorder; .set reorder"] {
            let source = format!("{mode}\n{frame}\n{}\n{more}", self.text);
            let built = simsoc("asm a.s -o a.out").args(options).file("a.s", source).succeeds();
            let run = simsoc("run --quiet").arg(built.path("a.out")).succeeds();
            assert_eq!(run.stdout.lines().count(), self.expected.len());
            for (printed, (case, expected)) in run.stdout.lines().zip(&self.expected) {
                assert_eq!(printed, expected, "{case} {mode}");
            }
        }
    }
}

#[test]
fn arithmetic_is_right_for_every_aliasing_and_edge_value() {
    let mut cases = Cases::default();
    for (names, operation) in OPERATIONS {
        cases.on_registers(names.split(' ').next().unwrap(), operation);
        names.split(' ').for_each(|name| cases.on_values(name, operation));
    }
    let unary: [(&str, Unary); 5] = [
        ("move", Some),
        ("neg", i32::checked_neg),
        ("negu", |a| Some(a.wrapping_neg())),
        ("not", |a| Some(!a)),
        ("abs", |a| Some(a.wrapping_abs())),
    ];
    for value in EDGES {
        let before = [value, 98, 99, 0];
        for (name, operation) in unary {
            cases.computes(before, format!("{name} $t0, $t0"), 0, operation(value));
            cases.computes(before, format!("{name} $t1, $t0"), 1, operation(value));
        }
        cases.computes(before, format!("li $t1, {value}"), 1, Some(value));
        cases.computes(before, format!("la $t1, {value}($t1)"), 1, Some(value.wrapping_add(98)));
    }
    cases.check("", "");
}

#[test]
fn comparisons_and_branches_are_right_for_every_aliasing_and_edge_value() {
    let mut cases = Cases::default();
    for (name, test) in TESTS {
        cases.on_registers(&format!("s{name}"), |a, b| Some(test(a, b).into()));
        cases.on_values(&format!("s{name}"), |a, b| Some(test(a, b).into()));
        for b in EDGES {
            for a in [b.wrapping_sub(1), b, b.wrapping_add(1), b ^ i32::MIN] {
                for (operand, value) in [(b.to_string(), b), ("$t1".into(), b), ("$t0".into(), a)] {
                    let code = format!("b{name} $t0, {operand}, 1f; li $t2, 0; 1:");
                    cases.computes([a, b, 1, 0], code, 2, Some(test(a, value).into()));
                }
            }
        }
    }
    cases.check("", "");
}

#[test]
fn compound_accesses_are_right_in_every_address_form_and_byte_order() {
    const FAR: i32 = 0x1002_8000;
    let bytes: Vec<u8> = (0..12).map(|index| 0x75 + 3 * index).collect();
    for big_endian in [false, true] {
        let number = |bytes: &[u8]| {
            let shift_in = |value: i32, byte: &u8| value << 8 | i32::from(*byte);
            if big_endian {
                bytes.iter().fold(0, shift_in)
            } else {
                bytes.iter().rev().fold(0, shift_in)
            }
        };
        let mut cases = Cases::default();
        for at in 0..4 {
            let addr = FAR + at as i32;
            let forms = [
                ("($t0)".to_owned(), addr),
                ("32766($t0)".into(), addr - 32766),
                ("-40000($t0)".into(), addr + 40000),
                (format!("far+{at}"), 5),
                ("far($t0)".into(), at as i32),
            ];
            for (address, base) in forms {
                let before = [base, 0x1122_3344, 0x5566_7788, 0];
                let (word, half) = (number(&bytes[at..at + 4]), number(&bytes[at..at + 2]));
                for target in 0..2 {
                    for (name, result) in
                        [("ulw", word), ("ulhu", half), ("ulh", half as i16 as i32)]
                    {
                        cases.computes(
                            before,
                            format!("{name} {}, {address}", NAMES[target]),
                            target,
                            Some(result),
                        );
                    }
                    // Each store is read back, and then undone.
                    for (store, load, mask) in [("usw", "ulw", -1), ("ush", "ulhu", 0xffff)] {
                        let (stored, place) = (NAMES[target], format!("far+{at}"));
                        let code = format!(
                            "ulw $s1, {place}; {store} {stored}, {address}; {load} $t2, {place}; usw $s1, {place}"
                        );
                        cases.computes(before, code, 2, Some(before[target] & mask));
                    }
                }
                if at == 0 {
                    let second = number(&bytes[4..8]);
                    cases.add(before, format!("ld $t0, {address}"), [word, second, before[2], 0]);
                    cases.computes(before, format!("lw $t0, {address}"), 0, Some(word));
                    let code = format!(
                        "ld $s2, far; sd $t1, {address}; lw $t2, far; lw $t1, far+4; sd $s2, far"
                    );
                    cases.add(before, code, [base, before[2], before[1], 0]);
                }
            }
        }
        let listed: Vec<_> = bytes.iter().map(u8::to_string).collect();
        cases.check(
            &format!(".data {FAR}\nfar: .byte {}", listed.join(",")),
            if big_endian { "--big-endian" } else { "" },
        );
    }
}

#[test]
fn the_cases_that_other_simulators_got_wrong() {
    let mut cases = Cases::default();
    let mut case =
        |code: &str, [t0, t1, t2]: [i32; 3]| cases.add([3, 2, 50, 0], code.into(), [t0, t1, t2, 0]);
    case("ori $t0, $0, 40000; sge $t1, $t0, 50000", [40000, 0, 50]);
    case("mthi $0; mtlo $t2; msub $t0, $t1; mflo $t2", [3, 2, 44]);
    case("mthi $t0; mtlo $t1; div $t2, $zero; mfhi $t1; mflo $t0", [2, 3, 50]);
    case(
        "li $t0, 0x80000000; li $t1, -1; divu $t0, $t1; mflo $t1; mfhi $t2",
        [i32::MIN, 0, i32::MIN],
    );
    case("b 2f; 1: .word 7; 2: lw $t0, 1b; sw $t2, 1b; lw $t1, 1b", [7, 50, 50]);
    case("li $v0, 9; li $a0, 0; syscall 3; sne $t0, $v0, 9; teq $t0, $t1, 5", [1, 2, 50]);
    case(
        "li.d $f0, -1.5; s.d $f0, -8($sp); l.d $f2, -8($sp); mfc1.d $t0, $f2",
        [0, 0xbff8_0000u32 as i32, 50],
    );
    case("mtc1.d $t0, $f4; mfc1 $t2, $f5; li.s $f1, 2; mfc1 $t0, $f1", [0x4000_0000, 2, 2]);
    case("sw $t2, 0($gp); sw $t1, 0x10030000; lw $t0, 0($gp)", [50, 2, 50]);
    cases.check("", "");
}

#[test]
fn traps_stop_the_run_at_their_line() {
    for line in [
        "add $t0, $t0, 1",
        "subi $t0, $t0, -100000",
        "div $t1, $t0, $zero",
        "remu $t1, $t0, 0",
        "mulo $t1, $t0, 2",
        "mulou $t1, $t0, 3",
        "teq $t0, $t0, 9",
        "break 3",
    ] {
        let run =
            run_source(&format!("li $t0, 0x7fffffff\n{line}\nnop"), "").fails(3, "program.s:2");
        assert!(run.stderr.contains(line), "{}", run.stderr);
    }
}

#[test]
fn an_overflow_leaves_its_destination_unchanged() {
    let source = "
        li $t0, 0x7fffffff; li $a0, 5; add $a0, $t0, $t0
        .ktext 0x80000180
        li $v0, 17; syscall";
    run_source(source, "").exits(5);
}

#[test]
fn a_program_may_end_in_any_of_three_ways() {
    for ending in ["li $v0, 10\nsyscall\nbreak", "jr $ra\nbreak", "b end\nbreak\nend:"] {
        let run = run_source(&format!("li $a0, 7\nli $v0, 1\nsyscall\n{ending}"), "").succeeds();
        assert_eq!(run.stdout, "7");
    }
}

#[test]
fn mul_leaves_the_whole_product_in_hi_and_lo() {
    let source = "li $t0, 0x40000000; mul $t1, $t0, 50; mfhi $a0; li $v0, 17; syscall";
    run_source(source, "").exits(12);
}
