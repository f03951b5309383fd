//! The decoder, encoder and register sets agree with one another and with the MIPS32 manual.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use simsoc_isa::{Class, FCSR, FP_BASE, HI, LO, Op, decode, disassemble, encode};

#[test]
fn decoding_undoes_encoding() {
    let mut random = Pcg64::seed_from_u64(1);
    for op in Op::ALL {
        assert_eq!(Op::named(op.name()), Some(op));
        for _ in 0..200 {
            let (mut word, mut values) = (op.bits(), Vec::new());
            for operand in op.operands() {
                let odd_allowed = i32::from(operand.class() != Class::Double);
                let value = random.random_range(operand.range(word)) & (!1 | odd_allowed);
                word = operand.set(word, value).unwrap();
                values.push(value);
            }
            assert_eq!(encode(op, &values), Some(word));
            assert_eq!(decode(word), Some(op), "{word:#010x}");
            let read_back: Vec<_> = op.operands().iter().map(|operand| operand.get(word)).collect();
            assert_eq!(read_back, values, "{op:?}");
        }
    }
}

#[test]
fn every_bit_of_a_decoded_word_is_accounted_for() {
    let mut random = Pcg64::seed_from_u64(2);
    for _ in 0..200_000 {
        let word = random.random::<u32>() & (random.random::<u32>() | 0xfc00_003f);
        // The second copy of the destination of `clz` and `clo` is not checked.
        let Some(op) = decode(word).filter(|op| !matches!(op, Op::Clz | Op::Clo)) else { continue };
        let values: Vec<_> = op.operands().iter().map(|operand| operand.get(word)).collect();
        assert_eq!(encode(op, &values), Some(word), "{op:?}");
    }
}

#[test]
fn reserved_encodings_do_not_decode() {
    let add_with_shift = 0x0000_0060;
    let add_d_into_f1 = 0x4620_0040;
    let ext_past_bit_31 = 0x7c00_f840;
    let ins_ending_before_it_starts = 0x7c00_0044;
    for word in [add_with_shift, add_d_into_f1, ext_past_bit_31, ins_ending_before_it_starts, !0] {
        assert_eq!(decode(word), None, "{word:#010x}");
    }
    assert_eq!(disassemble(!0, 0), ".word 0xffffffff");
}

#[test]
fn values_out_of_range_do_not_encode() {
    assert_eq!(encode(Op::Addiu, &[1, 2, 32768]), None);
    assert_eq!(encode(Op::Ori, &[1, 2, -1]), None);
    assert_eq!(encode(Op::Ext, &[1, 2, 30, 3]), None);
    assert_eq!(encode(Op::AddD, &[1, 2, 4]), None);
    assert_eq!(encode(Op::Addu, &[1, 2]), None);
}

#[test]
fn the_atomics_use_the_user_function_codes() {
    assert_eq!(encode(Op::Tas, &[8, 4]), Some(0x7088_0010));
    assert_eq!(encode(Op::Xchg, &[8, 4]), Some(0x7088_0011));
    assert_eq!(encode(Op::Cas, &[8, 9, 4]), Some(0x7088_4812));
    assert_eq!(encode(Op::Faa, &[8, 4]), Some(0x7088_0013));
    assert_eq!(disassemble(0x7088_4812, 0), "cas $t0, $t1, ($a0)");
}

#[test]
fn register_sets_follow_the_operands() {
    let check = |op: Op, values: &[i32], reads: &[u32], writes: &[u32]| {
        let set = |bits: &[u32]| bits.iter().map(|bit| 1u128 << bit).sum::<u128>();
        let word = encode(op, values).unwrap();
        assert_eq!((op.reads(word), op.writes(word)), (set(reads), set(writes)), "{op:?}");
    };
    let f = |number| FP_BASE + number;
    check(Op::Addu, &[0, 0, 5], &[5], &[]);
    check(Op::Movn, &[3, 4, 5], &[4, 5], &[3]);
    check(Op::Lwl, &[3, 0, 4], &[3, 4], &[3]);
    check(Op::Madd, &[3, 4], &[3, 4, HI, LO], &[HI, LO]);
    check(Op::Jal, &[0], &[], &[31]);
    check(Op::Cas, &[8, 9, 4], &[4, 8, 9], &[8]);
    check(Op::CvtDS, &[30, 1], &[f(1)], &[f(30), f(31)]);
    check(Op::CLtD, &[0, 2, 4], &[f(2), f(3), f(4), f(5)], &[FCSR]);
    check(Op::Syscall, &[0], &[2, 4, 5, 6, 7], &[2]);
}

#[test]
fn immediates_are_ready_for_use() {
    let of = |op: Op, values: &[i32]| op.immediate(encode(op, values).unwrap(), 0x9fff_fff0);
    assert_eq!(of(Op::Addiu, &[1, 2, -2]), Some(0xffff_fffe));
    assert_eq!(of(Op::Ori, &[1, 2, 0xfffe]), Some(0xfffe));
    assert_eq!(of(Op::Lui, &[1, 0x8001]), Some(0x8001_0000));
    assert_eq!(of(Op::Sw, &[1, -4, 2]), Some(0xffff_fffc));
    assert_eq!(of(Op::Ext, &[1, 2, 3, 4]), Some(3));
    assert_eq!(of(Op::Bne, &[1, 2, -1]), Some(0x9fff_fff0));
    assert_eq!(of(Op::Jal, &[0x40]), Some(0x9000_0100));
    assert_eq!(of(Op::Cas, &[1, 2, 3]), Some(0));
    assert_eq!((of(Op::Lwxc1, &[1, 2, 3]), of(Op::Addu, &[1, 2, 3])), (None, None));
}
