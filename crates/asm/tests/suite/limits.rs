//! Input past a limit, or mangled at random, ends in a message.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use simsoc_asm::Options;

use crate::{build, data, load, refuses};

#[test]
fn each_limit_is_a_clear_refusal() {
    refuses("", "a.s has no instructions");
    refuses("# only\nmain:\n.data\n.word 1", "a.s has no instructions");
    refuses("\x01\x02\x03\0\0\0", "a.s is a binary file");
    refuses(".macro f\nf\nf\n.end_macro\nf", "does this macro call itself?");
    refuses(".data\n.space 4000000000", "at most 256 MiB");
    refuses(".data\n.word 0:200000000", "limit of 256 MiB");
    refuses(".data 0xfffffffc\n.word 1, 2", "past the end of memory");
    refuses(".text 0xfffefffc\nnop\nnop", "among the device registers");
    refuses(".rept 4000000000\nnop\n.endr", "more than 10000000 tokens");
    refuses(&format!("li $t0, {}1", "(".repeat(200_000)), "nested more than 100 deep");
    refuses(&format!("li $t0, {}1", "-".repeat(200_000)), "nested more than 100 deep");
    refuses(&"frob\n".repeat(1000), "stopped after 100 errors");
    refuses(".rept 1000000\nfrob $t0\n.endr", "stopped after 1001 errors");
    refuses(&format!("{}frob", "nop;".repeat(500)), "at a.s:1:2001");
    refuses(".macro f a\nf \\a\\a\\a\\a\n.endm\nf x", "more than 10000000 tokens");
    let parameters: String = (0..65).map(|n| format!(" p{n}")).collect();
    refuses(&format!(".macro f{parameters}\n.endm"), "at most 64 parameters");
    let chain: String = (0..1000).map(|n| format!("c{n} = c{}\n", n + 1)).collect();
    refuses(&format!("{chain}c1000 = 1\nli $t0, c0"), "through over 100 names");
    let itself = build(&[("a.s", ".include \"a.s\"\n.include \"a.s\"")], &Options::default());
    assert!(itself.unwrap_err().to_string().contains("does this file include itself?"));
}

#[test]
fn a_repeat_counts_once_against_the_limit() {
    // A word of 16,000 bytes counts as 1,001 tokens.
    let repeat = |rounds: u32| format!(".rept {rounds}\n.cfi_{}\n.endr\nnop", "x".repeat(15_995));
    crate::image(&repeat(9990));
    refuses(&repeat(9991), "more than 10000000 tokens");
}

#[test]
fn a_long_expression_needs_no_deep_stack() {
    assert_eq!(
        data(&format!(".word 0{}\none = 1", "+one".repeat(50_000))),
        50_000u32.to_le_bytes()
    );
}

/// How many mangled inputs to try: `quick`, times SIMSOC_TEST_SCALE.
pub fn rounds(quick: u64) -> u64 {
    quick * std::env::var("SIMSOC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn mangled_source_never_panics() {
    let seeds = [
        crate::annotations::ANNOTATED,
        ".macro m ( %a , %b ) \n l : add %a , %b \n b l \n .end_macro \n m ( $t0 , 1 ) \n m $t1 'a'",
        ".macro g a b = 2 \n x\\@ : .word \\a , \\b \n .ascii \"\\a\" \n .endm \n g 1 \n nop",
        ".set noreorder \n .eqv N 4 \n .rept N \n .if N > 1 \n ulw $t0 , N ( $t0 ) \n .else \n .endif \n .endr",
        ".data \n d : .double 1.5 : 2 \n .align 3 \n .comm c , 8 , 4 \n .text \n lw $2 , %got ( d ) ( $gp ) \n li.d $f0 , 2",
        "k = e - . \n .section .simsoc \n .word 1f , 1 , 4 , 0 , 0 \n .text \n 1 : ext $1 , $2 , k , 3 \n e : div $3 , $4 , k",
    ];
    let extra = "0 -1 0x7fffffff 0xffffffff 0xffffffffffffffff 65536 . \" ' “ \\ \\() % ; /* $31 $f31 $at é .ktext \
        .data .irp .space .fill .exitm .previous .popsection .extern .purgem .balign ld rol cas << /";
    let pieces: Vec<_> = seeds
        .iter()
        .chain([&extra])
        .flat_map(|seed| seed.split(' '))
        .filter(|piece| !piece.is_empty())
        .collect();
    let mut assembled = 0;
    for round in 0..rounds(3000) {
        let mut random = Pcg64::seed_from_u64(round);
        let mut words: Vec<_> =
            seeds.choose(&mut random).unwrap().split(' ').filter(|word| !word.is_empty()).collect();
        for _ in 0..random.random_range(1..4) {
            let (at, piece) =
                (random.random_range(0..words.len()), pieces.choose(&mut random).unwrap());
            words.splice(
                at..at + random.random_range(0..2),
                Some(*piece).filter(|_| random.random_bool(0.8)),
            );
        }
        let text = words.join(" ");
        let outcome = std::panic::catch_unwind(|| match load(&text) {
            Ok(done) => Some(
                load(simsoc_asm::to_elf(&done.image).unwrap())
                    .map(|again| (done.image, again.image)),
            ),
            Err(errors) => errors.to_string().is_empty().then_some(Err(errors)),
        });
        if let Some(both) = outcome.unwrap_or_else(|_| panic!("{text}")) {
            let (image, again) = both.unwrap_or_else(|errors| panic!("{text}\n{errors}"));
            assert!(
                image.segments == again.segments && !simsoc_asm::listing(&image).is_empty(),
                "{text}"
            );
            assembled += 1;
        }
    }
    assert!(assembled > 100, "only {assembled} programs got as far as linking");
}
