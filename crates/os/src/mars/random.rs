//! MARS's random numbers. A program that seeds a generator gets MARS's own sequence, so this is
//! the linear congruential generator that Java specifies.

use std::collections::BTreeMap;

use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg32;
use simsoc_base::stop::FaultKind;

use super::number::*;
use super::{failure, return_double, return_float};
use crate::call::{A0, Call};

/// A loop that leaves its last result in `$a0` names a new generator every time. Past this many,
/// new ones share one, so that memory does not grow for ever.
const MOST_GENERATORS: usize = 1 << 16;

/// The generators in use, by the number that the program gives. All cores share them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Generators {
    seed: u64,
    streams: BTreeMap<u32, Generator>,
}

impl Generators {
    pub fn new(seed: u64) -> Generators {
        Generators { seed, streams: BTreeMap::new() }
    }

    fn generator(&mut self, id: u32) -> &mut Generator {
        let has_room = self.streams.len() < MOST_GENERATORS || self.streams.contains_key(&id);
        self.streams.entry(if has_room { id } else { u32::MAX }).or_insert_with(|| {
            let mixed = Pcg32::seed_from_u64(self.seed).next_u64() ^ u64::from(id);
            Generator::new(Pcg32::seed_from_u64(mixed).next_u64())
        })
    }

    pub fn syscall(&mut self, call: &mut Call, number: u32) -> Result<(), FaultKind> {
        let [id, a1, ..] = call.arguments();
        let generator = self.generator(id);
        match number {
            SET_SEED => *generator = Generator::new(a1 as i32 as u64),
            RANDOM_INT => call.set_register(A0, generator.bits(32)),
            RANDOM_BELOW if a1 as i32 <= 0 => {
                let bound = a1 as i32;
                return Err(failure(format!(
                    "syscall 42 needs a bound above 0 in $a1, not {bound}"
                )));
            }
            RANDOM_BELOW => call.set_register(A0, generator.below(a1)),
            RANDOM_FLOAT => return_float(call, generator.bits(24) as f32 / (1 << 24) as f32),
            _ => {
                let fraction = u64::from(generator.bits(26)) << 27 | u64::from(generator.bits(27));
                return_double(call, fraction as f64 / (1u64 << 53) as f64);
            }
        }
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Generator(u64);

impl Generator {
    const MULTIPLIER: u64 = 0x5_deec_e66d;
    const MASK: u64 = (1 << 48) - 1;

    fn new(seed: u64) -> Generator {
        Generator((seed ^ Self::MULTIPLIER) & Self::MASK)
    }

    fn bits(&mut self, count: u32) -> u32 {
        self.0 = self.0.wrapping_mul(Self::MULTIPLIER).wrapping_add(11) & Self::MASK;
        (self.0 >> (48 - count)) as u32
    }

    fn below(&mut self, bound: u32) -> u32 {
        if bound.is_power_of_two() {
            return ((u64::from(bound) * u64::from(self.bits(31))) >> 31) as u32;
        }
        loop {
            // A draw from the last, partial run of `bound` values would favour small results.
            let draw = self.bits(31);
            if draw - draw % bound + bound <= 1 << 31 {
                return draw % bound;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_generator_for_every_number_takes_bounded_memory() {
        let mut generators = Generators::new(0);
        let drawn = (0..100_000).map(|id| generators.generator(id).bits(32));
        assert!(drawn.collect::<std::collections::BTreeSet<_>>().len() > 99_900);
        assert_eq!(generators.streams.len(), 65_537);
    }
}
