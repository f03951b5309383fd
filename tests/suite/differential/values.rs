//! Random operands that crowd around the edges of each format.

use rand::Rng;
use rand_pcg::Pcg64;

pub fn pick<T: Copy>(random: &mut Pcg64, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

pub fn integer(random: &mut Pcg64) -> u32 {
    match random.random_range(0..4) {
        0 => pick(random, &[0, 0, 1, !0, 0x7fff_ffff, 0x8000_0000, 0x7fff, 0x8000, 0xffff_8000]),
        1 => (1u32 << random.random_range(0..32)).wrapping_add_signed(random.random_range(-1..=1)),
        2 => (random.random::<i32>() >> random.random_range(0..32)) as u32,
        _ => random.random(),
    }
}

pub fn single(random: &mut Pcg64) -> u32 {
    float(random, 8, 23) as u32
}

pub fn double(random: &mut Pcg64) -> u64 {
    float(random, 11, 52)
}

fn float(random: &mut Pcg64, exponent_bits: u32, fraction_bits: u32) -> u64 {
    let (top, all_ones) = ((1u64 << exponent_bits) - 1, (1u64 << fraction_bits) - 1);
    let bias = top / 2;
    // Zero and infinity, the ends of the range and their square roots, the limits of a word, and
    // the ends of a single's range.
    let edges = [
        0,
        0,
        1,
        top - 1,
        top,
        bias / 2,
        bias + bias / 2,
        bias + 30,
        bias + 31,
        bias - 127,
        bias + 127,
    ];
    let exponent = match random.random_range(0..8) {
        0..3 => pick(random, &edges),
        3..5 => bias - random.random_range(0..=1),
        5..7 => random.random_range(bias - 8..bias + u64::from(fraction_bits)),
        _ => random.random_range(0..=top),
    };
    let fraction = match random.random_range(0..3) {
        0 => pick(random, &[0, 0, 0, 1, all_ones, all_ones - 1, all_ones / 2, all_ones / 2 + 1]),
        1 => random.random::<u64>() << random.random_range(0..fraction_bits),
        _ => random.random(),
    };
    (random.random_range(0..=1) << exponent_bits | exponent) << fraction_bits | fraction & all_ones
}
