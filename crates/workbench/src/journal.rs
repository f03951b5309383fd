//! What the user does to a run, apart from moving through it. With the program and the machine,
//! the journal of these actions decides the run, so a link carries it.

use serde::{Deserialize, Serialize};
use simsoc_asm::Image;
use simsoc_sim::{Addr, CoreId, Machine};

#[derive(Clone, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct JournalEntry {
    pub cycle: u64,
    pub action: Action,
}

#[derive(Clone, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Action {
    /// Answers a read. No text ends the input.
    Type {
        text: Option<String>,
    },
    /// A key for the memory-mapped keyboard. One that is `held` down does not queue up.
    Press {
        key: u8,
        held: bool,
    },
    /// Drops the input that has not been read, when a run leaves its earlier course.
    ClearInput,
    Edit(Edit),
}

#[derive(Clone, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Edit {
    core: u16,
    target: Target,
    /// As it was typed.
    value: String,
}

#[derive(Clone, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(untagged)]
pub enum Target {
    Register(String),
    Word(u32),
}

impl Edit {
    pub fn apply(&self, machine: &mut Machine) -> Result<(), String> {
        let core = machine.all_cores().iter().find(|core| core.0 == self.core);
        let core = core.ok_or("there is no such core")?;
        match &self.target {
            Target::Register(name) => self.set_register(machine, core, name),
            &Target::Word(addr) => {
                let value = parse_word(&self.value, machine.image())?;
                let is_set = machine.poke(core, Addr(addr), value, u32::MAX);
                is_set.then_some(()).ok_or(format!("there is no memory at {}", Addr(addr)))
            }
        }
    }

    fn set_register(&self, machine: &mut Machine, core: CoreId, name: &str) -> Result<(), String> {
        let mut cpu = machine.cpu(core).clone();
        let general = (1..32).find(|&number| simsoc_isa::register_name(number) == name);
        let floating = name.strip_prefix("$f").and_then(|number| number.parse::<usize>().ok());
        let word = || parse_word(&self.value, machine.image());
        match (name, general, floating) {
            (_, Some(number), _) => cpu.gpr[usize::from(number)] = word()?,
            (_, _, Some(number @ 0..32)) => {
                let single = self.value.trim().parse().map(f32::to_bits);
                cpu.fpu.regs[number] = single.or_else(|_| word())?
            }
            ("hi", ..) => cpu.hi = word()?,
            ("lo", ..) => cpu.lo = word()?,
            ("pc", ..) => (cpu.pc, cpu.after_slot) = (word()?, None),
            _ => return Err(format!("`{name}` cannot be changed")),
        }
        let is_set = machine.set_cpu(core, cpu);
        is_set.then_some(()).ok_or(format!("core {core} is amid an instruction: step once first"))
    }
}

/// A number, a character in quotes, or a label.
fn parse_word(text: &str, image: &Image) -> Result<u32, String> {
    let text = text.trim();
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (radix, digits) = match digits.get(..2) {
        Some("0x" | "0X") => (16, &digits[2..]),
        Some("0b" | "0B") => (2, &digits[2..]),
        _ => (10, digits),
    };
    match (u64::from_str_radix(digits, radix), text.as_bytes()) {
        (Ok(size), _) if size <= if sign < 0 { 1 << 31 } else { u32::MAX.into() } => {
            Ok((sign * size as i64) as u32)
        }
        (Ok(_), _) => Err(format!("{text} does not fit in 32 bits")),
        (_, &[b'\'', character, b'\'']) => Ok(character.into()),
        _ => image.address_of(text).ok_or(format!("`{text}` is no number, character or label")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_read_whole_or_not_at_all() {
        let parse = |text| parse_word(text, &Image::default()).ok();
        for (text, word) in [("-1", !0), ("0xFFFFFFFF", !0), ("-2147483648", 1 << 31), ("'A'", 65)]
        {
            assert_eq!(parse(text), Some(word), "{text}");
        }
        for text in ["", "4294967296", "-2147483649", "--1", "0x", "1.5", "é", "nowhere"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
