//! The calling core's registers, and its memory as bytes.

use simsoc_asm::Endian;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::{Addr, Cycle};

use crate::guest::Guest;

pub const V0: usize = 2;
pub const A0: usize = 4;
pub const A1: usize = 5;
pub const A2: usize = 6;
pub const A3: usize = 7;
pub const S7: usize = 23;
pub const T9: usize = 25;
pub const GP: usize = 28;
pub const SP: usize = 29;
pub const RA: usize = 31;

/// One visit of a core to the operating system.
pub(super) struct Call<'a> {
    pub guest: &'a mut dyn Guest,
    pub endian: Endian,
    clock_mhz: u32,
}

impl<'a> Call<'a> {
    pub fn new(guest: &'a mut dyn Guest, endian: Endian, clock_mhz: u32) -> Self {
        Call { guest, endian, clock_mhz }
    }

    pub fn register(&mut self, number: usize) -> u32 {
        self.guest.cpu().gpr[number]
    }

    pub fn set_register(&mut self, number: usize, value: u32) {
        self.guest.cpu().gpr[number] = value;
    }

    /// `$a0` to `$a3`.
    pub fn arguments(&mut self) -> [u32; 4] {
        [A0, A1, A2, A3].map(|number| self.register(number))
    }

    /// Simulated nanoseconds since the run began.
    pub fn nanoseconds(&self) -> u128 {
        self.duration(self.guest.now().0)
    }

    /// How many nanoseconds `cycles` last.
    pub fn duration(&self, cycles: u64) -> u128 {
        u128::from(cycles) * 1000 / u128::from(self.clock_mhz)
    }

    /// The first cycle at which `nanoseconds` more will have passed.
    pub fn after(&self, nanoseconds: u128) -> Cycle {
        // However long the wait, it must leave the machine cycles to count afterwards.
        const LONGEST: u64 = Cycle::NEVER.0 / 2;
        let now = self.guest.now().0;
        let cycles = (nanoseconds * u128::from(self.clock_mhz)).div_ceil(1000);
        Cycle(((u128::from(now) + cycles).min(LONGEST.into()) as u64).max(now))
    }

    /// Where the byte at `addr` sits in its word.
    fn shift(&self, addr: u32) -> u32 {
        8 * match self.endian {
            Endian::Little => addr & 3,
            Endian::Big => !addr & 3,
        }
    }

    pub fn read_byte(&mut self, addr: u32) -> Result<u8, FaultKind> {
        let word = self.guest.read_word(Addr(addr).word()).map_err(|fault| at(addr, fault))?;
        Ok((word >> self.shift(addr)) as u8)
    }

    pub fn read_bytes(&mut self, addr: u32, count: u32) -> Result<Vec<u8>, FaultKind> {
        (0..count).map(|offset| self.read_byte(addr.wrapping_add(offset))).collect()
    }

    /// The bytes up to the first NUL.
    pub fn read_string(&mut self, addr: u32) -> Result<Vec<u8>, FaultKind> {
        let bytes = (0..u32::MAX).map(|offset| self.read_byte(addr.wrapping_add(offset)));
        bytes.take_while(|byte| *byte != Ok(0)).collect()
    }

    pub fn write_bytes(&mut self, mut addr: u32, mut bytes: &[u8]) -> Result<(), FaultKind> {
        while !bytes.is_empty() {
            let (in_word, rest) = bytes.split_at(bytes.len().min(4 - addr as usize % 4));
            let (mut value, mut mask) = (0, 0);
            for (offset, &byte) in (0..).zip(in_word) {
                value |= u32::from(byte) << self.shift(addr + offset);
                mask |= 0xff << self.shift(addr + offset);
            }
            self.guest
                .write_word(Addr(addr).word(), value, mask)
                .map_err(|fault| at(addr, fault))?;
            (addr, bytes) = (addr.wrapping_add(in_word.len() as u32), rest);
        }
        Ok(())
    }

    pub fn read_words<const N: usize>(&mut self, addr: u32) -> Result<[u32; N], FaultKind> {
        let bytes = self.read_bytes(addr, 4 * N as u32)?;
        let (words, _) = bytes.as_chunks();
        Ok(std::array::from_fn(|index| self.endian.word(words[index])))
    }

    /// A 64-bit value as the two words that hold it, in memory or in a register pair.
    pub fn split(&self, value: u64) -> [u32; 2] {
        let (low, high) = (value as u32, (value >> 32) as u32);
        if self.endian == Endian::Little { [low, high] } else { [high, low] }
    }

    pub fn join(&self, [first, second]: [u32; 2]) -> u64 {
        let (low, high) =
            if self.endian == Endian::Little { (first, second) } else { (second, first) };
        u64::from(high) << 32 | u64::from(low)
    }

    /// Arguments five and six of a Linux call, which are on the stack.
    pub fn stack_arguments(&mut self) -> Result<[u32; 2], FaultKind> {
        let sp = self.register(SP);
        self.read_words(sp.wrapping_add(16))
    }

    pub fn write_words(&mut self, addr: u32, words: &[u32]) -> Result<(), FaultKind> {
        let bytes = words.iter().flat_map(|&word| self.endian.bytes(word));
        self.write_bytes(addr, &bytes.collect::<Vec<_>>())
    }
}

/// Names the byte that the program gave, rather than the word around it.
fn at(addr: u32, fault: FaultKind) -> FaultKind {
    match fault {
        FaultKind::Unmapped { write, .. } => FaultKind::Unmapped { addr: Addr(addr), write },
        other => other,
    }
}
